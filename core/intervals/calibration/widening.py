"""Scale the spread of each level by its own factor, with every path still adding up."""

import numpy as np

from core.arrays import Floats, Ints
from core.compiled import kernel
from core.data.aggregate import add_up, group_sums, ratio
from core.data.hierarchy import Hierarchy

_TRIALS = 3
_TRIAL_PATHS = 64


def spread(deviations: Floats) -> Floats:
    """The root mean square over the paths."""
    root: Floats = np.sqrt(np.vecdot(deviations, deviations) / deviations.shape[2])
    return root


def aim_for(hierarchy: Hierarchy, bottom: Floats, offset: Floats, factors: Floats) -> Floats:
    """What to give `widen` for it to reach `factors`, found on a few of the paths.

    Widening one level moves the others too.
    """
    aim, few = factors.copy(), np.ascontiguousarray(offset[:, :, :_TRIAL_PATHS])
    for _ in range(_TRIALS):
        trial = bottom[:, :, :_TRIAL_PATHS].copy()
        before = widen(hierarchy, trial, few, aim)
        after = spread(add_up(hierarchy, trial) + few)
        gains = np.stack([ratio(after, before).T, np.sign(before).T])
        sums = group_sums(gains, hierarchy.level_of)
        reached = ratio(sums[0], sums[1]).T
        aim *= np.clip(ratio(factors, reached, 1.0) ** 1.3, 0.75, 1.33)
    return aim


def widen(hierarchy: Hierarchy, bottom: Floats, offset: Floats, factors: Floats) -> Floats:
    """Change the `bottom` deviations in place, towards `factors` times each node's spread.

    A node deviates by the sum of its bottom series plus its `offset`. Level by level, from the
    bottom up and twice over, what a node lacks is shared among its bottom series. `factors` is
    horizons by levels. Returns the spreads from before.
    """
    nodes = add_up(hierarchy, bottom)
    nodes += offset
    before = spread(nodes)
    # More than in proportion, so that a large series' excess is not taken from a small one.
    weight = np.ascontiguousarray(before[:, hierarchy.bottom_nodes] ** 1.5)
    wanted = np.ascontiguousarray(before * factors[:, hierarchy.level_of])
    for _ in range(2):
        _sweep(bottom, offset, wanted, weight, before, *hierarchy.members)
    return before


@kernel
def _sweep(
    bottom: Floats,
    offset: Floats,
    wanted: Floats,
    weight: Floats,
    before: Floats,
    starts: Ints,
    members: Ints,
) -> None:
    layers, nodes, paths = offset.shape
    total = np.empty(paths)
    for layer in range(layers):
        for node in range(nodes - 1, -1, -1):
            given, weights = offset[layer, node], 0.0
            for path in range(paths):
                total[path] = given[path]
            for series in members[starts[node] : starts[node + 1]]:
                weights += weight[layer, series]
                values = bottom[layer, series]
                for path in range(paths):
                    total[path] += values[path]
            current = np.sqrt(np.dot(total, total) / paths)
            if weights > 0.0 and current > 1e-6 * before[layer, node] > 0.0:
                gain = (wanted[layer, node] / current - 1.0) / weights
                for series in members[starts[node] : starts[node + 1]]:
                    share, values = gain * weight[layer, series], bottom[layer, series]
                    for path in range(paths):
                        values[path] += share * total[path]

"""Scale the spread of each level by its own factor, with every path still adding up."""

import numpy as np

from core.aggregate import add_up
from core.arrays import Floats, Ints
from core.compiled import kernel
from core.hierarchy import Hierarchy

_SWEEPS = 2


def spread(departures: Floats) -> Floats:
    """The root mean square over the paths."""
    root: Floats = np.sqrt(np.vecdot(departures, departures) / departures.shape[2])
    return root


def widen(hierarchy: Hierarchy, bottom: Floats, offset: Floats, factors: Floats) -> None:
    """Change the `bottom` departures in place, towards `factors` times each node's spread.

    A node departs by the sum of its bottom series plus its `offset`. Level by level, from the
    bottom up, what a node lacks is shared among its bottom series in proportion to their spread.
    That moves the other levels a little, so the sweep is repeated. `factors` is horizons by levels.
    """
    before = spread(add_up(hierarchy, bottom) + offset)
    wanted = before * factors[:, hierarchy.level_of]
    node_of = np.stack([level.node_of for level in hierarchy.levels[::-1]] * _SWEEPS)
    own = np.ascontiguousarray(before[:, hierarchy.bottom_nodes])
    _sweep(bottom, offset, wanted, own, node_of)


@kernel
def _sweep(bottom: Floats, offset: Floats, wanted: Floats, own: Floats, node_of: Ints) -> None:
    paths = bottom.shape[2]
    total = np.empty(paths)
    for nodes in node_of:
        order = np.argsort(nodes, kind="mergesort")
        first = 0
        while first < len(order):
            node, stop = nodes[order[first]], first
            while stop < len(order) and nodes[order[stop]] == node:
                stop += 1
            for layer in range(len(bottom)):
                given, weight = offset[layer, node], 0.0
                for path in range(paths):
                    total[path] = given[path]
                for series in order[first:stop]:
                    weight += own[layer, series]
                    values = bottom[layer, series]
                    for path in range(paths):
                        total[path] += values[path]
                current = np.sqrt(np.dot(total, total) / paths)
                if weight > 0.0 and current > 1e-9 * weight:
                    gain = (wanted[layer, node] / current - 1.0) / weight
                    for series in order[first:stop]:
                        share, values = gain * own[layer, series], bottom[layer, series]
                        for path in range(paths):
                            values[path] += share * total[path]
            first = stop

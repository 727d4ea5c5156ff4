"""Scale the spread of each level by its own factor, with every path still adding up."""

from functools import lru_cache

import numpy as np

from core.arrays import Floats, Ints
from core.compiled import kernel
from core.data.aggregate import add_up, group_sums, ratio, upper_sums
from core.data.hierarchy import Dimensions, Hierarchy, Level

_TRIALS = 3
_TRIAL_PATHS = 64
_CLEAR, _ADJUST, _HAND_BACK = range(3)
_NONE = -1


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
        after = _spreads(hierarchy, trial, few)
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
    upper = np.empty((hierarchy.bottom_nodes.start, bottom.shape[2]))
    steps, moves = _steps(hierarchy), np.empty(upper.shape)
    before = _spreads(hierarchy, bottom, offset)
    # More than in proportion, so that a large series' excess is not taken from a small one.
    weight = add_up(hierarchy, before[:, hierarchy.bottom_nodes, None] ** 1.5)[:, :, 0]
    wanted = np.ascontiguousarray(before * factors[:, hierarchy.level_of])
    for layer in zip(bottom, offset, wanted, weight, before, strict=True):
        for _ in range(2):
            _sweep(*layer, *steps, upper, moves)
    return before


def _spreads(hierarchy: Hierarchy, bottom: Floats, offset: Floats) -> Floats:
    squares = np.empty(offset.shape[:2])
    for layer in zip(upper_sums(hierarchy, bottom), bottom, offset, squares, strict=True):
        _squares(*layer)
    spreads: Floats = np.sqrt(squares / offset.shape[2])
    return spreads


@kernel
def _squares(upper: Floats, bottom: Floats, offset: Floats, squares: Floats) -> None:
    total = np.empty(offset.shape[1])
    for node in range(len(offset)):
        sums = upper[node] if node < len(upper) else bottom[node - len(upper)]
        for path in range(len(total)):
            total[path] = sums[path] + offset[node, path]
        squares[node] = np.dot(total, total)


@lru_cache(maxsize=2)
def _steps(hierarchy: Hierarchy) -> tuple[Ints, Ints]:
    """A sweep's steps, and the parents that they refer to.

    The levels form a tree, in which each is added up from a finer one. A level hands its moves back
    only when all above it are done, so the bottom series are touched once for each dimension, and
    not for each level. A step has its kind, the bounds of its level, and two places in the parents:
    of those that hand their moves back, and of those to which it then adds its nodes.
    """
    steps: list[tuple[int, int, int, int, int]] = []
    parents = [np.empty(0, np.int64)]

    def visit(level: Level, dimensions: Dimensions, taken: int) -> int:
        due = _ADJUST, level.start, level.nodes.stop, _NONE
        for at, columns in enumerate(dimensions):
            if finest := [it for it in columns if it in level.columns][-1:]:
                above = hierarchy.level(set(level.columns) - {*finest})
                parents.append(hierarchy.parents(level, above))
                steps.extend([(_CLEAR, above.start, above.nodes.stop, _NONE, _NONE), (*due, taken)])
                due = _HAND_BACK, level.start, level.nodes.stop, taken
                taken = visit(above, dimensions[: at + 1], taken + len(level.labels))
        steps.append((*due, _NONE))
        return taken

    visit(hierarchy.levels[-1], hierarchy.dimensions, 0)
    return np.array(steps), np.concatenate(parents)


@kernel
def _sweep(
    bottom: Floats,
    offset: Floats,
    wanted: Floats,
    weight: Floats,
    before: Floats,
    steps: Ints,
    parents: Ints,
    upper: Floats,
    moves: Floats,
) -> None:
    """`upper` holds the upper nodes' sums, and `moves` what each owes to a unit of its weight."""
    paths = offset.shape[1]
    total = np.empty(paths)
    for kind, start, stop, first, then in steps:
        is_upper = start < len(upper)
        sums, skipped = (upper, 0) if is_upper else (bottom, len(upper))
        for node in range(start, stop):
            row, own = np.uint64(node - skipped), weight[node]
            if kind == _CLEAR:
                for path in range(paths):
                    sums[row, path] = 0.0
            elif kind == _HAND_BACK:
                parent = parents[first + node - start]
                for path in range(paths):
                    sums[row, path] += own * moves[parent, path]
                for path in range(paths * is_upper):
                    moves[row, path] += moves[parent, path]
            else:
                for path in range(paths):
                    total[path] = offset[node, path] + sums[row, path]
                current, gain = np.sqrt(np.dot(total, total) / paths), 0.0
                if own > 0.0 and current > 1e-6 * before[node] > 0.0:
                    gain = (wanted[node] / current - 1.0) / own
                for path in range(paths):
                    sums[row, path] += gain * own * total[path]
                for path in range(paths * is_upper):
                    moves[row, path] = gain * total[path]
            if then != _NONE:
                parent = parents[then + node - start]
                for path in range(paths):
                    upper[parent, path] += sums[row, path]

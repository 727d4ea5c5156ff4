"""The single-level methods: keep one level, add up above it and split below it."""

import json
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from core.arrays import Floats, Ints
from core.data.aggregate import add_up, group_sums, ratio
from core.data.hierarchy import Hierarchy, Level
from core.errors import refused
from core.options import Options
from core.reconcile.problem import ReconciliationProblem, Solution


def bottom_up(problem: ReconciliationProblem) -> Solution:
    return _split(problem, problem.hierarchy.levels[-1:])


def top_down(problem: ReconciliationProblem) -> Solution:
    return _split(problem, way_down(problem.hierarchy, problem.options, "top_down"))


def middle_out(problem: ReconciliationProblem) -> Solution:
    return _split(problem, way_down(problem.hierarchy, problem.options, "middle_out"))


def way_down(hierarchy: Hierarchy, options: Options, method: str) -> list[Level]:
    """The levels that `method` passes through, from the one that it keeps to the bottom."""
    start = hierarchy.levels[0] if method == "top_down" else _middle(hierarchy, options)
    below = [column for column in hierarchy.columns if column not in start.columns]
    crossed = sum(not set(below).isdisjoint(columns) for columns in hierarchy.dimensions) > 1
    if options.split_order is not None:
        below = _checked_order(hierarchy, options.split_order, below)
    elif crossed and options.proportions == "forecast_proportions":
        # Historical shares multiply out to the same whatever the order; forecast shares do not.
        names = {"start": _as_json(start.name), "below": _as_json(below)}
        raise refused("/split_order", "ambiguous_split.crossed", method=method, **names)
    return [hierarchy.level([*start.columns, *below[:steps]]) for steps in range(len(below) + 1)]


def _as_json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def _middle(hierarchy: Hierarchy, options: Options) -> Level:
    for level in hierarchy.levels:
        if level.name == options.middle_level:
            return level
    names = ", ".join(repr(level.name) for level in hierarchy.levels)
    entry = "unknown_level.middle_unset" if options.middle_level is None else "unknown_level.middle"
    raise refused("/middle_level", entry, given=options.middle_level, names=names)


def _checked_order(hierarchy: Hierarchy, order: Sequence[str], needed: list[str]) -> list[str]:
    steps = [column for column in order if column in needed]
    nested = all(
        [column for column in steps if column in columns]
        == [column for column in needed if column in columns]
        for columns in hierarchy.dimensions
    )
    if not nested or not set(order) <= set(hierarchy.columns):
        names = {"order": _as_json(list(order)), "needed": _as_json(needed)}
        raise refused("/split_order", "bad_split_order.columns", **names)
    return steps


def _split(problem: ReconciliationProblem, levels: Sequence[Level]) -> Solution:
    hierarchy, base = problem.hierarchy, problem.base
    point = base[:, levels[0].nodes]
    by_forecast = problem.options.proportions == "forecast_proportions" or len(levels) == 1
    weight = base if by_forecast else _historical_weights(problem, levels[0])
    steps = []
    for above, level in pairwise(levels):
        parent = hierarchy.parents(level, above) - above.start
        share = _shares(weight[:, level.nodes], problem.exposure[:, level.nodes], parent)
        gain = ratio(point[:, parent], _sibling_sums(base[:, level.nodes], parent), 1.0)
        steps.append((level, parent, share, gain))
        point = share * point[:, parent]

    def project(deviations: Floats) -> Floats:
        # The derivative of forecast proportions: a child also deviates from its siblings.
        projected = deviations[:, levels[0].nodes]
        for level, parent, share, gain in steps:
            own = deviations[:, level.nodes]
            apart = own - share * _sibling_sums(own, parent)
            projected = share * projected[:, parent] + gain * apart
        return projected

    return Solution(point, project)


def _shares(weight: Floats, exposure: Floats, parent: Ints) -> Floats:
    """Each node's share of its parent's events (Athanasopoulos, Ahmed and Hyndman 2009)."""
    total = _sibling_sums(weight, parent)
    by_exposure = ratio(exposure, _sibling_sums(exposure, parent))
    return np.where(total == 0, by_exposure, ratio(weight, total))


def _historical_weights(problem: ReconciliationProblem, kept: Level) -> Floats:
    """Past shares of the events, moved by the change in exposure: rates keep their ratios."""
    hierarchy, past = problem.hierarchy, problem.evidence.past
    assert past is not None
    events, exposure = past
    if problem.options.proportions == "average_proportions":
        events, exposure = (ratio(each, add_up(hierarchy, each)[kept.node_of]) for each in past)
    relative = ratio(events.sum(axis=1, keepdims=True), exposure.sum(axis=1, keepdims=True))
    return add_up(hierarchy, relative * problem.exposure[:, hierarchy.bottom_nodes])


def _sibling_sums(values: Floats, parent: Ints) -> Floats:
    """For each node, the sum over the nodes with its parent."""
    return group_sums(values, parent)[:, parent]

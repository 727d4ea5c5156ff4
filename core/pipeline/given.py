"""Base forecasts that were made elsewhere, and their reconciliation."""

from dataclasses import dataclass, replace

import numpy as np

from core.arrays import Floats
from core.data.aggregate import add_exposure, add_up, ratio
from core.data.hierarchy import Hierarchy
from core.intervals.paths import blocks
from core.intervals.simulate import Outlook, solve, with_paths
from core.options import Options
from core.reconcile.base import bounded
from core.reconcile.bounds import clip, find_fixed, hold
from core.reconcile.correlation import common_periods
from core.reconcile.problem import Evidence, Problem, Solution


@dataclass(frozen=True)
class GivenForecasts:
    """Values are plain rates (`per` is 1) or counts."""

    hierarchy: Hierarchy
    point: Floats  # nodes by horizon
    exposure: Floats | None  # populations by horizon
    residuals: Floats | None  # nodes by periods, aligned at the end, NaN before a node's first
    paths: Floats | None  # horizon by nodes by paths


def reconcile_given(given: GivenForecasts, options: Options) -> Outlook:
    hierarchy, parts = given.hierarchy, []
    # A parent and its only child are one node: the child, unless the parent is fixed.
    source = np.arange(hierarchy.size)
    for node in map(hierarchy.find, options.fixed):
        if node is not None:
            source[hierarchy.canonical[node]] = node
    evidence = Evidence(hierarchy, given.residuals)
    width = max(1 if each is None else each.shape[-1] for each in (given.residuals, given.paths))
    for steps in blocks(range(options.horizon), hierarchy.size * width):
        problem = _problem(given, evidence, options, steps)
        merged = replace(problem, base=problem.base[:, source])
        outlook, solutions = solve(merged)
        if "base" in options.methods:
            unchanged = bounded(given.point[:, steps].T.copy(), options)
            outlook.point[options.methods.index("base")] = unchanged
        if given.paths is not None:
            own = given.paths[steps]
            paths = (
                _reconciled(own[:, source], merged, solutions[method])
                if method in solutions
                else bounded(own.copy(), options)
                for method in options.methods
            )
            outlook = with_paths(outlook, paths, problem.exposure, options, keep=0)
        parts.append(outlook)
    return Outlook.join(parts)


def _problem(given: GivenForecasts, evidence: Evidence, options: Options, steps: slice) -> Problem:
    point = given.point[:, steps].T[:, :, None]
    exposure, deviation = np.ones(point.shape), None
    if given.exposure is not None:
        exposure = add_exposure(given.hierarchy, given.exposure[:, steps].T[:, :, None])
    if given.residuals is not None:
        squares = common_periods(given.residuals) ** 2
        deviation = exposure * np.sqrt(np.nanmean(squares, axis=1, keepdims=True))
    fixed = find_fixed(given.hierarchy, options.fixed)
    return Problem(evidence, options, point * exposure, exposure, deviation, fixed)


def _reconciled(paths: Floats, problem: Problem, solution: Solution) -> Floats:
    hierarchy, options, fixed = problem.hierarchy, problem.options, problem.fixed
    events, exposure = paths * problem.exposure, problem.exposure[:, hierarchy.bottom_nodes]
    bottom = solution.project(events, problem.base)
    clip(bottom, exposure, options)
    if len(fixed):
        hold(hierarchy, bottom, exposure, options, fixed, events[:, fixed])
    return ratio(add_up(hierarchy, bottom), problem.exposure)

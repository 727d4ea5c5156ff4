"""Base forecasts that were made elsewhere, and their reconciliation."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from core.arrays import Floats
from core.data.aggregate import add_exposure, add_up, ratio
from core.data.hierarchy import Hierarchy
from core.errors import Limit, Notice, describe, some_of
from core.evaluate.diagnostics import forecast_notices
from core.intervals.batches import blocks
from core.intervals.reducers import PathBlock, quantiles
from core.intervals.simulate import Forecasts, solve, with_paths
from core.options import Options
from core.pipeline import cost, feasibility
from core.pipeline.plan import Task, Work
from core.reconcile.base import bounded
from core.reconcile.bounds import clip, find_fixed, rake
from core.reconcile.correlation import common_periods
from core.reconcile.problem import Evidence, ReconciliationProblem, Solution


@dataclass(frozen=True)
class GivenForecasts:
    """Values are plain rates (`per` is 1) or counts."""

    hierarchy: Hierarchy
    point: Floats  # nodes by horizon
    exposure: Floats | None  # populations by horizon
    residuals: Floats | None  # nodes by periods, aligned at the end, NaN before a node's first
    paths: Floats | None  # horizon by nodes by paths


@dataclass(frozen=True)
class Reconciliation:
    forecasts: Forecasts
    warnings: list[Notice]


def reconcile(given: GivenForecasts, options: Options) -> Reconciliation:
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
        forecasts, solutions = solve(merged)
        if "base" in options.methods:
            unchanged = bounded(given.point[:, steps].T.copy(), options)
            forecasts.point[options.methods.index("base")] = unchanged
        if given.paths is not None:
            own = given.paths[steps]
            paths = (
                _reconciled(own[:, source], merged, solutions[method])
                if method in solutions
                else bounded(own.copy(), options)
                for method in options.methods
            )
            drawn = (
                PathBlock(method=method, steps=steps, values=values, exposure=problem.exposure)
                for method, values in zip(options.methods, paths, strict=True)
            )
            forecasts = with_paths(forecasts, drawn, [quantiles(options.intervals.coverage)], 0)
        parts.append(forecasts)
    forecasts = Forecasts.join(parts)
    warnings = forecast_notices(hierarchy, options, forecasts)
    return Reconciliation(forecasts, [*warnings, *_outside_intervals(hierarchy, forecasts)])


def _outside_intervals(hierarchy: Hierarchy, forecasts: Forecasts) -> Iterator[Notice]:
    point = forecasts.point[..., None]
    slack = 1e-9 * np.abs(point)
    outside = (point < forecasts.lower - slack) | (point > forecasts.upper + slack)
    if len(nodes := np.flatnonzero(outside.any(axis=(0, 1, 3)))):
        keys = [hierarchy.keys[node] for node in nodes]
        detail = (
            f"A point lies outside its own interval, for {some_of([*map(describe, keys)])}. The "
            "intervals come from `paths` alone, so move the paths with any `point` that you change."
        )
        yield Notice("point_outside_interval", detail, keys[0] if len(keys) == 1 else {})


@dataclass(frozen=True)
class _Work:
    """A reconciliation is quick, so it has no stages."""

    given: GivenForecasts
    options: Options

    @property
    def stages(self) -> dict[str, list[Task]]:
        return {}

    @property
    def merge_seconds(self) -> float:
        given, options = self.given, self.options
        periods, paths = (
            0 if each is None else each.shape[-1] for each in (given.residuals, given.paths)
        )
        each = cost.horizon(options, given.hierarchy.size, periods, paths, len(options.methods))
        return options.horizon * each

    def check(self, limit: Limit) -> None:
        given, options = self.given, self.options
        periods = 0 if given.residuals is None else common_periods(given.residuals).shape[1]
        feasibility.check_methods(given.hierarchy, options, periods)
        feasibility.check_work(self.merge_seconds, limit)
        if options.fixed:
            # Only the numbers tell whether the fixed nodes can all be met.
            reconcile(replace(given, paths=None), options)


def plan_reconciliation(given: GivenForecasts, options: Options) -> Work:
    return _Work(given, options)


def _problem(
    given: GivenForecasts, evidence: Evidence, options: Options, steps: slice
) -> ReconciliationProblem:
    point = given.point[:, steps].T[:, :, None]
    exposure, sigma = np.ones(point.shape), None
    if given.exposure is not None:
        exposure = add_exposure(given.hierarchy, given.exposure[:, steps].T[:, :, None])
    if given.residuals is not None:
        squares = common_periods(given.residuals) ** 2
        sigma = exposure * np.sqrt(np.nanmean(squares, axis=1, keepdims=True))
    fixed = find_fixed(given.hierarchy, options.fixed)
    return ReconciliationProblem(
        evidence=evidence,
        options=options,
        base=point * exposure,
        exposure=exposure,
        sigma=sigma,
        fixed=fixed,
    )


def _reconciled(paths: Floats, problem: ReconciliationProblem, solution: Solution) -> Floats:
    hierarchy, options, fixed = problem.hierarchy, problem.options, problem.fixed
    events, exposure = paths * problem.exposure, problem.exposure[:, hierarchy.bottom_nodes]
    bottom = solution.project_paths(events - problem.base)
    clip(bottom, exposure, options)
    if len(fixed):
        rake(hierarchy, bottom, exposure, options, fixed, events[:, fixed])
    return ratio(add_up(hierarchy, bottom), problem.exposure)

"""The reconciliation of base forecasts that were made elsewhere."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from core.data.aggregate import add_exposure
from core.errors import Limit, Notice
from core.evaluate.diagnostics import about_nodes, forecast_notices
from core.intervals.blocks import Batch, PathBlock, runs
from core.intervals.paths import coherent
from core.intervals.reducers import POINTS, Bounds, Estimate, reduce
from core.intervals.simulate import with_point
from core.options import Options
from core.pipeline import cost, feasibility
from core.pipeline.forecast import Reconciled
from core.pipeline.work import Done, Work
from core.reconcile import solve
from core.reconcile.base import bounded
from core.reconcile.bounds import find_fixed
from core.reconcile.correlation import common_periods
from core.reconcile.problem import Evidence, ReconciliationProblem
from core.study.given import GivenForecasts


def reconcile(given: GivenForecasts, options: Options) -> Reconciled:
    bounds = [] if given.paths is None else [Bounds("value", options.intervals.coverage)]
    reduced = reduce(_blocks(given, options), [*POINTS, *bounds])
    values = Estimate.of(reduced, "value")
    point = values.point[..., None]
    slack = 1e-9 * np.abs(point)
    beyond = (point < values.lower - slack) | (point > values.upper + slack)
    outside = np.asarray(beyond.any(axis=(0, 1, 3)))
    warnings: list[Notice] = [
        *forecast_notices(given.hierarchy, options, reduced),
        *about_nodes("point_outside_interval.given", given.hierarchy.keys, outside),
    ]
    return Reconciled(reduced=reduced, base=given.point, warnings=warnings)


@dataclass(frozen=True)
class Reconciling(Work[Reconciled]):
    """It is quick, so it has no stages."""

    given: GivenForecasts
    options: Options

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
        self.check_seconds(limit)
        if options.fixed:
            # Only the numbers tell whether the fixed nodes can all be met.
            reconcile(replace(given, paths=None), options)

    def result(self, done: Done | None = None) -> Reconciled:
        return reconcile(self.given, self.options)


def _blocks(given: GivenForecasts, options: Options) -> Iterator[PathBlock]:
    hierarchy, evidence = given.hierarchy, Evidence(given.hierarchy, given.residuals)
    # A parent and its only child are one node: the child, unless the parent is fixed.
    source = np.arange(hierarchy.size)
    for node in map(hierarchy.find, options.fixed):
        if node is not None:
            source[hierarchy.canonical[node]] = node
    width = max(1 if each is None else each.shape[-1] for each in (given.residuals, given.paths))
    for steps in runs(range(options.horizon), hierarchy.size * width):
        problem = _problem(given, evidence, options, steps)
        problem, exposure = replace(problem, base=problem.base[:, source]), problem.exposure
        for method in options.methods:
            solved = solve(problem, method)
            block = with_point(PathBlock(steps=steps, method=method), solved)
            if method == "base":
                unchanged = bounded(given.point[:, steps].T[:, :, None].copy(), options)
                block = replace(block, points={"value": unchanged, "exposure": exposure})
            if given.paths is None:
                yield block
                continue
            if method == "base":
                values = bounded(given.paths[steps].copy(), options)
            else:
                own = given.paths[steps][:, source]
                bottom = solved.solution.project_paths(own * exposure - problem.base)
                values = coherent(problem, bottom, exposure, own)
            count = values.shape[-1]
            yield replace(block, batch=Batch(0, count, count), paths={"value": values})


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

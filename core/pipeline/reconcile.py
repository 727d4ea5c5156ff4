"""The reconciliation of base forecasts that were made elsewhere."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from core.arrays import Floats
from core.data.aggregate import known_mean, ratio
from core.errors import Limit, Notice
from core.evaluate.diagnostics import about_nodes, forecast_notices
from core.intervals.blocks import Batch, PathBlock, runs
from core.intervals.paths import coherent
from core.intervals.reducers import POINTS, Bounds, Estimate, Reduction
from core.intervals.simulate import with_point
from core.options import Method, Options
from core.pipeline import cost, feasibility
from core.pipeline.forecast import Reconciled
from core.pipeline.work import Done, Work
from core.reconcile import METHODS, within_bounds
from core.reconcile.base import bounded
from core.reconcile.bounds import find_fixed
from core.reconcile.correlation import common_periods
from core.reconcile.problem import Evidence, ReconciliationProblem
from core.reconcile.projection import LEAST_SQUARES
from core.reconcile.spans import Coarser, Update, run_sums
from core.study.given import GivenForecasts


@dataclass(frozen=True, kw_only=True)
class ReconciledSpans(Reconciled):
    spans: dict[int, Reconciled]
    """The sums over runs of so many periods. They have no warnings of their own."""


def reconcile(given: GivenForecasts, options: Options) -> ReconciledSpans:
    bounds = [] if given.paths is None else [Bounds("value", options.intervals.coverage)]
    reductions = {span: Reduction([*POINTS, *bounds]) for span in (1, *given.spans)}
    for span, block in _blocks(given, options):
        reductions[span].add(block)
    reduced = reductions[1].result()
    values = Estimate.of(reduced, "value")
    point = values.point[..., None]
    slack = 1e-9 * np.abs(point)
    beyond = (point < values.lower - slack) | (point > values.upper + slack)
    outside = np.asarray(beyond.any(axis=(0, 1, 3)))
    warnings: list[Notice] = [
        *forecast_notices(given.hierarchy, options, reduced),
        *about_nodes("point_outside_interval.given", given.hierarchy.keys, outside),
    ]
    spans = {
        span: Reconciled(reduced=reductions[span].result(), base=own.point, warnings=[])
        for span, own in given.spans.items()
    }
    return ReconciledSpans(reduced=reduced, base=given.point, warnings=warnings, spans=spans)


@dataclass(frozen=True)
class Reconciling(Work[ReconciledSpans]):
    """It is quick, so it has no stages."""

    given: GivenForecasts
    options: Options

    @property
    def merge_seconds(self) -> float:
        given, options = self.given, self.options
        periods, paths = (
            0 if each is None else each.shape[-1] for each in (given.residuals, given.paths)
        )
        sizes = given.hierarchy.size, periods, paths, len(options.methods)
        of_spans = (
            cost.SPANS * cost.horizon(replace(options, fixed=()), *sizes) if given.spans else 0
        )
        return options.horizon * (cost.horizon(options, *sizes) + of_spans)

    def check(self, limit: Limit) -> None:
        given, options = self.given, self.options
        periods = 0 if given.residuals is None else common_periods(given.residuals).shape[1]
        feasibility.check_methods(given.hierarchy, options, periods)
        if given.spans:
            held = given.hierarchy.size * _tied(given, options) * _width(given)
            limit("max_values", held, "/base", "limit_exceeded.given_spans")
        self.check_seconds(limit)
        if options.fixed:
            # Only the numbers tell whether the fixed nodes can all be met.
            reconcile(replace(given, paths=None, spans={}), options)

    def result(self, done: Done | None = None) -> ReconciledSpans:
        return reconcile(self.given, self.options)


class _Layer:
    """The base forecasts of one span, ready to be cut into runs of horizons."""

    def __init__(self, given: GivenForecasts, span: int, options: Options) -> None:
        hierarchy, own = given.hierarchy, given.spans.get(span, given)
        self.span, self.own, self.options = span, own, options
        self.exposure = given.exposure_over(span)
        # A parent and its only child are one node: the child, unless only the parent was sent or
        # it is fixed.
        self.source = np.arange(hierarchy.size)
        for node in np.flatnonzero(own.sent & ~own.sent[hierarchy.canonical]):
            self.source[hierarchy.canonical[node]] = node
        residuals = None if own.residuals is None else own.residuals[self.source]
        self.evidence = Evidence(hierarchy, residuals)
        for fixed in map(hierarchy.find, options.fixed):
            if fixed is not None and own.sent[fixed]:
                self.source[hierarchy.canonical[fixed]] = fixed
        self.given = own.sent[self.source] & (hierarchy.canonical == np.arange(hierarchy.size))

    def runs(self, steps: slice) -> slice:
        return slice(steps.start // self.span, steps.stop // self.span)

    def point(self, steps: slice) -> Floats:
        return np.nan_to_num(self.own.point[:, self.runs(steps)].T[:, :, None])

    def paths(self, steps: slice) -> Floats | None:
        return None if self.own.paths is None else np.nan_to_num(self.own.paths[self.runs(steps)])

    def problem(self, steps: slice) -> ReconciliationProblem:
        point, sigma = self.point(steps), None
        exposure = np.ones(point.shape)
        if self.exposure is not None:
            exposure = np.ascontiguousarray(self.exposure[:, self.runs(steps)].T)[:, :, None]
        if self.evidence.residuals is not None:
            squares = common_periods(self.evidence.residuals) ** 2
            sigma = exposure * np.sqrt(np.nan_to_num(known_mean(squares)))[:, None]
        return ReconciliationProblem(
            evidence=self.evidence,
            options=self.options,
            base=(point * exposure)[:, self.source],
            exposure=exposure,
            sigma=sigma,
            fixed=find_fixed(self.own.hierarchy, self.options.fixed),
        )


def _width(given: GivenForecasts) -> int:
    return max(1 if each is None else each.shape[-1] for each in (given.residuals, given.paths))


def _tied(given: GivenForecasts, options: Options) -> int:
    """The horizons that must be solved together."""
    return min(math.lcm(*given.spans), options.horizon)


def _blocks(given: GivenForecasts, options: Options) -> Iterator[tuple[int, PathBlock]]:
    """Each with its span."""
    layers = [_Layer(given, span, options) for span in (1, *given.spans)]
    tied, values = _tied(given, options), given.hierarchy.size * _width(given)
    for run in runs(range(-(-options.horizon // tied)), tied * values):
        steps = slice(run.start * tied, min(run.stop * tied, options.horizon))
        # The last periods may make no whole run.
        reached = [layer for layer in layers if layer.span <= steps.stop - steps.start]
        problems = {layer: layer.problem(steps) for layer in reached}
        for method in options.methods:
            if method == "base":
                yield from (
                    (layer.span, _as_sent(layer, own, steps)) for layer, own in problems.items()
                )
                continue
            block = _reconciled(problems, method, steps)
            yield 1, block
            yield from (
                (layer.span, _summed(block, layer, problems[layer])) for layer in reached[1:]
            )


def _as_sent(layer: _Layer, problem: ReconciliationProblem, steps: slice) -> PathBlock:
    points = {"value": bounded(layer.point(steps), layer.options), "exposure": problem.exposure}
    block, paths = PathBlock(steps=layer.runs(steps), points=points), layer.paths(steps)
    return block if paths is None else _with_paths(block, bounded(paths, layer.options))


def _reconciled(
    problems: dict[_Layer, ReconciliationProblem], method: Method, steps: slice
) -> PathBlock:
    """By period. The first layer is the periods' own."""
    (_, problem), *rest = problems.items()
    solution, exposure = METHODS[method](problem), problem.exposure
    coarser = {layer.span: Coarser(own, layer.given) for layer, own in rest}
    update = (
        Update(problem, solution, coarser, method) if rest and method in LEAST_SQUARES else None
    )
    points = {span: own.problem.base for span, own in coarser.items()}
    moved = replace(solution, bottom=update(solution.bottom, points)) if update else solution
    block = with_point(PathBlock(steps=steps, method=method), within_bounds(problem, moved))
    events = {
        layer.span: paths[:, layer.source] * own.exposure
        for layer, own in problems.items()
        if (paths := layer.paths(steps)) is not None
    }
    if not events:
        return block
    bottom = solution.project_paths(events[1] - problem.base)
    bottom = update(bottom, events) if update else bottom
    return _with_paths(block, coherent(problem, bottom, exposure, ratio(events[1], exposure)))


def _summed(block: PathBlock, layer: _Layer, problem: ReconciliationProblem) -> PathBlock:
    def summed(values: Floats) -> Floats:
        return ratio(run_sums(values * block.points["exposure"], layer.span), problem.exposure)

    return replace(
        block,
        steps=layer.runs(block.steps),
        points={"value": summed(block.points["value"]), "exposure": problem.exposure},
        paths={name: summed(values) for name, values in block.paths.items()},
    )


def _with_paths(block: PathBlock, values: Floats) -> PathBlock:
    count = values.shape[-1]
    return replace(block, batch=Batch(0, count, count), paths={"value": values})

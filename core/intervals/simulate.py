"""From base forecasts to the reconciled points and intervals of every method."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from core.arrays import Floats, Ints
from core.data.aggregate import add_up, ratio
from core.intervals import meboot
from core.intervals.batches import blocks
from core.intervals.calibration.factors import Factors
from core.intervals.controls import Controls
from core.intervals.counts import CountNoise
from core.intervals.innovations import GaussianInnovations, Innovations, JointInnovations
from core.intervals.paths import Simulation
from core.intervals.reducers import PathBlock, Reducer, first_paths
from core.options import Method
from core.reconcile import reconcile
from core.reconcile.base import Base
from core.reconcile.problem import ReconciliationProblem, Solution


def _nothing() -> Floats:
    return np.empty((0, 0, 0, 0))


@dataclass(frozen=True, kw_only=True)
class Forecasts:
    """Forecasts as plain rates or counts. Arrays start with methods by horizons by nodes."""

    point: Floats
    lower: Floats  # by coverage
    upper: Floats
    crps: Floats  # against the actual values, in a backtest
    kept: Floats  # by path
    # These two are the same for all methods, and have one layer for them.
    exposure: Floats
    kept_exposure: Floats
    clipped: Ints  # methods by horizons: bottom values that were moved into range
    # The same for the indicators, in their own units, with their nodes side by side.
    indicator_lower: Floats = field(default_factory=_nothing)
    indicator_upper: Floats = field(default_factory=_nothing)
    indicator_crps: Floats = field(default_factory=_nothing)
    indicator_chances: Floats = field(default_factory=_nothing)  # by threshold

    @classmethod
    def join(cls, parts: Sequence["Forecasts"]) -> "Forecasts":
        """Consecutive blocks of horizons as one."""
        names = [each.name for each in fields(cls)]
        return cls(
            **{name: np.concatenate([getattr(part, name) for part in parts], 1) for name in names}
        )

    @classmethod
    def average(
        cls, parts: Sequence["Forecasts"], weights: Sequence[int], keep: int
    ) -> "Forecasts":
        """Groups of replicates as one: the mean of their quantiles, and their paths in a row."""

        def mean(name: str) -> Floats:
            weighted = (it * getattr(part, name) for it, part in zip(weights, parts, strict=True))
            return np.asarray(sum(weighted) / sum(weights))

        def kept(name: str) -> Floats:
            return np.concatenate([getattr(part, name) for part in parts], axis=-1)[..., :keep]

        return replace(
            parts[0],
            lower=mean("lower"),
            upper=mean("upper"),
            crps=mean("crps"),
            indicator_lower=mean("indicator_lower"),
            indicator_upper=mean("indicator_upper"),
            indicator_crps=mean("indicator_crps"),
            indicator_chances=mean("indicator_chances"),
            kept=kept("kept"),
            kept_exposure=kept("kept_exposure"),
        )

    def around_points(self) -> "Forecasts":
        """With intervals that reach their point: a sparse count's mean can exceed its quantiles."""
        point = self.point[..., None]
        return replace(
            self, lower=np.minimum(self.lower, point), upper=np.maximum(self.upper, point)
        )


def solve(
    problem: ReconciliationProblem, *, strict: bool = True
) -> tuple[Forecasts, dict[Method, Solution]]:
    """The points of every method, and the solutions that paths can follow."""
    options = problem.options
    solutions: dict[Method, Solution] = {}
    shape = (len(options.methods), *problem.base.shape[:2])
    point, clipped = np.empty(shape), np.zeros(shape[:2], np.int64)
    for row, method in enumerate(options.methods):
        events = problem.base
        if method != "base":
            solutions[method], clipped[row, 0] = reconcile(problem, method, strict=strict)
            events = add_up(problem.hierarchy, solutions[method].bottom)
        point[row] = ratio(events, problem.exposure)[:, :, 0]
    none, exposure = np.empty((*shape, 0)), problem.exposure[None, :, :, 0]
    forecasts = Forecasts(
        point=point,
        lower=none,
        upper=none,
        crps=np.full(shape, np.nan),
        kept=none,
        exposure=exposure,
        kept_exposure=none[:1],
        clipped=clipped,
    )
    return forecasts, solutions


def with_paths(
    forecasts: Forecasts, paths: Iterable[PathBlock], reducers: Sequence[Reducer], keep: int
) -> Forecasts:
    """`forecasts` with what is kept of each method's `paths`, which are in memory one at a time."""
    reduced: dict[Method, dict[str, Floats]] = {}
    reducers = [first_paths(keep), *reducers]
    for block in paths:
        for reducer in reducers:
            reduced.setdefault(block.method, {}).update(reducer(block))
    by_method = list(reduced.values())
    stacked: dict[str, Any] = {
        name: np.stack([it[name] for it in by_method]) for name in by_method[0]
    }
    return replace(forecasts, **stacked | {"kept_exposure": stacked["kept_exposure"][:1]})


def points(base: Base, steps: range, controls: Controls) -> Forecasts:
    parts = blocks(steps, base.fits.residuals.size)
    return Forecasts.join([_controlled(solve(base.problem(it))[0], it, controls) for it in parts])


def joint(
    base: Base, steps: range, factors: Factors, controls: Controls, reducers: Sequence[Reducer]
) -> Forecasts:
    """Points and `joint` intervals at some horizons."""
    intervals = base.options.intervals
    innovations, keep = JointInnovations.of(base, intervals.paths), intervals.keep_paths
    return _simulate(base, innovations, steps, factors, keep, controls, reducers, strict=True)


def replicates(
    base: Base, numbers: range, steps: range, controls: Controls, reducers: Sequence[Reducer]
) -> Forecasts:
    """Intervals averaged over some replicates of the maximum entropy bootstrap."""
    intervals, parts = base.options.intervals, []
    for number, refitted in zip(numbers, meboot.refits(base, numbers), strict=True):
        innovations = [GaussianInnovations(refitted, intervals.paths, number)]
        keep = max(intervals.keep_paths - number * intervals.paths, 0)
        parts.append(
            _simulate(refitted, innovations, steps, {}, keep, controls, reducers, strict=False)
        )
    return Forecasts.average(parts, [1] * len(parts), intervals.keep_paths)


def _simulate(
    base: Base,
    innovations: Sequence[Innovations],
    steps: range,
    factors: Factors,
    keep: int,
    controls: Controls,
    reducers: Sequence[Reducer],
    *,
    strict: bool,
) -> Forecasts:
    options, noise, parts = base.options, CountNoise(base), []
    width = max(
        innovations[0].batch.size, options.intervals.paths // 64, base.history.timeline.length
    )
    for block in blocks(steps, base.hierarchy.size * width):
        own = {method: each[block] for method, each in factors.items()}
        simulation = Simulation(base, innovations[0], noise, block, own)
        forecasts, solutions = solve(simulation.problem, strict=strict)
        paths = _paths(simulation, innovations, solutions)
        forecasts = _controlled(forecasts, block, controls)
        done = with_paths(forecasts, map(controls, paths), reducers, keep)
        if options.intervals.method == "joint" and not options.paper:
            lower, upper = noise.whole_bounds(block, done.point, done.lower, done.upper)
            done = replace(done, lower=lower, upper=upper)
        parts.append(done)
    return Forecasts.join(parts)


def _paths(
    first: Simulation, innovations: Sequence[Innovations], solutions: dict[Method, Solution]
) -> Iterator[PathBlock]:
    """Methods share a single batch's innovations. Of several, only one is in memory at a time."""
    for method in first.base.options.methods:
        for each in innovations:
            simulation = replace(first, innovations=each) if len(innovations) > 1 else first
            yield PathBlock(
                method=method,
                steps=first.steps,
                values=simulation.paths(method, solutions.get(method)),
                exposure=simulation.exposure,
                batch=each.batch,
            )


def _controlled(forecasts: Forecasts, steps: slice, controls: Controls) -> Forecasts:
    """Points move to their control totals as a path would."""
    exposure = forecasts.exposure[0, :, :, None]
    moved = [
        controls(PathBlock(method=method, steps=steps, values=point[:, :, None], exposure=exposure))
        for method, point in zip(controls.base.options.methods, forecasts.point, strict=True)
    ]
    return replace(forecasts, point=np.stack([block.values[:, :, 0] for block in moved]))

"""From base forecasts to the reconciled points and intervals of every method."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from core.arrays import Floats, Ints
from core.data.aggregate import add_up, ratio
from core.intervals import meboot
from core.intervals.counts import CountNoise
from core.intervals.innovations import GaussianShocks, JointShocks, Shocks
from core.intervals.paths import Simulation, blocks
from core.intervals.quantiles import digest
from core.options import Method, Options
from core.reconcile import reconcile
from core.reconcile.base import Base
from core.reconcile.problem import Problem, Solution


@dataclass(frozen=True)
class Outlook:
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

    @classmethod
    def join(cls, parts: Sequence["Outlook"]) -> "Outlook":
        """Consecutive blocks of horizons as one."""
        names = [field.name for field in fields(cls)]
        return cls(*(np.concatenate([getattr(part, name) for part in parts], 1) for name in names))

    @classmethod
    def average(cls, parts: Sequence["Outlook"], weights: Sequence[int], keep: int) -> "Outlook":
        """Groups of replicates as one: the mean of their quantiles, and their paths in a row."""

        def mean(name: str) -> Floats:
            values: Floats = np.average([getattr(part, name) for part in parts], 0, weights)
            return values

        def kept(name: str) -> Floats:
            return np.concatenate([getattr(part, name) for part in parts], axis=-1)[..., :keep]

        return replace(
            parts[0],
            lower=mean("lower"),
            upper=mean("upper"),
            crps=mean("crps"),
            kept=kept("kept"),
            kept_exposure=kept("kept_exposure"),
        )

    def around_points(self) -> "Outlook":
        """With intervals that reach their point: a sparse count's mean can exceed its quantiles."""
        point = self.point[..., None]
        return replace(
            self, lower=np.minimum(self.lower, point), upper=np.maximum(self.upper, point)
        )


def solve(problem: Problem, *, strict: bool = True) -> tuple[Outlook, dict[Method, Solution]]:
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
    outlook = Outlook(point, none, none, np.full(shape, np.nan), none, exposure, none[:1], clipped)
    return outlook, solutions


def with_paths(
    outlook: Outlook,
    paths: Iterable[Floats],
    exposure: Floats,
    options: Options,
    keep: int,
    actual: Floats | None = None,
) -> Outlook:
    """`outlook` with the digest of each method's `paths`, of which one is in memory at a time."""
    digests = [digest(each, options.intervals.coverage, keep, actual) for each in paths]
    stacked = {
        field.name: np.stack([getattr(each, field.name) for each in digests])
        for field in fields(digests[0])
    }
    kept_exposure = np.broadcast_to(exposure[..., :keep], digests[0].kept.shape)[None].copy()
    return replace(outlook, kept_exposure=kept_exposure, **stacked)


def points(base: Base, steps: range) -> Outlook:
    parts = blocks(steps, base.fits.residuals.size)
    return Outlook.join([solve(base.problem(block))[0] for block in parts])


def joint(
    base: Base, steps: range, factors: dict[Method, Floats], actual: Floats | None
) -> Outlook:
    """Points and `joint` intervals at some horizons. `actual` is nodes by horizons."""
    intervals = base.options.intervals
    shocks = JointShocks(base, intervals.paths)
    return _simulate(base, shocks, steps, factors, intervals.keep_paths, actual, strict=True)


def replicates(base: Base, numbers: range, steps: range, actual: Floats | None) -> Outlook:
    """Intervals averaged over some replicates of the maximum entropy bootstrap."""
    intervals, parts = base.options.intervals, []
    for number in numbers:
        refitted = meboot.refit(base, number)
        shocks = GaussianShocks(refitted, intervals.paths, number)
        keep = max(intervals.keep_paths - number * intervals.paths, 0)
        parts.append(_simulate(refitted, shocks, steps, {}, keep, actual, strict=False))
    return Outlook.average(parts, [1] * len(parts), intervals.keep_paths)


def _simulate(
    base: Base,
    shocks: Shocks,
    steps: range,
    factors: dict[Method, Floats],
    keep: int,
    actual: Floats | None,
    *,
    strict: bool,
) -> Outlook:
    options, noise, parts = base.options, CountNoise.of(base), []
    width = max(options.intervals.paths, base.history.timeline.length)
    for block in blocks(steps, base.hierarchy.size * width):
        own = {method: each[block] for method, each in factors.items()}
        simulation = Simulation(base, shocks, noise, block, own)
        outlook, solutions = solve(simulation.problem, strict=strict)
        paths = map(simulation.paths, options.methods, map(solutions.get, options.methods))
        outcome = None if actual is None else actual[:, block].T[:, :, None]
        parts.append(with_paths(outlook, paths, simulation.exposure, options, keep, outcome))
    return Outlook.join(parts)

"""The three tasks of a forecast from one origin: fit, validate and simulate."""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from core.arrays import Floats
from core.data.history import History
from core.indicators import forecasts as indicators
from core.indicators.spans import lead_in
from core.indicators.tracking import Tracker
from core.intervals import meboot, simulate
from core.intervals.blocks import PathBlock
from core.intervals.calibration.factors import Factors, factors_from
from core.intervals.calibration.validation import validate
from core.intervals.controls import Controls
from core.intervals.counts import CountNoise
from core.intervals.reducers import (
    POINTS,
    Bounds,
    Estimate,
    FirstPaths,
    Reduced,
    Reducer,
    joined,
    merged,
    reduce,
)
from core.models.fits import Fits
from core.models.targets import fit_units, in_order
from core.pipeline.plan import Origin, Plan
from core.pipeline.work import Done, Output, Task
from core.reconcile.base import Base


class Tasks:
    """Does a plan's tasks, and gathers their outputs. One not yet `done` is done when needed."""

    def __init__(self, plan: Plan[object], done: Done | None = None) -> None:
        self.plan, self.study, self.options, self._done = plan, plan.study, plan.options, done
        self._likelihoods: dict[Origin, Floats] = {}
        self._latest: History | None = None
        self._last_fits: dict[Hashable, list[tuple[range, Output]]] = {}

    def compute(self, task: Task) -> Output:
        """One task of the plan, or a part of one. Its `kind` names the method that does it."""
        output: Output = getattr(self, task.kind)(task)
        return output

    def fit(self, task: Task) -> Output:
        origin, target = task.key
        # Only the last window's models are shown.
        history, shown = self.history(origin.end), origin == Origin(self.plan.ends[-1])
        return vars(fit_units(history, self.plan.options_at(origin), target, task.part, shown))

    def validate(self, task: Task) -> Output:
        base = self._fitted(task.key, described=False)
        return {"likelihood": validate(base, self.study.panel, self.study.past)}

    def simulate(self, task: Task) -> Output:
        (end, what), procedure = task.key, self.study.procedure
        base = self.base(end)
        controls = Controls(base, self.study.future.control_totals)
        trackers = self.plan.trackers(base.history)
        if what == "replicates":
            return self._replicates(base, task.part, controls, trackers)
        cuts = self.plan.cuts(end)
        steps = range(cuts[task.part.start], cuts[task.part.stop])
        if self.options.intervals.method != "joint":
            return reduce(map(controls, simulate.points(base, steps)), POINTS)
        # Sums over time that reach into these horizons start at earlier ones.
        earlier = lead_in([span for it in trackers for span in it.ahead], end, steps.start)
        noise = CountNoise(base)
        blocks = simulate.joint(noise, [earlier, steps], procedure.sampler, self.factors(end))
        own = filter(
            lambda block: block.steps.start in steps, _finished(blocks, controls, trackers)
        )
        reduced = reduce(own, [*POINTS, *self._reducers(end, trackers)])
        if not procedure.plain_quantiles:
            bounds = noise.whole_bounds(
                slice(steps.start, steps.stop), Estimate.of(reduced, "value")
            )
            reduced["value.lower"], reduced["value.upper"] = bounds
        return reduced

    @cached_property
    def whole(self) -> History:
        return self.study.history()

    def history(self, end: int) -> History:
        if end == self.study.panel.timeline.length:
            return self.whole
        if self._latest is None or self._latest.timeline.length != end:
            self._latest = self.study.history(end)
        return self._latest

    def base(self, end: int, described: bool = False) -> Base:
        """A model's forecast for every node, and the exposure that will weigh the nodes."""
        base, given = self._fitted(Origin(end), described), self.study.future.exposure
        if base.exposure_fits or self.whole.populations is None:
            return base
        if given is not None:
            return replace(base, given_exposure=base.hierarchy.per_population(given))
        return replace(base, given_exposure=self.whole.populations[:, end:])

    def factors(self, end: int) -> Factors:
        """By how much the spread must change, going by the errors of earlier origins."""
        origins = self.plan.validations(end)
        for origin in origins:
            if origin not in self._likelihoods:
                self._likelihoods[origin] = self.parts("validate", origin)[0][1]["likelihood"]
        likelihoods = {origin.end: self._likelihoods[origin] for origin in origins}
        return factors_from(self.history(end), self.options, likelihoods)

    def reduced(self, end: int) -> Reduced:
        """Every method's points, and what was kept of its paths."""
        reduced = joined([part for _, part in self.parts("simulate", (end, "steps"))])
        if self.options.intervals.method == "meboot":
            numbers, groups = zip(*self.parts("simulate", (end, "replicates")), strict=True)
            trackers = self.plan.trackers(self.history(end)) if self.study.indicators else []
            reduced |= merged(groups, [*map(len, numbers)], self._reducers(end, trackers))
        if "value.lower" in reduced and not self.study.procedure.plain_quantiles:
            point = reduced["value.point"][..., None]
            reduced["value.lower"] = np.minimum(reduced["value.lower"], point)
            reduced["value.upper"] = np.maximum(reduced["value.upper"], point)
        return reduced

    def actual(self, end: int, trackers: list[Tracker]) -> dict[str, Floats]:
        """By quantity, what its paths are scored against: horizons by series."""
        return {}

    def parts(
        self, stage: str, key: Hashable, described: bool = False
    ) -> list[tuple[range, Output]]:
        if self._done is not None and stage in self.plan.stages:
            return list(self._done(stage, key, described))
        if stage == "fit" and key in self._last_fits:
            return self._last_fits[key]
        task = self.plan.task(stage, key)
        parts = [(task.part, self.compute(task))]
        # Nothing else is needed twice, and a backtest may have thousands of origins.
        if stage == "fit" and task.key[0] == Origin(self.plan.ends[-1]):
            self._last_fits[key] = parts
        return parts

    def _fitted(self, origin: Origin, described: bool) -> Base:
        history, options, fits = self.history(origin.end), self.options, {}
        for target in self.plan.targets:
            parts = [Fits(**part) for _, part in self.parts("fit", (origin, target), described)]
            fits[target] = in_order(parts, history.hierarchy, options, target)
        return Base(
            history=history,
            options=options,
            modelled=fits["rate"],
            exposure_fits=fits.get("exposure"),
        )

    def _replicates(
        self, base: Base, numbers: range, controls: Controls, trackers: list[Tracker]
    ) -> Reduced:
        end, sampler, samples = base.history.timeline.length, self.study.procedure.sampler, []
        for number, refitted in zip(numbers, meboot.refits(base, numbers), strict=True):
            blocks = simulate.replicate(refitted, self.plan.windows[end], sampler, number)
            reducers = self._reducers(end, trackers, number * self.options.intervals.paths)
            samples.append(reduce(_finished(blocks, controls, trackers), reducers))
        return merged(samples, [1] * len(samples), self._reducers(end, trackers))

    def _reducers(self, end: int, trackers: list[Tracker], drawn: int = 0) -> list[Reducer]:
        """For the paths that follow those already `drawn`."""
        intervals, actual = self.options.intervals, self.actual(end, trackers)
        reducers: list[Reducer] = [Bounds("value", intervals.coverage, actual.get("value"))]
        if intervals.keep_paths:
            keep = max(intervals.keep_paths - drawn, 0)
            reducers += [FirstPaths("value", keep), FirstPaths("exposure", keep, shared=True)]
        if trackers:
            reducers += indicators.reducers(trackers, intervals.coverage, actual.get("indicators"))
        return reducers


def _finished(
    blocks: Iterable[PathBlock], controls: Controls, trackers: list[Tracker]
) -> Iterator[PathBlock]:
    controlled = map(controls, blocks)
    return indicators.with_indicators(trackers, controlled) if trackers else controlled

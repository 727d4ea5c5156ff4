"""The tasks of a forecast from one origin: regress, fit, validate, balance and simulate."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from core.arrays import Floats
from core.data.history import History
from core.futures.balancing import balance_factors
from core.futures.branches import Branch, apart, reduce_branches, side_by_side, with_differences
from core.futures.future import Future
from core.futures.steering import Steering, model_of
from core.indicators import forecasts as indicators
from core.indicators.spans import lead_in
from core.indicators.tracking import Tracker
from core.intervals import meboot, simulate
from core.intervals.blocks import PathBlock
from core.intervals.calibration.factors import Factors, factors_from
from core.intervals.calibration.validation import settling, validate
from core.intervals.counts import CountNoise
from core.intervals.innovations import JointInnovations
from core.intervals.reducers import (
    POINTS,
    Bounds,
    Estimate,
    FirstPaths,
    Reduced,
    Reducer,
    Variance,
    joined,
    merged,
)
from core.models.fits import Fits
from core.models.regressors.ahead import Ahead
from core.models.regressors.design import Design
from core.models.regressors.effects import Effects, estimate
from core.models.regressors.pooling import Pooled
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
        self._last_balance: tuple[int, Floats | None] | None = None
        self._effects: Effects | None = None
        self._last_fits: dict[Hashable, list[tuple[range, Output]]] = {}

    def compute(self, task: Task) -> Output:
        """One task of the plan, or a part of one. Its `kind` names the method that does it."""
        output: Output = getattr(self, task.kind)(task)
        return output

    def regress(self, task: Task) -> Output:
        history_of = partial(self.study.history, task.key)
        found = estimate(
            self._design(task.key), history_of(searched=False), lambda it: history_of(effects=it)
        )
        return found.pooled._asdict() | {"candidate": np.array([found.candidate])}

    def fit(self, task: Task) -> Output:
        origin, target = task.key
        # Only the last window's models are shown.
        history, shown = self.history(origin.end), origin == Origin(self.plan.ends[-1])
        return vars(fit_units(history, self.plan.options_at(origin), target, task.part, shown))

    def validate(self, task: Task) -> Output:
        base = self._fitted(task.key, described=False)
        return {"likelihood": validate(base, self.study.training, self.study.past)}

    def balance(self, task: Task) -> Output:
        return {"factors": balance_factors(self.unbalanced(task.key), self.study.futures)}

    def simulate(self, task: Task) -> Output:
        (end, what), procedure = task.key, self.study.procedure
        base = self.base(end)
        trackers, bases = self.plan.trackers(base.history), self._under_each_exposure(base)
        models = {at: model_of(own) for at, own in bases.items()}
        factors, futures = self._balance(base), self.study.futures
        growths = [None] * len(futures) if factors is None else [*factors[1:]]
        steerings = [
            Steering(bases[at], future, models[at], growth)
            for at, future, growth in zip(self.plan.exposures, futures, growths, strict=True)
        ]
        if what == "replicates":
            return side_by_side(self._replicates(base, task.part, steerings, trackers))
        cuts = self.plan.cuts(end)
        steps = range(cuts[task.part.start], cuts[task.part.stop])
        if self.options.intervals.method != "joint":
            streams = {at: simulate.points(own, steps) for at, own in bases.items()}
            branches = self._branches(steerings, [], [POINTS] * len(steerings))
            return side_by_side(reduce_branches(streams, branches, steps))
        # Sums over time that reach into these horizons start at earlier ones.
        earlier = lead_in([span for it in trackers for span in it.ahead], end, steps.start)
        innovations = JointInnovations.of(base, self.options.intervals.paths)
        drawn = innovations, [earlier, steps], procedure.sampler, self.factors(end)
        noises = {at: CountNoise(own) for at, own in bases.items()}
        streams = {at: simulate.joint(noise, *drawn) for at, noise in noises.items()}
        reducers = [[*POINTS, *own] for own in self._reducers_of_each(end, trackers)]
        found = reduce_branches(streams, self._branches(steerings, trackers, reducers), steps)
        if not procedure.plain_quantiles:
            for at, reduced in zip(self.plan.exposures, found, strict=True):
                bounds = noises[at].whole_bounds(
                    slice(steps.start, steps.stop), Estimate.of(reduced, "value")
                )
                reduced["value.lower"], reduced["value.upper"] = bounds
        return side_by_side(found)

    @cached_property
    def whole(self) -> History:
        return self.study.history()

    def history(self, end: int) -> History:
        """What the models learn from."""
        if end == self.study.panel.timeline.length and not self.study.regressors:
            return self.whole
        if self._latest is None or self._latest.timeline.length != end:
            effects = self.effects(end)
            self._latest = self.study.history(end, effects=effects.past if effects else None)
            if effects:
                happened = self.study.history(end, searched=False).actual_events
                self._latest = replace(self._latest, actual_events=happened)
        return self._latest

    def effects(self, end: int) -> Effects | None:
        if self.study.regressors and not (
            self._effects and self._effects.design.timeline.length == end
        ):
            [(_, output)] = self.parts("regress", end)
            pooled = Pooled(*(output[name] for name in Pooled._fields))
            hierarchy, candidate = self.study.panel.hierarchy, int(output["candidate"][0])
            self._effects = Effects(self._design(end), hierarchy, pooled, candidate)
        return self._effects

    def base(self, end: int, described: bool = False) -> Base:
        """A model's forecast for every node, and the exposure that will weigh the nodes."""
        base = self.unbalanced(end, described)
        factors = self._balance(base)
        return base if factors is None else replace(base, balance=factors[0])

    def unbalanced(self, end: int, described: bool = False) -> Base:
        """With the exposure as its own model has it, before it follows the published events."""
        base, given = self._fitted(Origin(end), described), self.study.future.exposure
        known = self.study.panel.regressors if self.study.origins.actual_regressors else None
        base = base.given(known.past if known else self.study.future.regressors)
        if base.exposure_fits or self.whole.populations is None:
            return base
        if given is not None:
            return base.under(given)
        return replace(base, given_exposure=self.whole.populations[:, end:])

    def factors(self, end: int) -> Factors:
        """By how much the spread must change, going by the errors of earlier origins."""
        origins = self.plan.validations(end)
        for origin in origins:
            if origin not in self._likelihoods:
                self._likelihoods[origin] = self.parts("validate", origin)[0][1]["likelihood"]
        likelihoods = {origin.end: self._likelihoods[origin] for origin in origins}
        waited = settling(self.study.training, self.options)
        return factors_from(self.history(end), self.options, likelihoods, waited)

    def reduced(self, end: int) -> list[Reduced]:
        """For each future: every method's points, and what was kept of its paths."""
        steps = joined([part for _, part in self.parts("simulate", (end, "steps"))])
        if self.options.intervals.method == "meboot":
            numbers, groups = zip(*self.parts("simulate", (end, "replicates")), strict=True)
            trackers = self.plan.trackers(self.history(end)) if self.study.indicators else []
            samples = [apart(group, len(self.study.futures)) for group in groups]
            steps |= side_by_side(self._merged(samples, [*map(len, numbers)], end, trackers))
        found = apart(steps, len(self.study.futures))
        for reduced in found:
            if "value.lower" in reduced and not self.study.procedure.plain_quantiles:
                point = reduced["value.point"][..., None]
                reduced["value.lower"] = np.minimum(reduced["value.lower"], point)
                reduced["value.upper"] = np.maximum(reduced["value.upper"], point)
        return found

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

    def _balance(self, base: Base) -> Floats | None:
        """The `balance_factors` at the origin of `base`."""
        end = base.history.timeline.length
        if not self.plan.balances:
            return None
        if self._last_balance is None or self._last_balance[0] != end:
            if self._done is not None and "balance" in self.plan.stages:
                factors = self.parts("balance", end)[0][1]["factors"]
            else:
                factors = balance_factors(base, self.study.futures)
            self._last_balance = end, factors
        return self._last_balance[1]

    def _fitted(self, origin: Origin, described: bool) -> Base:
        history, options, fits = self.history(origin.end), self.options, {}
        for target in self.plan.targets:
            parts = [Fits(**part) for _, part in self.parts("fit", (origin, target), described)]
            fits[target] = in_order(parts, history.hierarchy, options, target)
        effects = self.effects(origin.end)
        return Base(
            history=history,
            regressors=Ahead(effects, fits["rate"].mean.shape[1]) if effects else None,
            options=options,
            modelled=fits["rate"],
            exposure_fits=fits.get("exposure"),
        )

    def _design(self, end: int) -> Design:
        panel = self.study.panel
        assert panel.regressors is not None
        timeline = panel.timeline.head(end)
        return Design(self.study.regressors, panel.regressors.past, timeline, self.options)

    def _under_each_exposure(self, base: Base) -> dict[int, Base]:
        """By the first future that has it, and the same regressors. `base` has the main one's."""
        futures = self.study.futures
        return {0: base} | {at: in_future(base, futures[at]) for at in self.plan.exposures if at}

    def _branches(
        self,
        steerings: list[Steering],
        trackers: list[Tracker],
        reducers: Iterable[Sequence[Reducer]],
    ) -> list[Branch]:
        return [
            Branch(at, partial(_finished, steering, trackers), own)
            for at, steering, own in zip(self.plan.exposures, steerings, reducers, strict=True)
        ]

    def _replicates(
        self, base: Base, numbers: range, steerings: list[Steering], trackers: list[Tracker]
    ) -> list[Reduced]:
        end, sampler, samples = base.history.timeline.length, self.study.procedure.sampler, []
        steps = self.plan.windows[end]
        for number, refitted in zip(numbers, meboot.refits(base, numbers), strict=True):
            streams = {
                at: simulate.replicate(own, steps, sampler, number)
                for at, own in self._under_each_exposure(refitted).items()
            }
            reducers = self._reducers_of_each(end, trackers, number * self.options.intervals.paths)
            branches = self._branches(steerings, trackers, reducers)
            samples.append(reduce_branches(streams, branches, steps))
        return self._merged(samples, [1] * len(samples), end, trackers)

    def _merged(
        self, samples: list[list[Reduced]], weights: list[int], end: int, trackers: list[Tracker]
    ) -> list[Reduced]:
        """Each sample has all the futures."""
        return [
            merged([sample[at] for sample in samples], weights, reducers)
            for at, reducers in enumerate(self._reducers_of_each(end, trackers))
        ]

    def _reducers_of_each(
        self, end: int, trackers: list[Tracker], drawn: int = 0
    ) -> list[list[Reducer]]:
        main, coverage = self._reducers(end, trackers, drawn), self.options.intervals.coverage
        compared = ["value", "indicators"] if trackers else ["value"]
        return [main, *(with_differences(main, compared, coverage) for _ in self.study.scenarios)]

    def _reducers(self, end: int, trackers: list[Tracker], drawn: int = 0) -> list[Reducer]:
        """For the paths that follow those already `drawn`."""
        intervals, actual = self.options.intervals, self.actual(end, trackers)
        reducers: list[Reducer] = [Bounds("value", intervals.coverage, actual.get("value"))]
        if self.study.origins.compared:
            reducers.append(Variance("value"))
        if intervals.keep_paths:
            keep = max(intervals.keep_paths - drawn, 0)
            reducers += [FirstPaths("value", keep), FirstPaths("exposure", keep, shared=True)]
        if trackers:
            reducers += indicators.reducers(trackers, intervals.coverage, actual.get("indicators"))
        return reducers


def in_future(base: Base, future: Future) -> Base:
    """The main future's base forecasts, under what another one gives."""
    return base.under(future.exposure).given(future.regressors)


def _finished(
    steering: Steering, trackers: list[Tracker], blocks: Iterable[PathBlock]
) -> Iterator[PathBlock]:
    steered = map(steering, blocks)
    return indicators.with_indicators(trackers, steered) if trackers else steered

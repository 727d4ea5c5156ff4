"""The steps of a forecast from one origin. Each is done here, or was done by workers."""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import chain
from operator import add
from typing import Any, Protocol

import numpy as np

from core.arrays import Floats
from core.data.history import History
from core.data.notices import data_notices
from core.errors import Notice
from core.evaluate import diagnostics
from core.evaluate.scores import sums_of
from core.indicators import forecasts as indicators
from core.indicators.forecasts import IndicatorForecast
from core.indicators.spans import lead_in, spans
from core.indicators.tracking import Tracker
from core.intervals import reducers, simulate
from core.intervals.calibration import validation
from core.intervals.calibration.factors import Factors, factors_from
from core.intervals.controls import Controls
from core.intervals.reducers import Reducer
from core.intervals.simulate import Forecasts
from core.models.fits import Fits
from core.models.targets import fit_units, in_order
from core.pipeline.plan import Origin, Plan, Task, TaskKind
from core.pipeline.scoring import Scored, indicator_window, window
from core.reconcile.base import Base


@dataclass(frozen=True)
class Validated:
    """How well each calibration factor would have fitted one earlier origin's errors."""

    likelihood: Floats


Output = Fits | Validated | Forecasts | Scored
OUTPUTS: dict[TaskKind, type[Output]] = {
    "fit": Fits,
    "validate": Validated,
    "simulate": Forecasts,
    "score": Scored,
}


class Done(Protocol):
    """The outputs of the stages that have run elsewhere."""

    def parts(self, stage: str, key: Hashable, described: bool) -> Iterator[tuple[range, Any]]:
        """The parts of one task, in order. Their text may be left out unless `described`."""


class Steps:
    """Without `done`, each task is computed when it is first needed."""

    def __init__(self, plan: Plan, done: Done | None = None) -> None:
        self._plan, self._done = plan, done
        self._panel, self._options = plan.panel, plan.options
        self._validated: dict[Origin, Floats] = {}
        self._latest: History | None = None
        self._computed: dict[tuple[str, Hashable], tuple[range, Output]] = {}

    def history(self, end: int) -> History:
        """What was known after `end` periods, with the gaps filled from that alone."""
        if end == self._panel.timeline.length:
            return self._whole
        if self._latest is None or self._latest.timeline.length != end:
            self._latest = History.of(self._panel.head(end), self._options.past, self._options)
        return self._latest

    def base(self, history: History, described: bool = True) -> Base:
        """A model's forecast for every node, and the exposure that will weigh the nodes."""
        end, panel = history.timeline.length, self._panel
        base = self._fitted(Origin(end), history, described)
        if base.exposure_fits or self._whole.populations is None:
            return base
        if panel.future_exposure is not None:
            given = panel.hierarchy.per_population(panel.future_exposure)
            return replace(base, given_exposure=given)
        return replace(base, given_exposure=self._whole.populations[:, end:])

    def factors(self, end: int) -> Factors:
        """By how much the spread must change, going by the errors of earlier origins."""
        origins = self._plan.validations(end)
        for origin in origins:
            if origin not in self._validated:
                self._validated[origin] = self._parts("validate", origin)[0][1].likelihood
        likelihoods = {origin.end: self._validated[origin] for origin in origins}
        return factors_from(self.history(end), self._options, likelihoods)

    def forecasts(self, end: int) -> Forecasts:
        """Every method's reconciled points, and the intervals of its simulated paths."""
        options = self._options
        forecasts = Forecasts.join([part for _, part in self._parts("simulate", (end, "steps"))])
        if options.intervals.method == "meboot":
            numbers, groups = zip(*self._parts("simulate", (end, "replicates")), strict=True)
            mean = Forecasts.average(groups, [*map(len, numbers)], options.intervals.keep_paths)
            forecasts = replace(
                mean, point=forecasts.point, exposure=forecasts.exposure, clipped=forecasts.clipped
            )
        return forecasts if options.paper else forecasts.around_points()

    def scored(self) -> Scored:
        """Every origin's errors, added up."""
        if not self._plan.rounds:
            return reduce(add, map(self._scored, self._plan.ends))
        return reduce(add, self._scored_in(list(self._plan.rounds)[-1]))

    def trackers(self, history: History) -> list[Tracker]:
        plan, end = self._plan, history.timeline.length
        timeline = plan.timeline(end)
        return [
            Tracker(
                indicator=indicator,
                formula=formula,
                history=history,
                timeline=timeline,
                spans=spans(indicator.over, timeline, end),
            )
            for indicator, formula in zip(plan.indicators, plan.formulas, strict=True)
        ]

    def indicators(self, history: History, forecasts: Forecasts) -> list[IndicatorForecast]:
        outcome = self._whole if self._plan.compared else None
        return list(indicators.collect(self.trackers(history), forecasts, outcome))

    def warnings(self, base: Base, point: Floats, exposure: Floats) -> list[Notice]:
        """Of the data, of the models of `base`, and of the indicators of its points.

        `point` and `exposure` are horizons by nodes.
        """
        baseline = base.history if self._plan.compared else None
        of_data = data_notices(
            self._panel, self._whole, self._options.past, self._options, baseline
        )
        of_indicators = (it.notices(point, exposure) for it in self.trackers(base.history))
        return [*of_data, *diagnostics.model_notices(base), *chain(*of_indicators)]

    @property
    def observed(self) -> Floats:
        """Nodes by periods, over all the data: NaN where estimated or absent."""
        return self._whole.observed

    @cached_property
    def scorable(self) -> Floats:
        """The same, without the shocks that were declared."""
        return np.where(self._whole.shocked, np.nan, self.observed)

    def scorable_indicators(self, trackers: list[Tracker]) -> Floats:
        """Likewise, horizons by the indicators' nodes."""
        whole = self._whole
        actual = [tracker.observed(whole, tracker.ahead, whole.shocked) for tracker in trackers]
        return indicators.by_horizon(trackers, actual)

    def compute(self, task: Task) -> Output:
        """One task of the plan, or a part of one."""
        steps = {
            "fit": self._fit,
            "validate": self._validate,
            "simulate": self._simulate,
            "score": self._score,
        }
        return steps[task.kind](task)

    def _fit(self, task: Task) -> Output:
        origin, target = task.key
        # Only the last window's models are shown.
        history, shown = self.history(origin.end), origin == Origin(self._plan.ends[-1])
        return fit_units(history, self._plan.options_at(origin), target, task.part, shown)

    def _validate(self, task: Task) -> Output:
        base = self._fitted(task.key, self.history(task.key.end), described=False)
        return Validated(validation.validate(base, self._panel, self._options.past))

    def _simulate(self, task: Task) -> Output:
        (end, what), plan = task.key, self._plan
        base = self.base(self.history(end), described=False)
        controls, trackers = Controls(base, plan.control_totals), self.trackers(base.history)
        reducing = self._reducers(end, trackers)
        if what == "replicates":
            return simulate.replicates(base, task.part, plan.windows[end], controls, reducing)
        cuts = plan.cuts(end)
        steps = range(cuts[task.part.start], cuts[task.part.stop])
        if self._options.intervals.method != "joint":
            return simulate.points(base, steps, controls)
        factors = self.factors(end)
        if earlier := lead_in([span for it in trackers for span in it.ahead], end, steps.start):
            # Only to fill the sums that reach into this part.
            simulate.joint(base, earlier, factors, controls, reducing)
        return simulate.joint(base, steps, factors, controls, reducing)

    def _score(self, task: Task) -> Output:
        earlier = self._scored_in(task.absorbs) if task.absorbs else ()
        return reduce(add, chain(earlier, map(self._scored, task.key)))

    def _scored_in(self, stage: str) -> Iterable[Scored]:
        return (self._parts(stage, task.key)[0][1] for task in self._plan.stages[stage])

    def _scored(self, end: int) -> Scored:
        forecasts, coverage = self.forecasts(end), self._options.intervals.coverage
        season = self._options.model.season_length
        of_nodes = sums_of(window(forecasts, self.scorable, end, season), coverage)
        if not self._plan.indicators:
            return Scored(of_nodes, of_nodes[:, :, :, :0])
        trackers = self.trackers(self.history(end))
        seen = indicator_window(forecasts, trackers, self.scorable_indicators(trackers), season)
        return Scored(of_nodes, sums_of(seen, coverage))

    def _reducers(self, end: int, trackers: list[Tracker]) -> list[Reducer]:
        coverage = self._options.intervals.coverage
        scored = self._plan.scored
        reducing = [reducers.quantiles(coverage, self.scorable[:, end:] if scored else None)]
        if trackers:
            actual = self.scorable_indicators(trackers) if scored else None
            reducing.append(indicators.reducer(trackers, coverage, actual))
        return reducing

    @cached_property
    def _whole(self) -> History:
        return History.of(self._panel, self._options.past, self._options)

    def _fitted(self, origin: Origin, history: History, described: bool) -> Base:
        fits = [
            in_order(
                [part for _, part in self._parts("fit", (origin, target), described)],
                history.hierarchy,
                self._options,
                target,
            )
            for target in self._plan.targets
        ]
        exposure_fits = fits[1] if len(fits) > 1 else None
        return Base(
            history=history, options=self._options, modelled=fits[0], exposure_fits=exposure_fits
        )

    def _parts(self, stage: str, key: Hashable, described: bool = False) -> list[tuple[range, Any]]:
        if self._done is not None and stage in self._plan.stages:
            return list(self._done.parts(stage, key, described))
        if (stage, key) in self._computed:
            return [self._computed[stage, key]]
        task = self._plan.task(stage, key)
        found = task.part, self.compute(task)
        # Nothing else is needed twice, and a backtest may have thousands of origins.
        if stage == "fit" and key in [
            (Origin(self._plan.ends[-1]), it) for it in self._plan.targets
        ]:
            self._computed[stage, key] = found
        return [found]

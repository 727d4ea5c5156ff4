"""A forecast, from a study to its intervals. An excess job is one from inside the data."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from core.arrays import Floats
from core.data.history import History
from core.data.timeline import Timeline
from core.errors import Limit, Notice
from core.evaluate import diagnostics
from core.evaluate.alerts import Assessment, assess
from core.evaluate.effects import Ratios, effect_notices, ratios_of
from core.evaluate.steepness import steep_notices
from core.futures.branches import difference_of
from core.futures.future import Future
from core.indicators.forecasts import IndicatorForecast, collect, columns, estimate
from core.intervals.calibration.factors import Factors
from core.intervals.reducers import Estimate, Reduced
from core.pipeline.plan import Plan
from core.pipeline.tasks import Tasks, in_future
from core.pipeline.trial import try_futures
from core.pipeline.work import Done, Output, Task
from core.reconcile.base import Base
from core.study.study import Study


@dataclass(frozen=True, kw_only=True)
class Reconciled:
    """Values are plain rates or counts."""

    reduced: Reduced
    base: Floats
    """The unreconciled points, nodes by horizons."""
    warnings: list[Notice]

    @property
    def values(self) -> Estimate:
        return Estimate.of(self.reduced, "value")

    @property
    def exposure(self) -> Floats:
        """Horizons by nodes; 1 for a count."""
        exposure: Floats = self.reduced["exposure.point"][0]
        return exposure


@dataclass(frozen=True, kw_only=True)
class Forecast(Reconciled):
    history: History
    known: History
    """Of all the data, which in an excess job go on after the `history`."""
    ahead: Timeline
    indicators: list[IndicatorForecast]
    observed: Floats
    """Nodes by all periods of the data: NaN where estimated or absent."""
    models: list[dict[str, Any]]
    """A description of each node's model, and of each population's."""
    factors: Factors
    scenarios: Sequence["ScenarioForecast"] = ()
    assessment: Assessment | None = None
    """Of an excess job: its alerts."""
    effects: Sequence[Ratios] = ()


@dataclass(frozen=True)
class ScenarioForecast:
    name: str
    forecast: Forecast
    """Without the warnings, which stand with the main one's."""
    difference: Estimate
    """Of the values, from the main forecast's."""
    indicator_differences: list[Estimate]
    """Likewise of each indicator, with its spans in place of horizons."""


def forecast(study: Study, done: Done | None = None) -> Forecast:
    """Workers do the plan's tasks beforehand, and pass them as `done`. The numbers are the same."""
    tasks, (end,) = Tasks(Forecasting(study), done), study.origins.ends
    # 1. Fill the gaps, and fit a model to each node's rate and to an exposure that is not given.
    base = tasks.base(end, described=True)
    # 2. Repeat that at earlier origins, to see how wide the intervals should have been.
    factors = tasks.factors(end)
    # 3. Reconcile the points, simulate coherent paths of that width, move both to meet what each
    # future assumes, and take their quantiles.
    futures = tasks.reduced(end)
    # 4. Compute the indicators from the points. Their intervals came with the paths.
    return gathered(tasks, base, factors, futures)


def gathered(tasks: Tasks, base: Base, factors: Factors, futures: Sequence[Reduced]) -> Forecast:
    """From what was kept of each future's points and paths, the main one first."""
    study, (reduced, *of_scenarios) = tasks.study, futures
    main = _collected(tasks, base, study.future, factors, reduced)
    warnings = _notices_of_past(tasks, base) + main.warnings
    main = replace(main, models=diagnostics.describe_models(base), warnings=warnings)
    if base.regressors:
        main = replace(main, effects=ratios_of(base.regressors.effects, base.regressors.given))
    if study.origins.compared:
        found_alerts = assess(base.history, tasks.whole, reduced, study.options, study.alert_rate)
        main = replace(main, assessment=found_alerts)
    for future, own in zip(study.scenarios, of_scenarios, strict=True):
        found = _collected(tasks, in_future(base, future), future, factors, own)
        main = _with_scenario(tasks, main, future, found)
    return main


def _collected(
    tasks: Tasks, base: Base, future: Future, factors: Factors, reduced: Reduced
) -> Forecast:
    """One future's, without the models and the warnings that all share."""
    study, end, horizon = tasks.study, base.history.timeline.length, base.options.horizon
    point, exposure = reduced["value.point"], reduced["exposure.point"][0]
    outcome = tasks.whole if study.origins.compared else None
    return Forecast(
        reduced=reduced,
        history=base.history,
        known=tasks.whole,
        ahead=base.history.timeline.ahead(horizon),
        indicators=list(
            collect(tasks.plan.trackers(base.history), reduced, outcome, tasks.plan.coverage)
        ),
        base=base.values(slice(None))[:, :, 0].T,
        observed=tasks.whole.observed,
        models=[],
        factors=factors,
        warnings=[
            *_notices_of_indicators(tasks, base, point[-1], exposure),
            *diagnostics.horizon_notices(end, horizon),
            *diagnostics.runaway_notices(base, point, assumed=bool(future.assumptions)),
            *diagnostics.forecast_notices(base.hierarchy, study.options, reduced),
        ],
    )


def _with_scenario(tasks: Tasks, main: Forecast, future: Future, found: Forecast) -> Forecast:
    scenario, widened = future.scenario, not tasks.study.procedure.plain_quantiles
    assert scenario is not None
    gap = found.values.point - main.values.point
    own = ScenarioForecast(
        scenario.name,
        replace(found, warnings=[]),
        difference_of(found.reduced, "value", gap, widened),
        list(_indicator_differences(tasks, main, found)),
    )
    warnings = [scenario.notice(it) for it in found.warnings if it not in main.warnings]
    return replace(main, scenarios=[*main.scenarios, own], warnings=main.warnings + warnings)


def _indicator_differences(tasks: Tasks, main: Forecast, found: Forecast) -> Iterator[Estimate]:
    if not (trackers := tasks.plan.trackers(main.history)):
        return
    gap = estimate(trackers, found.reduced).point - estimate(trackers, main.reduced).point
    every = vars(difference_of(found.reduced, "indicators", gap, widened=True))
    for tracker, own in zip(trackers, columns(trackers), strict=True):
        yield Estimate(**{name: it[:, tracker.steps, own] for name, it in every.items()})


class Forecasting(Plan[Forecast]):
    def check(self, limit: Limit) -> None:
        super().check(limit)
        try_futures(self)

    def computer(self, done: Done) -> Callable[[Task], Output]:
        return Tasks(self, done).compute

    def result(self, done: Done | None = None) -> Forecast:
        return forecast(self.study, done)


def warnings_of(tasks: Tasks, base: Base, point: Floats, exposure: Floats) -> list[Notice]:
    """Of the data, of the models of `base`, and of the indicators of points, horizons by nodes."""
    return _notices_of_past(tasks, base) + _notices_of_indicators(tasks, base, point, exposure)


def _notices_of_past(tasks: Tasks, base: Base) -> list[Notice]:
    # What a regressor explains is not unusual.
    is_whole = base.history.timeline.length == tasks.whole.timeline.length
    notices = tasks.study.notices(base.history if is_whole else tasks.whole, base.history)
    notices += effect_notices(base.regressors.effects) if base.regressors else []
    return [*notices, *diagnostics.model_notices(base), *steep_notices(base)]


def _notices_of_indicators(
    tasks: Tasks, base: Base, point: Floats, exposure: Floats
) -> list[Notice]:
    trackers = tasks.plan.trackers(base.history)
    return [notice for tracker in trackers for notice in tracker.notices(point, exposure)]

"""The tables of a forecast, an excess job and a reconciliation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from core.arrays import Floats
from core.data.hierarchy import Hierarchy
from core.data.timeline import period_label
from core.errors import RatecastError
from core.evaluate.effects import Ratios
from core.indicators.forecasts import IndicatorForecast
from core.intervals.reducers import Estimate
from core.messages import worded
from core.pipeline.forecast import Forecast, Reconciled
from core.study.draft import unit
from core.tables.alerts import alert_tables
from core.tables.effects import effects_table
from core.tables.indicators import indicator_tables
from core.tables.nowcasts import nowcast_table
from core.tables.result import Result
from core.tables.scenarios import with_scenario
from core.tables.table import Block, Column, Figures, Json, Records, estimate

# What a model may say of a series with small cells. Whatever else it holds is left out.
_OF_A_MODEL = ("key", "target", "family", "transform", "fallback")


@dataclass(frozen=True, kw_only=True)
class Published:
    """A forecast's arrays, with rates in the unit `per`. Formats 1 and 2 stored these fields."""

    hierarchy: Hierarchy
    settings: Json
    warnings: list[Json]
    periods: list[str]
    point: Floats  # methods by nodes by periods
    lower: Floats  # methods by nodes by coverage by periods
    upper: Floats
    events: Floats  # like `point`
    exposure: Floats | None  # nodes by periods
    base: Floats  # nodes by periods, whether or not `base` is among the methods
    # A reconciliation has none of these.
    models: Sequence[Json] | None = None
    calibration: Sequence[Json] | None = None
    history_periods: list[str] | None = None
    history: Floats | None = None  # nodes by periods, NaN where estimated or absent
    # Nor has format 1 any of these.
    history_events: Floats | None = None  # like `history`, with the estimates
    history_exposure: Floats | None = None  # None for a count
    shocks: Sequence[Json] = ()  # `first`, `last`, `key`, and whether it was `declared`
    breaks: Sequence[Json] = ()  # `period` and `key`
    dates: list[str] | None = None  # of `periods`, if they are weeks that were sent as dates
    indicators: Sequence[IndicatorForecast] = ()
    effects: Sequence[Ratios] = ()
    observed: Floats | None = None  # of an excess job: what happened in `periods`, like `history`
    reported: Floats | None = None  # after a nowcast: the events so far, in all periods of the data

    def result(self) -> Result:
        base = {"point": Column(self.base[None], None, [self._events_of(self.base)])}
        tables: dict[str, Figures | Records] = {
            "forecasts": Figures([self._forecasts()], file="forecasts"),
            "base": Figures([self._block(base, self.periods, ["base"])], in_json=False),
        }
        if self.history is not None:
            tables["history"] = Figures([self._history()], in_json=False)
            tables["models"] = self._models()
            tables["calibration"] = Records(self.calibration or [], rests_on=np.array(np.inf))
            events = self._past_events, self.events, self._observed_events
            tables |= indicator_tables(self.indicators, self.hierarchy, self.settings, *events)
        if self.effects:
            fewest, coverage = (
                self._past_events.min(axis=(0, 2)),
                self.settings["intervals"]["coverage"],
            )
            tables["effects"] = effects_table(
                self.effects, fewest, coverage, self.settings["methods"]
            )
        return Result(
            tables=tables,
            hierarchy=self.hierarchy,
            levels=[level.name for level in self.hierarchy.levels],
            methods=self.settings["methods"],
            about={"periods": self.periods, "dates": self.dates},
            marks={"shocks": self.shocks, "breaks": self.breaks},
            warnings=self.warnings,
        )

    def _block(self, entry: Json, periods: list[str], methods: list[str]) -> Block:
        nodes = np.arange(self.hierarchy.size)
        return Block(entry=entry, nodes=nodes, periods=periods, methods=methods)

    def _forecasts(self) -> Block:
        coverage, own = self.settings["intervals"]["coverage"], [self.events]
        values = estimate(self.point, (self.lower, self.upper), coverage, own)
        entry = {"point": values["point"]}
        if self.exposure is not None:
            entry["exposure"] = Column(self.exposure[None], "exposure", [])
        entry |= {"events": Column(self.events, "events", own), "intervals": values["intervals"]}
        if self.observed is not None:
            entry["_observed"] = Column(self.observed[None], "observed", [self._observed_events])
        return replace(self._block(entry, self.periods, self.settings["methods"]), dates=self.dates)

    def _history(self) -> Block:
        own = [self._past_events]
        arrays = {
            "observed": (self.history, own),
            "events": (self.history_events, own),
            "exposure": (self.history_exposure, []),
        }
        entry = {
            name: Column(it[None], None, on) for name, (it, on) in arrays.items() if it is not None
        }
        return self._block(entry, self.history_periods or [], [])

    def _models(self) -> Records:
        fewest = np.minimum(
            self._past_events.min(axis=(0, 2)), self.events.min(axis=(0, 2), initial=np.inf)
        )
        rests_on = [
            np.inf if model["target"] == "exposure" else fewest[self.hierarchy.find(model["key"])]
            for model in self.models or ()
        ]
        blank: Json = {"coefficients": {}, "fit": {}}
        return Records(
            self.models or [], rests_on=np.array(rests_on), public=_OF_A_MODEL, blank=blank
        )

    @cached_property
    def _past_events(self) -> Floats:
        """One layer of nodes by periods, with NaN where they are unknown."""
        assert self.history is not None and self.history_periods is not None
        if self.history_events is not None:
            return self._reported(self.history_events[None], self.history_periods)
        # Format 1 kept a rate's history without its events.
        return (self.history if self.exposure is None else np.full_like(self.history, np.nan))[None]

    @cached_property
    def _observed_events(self) -> Floats:
        if self.observed is None:
            return np.full_like(self.base, np.nan)[None]
        return self._reported(self._events_of(self.observed), self.periods, -len(self.periods))

    def _events_of(self, values: Floats) -> Floats:
        """Of rates or counts in the periods ahead, as one layer."""
        return (values if self.exposure is None else values * self.exposure / self.settings["per"])[
            None
        ]

    def _reported(self, events: Floats, periods: list[str], first: int = 0) -> Floats:
        """Without the events that a nowcast added. The periods start at the position `first`."""
        if self.reported is not None:
            return np.where(np.isnan(events), np.nan, self.reported[:, first:][:, : len(periods)])
        shares = self.settings["completeness"] or {}
        return np.asarray(events * [shares.get(period, 1.0) for period in periods])


def published(
    found: Reconciled, hierarchy: Hierarchy, periods: list[str], settings: Json
) -> Published:
    per, values, exposure = unit(settings), found.values, found.exposure.T
    point, events = per * values.point.mT, values.point.mT * exposure
    lower, upper = (per * it.transpose(0, 2, 3, 1) for it in (values.lower, values.upper))
    if not all(np.isfinite(it).all() for it in (point, events, lower, upper)):
        raise RatecastError(worded("numerical_failure.overflow"))
    return Published(
        hierarchy=hierarchy,
        settings=settings,
        warnings=[notice.as_json() for notice in found.warnings],
        periods=periods,
        point=point,
        lower=lower,
        upper=upper,
        events=events,
        exposure=None if settings["measure"] == "count" else exposure,
        base=per * found.base,
    )


def forecast_result(found: Forecast, settings: Json) -> Result:
    result = _result_of(found, settings)
    if found.known.nowcast:
        result.tables["nowcasts"] = nowcast_table(found.known, settings)
    for scenario in found.scenarios:
        own = _result_of(scenario.forecast, settings)
        differences = {
            "forecasts": [_in_unit(scenario.difference, unit(settings))],
            "indicators": scenario.indicator_differences,
        }
        result = with_scenario(result, scenario.name, own, differences)
    return result


def _in_unit(plain: Estimate, per: float) -> Estimate:
    return replace(plain, point=per * plain.point, lower=per * plain.lower, upper=per * plain.upper)


def _result_of(found: Forecast, settings: Json) -> Result:
    history, hierarchy, per = found.history, found.history.hierarchy, unit(settings)
    observed, later = np.hsplit(per * found.observed, [history.timeline.length])
    label = partial(period_label, history.timeline.frequency)
    result = replace(
        published(found, hierarchy, found.ahead.labels, settings),
        models=found.models,
        calibration=[
            {"method": method, "level": level.name, "factors": by_horizon}
            for method, factors in found.factors.items()
            if method in settings["methods"]
            for level, by_horizon in zip(hierarchy.levels, factors.T.tolist(), strict=True)
        ],
        dates=found.ahead.dates,
        history_periods=history.timeline.labels,
        history=observed,
        history_events=history.actual_events,
        history_exposure=None if settings["measure"] == "count" else history.exposure,
        observed=later if later.size else None,
        indicators=found.indicators,
        effects=found.effects,
        reported=found.known.reported_events if found.known.nowcast else None,
        shocks=[
            vars(shock) | {"first": label(shock.first), "last": label(shock.last)}
            for shock in history.past.shocks
        ],
        breaks=[{"period": label(step.period), "key": step.key} for step in history.past.breaks],
    ).result()
    if found.assessment:
        result.tables.update(
            alert_tables(found.assessment, hierarchy, found.ahead.labels, result.methods)
        )
    if "value.kept" in found.reduced:
        values, exposure = (
            found.reduced[f"{it}.kept"].transpose(0, 2, 3, 1) for it in ("value", "exposure")
        )
        exposures = None if settings["measure"] == "count" else exposure[0]
        result.tables["paths"] = paths_table(result.methods, per * values, exposures)
    return result


def paths_table(methods: list[str], values: Floats, exposure: Floats | None) -> Figures:
    """`values` are methods by nodes by paths by periods, and all methods share the `exposure`."""
    entry = {"values": Column(values)} | (
        {} if exposure is None else {"exposure": Column(exposure[None])}
    )
    return Figures(
        [Block(entry=entry, nodes=np.arange(values.shape[1]), periods=[], methods=methods)]
    )

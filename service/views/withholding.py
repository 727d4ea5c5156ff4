"""Primary suppression: NaN for every value that rests on too few events, or on unknown ones."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from core.arrays import Bools, Floats
from core.data.timeline import Timeline
from core.indicators.forecasts import IndicatorForecast
from core.indicators.indicator import Indicator
from core.indicators.kinds import KINDS
from core.indicators.spans import Span, spans
from core.reading.periods.span import requested_period
from core.study.indicators import indicators_of
from schemas.requests import PANEL_SETTINGS
from schemas.results import Json, StoredBacktest, StoredForecast, StoredResult
from service.views.warnings import without_figures

# Ten events may come back from their rate as 9.999999999999998.
_ROUNDING = 1e-12
# What a model may say of a series with small cells. Whatever else it holds is left out.
_OF_A_MODEL = ("key", "target", "family", "transform", "fallback")


def withheld(result: StoredResult, min_events: float) -> StoredResult:
    warnings = [without_figures(warning) for warning in result.warnings]
    result = replace(result, warnings=warnings, min_events=min_events)
    if isinstance(result, StoredBacktest):
        return result  # its scores are errors over whole levels, and it shows no forecast
    cells = _Cells(result, min_events * max(result.settings.get("event_size") or 1, 1))
    few, few_past = cells.too_few(result.events), cells.too_few(cells.past)
    few_observed = cells.too_few(cells.observed)
    shown = replace(
        result,
        point=_blank(result.point, few),
        lower=_blank(result.lower, few[:, :, None]),
        upper=_blank(result.upper, few[:, :, None]),
        events=_blank(result.events, few),
        base=_blank(result.base, cells.too_few(cells.events_of(result.base))),
    )
    if result.history is None or result.models is None:
        return shown
    few_ahead = np.asarray(few.any(axis=0))
    small = set(np.flatnonzero(np.hstack([few_past, few_ahead]).any(axis=1)).tolist())
    if result.history_events is not None:
        shown = replace(shown, history_events=_blank(result.history_events, few_past))
    if result.observed is not None:
        shown = replace(shown, observed=_blank(result.observed, few_observed))
    return replace(
        shown,
        history=_blank(result.history, few_past),
        models=[_model(it, result.hierarchy.find(it["key"]) in small) for it in result.models],
        indicators=_indicators(cells),
        settings=_settings(result, few_ahead),
    )


@dataclass(frozen=True)
class _Cells:
    """The events behind a result's values: nodes by periods, with NaN where they are unknown."""

    result: StoredForecast
    least: float

    def too_few(self, events: Floats) -> Bools:
        return ~(events >= self.least * (1 - _ROUNDING))

    def events_of(self, values: Floats) -> Floats:
        """Of rates or counts in the periods ahead."""
        exposure = self.result.exposure
        return values if exposure is None else values * exposure / self.result.settings["per"]

    @cached_property
    def past(self) -> Floats:
        result = self.result
        if result.history is None or result.history_periods is None:
            return np.empty((result.hierarchy.size, 0))
        if result.history_events is not None:
            return self._reported(result.history_events, result.history_periods)
        # Release 1.0.0 kept a rate's history without its events.
        return result.history if result.exposure is None else np.full_like(result.history, np.nan)

    @cached_property
    def observed(self) -> Floats:
        if self.result.observed is None:
            return np.full_like(self.result.base, np.nan)
        return self._reported(self.events_of(self.result.observed), self.result.periods)

    def _reported(self, events: Floats, periods: list[str]) -> Floats:
        """Without the events that `completeness` added."""
        shares = self.result.settings["completeness"]
        return np.asarray(events * [shares.get(period, 1.0) for period in periods])


def _indicators(cells: _Cells) -> list[IndicatorForecast]:
    result = cells.result
    if not result.indicators:
        return []
    settings, end = PANEL_SETTINGS[result.kind](**result.settings), cells.past.shape[1]
    assert settings.frequency is not None and settings.first_period is not None
    start = requested_period(settings.first_period, "first_period", settings.frequency, None)
    timeline = Timeline(settings.frequency, start, end + len(result.periods))
    shown = []
    for asked, found in zip(
        indicators_of(result.settings, result.hierarchy.ages), result.indicators, strict=True
    ):
        within = spans(asked.over, timeline, end)
        shown.append(found if found.kind == "exposure" else _indicator(cells, asked, found, within))
    return shown


def _indicator(
    cells: _Cells, asked: Indicator, found: IndicatorForecast, within: list[Span]
) -> IndicatorForecast:
    """A value rests on the events of its node, in its ages and its periods."""
    summing = KINDS[asked.kind].formula(asked, cells.result.hierarchy).cells
    past = len(found.history_periods)

    def too_few(ahead: Floats) -> Bools:
        """Nodes by spans, past and ahead."""
        known = np.nan_to_num(np.hstack([cells.past, ahead]))
        # A life table's cells start with the whole panel's, which is not one of its nodes.
        events = summing.sums(known, known)[0].sum(axis=1)[-len(found.nodes) :]
        sums = np.empty((len(events), len(within)))
        for at, span in enumerate(within):
            sums[:, at] = events[:, span.periods].sum(axis=1)
        return _too_close(cells, sums) if asked.over == "cumulative" else cells.too_few(sums)

    few = np.stack([too_few(events)[:, past:] for events in cells.result.events])
    few_past, few_observed = np.hsplit(too_few(cells.observed), [past])
    # A reference of -1 finds the padding.
    since = np.take_along_axis(np.pad(few_past, [(0, 0), (0, 1)]), found.reference[:, None], 1)
    changes = np.array([side == "change" for side, _ in found.thresholds], np.bool_)
    return replace(
        found,
        point=_blank(found.point, few),
        lower=_blank(found.lower, few[:, :, None]),
        upper=_blank(found.upper, few[:, :, None]),
        probabilities=_blank(found.probabilities, few[:, :, None] | (since & changes)[..., None]),
        history=_blank(found.history, few_past),
        observed=None if found.observed is None else _blank(found.observed, few_observed),
    )


def _too_close(cells: _Cells, running: Floats) -> Bools:
    """Two running sums give away the events between them, so those must be enough too.

    The last sum matters most, so the choice starts there.
    """
    few, later = cells.too_few(running), np.full(len(running), np.inf)
    for at in reversed(range(running.shape[1])):
        few[:, at] |= cells.too_few(later - running[:, at])
        later = np.where(few[:, at], later, running[:, at])
    return few


def _model(model: Json, small: bool) -> Json:
    if model["target"] == "exposure" or not small:
        return model
    kept = {name: model[name] for name in _OF_A_MODEL if name in model}
    return kept | {"coefficients": {}, "fit": {}}


def _settings(result: StoredForecast, few: Bools) -> Json:
    """A control total is its node's forecast."""
    if not result.settings.get("control_totals"):
        return result.settings
    totals = []
    for total in result.settings["control_totals"]:
        hidden = dict(zip(result.periods, few[result.hierarchy.find(total["key"])], strict=True))
        values = {it: None if hidden[it] else value for it, value in total["values"].items()}
        totals.append(total | {"values": values})
    return result.settings | {"control_totals": totals}


def _blank(values: Floats, where: Bools) -> Floats:
    return np.ascontiguousarray(np.where(where, np.nan, values))

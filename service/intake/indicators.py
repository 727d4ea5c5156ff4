"""Checking and resolving what a request asks beyond its forecasts."""

from collections import Counter
from typing import Any

from core.data.panel import MIN_PERIODS, Panel
from core.data.timeline import period_label
from core.errors import InputError, Notice
from core.indicators.kinds import KINDS
from core.indicators.spans import spans
from core.reading.periods.span import requested_period
from schemas.convert.options import unit
from schemas.requests import ExcessSettings, ForecastSettings
from schemas.requests.indicators import ControlTotalSpec, IndicatorSpec

_OF_EXCESS = {"period": None, "year": "year", "cumulative": "cumulative"}


def with_baseline(
    panel: Panel, settings: ForecastSettings, warnings: list[Notice]
) -> tuple[Panel, ForecastSettings]:
    """An excess job's horizon, its own default model, and its three indicators."""
    if not isinstance(settings, ExcessSettings):
        return panel, settings
    timeline, model = panel.timeline, settings.model
    end = _baseline_length(panel, settings)
    horizon = timeline.length - end
    if "horizon" in settings.model_fields_set and settings.horizon != horizon:
        detail = (
            "An excess job compares all periods after `baseline_end`. Leave `horizon` out, and "
            "set `last_period` to stop earlier."
        )
        raise InputError.at("invalid_request", "/horizon", detail)
    if panel.future_exposure is not None:
        detail = "An excess job takes the exposure that was observed. Leave the projection out."
        raise InputError.at("invalid_request", "/future_exposure", detail)
    if (model.family, model.engine) == ("auto", "native") and settings.preset is None:
        model = model.model_copy(update={"family": "baseline"})
    indicators = list(settings.indicators)
    for at, spec in enumerate(indicators):
        if spec.name in _OF_EXCESS and (spec.kind, spec.over) != ("events", _OF_EXCESS[spec.name]):
            detail = (
                f"An excess job has its own indicator named {spec.name!r}. Choose another name."
            )
            raise InputError.at("invalid_request", f"/indicators/{at}/name", detail)
    indicators += [
        IndicatorSpec.model_validate({"name": name, "kind": "events", "over": over})
        for name, over in _OF_EXCESS.items()
        if all(spec.name != name for spec in settings.indicators)
    ]
    update = {"baseline_end": timeline.label(end - 1), "horizon": horizon, "model": model}
    return panel, settings.model_copy(update=update | {"indicators": indicators})


def with_indicators(
    panel: Panel, settings: ForecastSettings, warnings: list[Notice]
) -> tuple[Panel, ForecastSettings]:
    names = Counter(spec.name for spec in settings.indicators)
    for at, spec in enumerate(settings.indicators):
        place, named = f"/indicators/{at}", f"Indicator {spec.name!r}"
        if names[spec.name] > 1:
            detail = f"Two indicators are named {spec.name!r}. Give each its own `name`."
            raise InputError.at("invalid_request", f"{place}/name", detail)
        if settings.measure not in KINDS[spec.kind].measures:
            detail = (
                f"{named}: a {settings.measure} has no `{spec.kind}`. Send the exposure, with "
                '"measure": "rate".'
            )
            raise InputError.at("invalid_request", f"{place}/kind", detail)
        if (spec.below or spec.above or spec.change) and settings.intervals.method == "none":
            detail = f"{named}: a probability needs paths. Set `intervals.method` to `joint`."
            raise InputError.at("invalid_request", "/intervals/method", detail)
        if settings.kind != "backtest" and not _reaches_ahead(spec, panel, settings):
            remedy = "Lengthen the `horizon`" if settings.kind == "forecast" else "See `cumulative`"
            detail = f"{named} has only a history: none of its sums ends in the forecast. {remedy}."
            warnings.append(Notice("indicator_not_reached", detail))
    exposure_is = settings.exposure_is
    if settings.measure != "rate":
        exposure_is = None
    elif exposure_is is None:
        exposure_is = "population" if panel.timeline.periods_a_year > 1 else "person_years"
    return panel, settings.model_copy(update={"exposure_is": exposure_is})


def with_control_totals(
    panel: Panel, settings: ForecastSettings, warnings: list[Notice]
) -> tuple[Panel, ForecastSettings]:
    if not settings.control_totals:
        return panel, settings
    if settings.kind != "forecast":
        detail = "`control_totals` are for forecasts only. Leave them out."
        raise InputError.at("invalid_request", "/control_totals", detail)
    if settings.methods == ["base"]:
        detail = "`base` is not reconciled, so `control_totals` do not move it. Add another method."
        raise InputError.at("invalid_request", "/methods", detail)
    totals = [
        _control_total(spec, f"control_totals/{at}/values", panel, settings)
        for at, spec in enumerate(settings.control_totals)
    ]
    return panel, settings.model_copy(update={"control_totals": totals})


def _baseline_length(panel: Panel, settings: ExcessSettings) -> int:
    timeline = panel.timeline
    ordinal = requested_period(
        settings.baseline_end, "baseline_end", timeline.frequency, settings.date_order
    )
    if MIN_PERIODS <= (end := ordinal - timeline.start + 1) < timeline.length:
        return end
    first, last = timeline.label(MIN_PERIODS - 1), timeline.label(timeline.length - 2)
    remedy = f"Choose one from {first} to {last}."
    detail = (
        f"`baseline_end` {timeline.label(end - 1)} must leave {MIN_PERIODS} periods to learn from, "
        f"and one to compare. {remedy if timeline.length > MIN_PERIODS else 'Send more periods.'}"
    )
    raise InputError.at("bad_baseline_end", "/baseline_end", detail)


def _reaches_ahead(spec: IndicatorSpec, panel: Panel, settings: ForecastSettings) -> bool:
    end = panel.timeline.length - settings.horizon * (settings.kind == "excess")
    found = spans(spec.over or 1, panel.timeline.head(end + settings.horizon), end)
    return bool(found) and found[-1].last >= end


def _control_total(
    spec: ControlTotalSpec, field: str, panel: Panel, settings: ForecastSettings
) -> ControlTotalSpec:
    """With its periods in the canonical spelling."""
    ahead = panel.timeline.ahead(settings.horizon)
    most = unit(settings) if settings.measure == "proportion" else 1e100
    least = 0 if settings.nonnegative or settings.measure == "proportion" else -most
    values: dict[str, Any] = {}
    for given, value in spec.values.items():
        ordinal = requested_period(given, field, ahead.frequency, settings.date_order)
        label = period_label(ahead.frequency, ordinal)
        if not 0 <= ordinal - ahead.start < ahead.length:
            problem = (
                f"is outside the forecast, {ahead.label(0)} to {ahead.label(ahead.length - 1)}. "
                "Leave it out, or change the `horizon`"
            )
        elif not least <= value <= most:
            problem = f"is {value:g}, which no {settings.measure} can be. Check it, and `per`"
        elif values.setdefault(label, value) != value:
            problem = "is given twice. Keep one"
        else:
            continue
        raise InputError.at(
            "invalid_request", f"/{field}", f"The control total for {label} {problem}."
        )
    return spec.model_copy(update={"values": values})

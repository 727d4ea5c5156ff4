"""Checking a request's indicators against its data, and resolving `exposure_is`."""

from collections import Counter

from core.data.panel import Panel
from core.errors import InputError, Notice
from core.indicators.kinds import KINDS
from core.indicators.spans import spans
from schemas.requests import ForecastSettings
from schemas.requests.indicators import IndicatorSpec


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


def _reaches_ahead(spec: IndicatorSpec, panel: Panel, settings: ForecastSettings) -> bool:
    end = panel.timeline.length - settings.horizon * (settings.kind == "excess")
    found = spans(spec.over or 1, panel.timeline.head(end + settings.horizon), end)
    return bool(found) and found[-1].last >= end

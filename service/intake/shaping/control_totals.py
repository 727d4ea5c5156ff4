"""Checking a request's control totals against the periods that it forecasts."""

from core.data.panel import Panel
from core.data.timeline import period_label
from core.errors import InputError, Notice
from core.reading.periods.span import requested_period
from schemas.convert.options import unit
from schemas.requests import ForecastSettings
from schemas.requests.indicators import ControlTotalSpec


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


def _control_total(
    spec: ControlTotalSpec, field: str, panel: Panel, settings: ForecastSettings
) -> ControlTotalSpec:
    """With its periods in the canonical spelling."""
    ahead = panel.timeline.ahead(settings.horizon)
    most = unit(settings) if settings.measure == "proportion" else 1e100
    least = 0 if settings.nonnegative or settings.measure == "proportion" else -most
    values: dict[str, float] = {}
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

"""What an excess job adds to its request."""

from core.data.panel import MIN_PERIODS, Panel
from core.errors import InputError, Notice
from core.reading.periods.span import requested_period
from schemas.requests import ExcessSettings, ForecastSettings
from schemas.requests.indicators import IndicatorSpec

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

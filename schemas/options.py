"""From a request's settings to the options of `core`."""

from typing import Any

from core.options import IntervalOptions, ModelOptions, Options
from schemas.requests import ForecastSettings, ModelSpec, ReconciliationSettings


def unit(settings: ForecastSettings | ReconciliationSettings) -> float:
    """What a plain rate is multiplied by on the wire. A count has no unit."""
    return 1.0 if settings.measure == "count" else settings.per


def to_options(settings: ForecastSettings | ReconciliationSettings) -> Options:
    common: dict[str, Any] = {
        "measure": settings.measure,
        "methods": tuple(settings.methods),
        "middle_level": settings.middle_level,
        "split_order": None if settings.split_order is None else tuple(settings.split_order),
        "fixed": tuple(settings.fixed),
        "nonnegative": settings.nonnegative,
    }
    coverage = tuple(settings.intervals.coverage)
    if isinstance(settings, ReconciliationSettings):
        intervals = IntervalOptions(coverage=coverage)
        return Options(len(settings.periods), intervals=intervals, **common)
    asked = settings.intervals
    return Options(
        settings.horizon,
        proportions=settings.proportions,
        model=_model(settings.model),
        exposure_model=_model(settings.exposure_model),
        missing=settings.missing,
        suppressed_max=settings.suppressed_max,
        intervals=IntervalOptions(
            asked.method,
            coverage,
            asked.paths,
            asked.replicates or 1,
            asked.keep_paths,
            asked.calibrate,
        ),
        seed=settings.seed,
        paper=settings.preset == "paper",
        **common,
    )


def _model(spec: ModelSpec) -> ModelOptions:
    # pmdarima has only ARIMA, so to ask for it is to ask for that family.
    family = "arima" if (spec.family, spec.engine) == ("auto", "pmdarima") else spec.family
    season_length = spec.season_length or 1
    return ModelOptions(
        family, spec.transform, season_length, spec.engine, spec.max_p, spec.max_d, spec.max_q
    )

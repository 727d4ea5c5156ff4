"""From a request's settings to the options of `core`."""

from dataclasses import replace
from typing import Any

from core.options import IntervalOptions, ModelOptions, Options, Repairs
from core.pipeline.backtest import Origins
from schemas.convert.past import to_past
from schemas.requests import BacktestSettings, ForecastSettings, ReconciliationSettings
from schemas.requests.models import ExposureModelSpec, ModelSpec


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
        return Options(horizon=len(settings.periods), intervals=intervals, **common)
    asked, paper = settings.intervals, settings.preset == "paper"
    return Options(
        horizon=settings.horizon,
        proportions=settings.proportions,
        model=replace(
            _model(settings.model), standardise_parents=not paper, interpolate_zeros=paper
        ),
        repairs=Repairs(
            units=not paper, seasonal_gaps=not paper, exposure_slips=not paper, masks=not paper
        ),
        exposure_model=_model(settings.exposure_model, of_exposure=True),
        past=to_past(settings),
        intervals=IntervalOptions(
            method=asked.method,
            coverage=coverage,
            paths=asked.paths,
            replicates=asked.replicates or 1,
            keep_paths=asked.keep_paths,
            calibrate=asked.calibrate,
        ),
        seed=settings.seed,
        paper=paper,
        **common,
    )


def to_origins(settings: BacktestSettings) -> Origins:
    actual = settings.exposure == "actual"
    return Origins(first=settings.first_origin, step=settings.step, actual_exposure=actual)


def _model(spec: ModelSpec | ExposureModelSpec, of_exposure: bool = False) -> ModelOptions:
    # pmdarima has only ARIMA, so to ask for it is to ask for that family.
    family = "arima" if (spec.family, spec.engine) == ("auto", "pmdarima") else spec.family
    resolved: dict[str, Any] = {"family": family, "season_length": spec.season_length or 1}
    return ModelOptions(of_exposure=of_exposure, **spec.model_dump() | resolved)

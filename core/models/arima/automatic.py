"""Automatic ARIMA, by the compiled kernel or by pmdarima."""

import math
import warnings
from functools import partial
from typing import Any

import numpy as np

from core.arrays import Floats
from core.models.arima import kernel
from core.models.family import Family
from core.models.fits import Fits
from core.models.seasons import Engine, modelled_season, with_long_seasons
from core.models.series import Series
from core.options import ModelOptions

_POLYNOMIALS = ("ar", "ma", "sar", "sma")


def automatic(series: Series) -> Fits:
    engine: Engine = (
        _pmdarima
        if series.model.engine == "pmdarima"
        else partial(native, described=series.described)
    )
    return with_long_seasons(engine, series)


def _seconds(model: ModelOptions) -> float:
    plain, seasonal = (1e-2, 1e-2) if model.engine == "pmdarima" else (1.5e-6, 7e-7)
    return plain + seasonal * modelled_season(model)


ARIMA = Family(fit=automatic, seconds=_seconds, reads=("engine", "max_p", "max_d", "max_q"))


def native(y: Floats, model: ModelOptions, horizon: int, described: bool) -> Fits:
    """A row that no model fits gets a NaN forecast, so that `models.fit` falls back and says so."""
    found = kernel.search(
        y,
        horizon=horizon,
        season_length=model.season_length,
        max_p=model.max_p,
        max_d=model.max_d,
        max_q=model.max_q,
    )
    summaries = _summaries(found, model) if described else [{} for _ in y]
    mean = np.where(found.fitted[:, None], found.mean, np.nan)
    response = found.psi * np.sqrt(found.sigma2)[:, None]
    return Fits(
        mean=mean,
        impulse_response=response,
        drift_error=found.drift_error,
        residuals=found.residuals,
        summaries=summaries,
    )


def _summaries(found: kernel.ArimaFits, model: ModelOptions) -> list[dict[str, Any]]:
    columns = (found.ar, found.ma, found.seasonal_ar, found.seasonal_ma)
    return [
        _summary(model.season_length, *row)
        for row in zip(
            found.order.tolist(),
            found.seasonal_order.tolist(),
            zip(*(column.tolist() for column in columns), strict=True),
            np.where(found.constant, found.intercept, np.nan).tolist(),
            found.loglik.tolist(),
            found.aicc.tolist(),
            strict=True,
        )
    ]


def _summary(
    season_length: int,
    order: list[int],
    seasonal_order: list[int],
    polynomials: tuple[list[float], ...],
    intercept: float,
    loglik: float,
    aicc: float,
) -> dict[str, Any]:
    """Coefficients have R's names and signs. The `intercept` is NaN where there is none."""
    lengths = (order[0], order[2], seasonal_order[0], seasonal_order[2])
    coefficients = {
        f"{name}{lag + 1}": polynomial[lag]
        for name, polynomial, length in zip(_POLYNOMIALS, polynomials, lengths, strict=True)
        for lag in range(length)
    }
    if not math.isnan(intercept):
        coefficients["drift" if order[1] + seasonal_order[1] else "mean"] = intercept
    summary: dict[str, Any] = {"family": "arima", "order": order, "coefficients": coefficients}
    if season_length > 1:
        summary |= {"seasonal_order": seasonal_order, "season_length": season_length}
    return summary | {"loglik": loglik, "aicc": aicc}


def _pmdarima(y: Floats, model: ModelOptions, horizon: int) -> Fits:
    return Fits.one_by_one(y, horizon, lambda row: _pmdarima_row(row, model, horizon))


def _pmdarima_row(y: Floats, model: ModelOptions, horizon: int) -> Fits:
    import pmdarima
    from scipy.signal import lfilter

    # Its optimiser's tolerances are absolute.
    centre, unit = y.mean(), np.diff(y).std() or 1.0
    season = model.season_length if len(y) >= 3 * model.season_length else 1
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = pmdarima.auto_arima(
            (y - centre) / unit,
            start_p=min(2, model.max_p),
            start_q=min(2, model.max_q),
            max_p=model.max_p,
            max_d=model.max_d,
            max_q=model.max_q,
            seasonal=season > 1,
            m=season,
            information_criterion="aicc",
            error_action="ignore",
        )
        result = found.arima_res_
        mean = centre + unit * result.forecast(horizon)
    order, seasonal_order = list(found.order), list(found.seasonal_order[:3])
    lost = order[1] + season * seasonal_order[1]
    residuals = np.where(np.arange(len(y)) < lost, np.nan, unit * result.resid)
    denominator = result.polynomial_reduced_ar
    for lag in [1] * order[1] + [season] * seasonal_order[1]:
        denominator = np.convolve(denominator, np.r_[1.0, np.zeros(lag - 1), -1.0])
    psi = lfilter(result.polynomial_reduced_ma, denominator, np.eye(1, horizon)[0])
    params = dict(zip(result.param_names, result.params, strict=True))
    steps = season ** seasonal_order[1]
    constant = unit * params.get("intercept", np.nan) / result.polynomial_reduced_ar.sum() / steps
    drift_error = np.zeros(horizon)
    if "intercept" in params and lost:
        error = unit * result.bse[0] / result.polynomial_reduced_ar.sum() / steps
        drift_error = np.nan_to_num(error) * np.arange(1, horizon + 1)
    polynomials = tuple(
        list(getattr(result, name, []))
        for name in ("arparams", "maparams", "seasonalarparams", "seasonalmaparams")
    )
    rescaled = (len(y) - lost) * np.log(unit)
    summary = _summary(
        season,
        order,
        seasonal_order,
        polynomials,
        constant + (0 if lost else centre),
        result.llf - rescaled,
        result.aicc + 2 * rescaled,
    )
    response = psi * unit * np.sqrt(params["sigma2"])
    return Fits(
        mean=mean[None],
        impulse_response=response[None],
        drift_error=drift_error[None],
        residuals=residuals[None],
        summaries=[summary],
    )

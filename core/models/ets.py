"""Additive exponential smoothing from statsmodels, with its form chosen by AICc."""

import warnings
from itertools import product

import numpy as np

from core.arrays import Floats
from core.models.family import Family
from core.models.fits import Fits
from core.models.seasons import modelled_season, with_long_seasons
from core.models.series import Series
from core.options import ModelOptions

_TRENDS = {"N": (None, False), "A": ("add", False), "Ad": ("add", True)}


def automatic(series: Series) -> Fits:
    return with_long_seasons(_engine, series)


ETS = Family(fit=automatic, seconds=lambda model: 6e-4 + 1e-4 * modelled_season(model))


def _engine(y: Floats, model: ModelOptions, horizon: int) -> Fits:
    return Fits.one_by_one(y, horizon, lambda row: _best(row, model.season_length, horizon))


def _best(y: Floats, season: int, horizon: int) -> Fits:
    from statsmodels.tsa.exponential_smoothing.ets import ETSModel

    # The optimiser's tolerances are absolute.
    centre, unit = y.mean(), np.diff(y).std() or 1.0
    seasonal = season > 1 and len(y) >= max(2 * season, 10 + season)
    results = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for trend, cycle in product(_TRENDS, "NA" if seasonal else "N"):
            results[trend, cycle] = ETSModel(
                (y - centre) / unit,
                trend=_TRENDS[trend][0],
                damped_trend=_TRENDS[trend][1],
                seasonal="add" if cycle == "A" else None,
                seasonal_periods=season if cycle == "A" else None,
                # A start for every season would triple the time for little gain.
                initialization_method="heuristic" if seasonal else "estimated",
            ).fit(disp=False, pgtol=1e-4)
        (trend, cycle), best = min(results.items(), key=lambda item: item[1].aicc)
        mean = centre + unit * best.forecast(horizon)
    coefficients = {"alpha": float(best.smoothing_level)}
    if trend != "N":
        coefficients["beta"] = float(best.smoothing_trend)
    if trend == "Ad":
        coefficients["phi"] = float(best.damping_trend)
    if cycle == "A":
        coefficients["gamma"] = float(best.smoothing_seasonal)
    # Hyndman, Koehler, Ord and Snyder (2008), table 6.2.
    lags = np.arange(1, horizon)
    psi = (
        coefficients["alpha"]
        + coefficients.get("beta", 0) * np.cumsum(coefficients.get("phi", 1.0) ** lags)
        + coefficients.get("gamma", 0) * (lags % season == 0)
    )
    residuals = unit * best.resid
    freedom = len(y) - len(coefficients) - 1 - (trend != "N") - (cycle == "A") * (season - 1)
    sigma = np.sqrt(np.sum(residuals**2) / max(freedom, 1))
    summary = {
        "family": "ets",
        "components": ["A", trend, cycle],
        "coefficients": coefficients,
        "loglik": float(best.llf - len(y) * np.log(unit)),
        "aicc": float(best.aicc + 2 * len(y) * np.log(unit)),
    }
    response = sigma * np.r_[1.0, psi]
    return Fits(
        mean=mean[None],
        impulse_response=response[None],
        drift_error=np.zeros((1, horizon)),
        residuals=residuals[None],
        summaries=[summary],
    )

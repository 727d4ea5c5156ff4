"""A small ARIMA for seasonally adjusted counts: the default's view of each series on its own."""

from dataclasses import replace

import numpy as np

from core.data.gaps import interpolate
from core.models.arima.automatic import native
from core.models.family import Family
from core.models.fits import Fits
from core.models.series import Series
from core.models.structural.off_season import closed_periods
from core.models.structural.pattern import seasonal_effects
from core.models.structural.working import working_response


def fit(series: Series) -> Fits:
    """The best of ARIMA(p, d, q) with each order at most 1, with or without a constant.

    These say whether a movement lasts or fades, which the structural model hardly asks.
    """
    y, count_noise = working_response(series)
    ahead = np.zeros(1)
    if (season := series.model.season_within(y.shape[1])) > 1:
        priors = series.priors.structural
        weight = 1 / (count_noise + priors.overdispersion)
        past, ahead = seasonal_effects(y, weight, season, series.season_slots, priors)
        y = np.where(closed_periods(series), np.nan, y - past)
    started = np.logical_or.accumulate(~np.isnan(y), axis=1)
    small = replace(series.model, season_length=1, max_p=1, max_d=1, max_q=1)
    fits = native(
        np.where(started, interpolate(y), np.nan), small, series.horizon, series.described
    )
    # A straight line across a gap shares one step's variance among all its periods.
    gain = np.sqrt(started.sum(axis=1) / np.maximum(np.isfinite(y).sum(axis=1), 1))[:, None]
    return replace(
        fits,
        mean=fits.mean + ahead,
        impulse_response=gain * fits.impulse_response,
        drift_error=gain * fits.drift_error,
        residuals=np.where(np.isnan(y), np.nan, gain * fits.residuals),
    )


ADJUSTED_ARIMA = Family(fit=fit, seconds=lambda _: 1e-6, models_counts=True)

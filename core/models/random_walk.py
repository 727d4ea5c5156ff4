"""The random walks that serve as benchmarks."""

import numpy as np

from core.models.family import Family
from core.models.fits import Fits
from core.models.series import Series


def naive(series: Series) -> Fits:
    """The last value, or the last season's."""
    return _random_walk(series, "naive", with_drift=False)


def drift(series: Series) -> Fits:
    """`naive`, plus the average change."""
    return _random_walk(series, "drift", with_drift=True)


NAIVE = Family(fit=naive, seconds=lambda _: 5e-8)
DRIFT = Family(fit=drift, seconds=lambda _: 5e-8)


def _random_walk(series: Series, family: str, with_drift: bool) -> Fits:
    """`y[T + h] = y[T + h - k m] + k c`, with `k` the cycles ahead and `c` the mean change.

    The variance is `k σ²`, plus `k² σ² / n` for a drift (Hyndman and Athanasopoulos 2021, 5.5).
    """
    y, horizon = series.modelled, series.horizon
    known = (~np.isnan(y)).sum(axis=1)
    season = series.model.season_length
    # A series with little more than one season has no seasonal changes to learn from.
    lag = np.where(known > season + 2, season, 1)[:, None]
    periods, ahead = np.arange(y.shape[1]), np.arange(horizon)
    earlier = np.take_along_axis(y, np.maximum(periods - lag, 0), axis=1)
    changes = np.where(periods >= lag, y - earlier, np.nan)
    count = (~np.isnan(changes)).sum(axis=1, keepdims=True)
    drifts = (count > 1) & with_drift
    step = drifts * np.nansum(changes, axis=1, keepdims=True) / np.maximum(count, 1)
    residuals = changes - step
    sigma = np.sqrt(np.nansum(residuals**2, axis=1, keepdims=True) / np.maximum(count - drifts, 1))
    cycles = ahead // lag + 1
    return Fits(
        mean=np.take_along_axis(y, y.shape[1] - lag + ahead % lag, axis=1) + cycles * step,
        impulse_response=sigma * (ahead % lag == 0),
        drift_error=drifts * cycles * sigma / np.sqrt(np.maximum(count, 1)),
        residuals=residuals,
        summaries=[
            {"family": family, "coefficients": {"drift": value} if with_drift else {}}
            for value in (step / lag)[:, 0].tolist()
        ],
    )

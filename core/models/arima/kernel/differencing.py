"""How often to difference a series: seasonal strength for D, then KPSS tests for d."""

import math

import numpy as np

from core.arrays import Floats
from core.compiled import subroutine
from core.models.arima.kernel.stl import seasonal_strength

_KPSS_CRITICAL = 0.463  # 5%, level stationarity (Kwiatkowski, Phillips, Schmidt and Shin 1992)
_STRONG_SEASON = 0.64
_ROUNDING = 2.0**-46  # 64 units in the last place


@subroutine
def difference(y: Floats, lag: int) -> Floats:
    """y[lag:] - y[:-lag]."""
    out = np.empty(max(len(y) - lag, 0))
    for t in range(len(out)):
        out[t] = y[t + lag] - y[t]
    return out


@subroutine
def rounding_noise(y: Floats) -> float:
    """The size up to which differences of `y` may be nothing but rounding."""
    largest = 0.0
    for t in range(len(y)):
        largest = max(largest, abs(y[t]))
    return _ROUNDING * largest


@subroutine
def is_constant(x: Floats, noise: float) -> bool:
    """Whether every value is within `noise` of the first."""
    t = 0
    while t < len(x) and abs(x[t] - x[0]) <= noise:
        t += 1
    return t == len(x)


@subroutine
def mean_of(x: Floats) -> float:
    """The mean, summed around the first value so that a constant comes back exactly."""
    total = 0.0
    for t in range(len(x)):
        total += x[t] - x[0]
    return float(x[0] + total / len(x))


@subroutine
def _kpss(x: Floats) -> float:
    """Σ (partial sums)² / (n² long-run variance), with Bartlett weights on R's short lag."""
    n, mean = len(x), mean_of(x)
    lags = int(3.0 * math.sqrt(n) / 13.0)
    partial = squares = long_run = 0.0
    for t in range(n):
        partial += x[t] - mean
        squares += partial * partial
    for lag in range(lags + 1):
        covariance = 0.0
        for t in range(lag, n):
            covariance += (x[t] - mean) * (x[t - lag] - mean)
        long_run += covariance * (2.0 * (1.0 - lag / (lags + 1)) if lag else 1.0)
    return squares / (n * long_run)


@subroutine
def choose_differences(y: Floats, season_length: int, max_d: int) -> tuple[int, int]:
    """The numbers of ordinary and of seasonal differences."""
    noise = rounding_noise(y)
    if is_constant(y, noise):
        return 0, 0
    # The tests have no power on a short straight line, and STL sees a season in its rounding.
    if len(y) > 2 and is_constant(difference(y, 1), noise):
        return min(1, max_d), 0
    seasonal = 2 < 2 * season_length < len(y) and (
        seasonal_strength(y, season_length) > _STRONG_SEASON
    )
    x = difference(y, season_length) if seasonal else y
    d = 0
    while d < max_d and not is_constant(x, noise) and _kpss(x) > _KPSS_CRITICAL:
        x = difference(x, 1)
        d += 1
    return d, int(seasonal)

"""The strength of a season, from STL (Cleveland, Cleveland, McRae and Terpenning 1990).

The windows are those of R's `forecast::mstl`, so that the same series get a seasonal difference.
"""

import math

import numpy as np

from core.arrays import Floats
from core.compiled import subroutine

_SEASONAL_WINDOW = 11
_INNER_PASSES = 2


@subroutine
def _loess_at(y: Floats, window: int, linear: bool, position: int) -> float:
    """The local constant or line, with tricube weights, at `position` (-1 to len(y))."""
    n = len(y)
    left = max(0, min(position - window // 2, n - window))
    right = min(left + window, n) - 1
    reach = max(position - left, right - position) + max(window - n, 0) // 2
    total = sum_x = sum_xx = sum_y = sum_xy = 0.0
    for t in range(left, right + 1):
        x = float(t - position)
        weight = (1.0 - (abs(x) / reach) ** 3) ** 3
        total += weight
        sum_x += weight * x
        sum_xx += weight * x * x
        sum_y += weight * y[t]
        sum_xy += weight * x * y[t]
    mean_x, mean_y = sum_x / total, sum_y / total
    spread = sum_xx / total - mean_x * mean_x
    if linear and spread > (0.001 * (n - 1)) ** 2:
        return mean_y - mean_x * (sum_xy / total - mean_x * mean_y) / spread
    return mean_y


@subroutine
def _loess(y: Floats, window: int, linear: bool, out: Floats) -> None:
    """Smooth `y`, fitting at every tenth of the window and interpolating between."""
    jump = (window + 9) // 10
    out[0] = _loess_at(y, window, linear, 0)
    for start in range(0, len(y) - 1, jump):
        end = min(start + jump, len(y) - 1)
        out[end] = _loess_at(y, window, linear, end)
        for t in range(start + 1, end):
            out[t] = out[start] + (out[end] - out[start]) * (t - start) / (end - start)


@subroutine
def _moving_average(y: Floats, window: int) -> Floats:
    out = np.empty(len(y) - window + 1)
    for t in range(len(out)):
        total = 0.0
        for i in range(window):
            total += y[t + i]
        out[t] = total / window
    return out


@subroutine
def seasonal_strength(y: Floats, season_length: int) -> float:
    """1 - var(remainder) / var(season + remainder), for more than two full seasons of `y`.

    The measure of Wang, Smith and Hyndman (2006).
    """
    n, m = len(y), season_length
    trend_window = math.ceil(1.5 * m / (1.0 - 1.5 / _SEASONAL_WINDOW)) | 1
    trend, adjusted, low_pass = np.empty(n), np.empty(n), np.empty(n)
    cycles = np.empty(n + 2 * m)  # one season longer at each end
    for t in range(n):
        trend[t] = y[0]
    for _ in range(_INNER_PASSES):
        for phase in range(m):
            years = (n - phase + m - 1) // m
            subseries, smooth = np.empty(years), np.empty(years)
            for i in range(years):
                subseries[i] = y[phase + i * m] - trend[phase + i * m]
            _loess(subseries, _SEASONAL_WINDOW, False, smooth)
            for i in range(-1, years + 1):
                cycles[phase + (i + 1) * m] = (
                    smooth[i]
                    if 0 <= i < years
                    else _loess_at(subseries, _SEASONAL_WINDOW, False, i)
                )
        _loess(
            _moving_average(_moving_average(_moving_average(cycles, m), m), 3),
            m | 1,
            True,
            low_pass,
        )
        for t in range(n):
            adjusted[t] = y[t] - (cycles[t + m] - low_pass[t])
        _loess(adjusted, trend_window, True, trend)
    remainder, detrended = np.empty(n), np.empty(n)
    for t in range(n):
        remainder[t], detrended[t] = adjusted[t] - trend[t], y[t] - trend[t]
    return float(1.0 - remainder.var() / detrended.var())

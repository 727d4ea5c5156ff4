"""From a model and its estimates to residuals, statistics and forecasts on the series' scale."""

import math
from typing import NamedTuple

from core.arrays import Floats
from core.compiled import subroutine
from core.models.arima.kernel.buffers import Buffer, local
from core.models.arima.kernel.estimation import penalty
from core.models.arima.kernel.innovations import exact_residuals, expand, state_size
from core.models.arima.kernel.lanes import lane, only, splat
from core.models.arima.kernel.model import (
    LAGS_SIZE,
    MAX_PARAMETERS,
    Model,
    PreparedSeries,
    parameter_count,
)


class Summary(NamedTuple):
    """A fit's scalar results."""

    mean: float  # of the differenced series
    sigma2: float
    loglik: float
    aicc: float


@subroutine
def forecast_differences(
    series: PreparedSeries,
    model: Model,
    point: Buffer[float],
    residuals: Floats,
    mean: Floats,
    psi: Floats,
    drift_error: Floats,
) -> Summary:
    """Fill the four arrays for the differenced series. A failed filter gives a NaN `sigma2`.

    Lane 1 runs with the mean raised by one. Everything is linear in the mean, so the lanes'
    difference gives both its standard error and its effect on the forecast.
    """
    n, count, size = series.length, parameter_count(model), state_size(model)
    parameters = local(splat(0.0), MAX_PARAMETERS)
    ar, ma = local(splat(0.0), LAGS_SIZE), local(splat(0.0), LAGS_SIZE)
    state = local(splat(0.0), LAGS_SIZE)
    for i in range(count):
        parameters[i] = splat(point[i])
    level = point[count - 1] if model.constant else -series.centre / series.scale
    levels = level + only(1, 1.0)
    determinant = lane(
        exact_residuals(series, model, parameters, levels, series.residuals, state), 0
    )
    if not 0.0 < determinant < math.inf:
        return Summary(0.0, math.nan, math.nan, math.nan)

    squares = information = 0.0
    for t in range(n):
        residual = lane(series.residuals[t], 0)
        residuals[t] = residual * series.scale
        squares += residuals[t] ** 2
        information += (lane(series.residuals[t], 1) - residual) ** 2
    sigma2 = squares / max(n - count, 1)
    standard_error = math.sqrt(sigma2 / information) if model.constant else 0.0
    intercept = series.centre + level * series.scale if model.constant else 0.0

    expand(model, parameters, ar, ma)
    state[size] = splat(0.0)
    for h in range(len(mean)):
        expected = state[0]
        for j in range(size):
            state[j] = ar[j] * expected + state[j + 1]
        mean[h] = intercept + lane(expected, 0) * series.scale
        drift_error[h] = (1.0 + lane(expected, 1) - lane(expected, 0)) * standard_error
        weight = 1.0 if h == 0 else lane(ma[h - 1], 0) if h <= size else 0.0
        for j in range(min(h, size)):
            weight += lane(ar[j], 0) * psi[h - 1 - j]
        psi[h] = weight

    if squares == 0.0:
        return Summary(intercept, 0.0, math.nan, math.nan)
    loglik = -0.5 * (n * (math.log(2.0 * math.pi * squares / n) + 1.0) + math.log(determinant))
    cost = penalty(model, n)
    return Summary(intercept, sigma2, loglik, cost - 2.0 * loglik if cost < math.inf else math.nan)


@subroutine
def integrate(past: Floats, lag: int, mean: Floats, psi: Floats, drift_error: Floats) -> None:
    """Undo one difference at `lag`, in place. `past` is the series before that difference."""
    for h in range(len(mean)):
        if h < lag:
            mean[h] += past[len(past) - lag + h]
        else:
            mean[h] += mean[h - lag]
            psi[h] += psi[h - lag]
            drift_error[h] += drift_error[h - lag]

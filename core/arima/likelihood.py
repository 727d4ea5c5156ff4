"""The objective that a fit minimises, with its gradient and Gauss-Newton curvature."""

import math

from core.arima.buffers import Buffer, local, tail
from core.arima.innovations import conditional_residuals, conditioned_on, exact_residuals
from core.arima.lanes import WIDTH, Lanes, lane, only, splat
from core.arima.model import (
    LAGS_SIZE,
    MAX_PARAMETERS,
    NUDGES,
    Model,
    Series,
    parameter_count,
)
from core.compiled import subroutine

_NUDGE = 2.0**-22  # a derivative has rounding noise of 1e-16 / _NUDGE and a bias of about _NUDGE


@subroutine
def _cross_products(
    left: Buffer[Lanes], right: Buffer[Lanes], length: int, out: Buffer[Lanes]
) -> None:
    """out[i] = Σ_t left[t][i] right[t]."""
    sums = local(splat(0.0), WIDTH)
    for i in range(WIDTH):
        sums[i] = splat(0.0)
    for t in range(length):
        for i in range(WIDTH):
            sums[i] += lane(left[t], i) * right[t]
    for i in range(WIDTH):
        out[i] = sums[i]


@subroutine
def evaluate(
    series: Series,
    model: Model,
    exact: bool,
    point: Buffer[float],
    gradient: Buffer[float],
    curvature: Buffer[float],
) -> float:
    """Minus the log likelihood per value, up to a constant; inf outside the model's domain.

        f = ½ log(Σ e_t² / n) + Σ log F_t / 2n

    for scaled innovations e with variances F, which are 1 if not `exact`. As exp(2f) is a sum
    of squares, of e_t (Π F)^(1/2n), their Jacobian gives the curvature (count x count).
    """
    count = parameter_count(model)
    length = series.length if exact else series.length - conditioned_on(model)
    nudged = local(splat(0.0), MAX_PARAMETERS)
    state = local(splat(0.0), LAGS_SIZE)
    products = local(splat(0.0), WIDTH)
    residual_slope = local(0.0, MAX_PARAMETERS)
    determinant_slope = local(0.0, MAX_PARAMETERS)
    not_first = 1.0 - only(0, 1.0)
    determinant = squares = weight = 1.0

    for first in range(0, max(count, 1), NUDGES):
        stop = min(first + NUDGES, count)
        for i in range(count):
            nudged[i] = point[i] + only(i - first + 1, _NUDGE) * not_first
        mean = nudged[count - 1] if model.constant else splat(-series.centre / series.scale)
        residuals = tail(series.residuals, first // NUDGES * series.length)
        determinants = splat(1.0)
        if exact:
            determinants = exact_residuals(series, model, nudged, mean, residuals, state)
        else:
            conditional_residuals(series, model, nudged, mean, residuals)
        determinant = lane(determinants, 0)
        if not 0.0 < determinant < math.inf:
            return math.inf
        for t in range(length):
            residuals[t] -= lane(residuals[t], 0) * not_first

        _cross_products(residuals, residuals, length, products)
        squares = lane(products[0], 0)
        if not 0.0 < squares < math.inf:
            return math.inf
        weight = 1.0 / (squares * _NUDGE * _NUDGE)
        growth = (determinants - determinant) * (0.5 / (determinant * length * _NUDGE))
        for i in range(first, stop):
            residual_slope[i] = lane(products[0], i - first + 1) * weight * _NUDGE
            determinant_slope[i] = lane(growth, i - first + 1)
        for other in range(first, -1, -NUDGES):
            if other != first:
                earlier = tail(series.residuals, other // NUDGES * series.length)
                _cross_products(residuals, earlier, length, products)
            for i in range(first, stop):
                for j in range(other, min(other + NUDGES, i + 1)):
                    curvature[i * count + j] = lane(products[i - first + 1], j - other + 1)

    total = 0.0
    for i in range(count):
        gradient[i] = residual_slope[i] + determinant_slope[i]
        total += gradient[i]
        for j in range(i + 1):
            curvature[i * count + j] = (
                curvature[i * count + j] * weight
                + gradient[i] * gradient[j]
                - residual_slope[i] * residual_slope[j]
            )
    if not math.isfinite(total):
        return math.inf
    value = 0.5 * math.log(squares / length)
    return value + 0.5 * math.log(determinant) / length if exact else value

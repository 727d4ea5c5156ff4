"""The objective that a fit minimises, with its gradient and Gauss-Newton curvature."""

import math

from core.compiled import subroutine
from core.models.arima.kernel.buffers import Buffer, flatten, local, tail
from core.models.arima.kernel.innovations import (
    conditional_residuals,
    conditioned_on,
    exact_residuals,
)
from core.models.arima.kernel.lanes import WIDTH, Lanes, lane, only, splat
from core.models.arima.kernel.model import (
    LAGS_SIZE,
    MAX_PARAMETERS,
    NUDGES,
    Model,
    PreparedSeries,
    parameter_count,
)

_NUDGE = 2.0**-22  # a derivative has rounding noise of 1e-16 / _NUDGE and a bias of about _NUDGE


@subroutine
def _residual_count(series: PreparedSeries, model: Model, exact: bool) -> int:
    return series.length if exact else series.length - conditioned_on(model)


@subroutine
def _pass_residuals(series: PreparedSeries, first: int) -> Buffer[Lanes]:
    """The room for the pass that nudges parameter `first` and those after it."""
    return tail(series.residuals, first // NUDGES * series.length)


@subroutine
def _to_changes(residuals: Buffer[Lanes], length: int) -> Lanes:
    """Subtract lane 0 from the other lanes; return each lane's product with lane 0."""
    base, not_first = flatten(residuals), 1.0 - only(0, 1.0)
    total = other_total = splat(0.0)  # two sums, so that neither waits for its last addition
    for t in range(length):
        residual = base[t * WIDTH]
        changes = residuals[t] - residual * not_first
        residuals[t] = changes
        total, other_total = other_total, total + residual * changes
    return total + other_total


@subroutine
def evaluate(
    series: PreparedSeries, model: Model, exact: bool, point: Buffer[float], gradient: Buffer[float]
) -> float:
    """Minus the log likelihood per value, up to a constant; inf outside the model's domain.

        f = ½ log(Σ e_t² / n) + Σ log F_t / 2n

    for scaled innovations e with variances F, which are 1 if not `exact`. The residuals and
    their changes by each nudge stay in `series.residuals`.
    """
    count, length = parameter_count(model), _residual_count(series, model, exact)
    nudged, state = local(splat(0.0), MAX_PARAMETERS), local(splat(0.0), LAGS_SIZE)
    not_first = 1.0 - only(0, 1.0)
    determinant = squares = 1.0
    for first in range(0, max(count, 1), NUDGES):
        for i in range(count):
            nudged[i] = point[i] + only(i - first + 1, _NUDGE) * not_first
        mean = nudged[count - 1] if model.constant else splat(-series.centre / series.scale)
        residuals = _pass_residuals(series, first)
        growth = splat(0.0)
        if exact:
            determinants = exact_residuals(series, model, nudged, mean, residuals, state)
            determinant = lane(determinants, 0)
            if not 0.0 < determinant < math.inf:
                return math.inf
            growth = (determinants - determinant) / determinant
        else:
            conditional_residuals(series, model, nudged, mean, residuals)
        products = _to_changes(residuals, length)
        squares = lane(products, 0)
        if not 0.0 < squares < math.inf:
            return math.inf
        slopes = (products / squares + growth * (0.5 / length)) / _NUDGE
        for i in range(first, min(first + NUDGES, count)):
            gradient[i] = lane(slopes, i - first + 1)
            if not math.isfinite(gradient[i]):
                return math.inf
    value = 0.5 * math.log(squares / length)
    return value + 0.5 * math.log(determinant) / length if exact else value


@subroutine
def _cross_products(
    left: Buffer[Lanes], right: Buffer[Lanes], length: int, out: Buffer[Lanes]
) -> None:
    """out[i] = Σ_t left[t][i] right[t]."""
    factors, sums = flatten(left), local(splat(0.0), WIDTH)
    for i in range(WIDTH):
        sums[i] = splat(0.0)
    for t in range(length):
        for i in range(WIDTH):
            sums[i] += factors[t * WIDTH + i] * right[t]
    for i in range(WIDTH):
        out[i] = sums[i]


@subroutine
def gauss_newton(
    series: PreparedSeries,
    model: Model,
    exact: bool,
    gradient: Buffer[float],
    curvature: Buffer[float],
) -> None:
    """The curvature (count x count, lower triangle) at the point last evaluated.

    exp(2f) is the sum of squares of e_t (Π F)^(1/2n). With J the Jacobian of e, S = e'e, g the
    gradient and b = J'e / S, the Gauss-Newton matrix of that sum is J'J / S + g g' - b b'.
    """
    count, length = parameter_count(model), _residual_count(series, model, exact)
    products, slope = local(splat(0.0), WIDTH), local(0.0, MAX_PARAMETERS)
    for first in range(0, count, NUDGES):
        stop = min(first + NUDGES, count)
        for other in range(first, -1, -NUDGES):
            _cross_products(
                _pass_residuals(series, first), _pass_residuals(series, other), length, products
            )
            weight = 1.0 / (lane(products[0], 0) * _NUDGE * _NUDGE)
            for i in range(first, stop):
                row = flatten(tail(products, i - first + 1))
                slope[i] = row[0] * weight * _NUDGE
                for j in range(other, min(other + NUDGES, i + 1)):
                    curvature[i * count + j] = (
                        row[j - other + 1] * weight
                        + gradient[i] * gradient[j]
                        - slope[i] * slope[j]
                    )

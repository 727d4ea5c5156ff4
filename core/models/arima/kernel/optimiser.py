"""Levenberg-Marquardt, turning into BFGS near the optimum (Fletcher and Xu 1987).

The residuals of a time series stay large at the optimum, where Gauss-Newton curvature alone
converges only linearly. Matrices are count x count, and only their lower triangles are used.
"""

import math
from typing import NamedTuple

from core.compiled import subroutine
from core.models.arima.kernel.buffers import Buffer, local
from core.models.arima.kernel.likelihood import evaluate, gauss_newton
from core.models.arima.kernel.model import (
    MATRIX_SIZE,
    MAX_PARAMETERS,
    Model,
    PreparedSeries,
    copy,
    parameter_count,
)

_NEAR = 0.5  # a gain in log likelihood below which the optimum counts as near


class Effort(NamedTuple):
    """How a minimisation starts and when it stops."""

    damping: float  # of the first step
    tolerance: float  # converged when the next step would gain less log likelihood
    max_steps: int


@subroutine
def _damped_step(
    curvature: Buffer[float],
    gradient: Buffer[float],
    count: int,
    damping: float,
    step: Buffer[float],
) -> float:
    """Solve (curvature + damping I) step = -gradient by LDL'; return the predicted decrease."""
    factor = local(0.0, MATRIX_SIZE)
    scaled_row = local(0.0, MAX_PARAMETERS)
    inverse_pivot = local(0.0, MAX_PARAMETERS)
    for i in range(count):
        pivot = curvature[i * count + i] + damping
        target = -gradient[i]
        for j in range(i):
            entry = curvature[i * count + j]
            for k in range(j):
                entry -= scaled_row[k] * factor[j * count + k]
            scaled_row[j] = entry
            factor[i * count + j] = entry * inverse_pivot[j]
            pivot -= entry * factor[i * count + j]
            target -= factor[i * count + j] * step[j]
        if not pivot > 0.0:
            return math.nan
        inverse_pivot[i] = 1.0 / pivot
        step[i] = target
    decrease = 0.0
    for i in range(count - 1, -1, -1):
        value = step[i] * inverse_pivot[i]
        for j in range(i + 1, count):
            value -= factor[j * count + i] * step[j]
        step[i] = value
        decrease += value * (damping * value - gradient[i])
    return 0.5 * decrease


@subroutine
def _secant_update(
    curvature: Buffer[float],
    count: int,
    step: Buffer[float],
    gradient: Buffer[float],
    new_gradient: Buffer[float],
) -> None:
    """The BFGS update, with Powell's damping to keep the curvature positive definite."""
    expected = local(0.0, MAX_PARAMETERS)
    observed = local(0.0, MAX_PARAMETERS)
    expected_bend = observed_bend = 0.0
    for i in range(count):
        total = 0.0
        for j in range(count):
            total += curvature[max(i, j) * count + min(i, j)] * step[j]
        expected[i] = total
        observed[i] = new_gradient[i] - gradient[i]
        expected_bend += total * step[i]
        observed_bend += observed[i] * step[i]
    if not expected_bend > 0.0:
        return
    if observed_bend < 0.2 * expected_bend:
        share = 0.8 * expected_bend / (expected_bend - observed_bend)
        for i in range(count):
            observed[i] = share * observed[i] + (1.0 - share) * expected[i]
        observed_bend = 0.2 * expected_bend
    for i in range(count):
        added, removed = observed[i] / observed_bend, expected[i] / expected_bend
        for j in range(i + 1):
            curvature[i * count + j] += added * observed[j] - removed * expected[j]


@subroutine
def minimise(
    series: PreparedSeries, model: Model, exact: bool, point: Buffer[float], effort: Effort
) -> tuple[float, bool]:
    """Move `point` to a local minimum of `evaluate`; return the value and whether it converged."""
    damping, tolerance, max_steps = effort
    count = parameter_count(model)
    gradient, new_gradient = local(0.0, MAX_PARAMETERS), local(0.0, MAX_PARAMETERS)
    curvature = local(0.0, MATRIX_SIZE)
    step, trial = local(0.0, MAX_PARAMETERS), local(0.0, MAX_PARAMETERS)
    value = evaluate(series, model, exact, point, gradient)
    if value == math.inf:
        return value, False
    gauss_newton(series, model, exact, gradient, curvature)
    for _ in range(max_steps):
        predicted = _damped_step(curvature, gradient, count, damping, step)
        if predicted * series.length < tolerance:
            return value, True
        new_value = math.inf
        if math.isfinite(predicted):
            for i in range(count):
                trial[i] = point[i] + step[i]
            new_value = evaluate(series, model, exact, trial, new_gradient)
        decrease = value - new_value
        if not decrease > 0.0:
            damping = max(4.0 * damping, 0.02)
            continue
        if decrease * series.length < _NEAR:
            _secant_update(curvature, count, step, gradient, new_gradient)
        else:
            gauss_newton(series, model, exact, new_gradient, curvature)
        damping *= 0.25 if decrease > 0.5 * predicted else 1.0
        gradient, new_gradient = new_gradient, gradient
        copy(trial, count, point)
        value = new_value
    return value, False

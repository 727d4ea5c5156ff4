"""Fitting one model to a prepared series: conditional least squares, then exact likelihood."""

import math

from core.compiled import subroutine
from core.models.arima.kernel.buffers import Buffer
from core.models.arima.kernel.innovations import conditioned_on
from core.models.arima.kernel.model import Model, PreparedSeries, parameter_count
from core.models.arima.kernel.optimiser import Effort, minimise
from core.models.arima.kernel.roots import is_invertible, is_stationary, make_invertible

_ROOT_MARGIN = 1.01
_CLAMP = 1.0001  # a given model's MA roots are moved out this far

# Heavy damping makes the first steps follow the gradient, and so end in the same local minimum
# as R's optimiser does.
_FROM_AFAR = Effort(damping=0.3, tolerance=1e-3, max_steps=40)
_TO_RANK = Effort(damping=0.01, tolerance=1e-4, max_steps=100)
_TO_REPORT = Effort(damping=1e-4, tolerance=1e-9, max_steps=100)


@subroutine
def clear(model: Model, point: Buffer[float]) -> None:
    """Set `point` to white noise around the series' own mean."""
    for i in range(parameter_count(model)):
        point[i] = 0.0


@subroutine
def penalty(model: Model, length: int) -> float:
    """What AICc adds to -2 log likelihood; inf where the series is too short to have one."""
    estimated = parameter_count(model) + 1
    spare = length - estimated - 1
    return 2.0 * estimated * length / spare if spare > 0 else math.inf


@subroutine
def _fit_conditional(
    series: PreparedSeries, model: Model, point: Buffer[float]
) -> tuple[float, bool]:
    """Conditional least squares from white noise: the objective, and whether it converged."""
    clear(model, point)
    if series.length - conditioned_on(model) <= parameter_count(model):
        return math.inf, False
    return minimise(series, model, False, point, _FROM_AFAR)


@subroutine
def _fit_exact(series: PreparedSeries, model: Model, point: Buffer[float]) -> float:
    """Exact likelihood from `point`. The MA part is free to cross the unit circle on the way."""
    make_invertible(model, point, 1.0)
    value, _ = minimise(series, model, True, point, _TO_RANK)
    make_invertible(model, point, 1.0)
    return value


@subroutine
def is_acceptable(model: Model, point: Buffer[float]) -> bool:
    """Whether every root keeps the distance from the unit circle that the search asks for."""
    return is_stationary(model, point, _ROOT_MARGIN) and is_invertible(model, point, _ROOT_MARGIN)


@subroutine
def score(series: PreparedSeries, model: Model, exact: bool, point: Buffer[float]) -> float:
    """Fit a candidate; return its AICc up to a constant, or inf if the search must refuse it."""
    cost = penalty(model, series.length)
    if cost == math.inf:
        return cost
    value, converged = _fit_conditional(series, model, point)
    if exact:
        if not converged:
            clear(model, point)
        # As in R, conditional estimates that are not stationary rule the model out.
        value = _fit_exact(series, model, point)
    return 2.0 * series.length * value + cost if is_acceptable(model, point) else math.inf


@subroutine
def fit_given(series: PreparedSeries, model: Model, point: Buffer[float]) -> None:
    """Fit a model that the caller chose, wherever its roots fall."""
    _, converged = _fit_conditional(series, model, point)
    if not converged or _fit_exact(series, model, point) == math.inf:
        clear(model, point)
        _fit_exact(series, model, point)


@subroutine
def polish(series: PreparedSeries, model: Model, point: Buffer[float]) -> None:
    """Converge fully from a fit that was only close enough to rank the model."""
    minimise(series, model, True, point, _TO_REPORT)
    make_invertible(model, point, _CLAMP)

"""Fitting one model to a prepared series: conditional least squares, then exact likelihood."""

import math

from core.arima.buffers import Buffer
from core.arima.innovations import conditioned_on
from core.arima.model import Model, Series, parameter_count
from core.arima.optimiser import minimise
from core.arima.roots import is_invertible, is_stationary, make_invertible
from core.compiled import subroutine

_ROOT_MARGIN = 1.01  # the search refuses a model with a root nearer the unit circle
_CLAMP = 1.0001  # a given model's MA roots are moved out this far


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
def _fit(series: Series, model: Model, exact: bool, given: bool, point: Buffer[float]) -> float:
    """The minimum of the objective, from the conditional estimates; inf if there is none."""
    clear(model, point)
    value, converged = math.inf, False
    if series.length - conditioned_on(model) > parameter_count(model):
        value, converged = minimise(series, model, False, point, 0.3, 1e-3, 40)
    if not exact:
        return value
    if not converged:
        clear(model, point)
    elif not is_stationary(model, point, 1.0):
        if not given:
            return math.inf
        clear(model, point)
    make_invertible(model, point, 1.0)
    value, _ = minimise(series, model, True, point, 0.01, 1e-4, 100)
    make_invertible(model, point, 1.0)
    return value


@subroutine
def score(series: Series, model: Model, exact: bool, point: Buffer[float]) -> float:
    """Fit a candidate; return its AICc up to a constant, or inf if the search must refuse it."""
    cost = penalty(model, series.length)
    if cost == math.inf:
        return cost
    value = _fit(series, model, exact, False, point)
    if is_stationary(model, point, _ROOT_MARGIN) and is_invertible(model, point, _ROOT_MARGIN):
        return 2.0 * series.length * value + cost
    return math.inf


@subroutine
def polish(series: Series, model: Model, point: Buffer[float]) -> None:
    """Converge fully from a fit that was only close enough to rank the model."""
    minimise(series, model, True, point, 1e-4, 1e-9, 100)
    make_invertible(model, point, _CLAMP)


@subroutine
def fit_given(series: Series, model: Model, point: Buffer[float]) -> None:
    """Fit a model that the caller chose, wherever its roots fall."""
    _fit(series, model, True, True, point)

"""The compiled loop over a batch: each row is differenced, modelled and forecast on its own."""

import math
from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.compiled import kernel, subroutine
from core.models.arima.kernel.buffers import Buffer, as_floats, as_lanes, local, tail
from core.models.arima.kernel.differencing import (
    choose_differences,
    difference,
    is_constant,
    mean_of,
    rounding_noise,
)
from core.models.arima.kernel.estimation import clear, fit_given, polish
from core.models.arima.kernel.fits import ArimaFits
from core.models.arima.kernel.forecast import forecast_differences, integrate
from core.models.arima.kernel.model import MAX_PARAMETERS, Model, PreparedSeries, parameter_count
from core.models.arima.kernel.stepwise import select

_GRID = 2.0**20


class Request(NamedTuple):
    """The model to fit or, in a search, the largest one to consider."""

    search: bool
    model: Model
    d: int
    seasonal_d: int


@subroutine
def _differenced(y: Floats, d: int, seasonal_d: int, season_length: int) -> Floats:
    for i in range(seasonal_d + d):
        y = difference(y, season_length if i < seasonal_d else 1)
    return y


@subroutine
def _standardise(x: Floats, noise: float, values: Floats, workspace: Floats) -> PreparedSeries:
    """Centre and scale `x` into `values`, so that no tolerance depends on the data's units."""
    centre = mean_of(x)
    squares = 0.0
    flat = is_constant(x, noise)
    for t in range(len(x)):
        squares += (x[t] - centre) ** 2
    scale = math.sqrt(squares / len(x))
    if flat or scale == 0.0:
        flat, centre = True, centre if abs(centre) > noise else 0.0
        scale = abs(centre) if centre else 1.0
    for t in range(len(x)):
        values[t] = 0.0 if flat else (x[t] - centre) / scale
    return PreparedSeries(as_floats(values), len(x), centre, scale, as_lanes(workspace))


@subroutine
def _rounded(series: PreparedSeries, values: Floats) -> PreparedSeries:
    """The series to a millionth of its deviation, for choosing and estimating a model.

    On a flat likelihood an optimiser's path magnifies changes in the last bits many million
    times. Rounded, a rescaled or re-summed series almost always takes exactly the same path.
    """
    for t in range(series.length):
        values[t] = np.rint(series.values[t] * _GRID) / _GRID
    centre = np.rint(series.centre / series.scale * _GRID) / _GRID
    return PreparedSeries(as_floats(values), series.length, centre, 1.0, series.residuals)


@subroutine
def _search_limits(largest: Model, periods: int, constant: int) -> Model:
    """R's limits: a third of the series for each order, and no lag in both factors."""
    m = largest.season_length
    seasonal_p = min(largest.seasonal_p, periods // (3 * m))
    seasonal_q = min(largest.seasonal_q, periods // (3 * m))
    p = min(largest.p, m - 1 if seasonal_p else periods // 3)
    q = min(largest.q, m - 1 if seasonal_q else periods // 3)
    return Model(p, q, seasonal_p, seasonal_q, constant, m)


@subroutine
def _store(source: Buffer[float], count: int, target: Floats) -> Buffer[float]:
    """Copy `count` coefficients, and return those after them."""
    for i in range(count):
        target[i] = source[i]
    return tail(source, count)


@kernel
def model_rows(
    y: Floats,
    starts: Ints,
    request: Request,
    values: Floats,
    rounded_values: Floats,
    workspace: Floats,
    out: ArimaFits,
) -> None:
    """Fill `out` for each row, from its start; set `out.fitted` where that worked.

    The three work arrays are the caller's so that they outlive the bare pointers into them.
    """
    point = local(0.0, MAX_PARAMETERS)
    for row in range(len(y)):
        observed = y[row, starts[row] :]
        model, m = request.model, request.model.season_length
        d, seasonal_d = request.d, request.seasonal_d
        if request.search:
            d, seasonal_d = choose_differences(observed, m, request.d)
            model = _search_limits(model, len(observed), int(d + seasonal_d < 2))
        x = _differenced(observed, d, seasonal_d, m)
        if len(x) <= (0 if request.search else parameter_count(model)):
            continue
        noise = rounding_noise(observed)
        series = _standardise(x, noise, values, workspace)

        if is_constant(x, noise) and (request.search or model.constant or series.centre == 0.0):
            if request.search:
                model = Model(0, 0, 0, 0, model.constant, m)
            clear(model, point)
        else:
            rounded = _rounded(series, rounded_values)
            if request.search:
                # A mean fixed at zero would make the result depend on where zero is.
                model = select(rounded, model, d + seasonal_d == 0, len(observed), point)
            else:
                fit_given(rounded, model, point)
                polish(rounded, model, point)

        mean, psi, drift_error = out.mean[row], out.psi[row], out.drift_error[row]
        residuals = out.residuals[row, y.shape[1] - len(x) :]
        summary = forecast_differences(series, model, point, residuals, mean, psi, drift_error)
        if not np.isfinite(summary.sigma2):
            continue
        for done in range(seasonal_d + d - 1, -1, -1):
            past = _differenced(observed, max(done - seasonal_d, 0), min(done, seasonal_d), m)
            integrate(past, m if done < seasonal_d else 1, mean, psi, drift_error)

        out.fitted[row], out.constant[row] = True, model.constant == 1
        for i in range(3):
            out.order[row, i] = (model.p, d, model.q)[i]
            out.seasonal_order[row, i] = (model.seasonal_p, seasonal_d, model.seasonal_q)[i]
        rest = _store(point, model.p, out.ar[row])
        rest = _store(rest, model.q, out.ma[row])
        rest = _store(rest, model.seasonal_p, out.seasonal_ar[row])
        _store(rest, model.seasonal_q, out.seasonal_ma[row])
        out.intercept[row] = summary.mean / (m if seasonal_d else 1)
        out.sigma2[row], out.loglik[row], out.aicc[row] = summary[1:]

"""The checked entry points over the compiled loop."""

import numpy as np

from core.arrays import Floats
from core.models.arima.kernel.buffers import aligned_lanes
from core.models.arima.kernel.fits import ArimaFits
from core.models.arima.kernel.model import (
    MAX_LAGS,
    MAX_PARAMETERS,
    MAX_PASSES,
    MAX_SEASONAL_ORDER,
    Model,
)
from core.models.arima.kernel.rows import Request, model_rows


def search(
    y: Floats,
    *,
    horizon: int,
    season_length: int = 1,
    max_p: int = 5,
    max_d: int = 2,
    max_q: int = 5,
) -> ArimaFits:
    """Choose, fit and forecast an ARIMA model for each row of `y` (series x periods).

    The algorithm of Hyndman and Khandakar (2008), with the defaults of R's `auto.arima`. A row
    may start with NaNs, and is finite after them. Its result depends on no other row.
    """
    seasonal = MAX_SEASONAL_ORDER if season_length > 1 else 0
    largest = Model(int(max_p), int(max_q), seasonal, seasonal, 1, int(season_length))
    return _run(y, horizon, Request(True, largest, int(max_d), 0))


def fit(
    y: Floats,
    *,
    horizon: int,
    order: tuple[int, int, int],
    seasonal_order: tuple[int, int, int] = (0, 0, 0),
    season_length: int = 1,
    constant: bool,
) -> ArimaFits:
    """Fit one given model to each row of `y` (series x periods) by exact likelihood.

    The constant is a mean without differences and a drift with one. With more it would be a
    polynomial trend, and is left out, as in R. No job takes this way in: it lets the likelihood and
    the forecasts be checked against other software, whatever a search would choose.
    """
    p, d, q = map(int, order)
    seasonal_p, seasonal_d, seasonal_q = map(int, seasonal_order)
    has_constant = int(bool(constant) and d + seasonal_d < 2)
    model = Model(p, q, seasonal_p, seasonal_q, has_constant, int(season_length))
    return _run(y, horizon, Request(False, model, d, seasonal_d))


def warm() -> None:
    """Compile the kernel, or load it from the disk cache."""
    search(np.zeros((1, 1)), horizon=1)


def _check(horizon: int, request: Request) -> None:
    """Refuse what would overrun the kernel's fixed buffers."""
    p, q, seasonal_p, seasonal_q, constant, m = request.model
    if min(*request.model, request.d, request.seasonal_d, horizon, m - 1) < 0:
        raise ValueError("orders and the horizon cannot be negative, nor season_length below 1")
    if max(seasonal_p, seasonal_q) > MAX_SEASONAL_ORDER:
        raise ValueError(f"a seasonal order can be at most {MAX_SEASONAL_ORDER}")
    if p + q + seasonal_p + seasonal_q + constant > MAX_PARAMETERS:
        raise ValueError(f"an ARIMA model can have at most {MAX_PARAMETERS} coefficients")
    if max(p + m * seasonal_p, q + m * seasonal_q) > MAX_LAGS:
        raise ValueError(f"an ARIMA model can reach back at most {MAX_LAGS} periods")


def _run(y: Floats, horizon: int, request: Request) -> ArimaFits:
    _check(horizon, request)
    # One memory layout means one compiled signature.
    y = np.require(y, np.float64, ["C_CONTIGUOUS", "ALIGNED", "WRITEABLE", "ENSUREARRAY"])
    if y.ndim != 2:
        raise ValueError("y must be a matrix of series by periods")
    n, periods = y.shape
    starts = np.logical_and.accumulate(np.isnan(y), axis=1).sum(axis=1, dtype=np.int64)
    if np.count_nonzero(np.isfinite(y)) + starts.sum() != y.size:
        raise ValueError("a series must be finite from its first value on")

    model = request.model
    out = ArimaFits(
        fitted=np.zeros(n, np.bool_),
        order=np.zeros((n, 3), np.int64),
        seasonal_order=np.zeros((n, 3), np.int64),
        constant=np.zeros(n, np.bool_),
        ar=np.zeros((n, model.p)),
        ma=np.zeros((n, model.q)),
        seasonal_ar=np.zeros((n, model.seasonal_p)),
        seasonal_ma=np.zeros((n, model.seasonal_q)),
        intercept=np.zeros(n),
        sigma2=np.zeros(n),
        loglik=np.full(n, np.nan),
        aicc=np.full(n, np.nan),
        residuals=np.full((n, periods), np.nan),
        mean=np.zeros((n, horizon)),
        psi=np.zeros((n, horizon)),
        drift_error=np.zeros((n, horizon)),
    )
    workspace = aligned_lanes(MAX_PASSES * periods)
    model_rows(y, starts, request, np.empty(periods), np.empty(periods), workspace, out)
    for row in np.flatnonzero(~out.fitted):
        _random_walk(y[row, starts[row] :], int(row), out)
    return out


def _random_walk(observed: Floats, row: int, out: ArimaFits) -> None:
    """What a row gets when no model could be fitted. With no value at all, it forecasts 0."""
    steps = np.diff(observed)
    out.order[row] = 0, 1, 0
    out.residuals[row] = np.nan
    out.mean[row] = observed[-1] if len(observed) else 0.0
    out.psi[row] = 1.0
    out.drift_error[row] = 0.0
    if len(steps):
        out.residuals[row, -len(steps) :] = steps
        out.sigma2[row] = np.mean(steps**2)

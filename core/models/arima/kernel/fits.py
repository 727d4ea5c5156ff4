"""The result of fitting a batch of series."""

from typing import NamedTuple

from core.arrays import Bools, Floats, Ints


class ArimaFits(NamedTuple):
    """One fitted model and its forecast for each of n rows, on the rows' own scale."""

    fitted: Bools
    """(n,) False where no model could be fitted; the other fields then hold a random walk."""
    order: Ints
    """(n, 3) p, d, q."""
    seasonal_order: Ints
    """(n, 3) P, D, Q."""
    constant: Bools
    """(n,) whether the model has a mean or a drift."""
    ar: Floats
    """(n, width) zero-padded and with R's signs, like the next three."""
    ma: Floats
    seasonal_ar: Floats
    seasonal_ma: Floats
    intercept: Floats
    """(n,) the mean, or the drift per period; 0 without a constant."""
    sigma2: Floats
    """(n,) the residuals' sum of squares over their degrees of freedom; 0 for an exact fit."""
    loglik: Floats
    """(n,) of the differenced series; NaN for an exact fit."""
    aicc: Floats
    """(n,) NaN for an exact fit, and where the series is too short to have one."""
    residuals: Floats
    """(n, periods) one-step errors scaled to variance sigma2; NaN until d + mD values passed."""
    mean: Floats
    """(n, horizon) the forecast."""
    psi: Floats
    """(n, horizon) the effect of a unit innovation after 0, 1, ... periods."""
    drift_error: Floats
    """(n, horizon) the change of the forecast for one standard error of the intercept."""

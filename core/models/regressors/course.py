"""The forecast of a regressor whose future is not given."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from core.arrays import Bools, Floats, Ints
from core.data.aggregate import ratio
from core.models.fits import Fits
from core.models.regressors import noise
from core.models.regressors.basis import Basis
from core.models.regressors.design import Design

_QUANTILES = ndtri((np.arange(32) + 0.5) / 32)


@dataclass(frozen=True)
class Course:
    """Series that have had the same values share one row, and so the same paths."""

    fits: Fits
    """With `residuals` of unit variance, and without gaps."""
    lowest: Floats
    highest: Floats
    row_of: Ints
    """For each bottom series, or for all at once."""

    def within_bounds(self, values: Floats) -> Floats:
        """Of rows by horizons by paths."""
        return values.clip(self.lowest[:, None, None], self.highest[:, None, None])

    def expected(self, basis: Basis) -> Floats:
        """The mean of each function, rows by horizons by functions. Under a curve, an uncertain
        temperature does not do what the average one does."""
        if not self.fits.variance.any():
            return basis.functions(self.fits.mean)
        spread = np.sqrt(self.fits.variance)[..., None] * _QUANTILES
        values = self.within_bounds(self.fits.mean[..., None] + spread)
        return np.array([basis.functions(row).mean(axis=1) for row in values])


def course_of(design: Design, position: int, horizon: int) -> Course:
    """A trend and the seasons, with the same errors that effects are measured against.

    One that was never negative stays so, and one of two values stays between them.
    """
    lags = design.terms[position].lags
    rows, first, row_of = np.unique(
        design.filled[position][:, lags:], axis=0, return_index=True, return_inverse=True
    )
    seen = ~np.isnan(design.past[position][first, lags:])
    fits = Fits.join([_fit(design, *pair, horizon) for pair in zip(rows, seen, strict=True)])
    least, most = rows.min(axis=1), rows.max(axis=1)
    at_ends = ((rows == least[:, None]) | (rows == most[:, None]) | ~seen).all(axis=1)
    lowest = np.where(at_ends, least, np.where(least >= 0, 0.0, -np.inf))
    return Course(fits, lowest, np.where(at_ends, most, np.inf), row_of.ravel())


def _fit(design: Design, values: Floats, seen: Bools, horizon: int) -> Fits:
    periods, calendar = len(values), design.calendar(0, len(values) + horizon)
    if design.is_step(values) or seen.sum() < calendar.shape[1] + 4:
        return Fits.certain(np.full((1, horizon), values[-1]), periods)
    mean, unit = values.mean(), values.std()
    y, nothing = (values - mean) / unit, np.zeros((1, periods, 0))
    given = np.where(seen, y, np.nan)[None], np.ones((1, periods)), np.zeros((1, periods), np.bool_)
    best = noise.regress(*given, nothing, calendar[:periods], design.grid, noise.MOST_TRIED).best[0]
    found = extrapolate(y[:, None], seen, calendar, design.grid.variances[best])
    sigma = np.sqrt(np.sum(found.errors**2) / (seen.sum() - calendar.shape[1]))
    errors = found.errors[seen, 0] - found.errors[seen].mean()
    residuals = np.resize(errors, periods)
    residuals[seen] = errors
    return Fits(
        mean=mean + unit * found.ahead.T,
        impulse_response=unit * sigma * found.response[None],
        drift_error=unit * sigma * found.doubt[None],
        residuals=ratio(residuals, np.array(residuals.std()))[None],
        summaries=[],
    )


@dataclass(frozen=True)
class Extrapolated:
    ahead: Floats  # horizons by columns
    errors: Floats  # periods by columns, whitened
    response: Floats  # by horizon, to an error of 1 in those
    doubt: Floats  # by horizon, from the trend and the seasons being estimates


def extrapolate(columns: Floats, seen: Bools, calendar: Floats, variances: Floats) -> Extrapolated:
    """Of periods by columns, under one candidate of the noise. The `calendar` reaches ahead."""
    periods, terms = len(columns), calendar.shape[1]
    horizon = len(calendar) - periods
    whitened, state, gain = noise.filtered(np.c_[calendar[:periods], columns], seen, variances)
    known, ahead = whitened[:, :terms], noise.carried(state, variances, horizon)
    covariance = np.linalg.pinv(known.T @ known, 1e-13, hermitian=True)
    coefficients = covariance @ (known.T @ whitened[:, terms:])
    news = calendar[periods:] - ahead[:, :terms]
    response = noise.carried(gain[:3], variances, horizon)
    response[0] = 1.0
    return Extrapolated(
        ahead[:, terms:] + news @ coefficients,
        whitened[:, terms:] - known @ coefficients,
        response * np.sqrt(gain[3]),
        np.sqrt(np.maximum(np.vecdot(news @ covariance, news), 0)),
    )

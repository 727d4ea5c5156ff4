"""A projection's errors, on the log scale. A cohort gathers those of the ages that it passes."""

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from core.arrays import Floats
from core.data.aggregate import ratio
from core.models.cohort import migration, tuning
from core.models.cohort.projection import Projection
from core.models.cohort.years import fading

# What a step's error is taken to be before any is seen, and how many steps that is worth.
_PRIOR_ERROR, _PRIOR_STEPS = 0.005, 0.5
# Paths correlate like the errors that a cohort gathers over this many years.
_ROUTE = 10


class Errors(NamedTuple):
    """Schedules by years by groups."""

    residuals: Floats  # of past steps; NaN where unknown
    lasting: Floats  # likewise, added up over the ages that lead to the group
    variance: Floats  # from the years' own surprises: 0 in the last year, and then those ahead
    drift: Floats  # likewise, the standard deviation from rates that are wrong for good


def errors_of(projection: Projection) -> Errors:
    grid, residuals = projection.grid, _residuals(projection)
    known = ~np.isnan(residuals)
    filled, weights = np.nan_to_num(residuals), fading(known.shape[1], tuning.ERROR_HALF_LIFE)
    squares = np.sum(weights * filled**2, axis=1) + _PRIOR_STEPS * _PRIOR_ERROR**2
    step = squares / (np.sum(weights * known, axis=1) + _PRIOR_STEPS)
    variance, drift = _gathered(projection, grid.repeat(step))
    born = np.nan_to_num(projection.entrants.errors)
    if grid.widths[0] == 1:
        residuals[..., 0] = projection.entrants.errors
    filled[..., 0] += born / grid.widths[0]
    behind = grid.ages[:, None] - grid.ages
    route = grid.mean(grid.add(1.0 * ((behind >= 0) & (behind < _ROUTE))).T).T
    lasting = np.where(np.isnan(residuals), np.nan, np.matvec(route, filled))
    return Errors(residuals, lasting, variance, drift)


def _residuals(projection: Projection) -> Floats:
    """A step's migration against the mean of those before, and the change in its death rate."""
    grid, rates, known = projection.grid, projection.past_rates, projection.known_steps
    arrived = projection.pyramids.sizes[:, 1:].copy()
    arrived[..., 0] -= projection.single[:, 1:, 0]
    net = migration.observed(arrived, grid.add(projection.survivors))
    memory = 0.5 ** (1 / tuning.MIGRATION_HALF_LIFE)
    sums, weights = lfilter([0, 1], [1, -memory], [net * known, 1.0 * known], axis=2)
    residuals = net - ratio(sums, weights) - np.diff(rates, axis=1) / 2
    # With no step before it, a step is set against all that follow.
    first = net - ratio(np.sum(net * known, axis=1), 1.0 * known.sum(axis=1))[:, None]
    return np.where(known, np.where(weights > 0, residuals, first), np.nan)


def _gathered(projection: Projection, step: Floats) -> tuple[Floats, Floats]:
    """Variances add up along a cohort, and so do the standard deviations of lasting errors."""
    grid, future = projection.grid, projection.future
    variance, drift, births = np.zeros((3, *future.shape))
    lasting = tuning.LASTING_SHARE * np.sqrt(step)
    for year in range(1, future.shape[1]):
        sizes = future[:, year - 1]
        moved = grid.older(sizes)
        for gathered, added in (variance, step), (drift, lasting), (births, 0.0):
            gathered[:, year] = ratio(grid.older(sizes * gathered[:, year - 1]), moved) + added
            gathered[:, year, 0] = 0.0
        births[:, year, 0] = np.sqrt(projection.entrants.variance[:, year - 1])
    sizes = grid.add(future)
    variance, drift, births = (
        ratio(grid.add(future * it), sizes) for it in (variance, drift, births)
    )
    return variance + births**2, drift

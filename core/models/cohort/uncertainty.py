"""A projection's errors, on the log scale. A cohort gathers those of the ages that it passes."""

from typing import NamedTuple

import numpy as np

from core.arrays import Floats
from core.data.aggregate import ratio
from core.models.cohort import migration
from core.models.cohort.projection import Projection
from core.models.cohort.years import fading
from core.priors.cohort import CohortPriors


class Errors(NamedTuple):
    """Schedules by years by groups."""

    residuals: Floats  # of past steps; NaN where unknown
    lasting: Floats  # likewise, in no unit: what the errors of later years correlate like
    variance: Floats  # from the years' own surprises: 0 in the last year, and then those ahead
    drift: Floats  # likewise, the standard deviation from rates that are wrong for good


def errors_of(projection: Projection) -> Errors:
    grid, known, priors = projection.grid, projection.known_steps, projection.priors
    deviations = _deviations(projection)
    residuals = _surprises(deviations, projection.pyramids.sizes[:, 1:] * known, priors)
    weights = fading(known.shape[1], priors.error_half_life) * known
    first, later = (
        (np.sum(weights * each**2, axis=1) + priors.prior_steps * priors.prior_error**2)
        / (weights.sum(axis=1) + priors.prior_steps)
        for each in (residuals, deviations)
    )
    variance, drift = _gathered(projection, grid.repeat(first), grid.repeat(later))
    residuals[..., 0] += _entrants_errors(projection)
    # A turn in migration is the whole panel's, so it must not cancel between regions.
    turn = priors.lasting_migration / (priors.lasting_share * np.sqrt(later))
    whole = projection.whole
    lasting = _along_cohorts(projection, deviations)
    lasting += turn[:, None] * _along_cohorts(whole, _deviations(whole))
    residuals[~known] = lasting[~known] = np.nan
    return Errors(residuals, lasting, variance, drift)


def _deviations(projection: Projection) -> Floats:
    """A step's migration against the mean of those before, and the change in its death rate."""
    grid, known, priors = projection.grid, projection.known_steps, projection.priors
    arrived = projection.pyramids.sizes[:, 1:].copy()
    arrived[..., 0] -= projection.single[:, 1:, 0]
    net = migration.observed(arrived, grid.add(projection.survivors), priors) * known
    memory = 0.5 ** (1 / priors.migration_half_life)
    sums, weights = np.zeros((2, *net.shape))
    for step in range(1, net.shape[1]):
        sums[:, step] = memory * sums[:, step - 1] + net[:, step - 1]
        weights[:, step] = memory * weights[:, step - 1] + known[:, step - 1]
    # With no step before it, a step is set against all that follow.
    overall = ratio(net.sum(axis=1), 1.0 * known.sum(axis=1))[:, None]
    usual = np.where(weights > 0, ratio(sums, weights), overall)
    deviations: Floats = net - usual - np.diff(projection.past_rates, axis=1) / 2
    return deviations * known


def _entrants_errors(projection: Projection) -> Floats:
    """Of the youngest age, as a share of its group."""
    errors: Floats = np.nan_to_num(projection.entrants.errors) / projection.grid.widths[0]
    return errors


def _along_cohorts(projection: Projection, deviations: Floats) -> Floats:
    """Each step's errors, added up over the ages that lead to a group, with a variance of 1."""
    grid, known, errors = projection.grid, projection.known_steps, deviations.copy()
    errors[..., 0] += _entrants_errors(projection)
    behind = grid.ages[:, None] - grid.ages
    passed = (behind >= 0) & (behind < projection.priors.route)
    route = grid.mean(grid.add(np.where(passed, 1.0, 0.0)).T).T
    sums, steps = np.matvec(route, errors) * known, 1.0 * known.sum(axis=1, keepdims=True)
    sums -= ratio(sums.sum(axis=1, keepdims=True), steps) * known
    return ratio(sums, np.sqrt(ratio(np.sum(sums**2, axis=1, keepdims=True), steps)))


def _surprises(deviations: Floats, sizes: Floats, priors: CohortPriors) -> Floats:
    """What the year before did not foretell."""
    surprises = deviations.copy()
    again = migration.persistence(deviations, deviations, sizes, priors)
    surprises[:, 1:] -= again[:, None] * deviations[:, :-1]
    return surprises


def _gathered(projection: Projection, first: Floats, later: Floats) -> tuple[Floats, Floats]:
    """Variances add up along a cohort, and so do the standard deviations of lasting errors.

    `first` is the variance of the first step, of which this year's migration tells something, and
    `later` that of the others. The unborn have the error of the youngest age as well.
    """
    grid, future, priors = projection.grid, projection.future, projection.priors
    deaths = grid.repeat(projection.death_rates) * priors.death_rate_error
    lasting = np.hypot(priors.lasting_share * np.sqrt(later), priors.lasting_migration)
    # An open group's error is that of those who enter it and of those who stay, in proportion.
    staying = ratio(future[..., -1], future[..., -2:].sum(axis=-1)) * grid.is_open
    gathered = np.zeros((3, *future.shape))
    variance, drift, births = gathered
    for year in range(1, future.shape[1]):
        before, now = gathered[:, :, year - 1], gathered[:, :, year]
        now[..., 1:] = before[..., :-1]
        now[..., -1] += staying[:, year - 1] * (before[..., -1] - now[..., -1])
        variance[:, year, 1:] += (later if year > 1 else first)[:, 1:]
        drift[:, year, 1:] += np.hypot(lasting * (year > 1), deaths * year)[:, 1:]
        births[:, year, 0] = np.sqrt(projection.entrants.variance[:, year - 1])
    variance, drift, births = ratio(grid.add(future * gathered), grid.add(future))
    return variance + births**2, drift

"""Net migration: all of a cohort's change that deaths do not explain, as a share of it."""

import numpy as np

from core.arrays import Bools, Floats
from core.data.aggregate import ratio
from core.models.cohort.grid import nearby_mean
from core.models.cohort.years import fading
from core.priors.cohort import CohortPriors


def observed(arrived: Floats, survivors: Floats, priors: CohortPriors) -> Floats:
    return np.minimum(ratio(arrived, survivors, 1.0) - 1, priors.largest_migration)


def winsorised(past: Floats, known: Bools, priors: CohortPriors) -> Floats:
    """With each age's highest and lowest year replaced by the second highest and lowest.

    A census that revises the population looks like one year of vast migration.
    """
    count = known.sum(axis=1, keepdims=True)
    if count.max() < priors.fewest_steps:
        return past
    ranked = np.sort(np.where(known, past, np.inf), axis=1)
    lowest, highest = ranked[:, 1:2], np.take_along_axis(ranked, np.maximum(count - 2, 0), axis=1)
    return np.where(count >= priors.fewest_steps, past.clip(lowest, highest), past)


def usual(
    past: Floats, survivors: Floats, parents: Floats, near: Floats, priors: CohortPriors
) -> Floats:
    """Each age's mean over the `past` years, pooled with the parent's. Schedules by single ages.

    `survivors` weigh the years, and are 0 where there is nothing to learn. The difference from the
    parent is split into a part that nearby ages share and each age's own. Each part is kept in the
    proportion `signal / (signal + noise)`, as in Fay and Herriot (1979).
    """
    weights = survivors * fading(past.shape[1], priors.migration_half_life)
    total = weights.sum(axis=1)
    weights = ratio(weights, total[:, None])
    differences = past - parents[:, None]
    mean = np.sum(weights * differences, axis=1)
    # The variance of a weighted mean, from the years' scatter around it.
    squares = weights**2
    noise = np.sum(squares * (differences - mean[:, None]) ** 2, axis=1)
    noise = ratio(noise, np.maximum(1 - squares.sum(axis=1), 1e-6))
    shared = nearby_mean(mean, total, near)
    own, noise = mean - shared, nearby_mean(noise, total, near)
    own *= _trust(nearby_mean(own**2, total, near), noise) * (total > 0)
    shared *= _trust(nearby_mean(shared**2, total, near), noise / near.sum(axis=1))
    pooled: Floats = parents + shared + own
    return pooled


def latest_swing(
    past: Floats, survivors: Floats, usual: Floats, near: Floats, priors: CohortPriors
) -> tuple[Floats, Floats]:
    """The last year's deviation from the `usual`, and the share of one that lasts a year."""
    deviations = (past - usual[:, None]) * (survivors > 0)
    # Taken with the ages around, so that a cohort's own noise does not count.
    swings = nearby_mean(deviations, survivors, near)
    return swings[:, -1], persistence(deviations, swings, survivors, priors)


def persistence(deviations: Floats, earlier: Floats, sizes: Floats, priors: CohortPriors) -> Floats:
    """Each schedule's regression of the `deviations` on the year before's `earlier`: a column."""
    weighed = sizes[:, 1:] * fading(sizes.shape[1] - 1, priors.error_half_life) * earlier[:, :-1]
    sums = (np.vecdot(weighed, it).sum(axis=1) for it in (deviations[:, 1:], earlier[:, :-1]))
    return ratio(*sums).clip(0.0, priors.most_persistence)[:, None]


def _trust(square: Floats, noise: Floats) -> Floats:
    signal = np.maximum(square - noise, 0.0)
    return ratio(signal, signal + noise)

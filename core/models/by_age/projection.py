"""Carrying fitted rates forward: by each age's recent slope, and by the cohorts that reach it.

The terms' own trends are not extrapolated. They are barely told apart, and run away if they are.
"""

import numpy as np

from core.arrays import Floats
from core.data.aggregate import ratio
from core.models.by_age.terms import Terms


def project(
    age_period: Floats, cohort: Floats, size: Floats, terms: Terms, damping: float
) -> tuple[Floats, Floats]:
    """The fitted and the steady course, schedules by ages by `terms.times`. In year `h`,

        change = damping^h (near(x) + r^h (slope(x) - near(x)) + kept(x) (Δg(h - x) - Δg lately))

    `slope` is that of a line through the fitted rates, and `near` its mean over nearby ages. A year
    leaves `r` of their difference, and `kept` is the share of a cohort's effect that an age feels.
    `size` is the exposure, schedules by 1 by years, so a year that was skipped has no weight.
    """
    past, ahead, priors = terms.times[: terms.past], terms.times[terms.past :], terms.priors
    weight, latest = (
        ratio(discounted, discounted.sum(axis=2, keepdims=True))
        for half_life in (priors.trend_half_life, priors.jump_off_half_life)
        for discounted in [size * 0.5 ** (-past / half_life)]
    )
    centred = past - _weighted(past, weight)
    to_slope = weight * centred / (_weighted(centred**2, weight) + priors.few_years)
    own, of_cohorts = (
        _weighted(term[..., : terms.past], to_slope) for term in (age_period, cohort)
    )
    near = _neighbours(terms) @ (own + of_cohorts)
    kept = np.interp(terms.ages.middles, priors.cohort_ages, (0, 1, 1, 0))[:, None]
    change = near + priors.own_slope**ahead * (own + of_cohorts - near)
    change += kept * (np.diff(cohort[..., terms.past - 1 :]) - of_cohorts)

    level = age_period - own * past
    start = _weighted(level, latest) + cohort[..., terms.past - 1, None]
    future = start + np.cumsum(damping**ahead * change, axis=2)
    fitted = np.concatenate([age_period + cohort[..., : terms.past], future], axis=2)
    return fitted, _weighted(level, weight) + own * terms.times + cohort


def _weighted(values: Floats, weight: Floats) -> Floats:
    sums: Floats = np.vecdot(values, weight)
    return sums[..., None]


def _neighbours(terms: Terms) -> Floats:
    middles, widths = terms.ages.middles, np.minimum(terms.ages.widths, 10)
    apart = np.abs(middles[:, None] - middles)
    weight: Floats = np.exp(-apart / terms.priors.neighbourhood) * widths
    return ratio(weight, weight.sum(axis=1, keepdims=True))

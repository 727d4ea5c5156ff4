"""Factors for the spread of `joint` paths, by level and horizon, from rolling-origin validation."""

from collections.abc import Mapping

import numpy as np

from core.arrays import Floats
from core.data.hierarchy import Hierarchy
from core.intervals.tuning import (
    ENOUGH_PERIODS,
    HALF_LIFE_CYCLES,
    NEXT_HORIZON,
    PRIOR_LOG_DEVIATION,
    SHORTNESS_POWER,
    USUAL_FACTOR_OF_FIXED_TRENDS,
)
from core.intervals.validation import (
    LOG_FACTORS,
    calibrated_methods,
    checked_horizons,
    stride,
    validation_ends,
)
from core.models import family_of
from core.options import Method, Options

Factors = dict[Method, Floats]
"""For each method, horizons by levels."""


def factors(
    hierarchy: Hierarchy, length: int, options: Options, likelihoods: Mapping[int, Floats]
) -> Factors:
    """From the outcomes within the first `length` periods.

    Each is the posterior mean of the log factor. A few overlapping errors are little evidence,
    and taken at face value they overshoot, so they are weighed down and set against a prior.
    """
    methods, horizons = calibrated_methods(options), np.array(checked_horizons(options))
    evidence = np.zeros((len(methods), len(horizons), len(hierarchy.levels), len(LOG_FACTORS)))
    independent = np.minimum(stride(options) / horizons, 1)
    for end in validation_ends(length, options):
        age = (length - end - horizons) / options.model.season_length
        weight = (age >= 0) * 0.5 ** (np.abs(age) / HALF_LIFE_CYCLES) * independent
        evidence += likelihoods[end] * weight[:, None, None]
    nearness = NEXT_HORIZON ** np.abs(np.log2(horizons[:, None] / horizons))
    usual = 1.0 if family_of(options.model).knows_its_error else USUAL_FACTOR_OF_FIXED_TRENDS
    posterior = np.einsum("ij,mjlf->mlif", nearness, evidence)
    posterior -= 0.5 * ((LOG_FACTORS - np.log(usual)) / PRIOR_LOG_DEVIATION) ** 2
    weights = np.exp(posterior - posterior.max(axis=-1, keepdims=True))
    logs = weights @ LOG_FACTORS / weights.sum(axis=-1)
    # Beyond the horizons that were validated, the factor returns to the usual one.
    logs = np.pad(logs, [(0, 0), (0, 0), (0, 1)], constant_values=np.log(usual))
    logs += SHORTNESS_POWER * np.log(max(ENOUGH_PERIODS / length, 1))
    knots, steps = np.log([*horizons, 3 * horizons[-1]]), np.log(np.arange(options.horizon) + 1)
    return {
        method: np.exp([np.interp(steps, knots, level) for level in own]).T
        for method, own in zip(methods, logs, strict=True)
    }

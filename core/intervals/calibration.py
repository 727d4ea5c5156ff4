"""Factors for the spread of `joint` paths, by level and horizon, from the rehearsals."""

from collections.abc import Mapping

import numpy as np

from core.arrays import Floats
from core.data.hierarchy import Hierarchy
from core.intervals.validation import (
    LOG_FACTORS,
    calibrated_methods,
    checked_horizons,
    rehearsal_ends,
    stride,
)
from core.options import Method, Options

# The factor that is expected before any rehearsal. The default model already allows for trends
# that turn, while the others take theirs as known.
_USUAL_FACTOR = {"auto": 1.0, "other": 1.1}
_PRIOR_LOG_DEVIATION = 0.5
# Calm and rough years come in runs, so recent errors say the most.
_HALF_LIFE_CYCLES = 2.0
# The weight of a horizon's errors for one twice or half as long.
_NEXT_HORIZON = 0.9
# A short history hides some ways of being wrong from models and rehearsals alike. This allowance,
# 16% at 9 periods and none from 32 on, is what simulated panels need.
_ENOUGH_PERIODS, _SHORTNESS_POWER = 32, 0.12


def factors(
    hierarchy: Hierarchy, length: int, options: Options, rehearsals: Mapping[int, Floats]
) -> dict[Method, Floats]:
    """For each method, horizons by levels, from the outcomes within the first `length` periods.

    Each is the posterior mean of the log factor. A few overlapping errors are little evidence,
    and taken at face value they overshoot, so they are weighed down and set against a prior.
    """
    methods, horizons = calibrated_methods(options), np.array(checked_horizons(options))
    evidence = np.zeros((len(methods), len(horizons), len(hierarchy.levels), len(LOG_FACTORS)))
    independent = np.minimum(stride(options) / horizons, 1)
    for end in rehearsal_ends(length, options):
        age = (length - end - horizons) / options.model.season_length
        weight = (age >= 0) * 0.5 ** (np.abs(age) / _HALF_LIFE_CYCLES) * independent
        evidence += rehearsals[end] * weight[:, None, None]
    nearness = _NEXT_HORIZON ** np.abs(np.log2(horizons[:, None] / horizons))
    usual = _USUAL_FACTOR["auto" if options.model.family == "auto" else "other"]
    posterior = np.einsum("ij,mjlf->mlif", nearness, evidence)
    posterior -= 0.5 * ((LOG_FACTORS - np.log(usual)) / _PRIOR_LOG_DEVIATION) ** 2
    weights = np.exp(posterior - posterior.max(axis=-1, keepdims=True))
    logs = weights @ LOG_FACTORS / weights.sum(axis=-1)
    # Beyond the horizons that were rehearsed, the factor returns to the usual one.
    logs = np.pad(logs, [(0, 0), (0, 0), (0, 1)], constant_values=np.log(usual))
    logs += _SHORTNESS_POWER * np.log(max(_ENOUGH_PERIODS / length, 1))
    knots, steps = np.log([*horizons, 3 * horizons[-1]]), np.log(np.arange(options.horizon) + 1)
    return {
        method: np.exp([np.interp(steps, knots, level) for level in own]).T
        for method, own in zip(methods, logs, strict=True)
    }

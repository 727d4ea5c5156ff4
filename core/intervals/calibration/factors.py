"""Factors for the spread of `joint` paths, by level and horizon, from rolling-origin validation."""

from collections.abc import Mapping

import numpy as np

from core.arrays import Floats, Ints
from core.data.history import History
from core.intervals.calibration.validation import (
    LOG_FACTORS,
    calibrated_methods,
    checked_horizons,
    validation_ends,
)
from core.models import family_of
from core.options import Method, Options

Factors = dict[Method, Floats]
"""For each method, horizons by levels."""


def factors_from(
    history: History, options: Options, likelihoods: Mapping[int, Floats], settling: int = 0
) -> Factors:
    """From the outcomes within `history`, which were known `settling` periods later.

    Each is the posterior mean of the log factor, under a normal prior. A level's errors from one
    origin go together, so they count as one.
    """
    hierarchy, length = history.hierarchy, history.timeline.length
    # An origin or an outcome inside a shock could not know that it would end. This origin does.
    found = history.masked & ~history.shocked
    clear = np.array([1 - found[level.nodes].mean(axis=0) for level in hierarchy.levels]).T
    methods, horizons = calibrated_methods(options), np.array(checked_horizons(options))
    posterior = np.zeros((len(methods), len(horizons), len(hierarchy.levels), len(LOG_FACTORS)))
    for end in validation_ends(length, options, hierarchy.size):
        seen = end + horizons + settling <= length
        share = np.minimum(clear[end - 1], clear[np.minimum(end + horizons, length) - 1])
        posterior += likelihoods[end] * (seen[:, None] * share)[..., None]
    nodes = np.array([len(level.labels) for level in hierarchy.levels])
    family, priors = family_of(options.model), options.priors.calibration
    turns = 0.0 if family.allows_for_turns(options.model) else np.log(priors.factor_of_a_total)
    lasting = 0.0 if family.knows_its_error else np.log(priors.factor_of_fixed_trends)
    usual = lasting + turns * np.sqrt(np.outer(horizons / horizons[-1], 1 / nodes))
    posterior -= 0.5 * ((LOG_FACTORS - usual[..., None]) / priors.log_deviation) ** 2
    weights = np.exp(posterior - posterior.max(axis=-1, keepdims=True))
    logs = weights @ LOG_FACTORS / weights.sum(axis=-1)
    return {
        method: np.exp([_at_every_horizon(horizons, it, lasting, options) for it in own.T]).T
        for method, own in zip(methods, logs, strict=True)
    }


def _at_every_horizon(checked: Ints, logs: Floats, lasting: float, options: Options) -> Floats:
    """Linear in the log horizon, and `lasting` from three times the longest that was checked.

    So far ahead, a model's own error of the trend has outgrown any turn. A factor falls no faster
    than a random walk's spread grows, or the intervals would close in again.
    """
    steps = np.log(np.arange(options.horizon) + 1)
    between = np.interp(steps, np.log([*checked, 3 * checked[-1]]), [*logs, lasting])
    bounded: Floats = np.maximum.accumulate(between + steps / 2) - steps / 2
    return bounded

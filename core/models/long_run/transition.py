"""How total fertility moves, in any country. Compare Alkema and others (2011). With `x` its log,

    x[t + 1] = x[t] + usual change(x[t]) + departure[t + 1]
    departure[t + 1] = kept(x) departure[t] + surprise

so a fall from five children goes on for decades, and a swing at a low level soon ends.
"""

import numpy as np

from core.arrays import Bools, Floats
from core.priors.long_run import FertilityPriors


def filtered(
    logs: Floats, noise: Floats, priors: FertilityPriors, breaks: Bools | None = None
) -> Floats:
    """The level and the departure, by countries by years, from Kalman's filter.

    `logs` are NaN where unknown, and `noise` is the variance that their counts give them. In a year
    of the `breaks`, the level starts afresh.
    """
    states = np.zeros((2, *logs.shape))
    level, departure = np.nanmean(logs, axis=1), np.zeros(len(logs))
    # The variances of the level and the departure, and their covariance.
    of_level, of_departure, of_both = np.ones(len(logs)), np.zeros(len(logs)), np.zeros(len(logs))
    for year, seen in enumerate(logs.T):
        kept, surprise = _kept(level, priors), _error(level, 0, priors)
        departure = kept * departure
        level = level + _usual_change(level, priors) + departure
        of_departure = kept**2 * of_departure + surprise**2
        of_level = of_level + 2 * kept * of_both + of_departure
        of_both = kept * of_both + of_departure
        if breaks is not None and breaks[year]:
            of_level += 1.0
        known = ~np.isnan(seen)
        precision = np.where(known, 1 / (of_level + noise[:, year]), 0.0)
        error = np.where(known, seen - level, 0.0) * precision
        level, departure = level + of_level * error, departure + of_both * error
        of_departure = of_departure - of_both**2 * precision
        left = 1 - of_level * precision
        of_level, of_both = of_level * left, of_both * left
        states[:, :, year] = level, departure
    return states


def course(level: Floats, departure: Floats, years: int, priors: FertilityPriors) -> Floats:
    """Log total fertility, with the years ahead as a last axis."""
    ahead = []
    for _ in range(years):
        departure = _kept(level, priors) * departure
        ahead.append(level := level + _usual_change(level, priors) + departure)
    return np.stack(ahead, axis=-1)


def variance(level: Floats, years: Floats, priors: FertilityPriors) -> Floats:
    """Of the error in `course`, so many `years` ahead. It goes on growing as it last did."""
    known = np.array([_error(level, at, priors) for at in range(len(priors.horizons))]) ** 2
    knots, values = np.array([0, *priors.horizons]), np.maximum.accumulate(np.append(0.0, known))
    beyond = np.maximum(years - knots[-1], 0) * np.diff(values)[-1] / np.diff(knots)[-1]
    variances: Floats = np.interp(years, knots, values) + beyond
    return variances


def _usual_change(level: Floats, priors: FertilityPriors) -> Floats:
    return np.interp(level, np.log(priors.levels), priors.changes)


def _kept(level: Floats, priors: FertilityPriors) -> Floats:
    return np.interp(level, np.log(priors.phases), priors.kept)


def _error(level: Floats, horizon: int, priors: FertilityPriors) -> Floats:
    return np.interp(level, np.log(priors.error_levels), [it[horizon] for it in priors.errors])

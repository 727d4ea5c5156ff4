"""How far counts stray from a fitted mean in each season, and which of them are outbreaks."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtr, ndtr, stdtrit, xlogy

from core.arrays import Bools, Floats
from core.data.aggregate import ratio
from core.priors.baseline import BaselinePriors

# Of the log of a relative variance. Below the first, counts vary by chance alone.
_LEAST, _MOST = -16.0, 3.0
_STEPS = 5
# A squared score counts up to this much (Huber's proposal 2), and then has this mean.
_CAP = 1.5**2
_CAPPED_MEAN = chdtr(3, _CAP) + _CAP * (1 - chdtr(1, _CAP))


class Errors(NamedTuple):
    """Of a regression on the scale of its link, series by past periods."""

    residuals: Floats
    information: Floats
    """The inverse of a residual's variance, were it only count noise: about the expected count."""
    weight: Floats
    left: Floats
    """The residual's variance over the error's, which the fit has taken a part of."""


def seasonal_waves(periods: int, year: float) -> Floats:
    """Periods by the terms of a log variance: a constant, and one wave over the year."""
    angle = 2 * np.pi * np.arange(periods) / year
    return np.stack([np.ones(periods), *((np.cos(angle), np.sin(angle)) if year > 1 else ())], 1)


def first_guess(errors: Errors, terms: int) -> Floats:
    """From the mean absolute residual, which a few outbreaks move little."""
    share = errors.weight * np.minimum(errors.information, 1.0)
    size = ratio(np.vecdot(share, np.minimum(np.abs(errors.residuals), 1.0)), share.sum(axis=1))
    return np.pad(np.log(np.maximum(size**2, np.exp(_LEAST)))[:, None], [(0, 0), (0, terms - 1)])


def fit_dispersion(
    errors: Errors, waves: Floats, start: Floats, priors: BaselinePriors, robust: bool
) -> Floats:
    """The coefficients `c` of each series, by Fisher scoring from `start`, in

        var residual[t] = 1 / information[t] + exp(waves[t] · c)

    So counts are negative binomial, with a dispersion that follows the season.
    """
    found, weight = start.copy(), errors.weight / priors.periods_alike
    prior = np.array([0.0, *[priors.seasonal_width**-2] * (waves.shape[1] - 1)])
    for _ in range(_STEPS):
        extra = np.exp(np.vecdot(found[:, None], waves))
        excess = extra * errors.information
        if robust:
            squares = np.minimum(_scores(errors, extra) ** 2, _CAP) / _CAPPED_MEAN
        else:
            squares = errors.residuals**2 * errors.information / (1 + excess) / errors.left
        share = excess / (1 + excess)
        weighted = waves.T * (weight * share / 2)[:, None]
        score = np.vecdot(weighted, (squares - 1)[:, None]) - prior * found
        information = weighted @ (waves * share[:, :, None]) + np.diag(prior + 1e-9)
        found += np.clip(np.linalg.solve(information, score[..., None])[..., 0], -1.0, 1.0)
        found[:, 0] = found[:, 0].clip(_LEAST, _MOST)
    return found


def outbreak_weights(
    errors: Errors, extra: Floats, terms: int, priors: BaselinePriors
) -> tuple[Floats, Bools]:
    """Weights of `1 / score²` for high counts, after Noufaily and others (2013); and the outbreaks.

    A short series knows its own spread poorly, so its limits are Student's.
    """
    freedom = np.maximum((errors.weight.sum(axis=1, keepdims=True) - terms) / 2, 2.0)
    large = (errors.residuals > priors.least_outbreak) & (errors.weight > priors.least_weight)
    scores = np.where(large, _scores(errors, extra), 0.0)
    high, outbreak = (stdtrit(freedom, ndtr(it)) for it in (priors.high, priors.outbreak))
    return (high / np.maximum(scores, high)) ** 2, scores > outbreak


def _scores(errors: Errors, extra: Floats) -> Floats:
    """Signed roots of the negative binomial deviance, which are nearly standard normal."""
    times, mean, size = np.maximum(1 + errors.residuals, 0.0), errors.information, 1 / extra
    count = times * mean
    half = xlogy(count, times) - (count + size) * np.log1p((count - mean) / (mean + size))
    return np.asarray(np.sign(errors.residuals) * np.sqrt(2 * np.maximum(half, 0) / errors.left))

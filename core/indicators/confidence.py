"""Confidence intervals of observed values.

Each function gives the lower and the upper bounds. Those of counts take `size`, what one event adds
to the events in each period, and `tail`, the share outside the interval on each side.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv, ndtri

from core.arrays import Floats
from core.data.aggregate import ratio

Bounds = tuple[Floats, Floats]


class Bounded(NamedTuple):
    value: Floats
    lower: Floats
    upper: Floats


def poisson(events: Floats, size: Floats, tail: float) -> Bounds:
    """Of the expected events, exactly (Garwood 1936). NaN for negative ones.

    For a count `d`, they are quantiles of the gamma distributions of shape `d` and `d + 1`.
    """
    count = np.where(events >= 0, events / size, np.nan)
    lower = np.where(count == 0, 0.0, gammaincinv(count, tail))
    return size * lower, size * gammaincinv(count + 1, 1 - tail)


def wilson(events: Floats, trials: Floats, size: Floats, tail: float) -> Bounds:
    """Of the expected events among the `trials`, by Wilson's (1927) score interval:

    n (d + z² / 2 ± z √(d (1 - d / n) + z² / 4)) / (n + z²)
    """
    z, count, n = -ndtri(tail), events / size, trials / size
    half = z * np.sqrt(np.maximum(count * (1 - ratio(count, n)), 0) + z**2 / 4)
    lower, upper = (trials * (count + z**2 / 2 + it) / (n + z**2) for it in (-half, half))
    return lower.clip(0, events), upper.clip(events, trials)


def dobson(weights: Floats, events: Floats, exposure: Floats, size: Floats, tail: float) -> Bounds:
    """Of `Σ w d` over the groups, which are the second axis (Dobson and others 1991):

        Σ w d + √(Σ w² d / D) (Poisson bound of D - D),    D = Σ d

    Without any event, the root is what it would be for one that fell on anybody alike.
    """
    events, exposure = (np.where(weights > 0, it, 0.0) for it in (events, exposure))
    total = events.sum(axis=1)
    shares = np.where(total[:, None] > 0, np.maximum(events, 0), exposure)
    scale = np.sqrt(ratio((weights**2 * shares).sum(axis=1), shares.sum(axis=1)))
    value = (weights * events).sum(axis=1)
    lower, upper = (value + scale * (it - total) for it in poisson(total, size, tail))
    return np.maximum(lower, 0), upper


def normal(value: Floats, variance: Floats, tail: float, most: float) -> Bounds:
    """Between 0 and the `most`. A variance of 0 comes of having no events, and gives NaN."""
    half = -ndtri(tail) * np.sqrt(np.where(variance > 0, variance, np.nan))
    return np.maximum(value - half, 0), np.minimum(value + half, most)


def of_difference(one: Bounded, other: Bounded, correlation: Floats) -> Bounds:
    """From the intervals of the two sides, by recovering their variances (Zou and Donner 2008).

    With `a` and `b` the distances to the two bounds that move the difference the same way, its own
    bound lies `√(a² + b² - 2 r a b)` away.
    """

    def distance(first: Bounded, second: Bounded) -> Floats:
        a, b = first.value - first.lower, second.upper - second.value
        return np.asarray(np.sqrt(np.maximum(a**2 + b**2 - 2 * correlation * a * b, 0)))

    difference = one.value - other.value
    return difference - distance(one, other), difference + distance(other, one)


def of_ratio(one: Bounded, other: Bounded, correlation: Floats) -> Bounds:
    """The `R` for which the interval of `one - R other` holds 0 (Donner and Zou 2012).

    NaN without a ratio, and for an upper bound that is infinite.
    """

    def lower(first: Bounded, second: Bounded) -> Floats:
        a, b = first.value - first.lower, second.upper - second.value
        # A root of `(y² - b²) R² - 2 (x y - r a b) R + x² - a²`, in the form that allows `y = b`.
        square, constant = second.value**2 - b**2, first.value**2 - a**2
        half = first.value * second.value - correlation * a * b
        root = np.sqrt(np.maximum(half**2 - square * constant, 0))
        return np.where(np.isnan(half), np.nan, ratio(constant, half + root))

    value = ratio(one.value, other.value, np.nan)
    least, most = lower(one, other), ratio(np.ones(value.shape), lower(other, one), np.nan)
    return np.minimum(least, value), np.maximum(most, value)

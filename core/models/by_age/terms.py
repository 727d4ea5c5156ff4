"""The terms of the age-period-cohort model, each as a few columns with independent priors.

A term is a Gaussian process with a covariance `K`. With `K = U Λ U'`, it is `U √Λ θ` for
independent `θ`, and the columns with little variance can be left out.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.arrays import Floats, Ints
from core.data.ages import Ages
from core.priors.by_age import ByAgePriors

_LEAST_VARIANCE = 0.02  # of a smooth term's first column
_MOST_SHAPES = 30
_MOST_PERIODS = 6


@dataclass(frozen=True, kw_only=True)
class Terms:
    """Over the ages, and over `times`: the past years up to 0, and then the future ones."""

    ages: Ages
    times: Floats
    priors: ByAgePriors

    @cached_property
    def past(self) -> int:
        return int(np.count_nonzero(self.times <= 0))

    @cached_property
    def discount(self) -> Floats:
        discount: Floats = 0.5 ** (-self.times[: self.past] / self.priors.half_life)
        return discount

    @cached_property
    def profiles(self) -> Floats:
        """Past years by the courses that a function of age can take: constant, trend and shift."""
        past = self.times[: self.past]
        return np.column_stack([np.ones(len(past)), past, np.exp(past / self.priors.recent)])

    @cached_property
    def by_age(self) -> list[Floats]:
        """Ages by columns, for each of the `profiles`. The first two begin with a constant."""
        position = stretched(self.ages, self.priors.stretch)
        one = np.ones((len(position), 1))
        slope, shift = (
            _columns(matern(position, position, length), _LEAST_VARIANCE)
            for length in self.priors.age_lengths
        )
        return [np.hstack([one, self._shape]), np.hstack([one, slope]), shift]

    @cached_property
    def by_period(self) -> Floats:
        """Past years by columns: a random walk with noise, in most detail where it weighs most."""
        ago = -self.times[: self.past]
        covariance = np.minimum.outer(ago, ago) + np.eye(self.past)
        share = self.discount / self.discount.sum()
        root = np.sqrt(share)[:, None]
        centre = root * (np.eye(self.past) - share)
        columns: Floats = _columns(centre @ covariance @ centre.T)[:, -_MOST_PERIODS:] / root
        return columns

    @cached_property
    def cohort(self) -> Ints:
        """Ages by times: the row of `by_cohort`."""
        mid = self.ages.middles.astype(np.int64)
        cohort: Ints = np.arange(len(self.times)) + (mid[-1] - mid)[:, None]
        return cohort

    @cached_property
    def by_cohort(self) -> Floats:
        """Cohorts by columns. Those not yet seen follow their elders, back towards zero."""
        born = np.arange(self.cohort.max() + 1.0)
        seen = born[: self.cohort[0, self.past - 1] + 1]
        covariance = matern(born, seen, self.priors.cohort_length)
        columns = _columns(covariance[: len(seen)], _LEAST_VARIANCE)
        kriged: Floats = np.vecmat(covariance, columns / np.sum(columns**2, axis=0))
        return kriged

    @cached_property
    def has_cohort(self) -> Floats:
        """A column with 1 for each age, but 0 for a group that is too wide to be a cohort."""
        return np.where(self.ages.widths <= self.priors.widest_group, 1.0, 0.0)[:, None]

    @cached_property
    def bases(self) -> list[Floats]:
        return [*self.by_age, self.by_period, self.by_cohort]

    @cached_property
    def term_of(self) -> Ints:
        """For each column of the `bases`, its term's place in `Spreads`."""
        constant, trend, *others = (each.shape[1] for each in self.bases)
        sizes = [1, constant - 1, 1, trend - 1, *others]
        return np.repeat(np.arange(len(sizes)), sizes)

    @cached_property
    def _shape(self) -> Floats:
        """From the oldest age down: a random walk in the slope, a line, and a random walk.

        Infants and an open group need not continue the curve of their neighbours.
        """
        position = stretched(self.ages, self.priors.stretch)
        down = position[-1] - position
        near, far = np.minimum.outer(down, down), np.maximum.outer(down, down)
        line, walk, own_level = self.priors.shape_variances
        covariance = near**2 * (3 * far - near) / 6 + line * near * far + walk * near
        apart = np.isinf(self.ages.widths) | (np.array(self.ages.starts) == 0)
        covariance += np.diag(np.where(apart, own_level, 0.0))
        centre = np.eye(len(down)) - 1 / len(down)
        return _columns(centre @ covariance @ centre)[:, -_MOST_SHAPES:]


def stretched(ages: Ages, stretch: float) -> Floats:
    """The ages on a scale that is longer for the young, whose rates change faster with age."""
    position: Floats = ages.middles + stretch * np.log(ages.middles)
    return position


def matern(first: Floats, second: Floats, length: float) -> Floats:
    """The Matérn 3/2 correlation, `(1 + d) exp(-d)` with `d = √3 |first - second| / length`."""
    distance = np.sqrt(3) * np.abs(first[:, None] - second) / length
    correlation: Floats = (1 + distance) * np.exp(-distance)
    return correlation


def _columns(covariance: Floats, least: float = 1e-12) -> Floats:
    """`U √Λ`, largest last, without the columns whose variance is under `least` of the largest."""
    variances, vectors = np.linalg.eigh(covariance)
    kept = variances > max(least * variances[-1], 1e-12)
    columns: Floats = vectors[:, kept] * np.sqrt(variances[kept])
    return columns

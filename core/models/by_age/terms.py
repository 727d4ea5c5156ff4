"""The terms of the age-period-cohort model, each as a few columns with independent priors.

A term is a Gaussian process with a covariance `K`. With `K = U Λ U'`, it is `U √Λ θ` for
independent `θ`, and the columns with little variance can be left out.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.arrays import Floats, Ints
from core.data.ages import Ages
from core.models.by_age import tuning

TERMS = ("level", "shape", "drift", "slope", "shift", "period", "cohort")


@dataclass(frozen=True, kw_only=True)
class Terms:
    """Over the ages, and over `times`: the past years up to 0, and then the future ones."""

    ages: Ages
    times: Floats
    damping: float
    """What a year ahead leaves of the trend."""

    @cached_property
    def past(self) -> int:
        return int(np.count_nonzero(self.times <= 0))

    @cached_property
    def discount(self) -> Floats:
        discount: Floats = 0.5 ** (-self.times[: self.past] / tuning.HALF_LIFE)
        return discount

    @cached_property
    def profiles(self) -> Floats:
        """Times by the courses that a function of age can take: constant, trend, and shifts."""
        ahead = np.cumsum(self.damping ** self.times[self.past :])
        trend = np.concatenate([self.times[: self.past], ahead])
        shifts = [np.exp(np.minimum(self.times,0)/tuning.RECENT)*4] * tuning.SHIFTS
        return np.column_stack([np.ones(len(trend)), trend, *shifts])

    @cached_property
    def by_age(self) -> list[Floats]:
        """Ages by columns, for each of the `profiles`. The first two begin with a constant."""
        one, position = np.ones((len(self._mid), 1)), self._position
        slope, shift = (
            _columns(_matern(position, position, length), 0.01)
            for length in (tuning.SLOPE_LENGTH, tuning.SHIFT_LENGTH)
        )
        shifts = [shift] * (self.profiles.shape[1] - 2)
        return [np.hstack([one, self._shape]), np.hstack([one, slope]), *shifts]

    @cached_property
    def by_period(self) -> Floats:
        """Times by columns: a random walk, and noise that does not last."""
        return self._wandering(tuning.PERIOD_BEND, tuning.FLU, tuning.PERIODS)

    def _wandering(self, bend: float, noise: float, most: int) -> Floats:
        """Times by the main components of a random walk whose steps have a slope that fades."""
        times, past = self.times, self.past
        steps = np.eye(len(times)) + bend * tuning.FADE ** np.abs(times[:, None] - times)
        walk = 1.0 * (times[:, None] >= times) - (times <= 0)
        covariance = walk @ steps @ walk.T + np.diag(noise * (times <= 0))
        share = self.discount / self.discount.sum()
        centre = np.sqrt(share)[:, None] * (np.eye(past) - share)
        columns = _columns(centre @ covariance[:past, :past] @ centre.T, 0.0)[:, -most:]
        components: Floats = covariance[:, :past] @ centre.T @ (columns / np.sum(columns**2, axis=0))
        return components

    @cached_property
    def cohort(self) -> Ints:
        """Ages by times: the row of `by_cohort`."""
        mid = self._mid.astype(np.int64)
        return np.arange(len(self.times)) + (mid[-1] - mid)[:, None]

    @cached_property
    def by_cohort(self) -> Floats:
        """Cohorts by columns. Those not yet seen follow their elders, back towards zero."""
        born = np.arange(self.cohort.max() + 1.0)
        seen = born[: self.cohort[0, self.past - 1] + 1]
        covariance = _matern(born, seen, tuning.COHORT_LENGTH)
        columns = _columns(covariance[: len(seen)], tuning.CTOL)
        return covariance @ (columns / np.sum(columns**2, axis=0))

    @cached_property
    def cohort_loading(self) -> Floats:
        """By age: a wide group is no cohort."""
        return 1.0 * (self.ages.widths <= 10) * np.clip(self._mid/tuning.COHORT_FROM,0,1)

    @cached_property
    def term_of(self) -> Ints:
        """For each column, its place in `TERMS`."""
        constant, trend, *shifts = (each.shape[1] for each in self.by_age)
        sizes = [1, constant - 1, 1, trend - 1, sum(shifts), self.by_period.shape[1]]
        return np.repeat(np.arange(len(TERMS)), [*sizes, self.by_cohort.shape[1]])

    @cached_property
    def _mid(self) -> Floats:
        widths = self.ages.widths
        mid: Floats = np.array(self.ages.starts) + np.where(np.isinf(widths), 10.0, widths) / 2
        return mid

    @cached_property
    def _position(self) -> Floats:
        """Ages on a scale that is stretched for the young, whose rates change faster with age."""
        return self._mid + 10 * np.log(self._mid)

    @cached_property
    def _shape(self) -> Floats:
        """A random walk in the slope, from the oldest age down, and freedom for the odd groups."""
        position = self._position
        down = position[-1] - position
        near, far = np.minimum.outer(down, down), np.maximum.outer(down, down)
        covariance = near**2 * (3 * far - near) / 6 + 25 * np.outer(down, down) + 5 * near
        odd = np.isinf(self.ages.widths) | (np.array(self.ages.starts) == 0)
        covariance += np.diag(np.where(odd, 400.0, 0.0))
        centred = covariance - covariance.mean(axis=0)
        return _columns(centred - centred.mean(axis=1, keepdims=True), 1e-12)[:, -tuning.SHAPES:]


def _matern(first: Floats, second: Floats, length: float) -> Floats:
    distance = np.sqrt(3) * np.abs(first[:, None] - second) / length
    correlation: Floats = (1 + distance) * np.exp(-distance)
    return correlation


def _columns(covariance: Floats, least: float) -> Floats:
    """`U √Λ`, without the columns whose variance is under `least` of the largest."""
    variances, vectors = np.linalg.eigh(covariance)
    kept = variances > max(least * variances[-1], 1e-12)
    columns: Floats = vectors[:, kept] * np.sqrt(variances[kept])
    return columns

"""Single years of age under the data's age groups, and the way from one to the other."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from core.arrays import Floats, Ints
from core.data.ages import Ages

Value = TypeVar("Value", bound=np.generic)


@dataclass(frozen=True)
class AgeGrid:
    """Consecutive groups. An open group counts as one single age, which feeds itself.

    Every array has the groups or the single ages as its last axis.
    """

    edges: tuple[int, ...]
    is_open: bool

    @classmethod
    def of(cls, ages: Ages) -> "AgeGrid":
        """A stretch of ages that the data lack becomes a group of its own."""
        stops = [stop or start + 1 for start, stop in zip(ages.starts, ages.stops, strict=True)]
        return cls(tuple(sorted({*ages.starts, *stops})), ages.stops[-1] is None)

    @cached_property
    def widths(self) -> Ints:
        return np.diff(self.edges)

    @cached_property
    def ages(self) -> Ints:
        return np.arange(self.edges[0], self.edges[-1])

    @cached_property
    def middles(self) -> Floats:
        return self.mean(self.ages.astype(np.float64))

    @cached_property
    def group_of(self) -> Ints:
        return np.repeat(np.arange(len(self.widths)), self.widths)

    @property
    def is_single(self) -> bool:
        return len(self.ages) == len(self.widths)

    def add(self, single: Floats) -> Floats:
        """The sum of each group."""
        if self.is_single:
            return single
        return np.add.reduceat(single, np.array(self.edges[:-1]) - self.edges[0], axis=-1)

    def mean(self, single: Floats) -> Floats:
        return self.add(single) / self.widths

    def repeat(self, grouped: NDArray[Value]) -> NDArray[Value]:
        """Each single age with its group's value."""
        return grouped if self.is_single else np.repeat(grouped, self.widths, axis=-1)

    def older(self, single: Floats) -> Floats:
        """Everyone a year on. The youngest age is left empty."""
        moved = np.zeros(single.shape)
        moved[..., 1:] = single[..., :-1]
        if self.is_open:
            moved[..., -1] += single[..., -1]
        return moved


def nearness(ages: Floats | Ints, reach: float) -> Floats:
    """Ages by ages: 1 on the diagonal, and fading like a normal curve."""
    near: Floats = np.exp(-0.5 * ((ages[:, None] - ages) / reach) ** 2)
    return near


def nearby_mean(values: Floats, weights: Floats, near: Floats) -> Floats:
    """A weighted mean around each age, by schedule, so that no rounding depends on the others."""
    shape = len(values), -1, len(near)
    sums, totals = (each.reshape(shape) @ near for each in (values * weights, weights))
    mean: Floats = sums / np.maximum(totals, 1e-300)
    return mean.reshape(values.shape)

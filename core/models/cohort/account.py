"""The cohort-component account of one year (Preston, Heuveline and Guillot 2001, chapter 6).

A year's exposure at an age is `(start + end) / 2`. Its first half is lived by the cohort that
leaves the age, and its second by the one that reaches it. With `m` the death rate, `f` the
fertility rate and `M` the net migrants who are `x` years old at the end of the year:

    end(x) = (start(x - 1) (1 - m(x - 1) / 2) + M(x)) / (1 + m(x) / 2)
    births = Σ f(x) (start(x) + end(x)) / 2, over women
    end(0) = (births + M(0)) / (1 + m(0) / 2)

So deaths and births are exactly their rates times the exposure. An open group keeps its own
survivors. Arrays are places by sexes (women first) by single ages by paths.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from core.arrays import Floats
from core.models.cohort.grid import AgeGrid, Value

HIGHEST_RATE = 2.0
"""Everyone dies within the year, having lived half of it."""


class Year(NamedTuple):
    """`end = start + births - deaths + net_migration + ageing`, in every cell."""

    start: Floats
    births: Floats
    """By the child's sex, at age 0."""
    deaths: Floats
    net_migration: Floats
    ageing: Floats
    end: Floats
    by_mother: Floats
    """The same births, places by ages by paths."""


def one_year(
    start: Floats,
    mortality: Floats,
    fertility: Floats,
    migration: Floats,
    boys: Callable[[Floats], Floats],
) -> Year:
    """`fertility` is of women, and has no sexes. `boys` gives their number among some births.

    No more people emigrate from a cohort than it has.
    """
    half = _half(mortality)
    leaving = start * (1 - half)
    arriving = older(leaving)
    moved = np.maximum(migration, -arriving)
    end = (arriving + moved) / (1 + half)
    by_mother = fertility * (start[:, 0] + end[:, 0]) / 2
    born, births = by_mother.sum(axis=1), np.zeros(end.shape)
    births[:, 1, 0] = boys(born)
    births[:, 0, 0] = born - births[:, 1, 0]
    moved[:, :, 0] = np.maximum(migration[:, :, 0], -births[:, :, 0])
    end[:, :, 0] = (births[:, :, 0] + moved[:, :, 0]) / (1 + half[:, :, 0])
    return Year(start, births, half * (start + end), moved, arriving - leaving, end, by_mother)


def survivors_of(grid: AgeGrid, single: Floats, before: Floats, after: Floats) -> Floats:
    """The same step from one year's mean population to the next's, without births or migrants.

    A cohort loses half of the deaths at its age in each of the two years, whose rates are by group.
    Here the ages are the last axis.
    """
    leaving = single * grid.repeat(1 - _half(before))
    return grid.older(leaving) / grid.repeat(1 + _half(after))


def _half(mortality: Floats) -> Floats:
    return np.minimum(mortality, HIGHEST_RATE) / 2


def unexplained(start: Floats, end: Floats, deaths: Floats, births: Floats) -> Floats:
    """The migration with which `one_year` leads from `start` to `end`.

    `births` are by the child's sex, and have no ages.
    """
    both = start + end
    early = deaths * np.divide(start, both, out=np.full(both.shape, 0.5), where=both > 0)
    migration: Floats = end + (deaths - early) - older(start - early)
    migration[:, :, 0] -= births
    return migration


def older(cells: Floats) -> Floats:
    """Everyone a year on, which leaves the youngest age empty."""
    moved = np.zeros(cells.shape)
    moved[:, :, 1:] = cells[:, :, :-1]
    moved[:, :, -1] += cells[:, :, -1]
    return moved


def in_groups(grid: AgeGrid, single: Floats) -> Floats:
    """Sums over the ages, which are the last axis but one."""
    return single if grid.is_single else np.add.reduceat(single, grid.edges[:-1], axis=-2)


def at_each_age(grid: AgeGrid, grouped: NDArray[Value]) -> NDArray[Value]:
    """Each single age with the value of its group, on that axis."""
    return grouped if grid.is_single else np.repeat(grouped, grid.widths, axis=-2)

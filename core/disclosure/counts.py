"""Observed counts, and the sums of them that a result would show."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from core.arrays import Bools, Floats
from core.data.hierarchy import Hierarchy

Run = tuple[int, int]
"""The first position of some consecutive periods, and the one after the last."""


class Target(NamedTuple):
    """A small count, and an amount by which a reader must be unsure of it."""

    series: int
    period: int
    amount: float


@dataclass(frozen=True, kw_only=True)
class Counts:
    """Each array is bottom series by periods."""

    hierarchy: Hierarchy
    events: Floats
    lacking: Floats
    """What a small count lacks of the limit. It is 0 for a count that needs no protection."""
    room: Floats
    """How much higher a count could be. Only a proportion's exposure sets a bound."""
    free: Bools
    """Whether a reader must be told a count to know it. Only such a count can cover for another."""

    def targets(self, among: Bools) -> list[Target]:
        """Those that lack most come first, since what protects them often serves the others.

        A count that its exposure keeps under the limit could also be 0, if that is further.
        """
        small = among & (self.lacking > 0)
        full = small & (self.room < np.minimum(self.lacking, self.events))
        found = [
            Target(series, period, float(amounts[series, period]))
            for cells, amounts in ((small, self.lacking), (full, -self.events))
            for series, period in np.argwhere(cells).tolist()
        ]
        return sorted(found, key=lambda target: -abs(target.amount))


@dataclass(frozen=True)
class Sums:
    """A grid of sums: each of some sets of bottom series, over each of some runs of periods."""

    series: sparse.csr_array
    """The 0/1 matrix of the sets by the bottom series."""
    periods: sparse.csr_array
    """The 0/1 matrix of the runs by the periods."""

    @classmethod
    def over(cls, series: sparse.csr_array, runs: Sequence[Run], length: int) -> "Sums":
        held = [np.arange(first, min(stop, length)) for first, stop in runs]
        starts = np.cumsum([0, *map(len, held)])
        columns = np.concatenate([np.empty(0, np.int64), *held])
        shape = len(runs), length
        return cls(series, sparse.csr_array((np.ones(len(columns)), columns, starts), shape))

    def of(self, values: Floats | Bools) -> Floats:
        """Sets by runs, from bottom series by periods."""
        return np.asarray(self.periods @ (self.series @ values.astype(np.float64)).T).T

    def back(self, values: Floats | Bools) -> Floats:
        """The transpose: for each count, the total of the `values` of the sums that hold it."""
        return np.asarray(self.periods.T @ (self.series.T @ values.astype(np.float64)).T).T

"""When a panel's events were reported."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from core.arrays import Bools, Floats, Ints

# The first report may hold all earlier ones, so it takes two more to see how counts grow.
FEWEST_DATES = 3
ARRAYS = ("series", "position", "date", "added")
LONGEST_DELAY = 120
# Unless a request says otherwise, delays are modelled one by one until this share is in.
_NEARLY_ALL, _LONGEST_FOUND = 0.995, 60


@dataclass(frozen=True, kw_only=True)
class Reports:
    """What each report `added` to a bottom `series` in the period at `position`. A date is a
    position too: that of the period in which the report came."""

    series: Ints
    position: Ints
    date: Ints
    added: Floats
    as_of: int
    """The date up to which they are known."""
    label: str = ""
    """Of the data's own `as_of`, as a request would give it."""

    @classmethod
    def of(
        cls, series: Ints, position: Ints, date: Ints, added: Floats, as_of: int, label: str
    ) -> "Reports":
        """In one order, with one report for each cell and date, and none that adds nothing."""
        shape = tuple(int(it.max(initial=0)) + 1 for it in (series, position, date))
        cells, cell_of = np.unique(
            np.ravel_multi_index((series, position, date), shape), return_inverse=True
        )
        sums = np.bincount(cell_of, added).astype(np.float64)
        series, position, date = np.array(np.unravel_index(cells[sums != 0], shape), np.int64)
        return cls(
            series=series,
            position=position,
            date=date,
            added=sums[sums != 0],
            as_of=as_of,
            label=label,
        )

    @cached_property
    def dates(self) -> Ints:
        """Those on which anything was reported."""
        return np.flatnonzero(np.bincount(self.date))

    @property
    def earliest(self) -> int:
        """The first date with enough reports for a nowcast."""
        return int(self.dates[:FEWEST_DATES].max(initial=0))

    @cached_property
    def usual_max_delay(self) -> int:
        later = self.date > self.dates[:1].sum()
        delays = np.minimum(self.date - self.position, _LONGEST_FOUND)[later]
        so_far = np.bincount(delays, np.abs(self.added[later]), 1).cumsum()
        return max(int(np.searchsorted(so_far, _NEARLY_ALL * so_far[-1])), 1)

    def lag(self, length: int) -> int:
        """From a period to the date on which it was the last of the data, which have `length`."""
        return int((self.date - self.position).min(initial=self.as_of + 1 - length))

    def take(self, rows: Bools, as_of: int) -> "Reports":
        return replace(self, **{name: getattr(self, name)[rows] for name in ARRAYS}, as_of=as_of)

    def regrouped(self, member: Ints) -> "Reports":
        """For the series that the old ones are each a `member` of."""
        return Reports.of(
            member[self.series], self.position, self.date, self.added, self.as_of, self.label
        )

    def sums(self, series: int, periods: int) -> Floats:
        cells = self.series * periods + self.position
        sums = np.bincount(cells, self.added, series * periods).astype(np.float64)
        return sums.reshape(series, periods)

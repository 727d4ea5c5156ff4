"""Age as an ordered dimension."""

from dataclasses import dataclass

import numpy as np

from core.arrays import Floats, Ints


@dataclass(frozen=True, kw_only=True)
class Ages:
    """The age groups of one column, youngest first. A label that is not here is an unknown age."""

    column: str
    """The finest of its dimension."""
    labels: tuple[str, ...]
    starts: tuple[int, ...]
    """Each group's first year of age."""
    stops: tuple[int | None, ...]
    """The year of age after each group's last; None for an open group."""

    @property
    def widths(self) -> Floats:
        """In years; infinite for an open group."""
        stops: Floats = np.array([np.inf if stop is None else stop for stop in self.stops])
        return stops - np.array(self.starts, np.float64)

    @property
    def middles(self) -> Floats:
        """Each group's middle, in years of age. An open group is taken to be ten years wide."""
        middles: Floats = np.array(self.starts) + np.nan_to_num(self.widths, posinf=10.0) / 2
        return middles


@dataclass(frozen=True)
class Schedules:
    """The sets of nodes that differ in age alone, on every level that has the ages."""

    nodes: Ints
    """Schedules by ages, in the order of `Ages`; -1 where the data have no such series."""
    totals: Ints
    """For each schedule, the node that adds it up, with any unknown age."""

"""The mask: which of a result's counts are withheld, and which of its figures would tell of them.

It depends on the job and the limit alone, and every view is cut from what it leaves.
"""

from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from core.arrays import Bools
from core.disclosure.audit import determined
from core.disclosure.counts import Counts, Sums
from core.disclosure.primary import too_few
from core.disclosure.secondary import Protection, in_sight, protect
from core.disclosure.size import refuse_too_large
from core.tables.observations import Grid, Observations, Reading
from core.tables.repeats import Carried, blended
from core.tables.table import Block, Json

# Ten events may come back from their rate as 9.999999999999998.
ROUNDING = 1e-12


class Spans(NamedTuple):
    """Of an indicator, each as 1 by nodes by spans."""

    past: Bools
    observed: Bools
    """The spans ahead, as an excess job has observed them."""
    begun: Bools
    """The same up to the origin: a forecast for a span that has begun holds its events so far."""


@dataclass(frozen=True)
class Mask:
    seen: Observations
    limit: float
    """In the unit of the events."""
    secondary: bool
    needed_columns: tuple[str, ...] = ()
    """Those that a smaller job cannot add up over."""
    _spans: dict[Reading, Spans] = field(default_factory=dict)

    @property
    def least(self) -> float:
        return self.limit * (1 - ROUNDING)

    @cached_property
    def cells(self) -> Bools:
        """Nodes by observed periods: the counts that are withheld."""
        return self._small | self._moved[: len(self._small), : self._small.shape[1]]

    def forecasts(self, block: Block) -> Bools:
        """Methods by nodes by 1: the forecasts that would repeat a withheld count."""
        held, walks = self._repeating, self._carried.walks
        if self.secondary:
            return (held | blended(self.seen, block, held, walks))[..., None]
        return held[None, :, None]

    def without_forecasts(self, nodes: Bools) -> "Mask":
        """The same blanks, where the forecasts of these nodes tell of withheld counts too."""
        repeating = self._repeating | nodes
        # A copy keeps the protection, which is slow to find.
        vars(stricter := copy(self))["_repeating"] = repeating
        return stricter

    def indicator(self, reading: Reading) -> Spans:
        """Where an indicator reads a sum that secondary suppression withholds.

        That holds for a standardised rate too, though it is linear: its weights differ, and so its
        digits single out the few whole numbers that could lie behind it.
        """
        if reading not in self._spans:
            (nodes, _), length = reading.cells.shape, len(reading.past)
            runs = reading.runs + [(first, self.seen.fitted) for first, _ in reading.runs[length:]]
            hidden = np.zeros((len(reading.formula.nodes), len(runs)), np.bool_)
            if self.secondary and runs:
                moved = self._protection.moves(self.seen.sums(reading, runs))
                hidden = reading.reaching(np.asarray(moved.reshape(nodes, -1, len(runs)).any(1)))
            self._spans[reading] = Spans(*np.split(hidden[None], [length, len(reading.runs)], 2))
        return self._spans[reading]

    def indicator_ahead(self, reading: Reading, forecasts: Bools) -> Bools:
        """Methods by nodes by 1: where an indicator reads `forecasts` that are withheld."""
        if self.secondary:
            held = reading.cells.events(forecasts[..., 0].T.astype(np.float64)) > 0
            return reading.reaching(held).T[..., None]
        return too_few(self.least, self._carried.fewest(reading))

    @cached_property
    def reports(self) -> Bools:
        """Nodes by observed periods: where a nowcast's `reported`, and its bounds, are withheld.

        It is the points that are protected. The counts so far add up too, and a bound may equal
        one. So in a period with a blank only the total's are shown, and not even those if shares
        are given by node, as they are then a second equation for the same counts.
        """
        result, hidden = self.seen.result, self.cells.copy()
        for block in result.blocks("nowcasts") if self.secondary else ():
            by_node = isinstance(result.settings["completeness"], list)
            blank = np.isin(self.seen.periods, block.periods) & self.cells.any(axis=0)
            hidden[0 if by_node else 1 :, blank] = True
        return hidden

    def nowcast_errors(self, reading: Reading) -> Bools:
        """1 by nodes by all spans: where an indicator's bounds would tell withheld `reports`."""
        nowcasts = self.seen.result.blocks("nowcasts")
        hidden = np.zeros((len(reading.formula.nodes), len(reading.runs)), np.bool_)
        if self.secondary and any(block.entry["events"]["intervals"] for block in nowcasts):
            late = self.reports & np.isin(self.seen.periods, nowcasts[0].periods)
            periods = Sums.over(self.seen.hierarchy.summing, reading.runs, late.shape[1]).periods
            hidden = reading.reaching(reading.cells.events(late.astype(np.float64)) @ periods.T > 0)
        return hidden[None]

    def summary(self) -> Json:
        """The result's `disclosure`. Its cells are a node's observed count in one period."""
        seen, bottom = self.seen, self.seen.hierarchy.bottom_nodes
        observed = ~np.isnan(seen.values)
        primary = self._small & observed
        recoverable: int | None = 0
        if primary.any():
            unknown = self.cells[bottom] & (seen.exposure[bottom] > 0)
            shown = self._grid.shown & ~self._moved
            audit = determined(self._counts.events, unknown, self._grid.sums, shown)
            recoverable = None if audit is None else int(audit[np.nonzero(primary)].sum())
        return {
            "primary": int(primary.sum()),
            "secondary": int((self.cells & observed & ~primary).sum()),
            "recoverable": recoverable,
        }

    @cached_property
    def _repeating(self) -> Bools:
        """The nodes whose forecast repeats a withheld count, or gives it by subtraction."""
        repeated = self.cells & self._carried.cells
        held = np.asarray(repeated.any(axis=1))
        if self.secondary and held.any():
            bottom = repeated[self.seen.hierarchy.bottom_nodes]
            last = bottom & (np.cumsum(bottom[:, ::-1], axis=1)[:, ::-1] == 1)
            held |= self._protection.near(last).moves(self._grid.sums)[: len(held)].any(axis=1)
        return held

    @cached_property
    def _small(self) -> Bools:
        return too_few(self.least, self.seen.reported)

    @cached_property
    def _counts(self) -> Counts:
        return self.seen.counts(self.least, self.limit)

    @cached_property
    def _grid(self) -> Grid:
        return self.seen.grid(self.least)

    @cached_property
    def _carried(self) -> Carried:
        return Carried.of(self.seen)

    @cached_property
    def _protection(self) -> Protection:
        seen, (sums, shown) = self.seen, self._grid
        small = self._small & (seen.exposure > 0)
        small[seen.hierarchy.bottom_nodes] = in_sight(self._counts, sums, shown)
        refuse_too_large(seen.hierarchy, seen.periods, small, seen.fitted, self.needed_columns)
        return protect(self._counts, sums, shown, self._small[seen.hierarchy.bottom_nodes])

    @cached_property
    def _moved(self) -> Bools:
        """Of the grid."""
        if self.secondary:
            return self._protection.moves(self._grid.sums)
        return np.zeros(self._grid.shown.shape, np.bool_)

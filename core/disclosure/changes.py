"""The cheapest change to a table that moves one small count far enough."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from core.arrays import Bools, Floats, Ints
from core.disclosure.counts import Counts, Sums, Target

NO_CHANGE = 1e-9
"""As a share of a target's amount. The rounding errors of a solution are far smaller."""

Prices = Callable[[Ints], Floats]
"""From positions in the flattened grid to what it costs to move those sums. One whose price is
infinite may not move."""


class Change(NamedTuple):
    """Another table that could be the true one, as its difference from that."""

    series: Ints
    periods: Ints
    shares: Floats
    """What it adds to each of those counts, as a share of the target's amount."""
    moved: Ints
    """The sums that differ, as positions in the flattened grid."""


@dataclass(frozen=True)
class Search:
    counts: Counts
    sums: Sums

    def cheapest(self, target: Target, series: Ints, periods: Ints, of: Prices) -> Change | None:
        """Minimise `Σ price |A d|` over the changes `d` to the counts of these series and periods.

        `A` gives the sums, `d` has the target's amount at the target, and every other count stays
        within its bounds. This is the linear programme of Kelly, Golden and Assad (1992).
        """
        sets, by_set = _touched(self._series, series)
        runs, by_run = _touched(self._periods, periods)
        places = sets[:, None] * self._periods.shape[0] + runs
        matrix, prices = _priced(by_set, by_run, of(places))
        box, scale = np.ix_(series, periods), abs(target.amount)
        up, down = (
            np.where(self.counts.free[box], bound[box].clip(0) / scale, 0).ravel()
            for bound in (self.counts.room, self.counts.events)
        )
        is_target = np.outer(series == target.series, periods == target.period).ravel()
        sign = np.sign(target.amount)
        found = _solved(
            matrix, prices, np.where(is_target, sign, -down), np.where(is_target, sign, up)
        )
        if found is None:
            return None
        shares = np.where(np.abs(found) > NO_CHANGE, found, 0).reshape(len(series), -1)
        row, column = np.nonzero(shares)
        moved = np.abs(by_set @ shares @ by_run.T) > NO_CHANGE
        return Change(series[row], periods[column], shares[row, column], places[moved])

    @cached_property
    def _series(self) -> sparse.csc_array:
        return self.sums.series.tocsc()

    @cached_property
    def _periods(self) -> sparse.csc_array:
        return self.sums.periods.tocsc()


def _touched(matrix: sparse.csc_array, columns: Ints) -> tuple[Ints, Bools]:
    """The rows that have any of these columns, and which of them each has."""
    part = matrix[:, columns]
    rows, row = np.unique(part.indices, return_inverse=True)
    held = np.zeros((len(rows), len(columns)), np.bool_)
    held[row, np.repeat(np.arange(len(columns)), np.diff(part.indptr))] = True
    return rows.astype(np.int64), held


def _priced(by_set: Bools, by_run: Bools, prices: Floats) -> tuple[Bools, Floats]:
    """The sums that have a price, by the counts that they hold; and those prices.

    Most running sums hold all of the periods in question, and so become one.
    """
    patterns, pattern_of = np.unique(by_run, axis=0, return_inverse=True)
    merged = np.zeros((len(patterns), len(by_set)))
    np.add.at(merged, pattern_of.ravel(), prices.T)
    pattern, row = np.nonzero(merged)
    matrix = by_set[row, :, None] & patterns[pattern, None, :]
    return matrix.reshape(len(row), by_set.shape[1] * by_run.shape[1]), merged[pattern, row]


def _solved(matrix: Bools, prices: Floats, lower: Floats, upper: Floats) -> Floats | None:
    """Each count, and each sum that may move, is a rise less a fall, and both have its price."""
    # Here, since it would slow the start of every command.
    from scipy.optimize import Bounds, LinearConstraint, milp

    alone = matrix.sum(axis=1) == 1
    own = np.bincount(matrix[alone].argmax(axis=1), prices[alone], len(lower))
    if np.isinf(own[(lower > 0) | (upper < 0)]).any():
        return None
    used = np.isfinite(own) & ((lower < 0) | (upper > 0))
    kept = ~alone & matrix[:, used].any(axis=1)
    (row, column), prices = np.nonzero(matrix[kept][:, used]), prices[kept]
    size, soft = used.sum(), np.flatnonzero(np.isfinite(prices))
    half = size + len(soft)
    rows, columns = np.append(row, soft), np.append(column, np.arange(size, half))
    signs = np.repeat([1.0, -1.0], len(rows))
    places = np.tile(rows, 2), np.append(columns, columns + half)
    unbounded = np.full(len(soft), np.inf)
    least, most = np.append(lower[used], -unbounded), np.append(upper[used], unbounded)
    solution = milp(
        np.tile(np.append(own[used], prices[soft]), 2),
        constraints=LinearConstraint(
            sparse.csc_array((signs, places), (len(prices), 2 * half)), 0, 0
        ),
        bounds=Bounds(np.append(least, -most).clip(0), np.append(most, -least).clip(0)),
        options={"presolve": False},
    )
    if solution.x is None or not solution.success:
        return None
    change = np.zeros(len(lower))
    change[used] = solution.x[:size] - solution.x[half : half + size]
    return change

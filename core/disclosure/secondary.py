"""Secondary suppression.

For each small count there is a change: another table, in which that count reaches the limit and
none is negative. Whatever any change moves is withheld. So each of those tables would show the very
same figures, and no reader can rule it out.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from core.arrays import Bools, Floats, Ints
from core.disclosure.changes import NO_CHANGE, Change, Search
from core.disclosure.counts import Counts, Sums, Target
from core.disclosure.nearby import Nearby

# The search for fewer blanks is bounded by work and not by time, so that it always ends alike.
_MOST_REPAIRS, _REPAIRS_EACH = 1200, 5
# What a swap of blanks may cost in each round. One that costs a little often leads to a saving.
_SLACKS = 0.3, 0.3, 1e-6
_CHANGES_AT_ONCE = 200
# A blank costs 1, and a little more for the logarithm of its sum. A total of several series costs
# more again, since the headline indicators read those.
_FOR_SIZE, _FOR_TOTAL = 0.02, 0.1


@dataclass(frozen=True)
class Protection:
    changes: list[Change]
    unseen: Bools
    """The small counts that lie in no sum that is shown, and so can change by themselves."""

    def near(self, counts: Bools) -> "Protection":
        """The part that moves any of these counts."""
        changes = [it for it in self.changes if counts[it.series, it.periods].any()]
        return Protection(changes, self.unseen & counts)

    def moves(self, sums: Sums) -> Bools:
        """Sets by runs: which of any sums would tell the true table from one of the others."""
        moved, length = sums.of(self.unseen) > 0, self.unseen.shape[1]
        for first in range(0, len(self.changes), _CHANGES_AT_ONCE):
            some = self.changes[first : first + _CHANGES_AT_ONCE]
            series, periods, shares, _ = map(np.concatenate, zip(*some, strict=True))
            which = np.repeat(np.arange(len(some)), [len(change.series) for change in some])
            shape = len(self.unseen), len(some) * length
            side_by_side = sparse.csr_array((shares, (series, which * length + periods)), shape)
            by_period = sparse.coo_array(sums.series @ side_by_side).reshape((-1, length))
            found = sparse.coo_array(by_period @ sums.periods.T)
            differs = np.abs(found.data) > NO_CHANGE
            moved[found.row[differs] // len(some), found.col[differs]] = True
        return moved


def in_sight(counts: Counts, sums: Sums, shown: Bools) -> Bools:
    """The small counts that need a search: those in any of the sums that are `shown`."""
    return (counts.lacking > 0) & (sums.back(shown) > 0)


def protect(counts: Counts, sums: Sums, shown: Bools, blank: Bools) -> Protection:
    """Changes for all small counts, which together move few of the sums that are `shown`.

    `shown` is sets by runs, and `blank` has the counts that are withheld in any case. Each target
    takes its cheapest change in turn, where what is withheld already is nearly free. Then each
    withheld sum is forbidden in turn, and stays so if the changes that avoid it cost no more.
    """
    seen = in_sight(counts, sums, shown)
    pattern = _Pattern(counts, sums, shown, blank)
    for target in counts.targets(seen):
        # The target can always change alone, so only a fault of the solver leaves none.
        change = pattern.cheapest(target)
        assert change is not None
        pattern.add(target, change)
    budget = repairs = min(_MOST_REPAIRS, _REPAIRS_EACH * len(pattern.changes))
    for done, slack in enumerate(_SLACKS, 1):
        kept_back = budget * (1 - done / len(_SLACKS))
        for place in pattern.withheld():
            if repairs > kept_back:
                repairs -= pattern.avoid(place, slack)
    return Protection([*pattern.changes.values()], (counts.lacking > 0) & ~seen)


class _Pattern:
    """The changes so far, and the sums that they withhold."""

    def __init__(self, counts: Counts, sums: Sums, shown: Bools, blank: Bools) -> None:
        self._search, self._nearby = Search(counts, sums), Nearby(counts, sums)
        size, is_total = sums.of(counts.events).clip(0), sums.series.sum(axis=1)[:, None] > 1
        worth = 1 + _FOR_SIZE * np.log1p(size) + np.where(is_total, _FOR_TOTAL, 0)
        self._worth = np.where(shown, worth, 0).ravel()
        self._uses = np.zeros(len(self._worth), np.int32)
        self._users: defaultdict[int, dict[Target, None]] = defaultdict(dict)
        self._holds, self._blank = blank.astype(np.int32), blank.copy()
        self.changes: dict[Target, Change] = {}
        self.cost = 0.0

    def cheapest(self, target: Target, forbidden: int = -1) -> Change | None:
        def prices(places: Ints) -> Floats:
            uses = self._uses[places]
            # To share a blank with many others lets those with few users be shown again.
            price = self._worth[places] * np.where(uses > 0, 0.01 / uses.clip(1), 1)
            return np.where(places == forbidden, np.inf, price)

        return self._search.cheapest(target, *self._nearby.of(target, self._blank), prices)

    def add(self, target: Target, change: Change) -> None:
        self.changes[target] = change
        self._count(change, 1)
        for place in self._paid(change):
            self._users[place][target] = None

    def remove(self, target: Target) -> Change:
        self._count(change := self.changes.pop(target), -1)
        for place in self._paid(change):
            del self._users[place][target]
        return change

    def withheld(self) -> list[int]:
        """From those that are easiest to do without."""
        places = (place for place, users in self._users.items() if users)
        return sorted(places, key=lambda place: (self._uses[place], -self._worth[place], place))

    def avoid(self, place: int, slack: float) -> int:
        """Show this sum, if that adds no more than `slack` to the cost. Gives the searches made."""
        most, targets = self.cost + slack, [*self._users[place]]
        earlier, searches = {target: self.remove(target) for target in targets}, 0
        for target in targets:
            searches += 1
            if change := self.cheapest(target, place):
                self.add(target, change)
            if change is None or self.cost > most:
                for own, kept in earlier.items():
                    if own in self.changes:
                        self.remove(own)
                    self.add(own, kept)
                break
        return searches

    def _paid(self, change: Change) -> list[int]:
        return list(change.moved[self._worth[change.moved] > 0].tolist())

    def _count(self, change: Change, step: int) -> None:
        moved, cells = change.moved, (change.series, change.periods)
        self.cost -= self._worth[moved] @ (self._uses[moved] > 0)
        self._uses[moved] += step
        self.cost += self._worth[moved] @ (self._uses[moved] > 0)
        self._holds[cells] += step
        self._blank[cells] = self._holds[cells] > 0

"""One node's indicator against another's: their ratio and their difference, path by path."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from core.arrays import Floats, Ints
from core.data.aggregate import ratio
from core.data.hierarchy import TOTAL, Hierarchy
from core.errors import describe, some_of
from core.indicators.indicator import Indicator, Pairing
from core.intervals.reducers import Estimate, Reduced
from core.messages import worded
from core.reconcile.bounds import no_such_node

# Stands for an infinite ratio, as quantiles interpolate between paths.
_ENDLESS = 1e150


def pairings(indicator: Indicator, hierarchy: Hierarchy, nodes: Ints) -> Iterator[Pairing]:
    """One for each node that others are compared with, among the indicator's `nodes`."""
    level_of = np.array([level.name for level in hierarchy.levels], object)[hierarchy.level_of]
    levels = some_of([*dict.fromkeys(level_of[nodes])], 20, ", ")

    def row_of(key: dict[str, str], field: str) -> int:
        if (node := hierarchy.find(key)) is None:
            raise indicator.refusal(field, no_such_node(hierarchy, key))
        if node not in nodes:
            message = worded("unknown_level.compared", key=describe(key), levels=levels)
            raise indicator.refusal(field, message)
        return int(np.searchsorted(nodes, node))

    rows: dict[int, set[int]] = {}
    for at, (key, level, other) in enumerate(indicator.compare):
        against = row_of(other, f"compare/{at}/with")
        if key is not None:
            own = {row_of(key, f"compare/{at}/key")}
        elif not (own := set(np.flatnonzero(level_of[nodes] == level).tolist())):
            message = worded("unknown_level.indicator", level=level, levels=levels)
            raise indicator.refusal(f"compare/{at}/level", message)
        if own == {against}:
            message = worded("invalid_request.compared_with_itself", key=describe(other))
            raise indicator.refusal(f"compare/{at}", message)
        rows.setdefault(against, set()).update(own - {against})
    return (Pairing(np.array(sorted(own)), against) for against, own in rows.items())


@dataclass(frozen=True)
class Pairs:
    """Of all of a job's indicators: the columns that are compared, in a table of their nodes."""

    own: Ints
    other: Ints

    @classmethod
    def of(cls, pairings: Sequence[Sequence[Pairing]], columns: Sequence[slice]) -> "Pairs":
        pairs = [
            (place.start + row, place.start + pairing.against)
            for own, place in zip(pairings, columns, strict=True)
            for pairing in own
            for row in pairing.rows
        ]
        return cls(*np.array(pairs, np.int64).reshape(-1, 2).T)

    def __len__(self) -> int:
        return len(self.own)

    def values(self, table: Floats, axis: int) -> Floats:
        """All the ratios and then all the differences, along the `axis` of the table's columns."""
        own, other = table.take(self.own, axis), table.take(self.other, axis)
        return np.concatenate([ratio(own, other, np.nan), own - other], axis)

    def paths(self, table: Floats) -> Floats:
        """Likewise of horizons by columns by paths, where a ratio to 0 must still take its rank.

        One of 0 to 0 could be anything, so such paths go to the two ends in turn.
        """
        values, own = self.values(table, 1), table[:, self.own]
        endless = (own > 0) | (np.arange(table.shape[2]) % 2 == 0)
        to_zero = (table[:, self.other] == 0) & ~np.isnan(own)
        np.copyto(values[:, : len(self)], np.where(endless, _ENDLESS, 0.0), where=to_zero)
        return values

    def estimate(self, reduced: Reduced, points: Floats) -> Estimate:
        """From the indicators' points. NaN for a bound that is infinite."""
        found = Estimate.of(reduced, "comparisons", self.values(points, 2)).holding_point()
        finite = {
            name: np.where(values < np.sqrt(_ENDLESS), values, np.nan)
            for name, values in vars(found).items()
        }
        return Estimate(**finite)


def spelled_key(key: dict[str, str]) -> str:
    """Of the node that others are compared with, in a table's cell."""
    return ", ".join(map("=".join, key.items())) or TOTAL


def above_zero(paths: Floats) -> Floats:
    """The share of the paths, which are the last axis; NaN if one has no figure."""
    return np.where(np.isnan(paths).any(axis=-1), np.nan, (paths > 0).mean(axis=-1))

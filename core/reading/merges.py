"""Matching a projection to series that `hierarchy.merge` has yet to add up."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from core.arrays import Bools
from core.data.hierarchy import Labels
from core.reading.cells.text import caseless
from core.reading.recipe import Recipe
from core.reading.series import TableSeries

# A member and its parts are often projected and rounded apart.
_SAME = 0.02


def as_projected(
    series: TableSeries, given: TableSeries, recipe: Recipe
) -> tuple[TableSeries, TableSeries]:
    """Where `given` projects a merged member as a whole: `series` with that member's label in
    place of its parts', and `given` without the parts."""
    present = series.values["exposure"][:, -1] > 0
    for column, members in recipe.merge.items():
        if column not in given.columns:
            continue
        at, member_of = series.columns.index(column), dict[str, str]()
        living = {labels[at] for labels in series.take(present).labels}
        for member, named in members.items():
            parts = set(named) - {member}
            # A part whose name the member takes is still only a part.
            if member in living and not living.isdisjoint(parts):
                continue
            own, theirs = (_with_label(given, column, it) for it in ({member}, parts))
            whole, summed = (np.nansum(given.values["exposure"][it]) for it in (own, theirs))
            if whole and (not summed or abs(summed - whole) < _SAME * whole):
                member_of |= dict.fromkeys(parts, member)
                given = given.take(~theirs)
        series = replace(series, labels=_renamed(series, {column: member_of}))
    return series, given


def populations_of(series: TableSeries, recipe: Recipe, *, merged: bool) -> list[Labels]:
    """Each series' labels without the shared columns: as they were read, or once `merged`."""
    member_of = {
        column: {part: member for member, parts in members.items() for part in parts}
        for column, members in recipe.merge.items()
    }
    own = [at for at, column in enumerate(series.columns) if not recipe.is_shared(column)]
    return [tuple([it[at] for at in own]) for it in _renamed(series, member_of if merged else {})]


def _renamed(series: TableSeries, names: Mapping[str, Mapping[str, str]]) -> list[Labels]:
    by_position = [names.get(column, {}) for column in series.columns]
    return [
        tuple([new.get(it, it) for new, it in zip(by_position, labels, strict=True)])
        for labels in series.labels
    ]


def _with_label(series: TableSeries, column: str, labels: set[str]) -> Bools:
    at, wanted = series.columns.index(column), set(map(caseless, labels))
    return np.array([caseless(it[at]) in wanted for it in series.labels], np.bool_)

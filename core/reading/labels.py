"""One series under two labels, which would become two series with gaps to be estimated."""

from collections.abc import Iterator
from difflib import SequenceMatcher

import numpy as np

from core.errors import InputError, Notice, some_of
from core.messages import worded
from core.reading.cells.table import listed, quoted
from core.reading.cells.text import fold
from core.reading.recipe import Recipe
from core.reading.series import NO_ROW, TableSeries

_STRAY_ROWS = 2


def check_spelling(series: TableSeries, recipe: Recipe, warnings: list[Notice]) -> None:
    """Refuse what is surely a slip, and warn of what may be a unit that changed its name."""
    present = series.rows != NO_ROW
    counts = present.sum(axis=1)
    renamed = set()
    for at, one, other in _never_together(series):
        column, spellings = series.columns[at], [series.labels[one][at], series.labels[other][at]]
        meant = {*recipe.members.get(column, ()), *recipe.merged.get(column, ())}
        if not meant.isdisjoint(spellings):
            continue
        rarer = one if counts[one] <= counts[other] else other
        short, long = sorted((fold(label)[:200] for label in spellings), key=len)
        similar = short in long or SequenceMatcher(None, short, long).ratio() > 0.6
        stray = counts[rarer] <= _STRAY_ROWS and similar and recipe.missing != "zero"
        if stray or _essence(short) == _essence(long):
            slip = worded(
                "inconsistent_labels.slip", labels=listed(spellings), column=quoted(column)
            )
            raise InputError.of([series.table.fault(int(series.rows[rarer].max()), None, slip)])
        renamed.add(" and ".join(map(quoted, sorted(spellings))))
    if renamed:
        warnings.append(Notice(worded("possible_renaming.pairs", pairs=some_of(sorted(renamed)))))


def _essence(label: str) -> str:
    return fold(label).strip(".*_'\" ")


def _never_together(series: TableSeries) -> Iterator[tuple[int, int, int]]:
    """A column and two series that differ in it alone, and that share no period: because their
    labels are nearly the same, or because one has exactly the periods that the other lacks."""
    present = series.rows != NO_ROW
    partial = np.flatnonzero(~present.all(axis=1)).tolist()
    for at in range(len(series.columns)):
        seen: dict[tuple[tuple[str, ...], str | bytes], int] = {}
        for one in partial:
            labels = series.labels[one]
            rest, essence = labels[:at] + labels[at + 1 :], _essence(labels[at])
            other = seen.get((rest, essence), seen.get((rest, (~present[one]).tobytes())))
            if other is not None and not (present[one] & present[other]).any():
                yield at, other, one
            seen[rest, essence] = seen[rest, present[one].tobytes()] = one

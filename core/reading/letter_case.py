"""Labels that differ only in letter case or width, such as FEMALE and female."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from core.arrays import Ints
from core.errors import Notice, some_of
from core.messages import worded
from core.reading.cells.table import Codes, Table, group, quoted
from core.reading.cells.text import caseless
from core.reading.columns import Columns
from core.reading.recipe import Recipe


def unify_spellings(
    table: Table,
    columns: Columns,
    recipe: Recipe,
    nested: Sequence[tuple[int, int]],
    warnings: list[Notice],
) -> Table:
    """Give such labels one spelling: the request's, or else the commonest.

    They stay apart if a cell would get two rows, or if they have different parents.
    """
    named = {**columns.filters, **columns.keys}
    identifying = {*named.values(), *columns.period}
    parents = {child: parent for parent, child in nested}
    for name, column in named.items():
        of_row, labels = table.labels(column)
        alike: dict[str, list[int]] = {}
        for at, label in enumerate(labels):
            if label not in recipe.members.get(name, ()):
                alike.setdefault(caseless(label), []).append(at)
        if all(len(it) == 1 for it in alike.values()):
            continue
        others = (table.labels(it)[0] for it in identifying - {column})
        cell_of, counts = group(others, len(table))[0], np.bincount(of_row)
        asked = {*recipe.filter.get(name, ()), *recipe.totals.get(name, ())}
        codes, merged = table.codes.copy(), []
        for spellings in (it for it in alike.values() if len(it) > 1):
            rows = np.isin(of_row, spellings)
            if _meet(cell_of[rows], of_row[rows]):
                continue
            if column in parents and not _meet(table.codes[rows, parents[column]], of_row[rows]):
                continue
            best = max(spellings, key=lambda at: (labels[at] in asked, counts[at]))
            codes[rows, column] = table.codes[np.argmax(of_row == best), column]
            merged += [
                f"{quoted(labels[at])} as {quoted(labels[best])}" for at in spellings if at != best
            ]
        if merged:
            message = worded(
                "labels_unified.by_case",
                column=quoted(name),
                source=table.source,
                pairs=some_of(merged),
            )
            warnings.append(Notice(message))
            table = replace(table, codes=codes)
    return table


def _meet(places: Ints | Codes, spellings: Ints) -> bool:
    """Whether two spellings occur in one place."""
    return group([places, spellings], len(places))[1] > group([places], len(places))[1]

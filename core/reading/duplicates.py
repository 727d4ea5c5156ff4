"""Saying why a cell has several rows: that is what tells the caller the remedy."""

from collections.abc import Callable

import numpy as np

from core.arrays import Ints
from core.errors import MAX_FAULTS, InputError, some_of
from core.reading.cells.table import Table, first_of, group, listed, quoted, refusal
from core.reading.cells.words import hints
from core.reading.columns import Columns
from core.reading.periods.spellings import is_season
from core.reading.recipe import Recipe

_MOST_EXAMINED = 60


def duplicate_rows(
    table: Table, columns: Columns, cell_of: Ints, name_cell: Callable[[int], str], recipe: Recipe
) -> InputError:
    """The refusal of a table in which some rows have the same `cell_of`."""
    cells, count = group([cell_of], len(table))
    first = first_of(cells, count)[cells]
    repeats = np.flatnonzero(first != np.arange(len(table)))
    code, prefix = "duplicate_rows", recipe.prefix
    telling = _telling_columns(table, columns, cells, count)
    resolved = group([cells, *table.codes[:, telling].T], len(table))[1] == len(table)
    if telling and (resolved or not table.headings):
        _, labels = table.labels(telling[0])
        remedy = (
            f"The column {quoted(table.names[telling[0]])} tells them apart ({listed(labels, 4)}): "
            f"keep one of its values with `{prefix}filter`"
        ) + ("." if prefix else ", or add it to `hierarchy.dimensions`.")
        if "season" in hints(table.names[telling[0]]) or any(map(is_season, labels)):
            remedy += (
                f" If it is a part of the period, give `{prefix}columns.period` a list of columns."
            )
        if others := [table.names[column] for column in telling[1:]]:
            remedy += f" They also differ in {listed(others)}."
    elif table.headings:
        code = "unsupported_layout"
        rows = some_of([str(line) for line in table.headings], 8, ", ")
        remedy = (
            f"The table is several blocks, stacked under headings (rows {rows}), and their labels "
            "repeat. Put each heading in a column beside its rows, or keep one block."
        )
    else:
        remedy = "Keep one row for each series and period, or add such rows up."
    faults = [
        table.fault(
            row, None, f"{name_cell(row)} is in {table.row_name(first[row])} as well. {remedy}"
        )
        for row in repeats[:MAX_FAULTS]
    ]
    return refusal(code, faults, len(repeats))


def _telling_columns(table: Table, columns: Columns, cells: Ints, count: int) -> list[int]:
    """Unused columns that part the duplicates. Of equals the one with fewest labels wins, since
    an identifier has one for every series, and then the wordiest, since a code says less."""
    used = {*columns.keys.values(), *columns.period, *columns.values.values()}
    candidates = []
    for column in [at for at in range(len(table.names)) if at not in used][:_MOST_EXAMINED]:
        of_row, labels = table.labels(column)
        # A measurement differs from row to row as well, but nobody groups by it.
        wordiness = sum(map(str.isalpha, "".join(labels[:50])))
        if 1 < len(labels) <= max(len(table) // 4, 10 if wordiness > len(labels) else 2):
            candidates.append((len(labels), -wordiness, column, of_row))
    telling = []
    for _, _, column, of_row in sorted(candidates, key=lambda candidate: candidate[:3]):
        parted, parts = group([cells, of_row], len(table))
        if parts > count:
            telling.append((parts / count, column))
            cells, count = parted, parts
    # A flag that parts a few rows by chance is no dimension.
    major = [column for gain, column in telling if gain > 1.25]
    return major or [column for _, column in telling if count == len(table)][:1]

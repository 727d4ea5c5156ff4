"""Saying why a cell has several rows: that is what tells the caller the remedy."""

from collections.abc import Callable
from typing import Any

import numpy as np

from core.arrays import Ints
from core.errors import MAX_FAULTS, InputError, some_of
from core.messages import Message, worded
from core.reading.cells.table import Table, first_of, group, listed, quoted
from core.reading.cells.words import hints
from core.reading.columns import Columns
from core.reading.periods.spellings import is_season
from core.reading.recipe import Recipe

_MOST_EXAMINED = 60


def duplicate_rows(
    table: Table,
    columns: Columns,
    cell_of: Ints,
    name_cell: Callable[[int], Message],
    recipe: Recipe,
) -> InputError:
    """The refusal of a table in which some rows have the same `cell_of`."""
    cells, count = group([cell_of], len(table))
    first = first_of(cells, count)[cells]
    repeats = np.flatnonzero(first != np.arange(len(table)))
    telling = _telling_columns(table, columns, cells, count)
    resolved = group([cells, *table.codes[:, telling].T], len(table))[1] == len(table)
    entry, values = "duplicate_rows.alike", {}
    if telling and table.names[telling[0]] in table.declared.headings:
        entry, values = "unsupported_layout.under_headings", _advice(table, telling, recipe.prefix)
    elif telling and (resolved or not table.headings):
        entry, values = "duplicate_rows.told_apart", _advice(table, telling, recipe.prefix)
    elif table.headings:
        entry = "unsupported_layout.stacked_blocks"
        values = {
            "headings": some_of([str(line) for line in table.headings], 8, ", "),
            "prefix": recipe.prefix,
        }
    faults = [
        table.fault(
            row, None, worded(entry, cell=name_cell(row), line=table.lines[first[row]], **values)
        )
        for row in repeats[:MAX_FAULTS]
    ]
    return InputError.of(faults, len(repeats))


def _advice(table: Table, telling: list[int], prefix: str) -> dict[str, Any]:
    name, *others = (table.names[column] for column in telling)
    _, labels = table.labels(telling[0])
    seasonal = "season" in hints(name) or any(map(is_season, labels))
    return {
        "column": quoted(name),
        "labels": listed(labels, 4),
        "prefix": prefix,
        "or_add": "" if prefix else worded("phrase.or_add_dimension"),
        "if_season": worded("phrase.if_part_of_period", prefix=prefix) if seasonal else "",
        "also": worded("phrase.also_differ", columns=listed(others)) if others else "",
    }


def _telling_columns(table: Table, columns: Columns, cells: Ints, count: int) -> list[int]:
    """Unused columns that part the duplicates. Of equals the one with fewest labels wins, since
    an identifier has one for every series, and then the wordiest, since a code says less."""
    used = {*columns.keys.values(), *columns.period, *columns.values.values(), columns.reported}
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

"""A rough look at a column's numbers, to judge what they are. Nothing here refuses."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from core.arrays import Floats
from core.errors import InputError
from core.reading.cells.numbers import read_numbers
from core.reading.cells.table import Table
from core.reading.recipe import DecimalMark


def figures(table: Table, column: int, mark: DecimalMark | None = None) -> Floats:
    """NaN for whatever is no number."""
    unneeded = np.zeros(len(table), bool)
    try:
        return read_numbers(table, [column], mark, unneeded, [])[0]
    except InputError:
        return read_numbers(table, [column], ".", unneeded, [])[0]


def row_sums(table: Table, columns: Sequence[int]) -> Floats:
    """The columns are read as one, so that they have one decimal mark."""
    codes, lines = table.codes[:, columns].reshape(-1, 1), table.lines.repeat(len(columns))
    values = figures(replace(table, codes=codes, lines=lines), 0)
    sums: Floats = np.nansum(values.reshape(len(table), -1), axis=1)
    return sums


def is_fractional(values: Floats) -> bool:
    """Whether most of the values above zero have fractions."""
    given = values[values > 0]
    return bool(np.count_nonzero(given % 1) > len(given) / 2)

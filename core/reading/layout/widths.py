"""Rows of a text file that have more or fewer fields than its header."""

from itertools import takewhile

import numpy as np

from core.arrays import Ints
from core.errors import MAX_FAULTS, InputError, Notice
from core.messages import worded
from core.reading.cells.grid import Grid
from core.reading.cells.table import Table
from core.reading.layout.survey import Survey

_MOST_TITLES = 30


def refuse_shifted_rows(survey: Survey, source: str) -> None:
    """Unquoted separators can move the figures from under their header, so that none is found."""
    grid = survey.grid
    rows = np.flatnonzero(survey.filled > 1)
    texts = list(takewhile(survey.is_worded, rows[:_MOST_TITLES].tolist()))
    if grid.widths is not None and 0 < len(texts) < min(len(rows), _MOST_TITLES):
        check_widths(grid, grid.widths, source, texts[-1], rows[len(texts) :], [])


def has_row_names(grid: Grid, widths: Ints, header: int, rows: Ints) -> bool:
    """R writes a name before each row, and none for that column in the header."""
    if not (widths[rows] == widths[header] + 1).all():
        return False
    last = grid.codes[rows, widths[header]]
    return bool(last.any()) and len(np.unique(grid.codes[rows, 0])) == len(rows)


def check_widths(
    grid: Grid, widths: Ints, source: str, header: int, rows: Ints, warnings: list[Notice]
) -> None:
    """A separator too many or too few moves values into the wrong columns."""
    expected = int(widths[header])
    usual = int(np.bincount(widths[rows]).argmax())
    named = int(np.flatnonzero(grid.codes[header])[-1]) + 1
    # Empty fields at the end are padding if every row has them, and else a shift into blanks.
    long = grid.codes[rows, expected:].any(axis=1) | (widths[rows] > max(expected, usual))
    if long.any():
        table = Table(source, (), grid.codes[rows], grid.cells, grid.lines[rows])
        faults, line = [], grid.lines[header]
        for at in np.flatnonzero(long)[:MAX_FAULTS]:
            fields = widths[rows[at]]
            message = worded("ragged_rows.more_fields", fields=fields, line=line, expected=expected)
            faults.append(table.fault(at, None, message))
        raise InputError.of(faults, int(long.sum()))
    several = np.count_nonzero(grid.codes[rows], axis=1) > 1
    short = grid.lines[rows[several & (widths[rows] < min(named, usual))]]
    if len(short):
        message = worded("short_rows.rows", rows=len(short), source=source, line=short[0])
        warnings.append(Notice(message))

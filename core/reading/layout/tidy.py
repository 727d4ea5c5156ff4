"""From a grid to a table with named columns and one row for each period."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import takewhile

import numpy as np

from core.arrays import Ints
from core.errors import MAX_FAULTS, InputError, Notice, refused
from core.messages import worded
from core.reading.cells.grid import Grid
from core.reading.cells.table import Table, as_label
from core.reading.cells.text import fold
from core.reading.layout.across import melt, melt_seasons
from core.reading.layout.blocks import one_column_a_period
from core.reading.layout.headers import plain_periods, tiered_names
from core.reading.layout.survey import Survey
from core.reading.recipe import SERIES, Recipe

_MOST_TITLES = 30


def has_data(grid: Grid) -> bool:
    """Whether a sheet holds a table of figures by period, and not notes or contents."""
    grid = plain_periods(grid, ())
    survey = Survey(grid)
    header = 0 if grid.named else survey.find_header(())
    if header is None or not len(grid.codes):
        return False
    across = survey.has_periods_across(header)
    dated = across or (bool(survey.period_columns) and len(survey.figure_columns) > 1)
    return dated and len(survey.body(header, across)) > (0 if across else 2)


def find_table(
    grid: Grid,
    source: str,
    warnings: list[Notice],
    recipe: Recipe,
    header_line: int | None = None,
) -> Table:
    """Leave out titles and footers. The names in `recipe` help to find the header."""
    period, values = set(map(fold, recipe.period)), {fold(recipe.events), fold(recipe.exposure)}
    wanted = {*period, *values, *map(fold, map(recipe.name_of, (*recipe.columns, *recipe.filter)))}
    admit = recipe.admit
    # Such a table is read only if the request has a name for the labels, or is yet to be suggested.
    if len(recipe.across) == 1 or not recipe.dimensions:
        grid = one_column_a_period(grid, recipe.across[0] if recipe.across else SERIES, admit)
    grid = plain_periods(grid, wanted)
    survey = Survey(grid)
    header = _header(survey, source, wanted, header_line)
    across = survey.has_periods_across(header) or (grid.named and survey.is_run_of_periods(header))
    # A long table may carry further columns that are named by years.
    named = set(map(fold, survey.texts(header)))
    across &= not (period <= named and values & named)
    rows = survey.body(header, across)
    # Files that were joined, or printed in pages, repeat their header.
    repeated = (grid.codes[rows] == grid.codes[header]).all(axis=1) & (not grid.named)
    rows = rows[~repeated]
    if not len(rows):
        raise refused(f"/{source}", "no_data.under_header", source=source)

    names = survey.texts(header)
    if grid.widths is not None and _has_row_names(grid, grid.widths, header, rows):
        names = ["", *names[:-1]]
    elif grid.widths is not None:
        _check_widths(grid, grid.widths, source, header, rows, warnings)
    for row in (header - 1, header + 1):
        if not grid.named and 0 <= row < len(grid.codes):
            # Under two header rows, the keys' names may be in either.
            beside = [text if fold(text) in wanted else "" for text in survey.texts(row)]
            names = [name or other for name, other in zip(names, beside, strict=True)]
    titles = (as_label(grid.cells[code]) for code in np.unique(grid.codes[:header]) if code)
    table = Table(
        source,
        tuple(names),
        grid.codes[rows],
        grid.cells,
        grid.lines[rows],
        point_is_usual=grid.point_is_usual,
        header_line=None if grid.named else int(grid.lines[header]),
        titles=(*grid.declared.titles, *titles),
        declared=grid.declared,
    )
    if across:
        table = melt(table, survey, header, rows, admit, warnings)
    else:
        _refuse_two_header_rows(survey, source, header, names)
        if not grid.named and (tiers := tiered_names(survey, header, int(rows[0]), wanted)):
            table = _with_tiers(table, tiers, survey, header, int(rows[0]))
        table = melt_seasons(table, survey, wanted, admit)
    return _named(table)


def _header(survey: Survey, source: str, wanted: Collection[str], line: int | None) -> int:
    grid = survey.grid
    if grid.named:
        return 0
    if line is not None:
        rows = np.flatnonzero((grid.lines == line) & (survey.filled > 0))
        if not len(rows) or not survey.figure_columns:
            raise refused("/header_row", "no_header.at_row", source=source, line=line)
        return int(rows[0])
    header = survey.find_header(wanted)
    if header is not None:
        return header
    _refuse_shifted_rows(survey, source)
    if not survey.figure_columns:
        raise refused(f"/{source}", "no_data.no_figures", source=source)
    raise refused(f"/{source}", "no_header.anywhere", source=source)


def _refuse_shifted_rows(survey: Survey, source: str) -> None:
    """Unquoted separators can move the figures from under their header, so that none is found."""
    grid = survey.grid
    rows = np.flatnonzero(survey.filled > 1)
    texts = list(takewhile(survey.is_worded, rows[:_MOST_TITLES].tolist()))
    if grid.widths is not None and 0 < len(texts) < min(len(rows), _MOST_TITLES):
        _check_widths(grid, grid.widths, source, texts[-1], rows[len(texts) :], [])


def _has_row_names(grid: Grid, widths: Ints, header: int, rows: Ints) -> bool:
    """R writes a name before each row, and none for that column in the header."""
    if not (widths[rows] == widths[header] + 1).all():
        return False
    last = grid.codes[rows, widths[header]]
    return bool(last.any()) and len(np.unique(grid.codes[rows, 0])) == len(rows)


def _check_widths(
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


def _refuse_two_header_rows(survey: Survey, source: str, header: int, names: Sequence[str]) -> None:
    given = [name for name in names if name]
    above = np.flatnonzero(survey.filled[:header])[-3:].tolist()
    dated = [row for row in above if len(survey.periods_in(row)) > 1]
    if dated and len(set(given)) < len(given):
        line = survey.grid.lines[dated[-1]]
        raise refused(f"/{source}", "unsupported_layout.tiered_header", source=source, line=line)


def _with_tiers(
    table: Table, tiers: dict[int, tuple[str, ...]], survey: Survey, header: int, first: int
) -> Table:
    """The keys' names may be in any row of the header."""
    rows = [survey.texts(row) for row in range(max(header - 2, 0), min(first, header + 3))]
    rows = [texts for texts in rows if any(texts[at] for at in tiers)]
    joined = {at: " ".join(dict.fromkeys(labels)) for at, labels in tiers.items()}
    names = [
        joined.get(at) or name or next((texts[at] for texts in rows[::-1] if texts[at]), "")
        for at, name in enumerate(table.names)
    ]
    return replace(table, names=tuple(names), tiers={joined[at]: tiers[at] for at in tiers})


def _named(table: Table) -> Table:
    """Number the unnamed columns by their place in the file, and drop those that are empty."""
    names = [name or f"column_{at + 1}" for at, name in enumerate(table.names)]
    used = np.count_nonzero(table.codes, axis=0)
    kept = [at for at, name in enumerate(table.names) if name or used[at]]
    if len(kept) == len(names):
        return replace(table, names=tuple(names))
    return replace(table, names=tuple(names[at] for at in kept), codes=table.codes[:, kept])

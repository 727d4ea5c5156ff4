"""From a grid to a table with named columns and one row for each period."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from core.arrays import Ints
from core.errors import Notice, refused
from core.reading.cells.figures import figures
from core.reading.cells.grid import Grid
from core.reading.cells.table import Aside, Table, as_label
from core.reading.cells.text import fold
from core.reading.layout.across import melt, melt_seasons
from core.reading.layout.finding import find_header, with_format
from core.reading.layout.headers import plain_periods, tiered_names
from core.reading.layout.headings import with_headings
from core.reading.layout.joined import Header
from core.reading.layout.marked import as_marked
from core.reading.layout.numbering import numbered_header
from core.reading.layout.stack import Stack
from core.reading.layout.survey import CellKind, Survey
from core.reading.layout.widths import check_widths, has_row_names
from core.reading.recipe import Recipe

_MOST_OUTSIDE = 100


class _Place(NamedTuple):
    """Where a table lies, whether its periods are `across`, and what was `assumed` to find it."""

    found: Header
    survey: Survey
    across: bool
    rows: Ints
    assumed: list[Notice]


def has_data(grid: Grid) -> bool:
    """Whether a sheet holds a table of figures by period, and not notes or contents."""
    if numbered_header(Survey(grid), ()):
        return True
    grid = plain_periods(grid, ())
    survey = Survey(grid)
    header = 0 if grid.named else survey.find_header(())
    if header is None or not len(grid.codes):
        return False
    across = survey.has_periods_across(header)
    dated = across or (bool(survey.period_columns) and len(survey.figure_columns) > 1)
    return dated and len(survey.body(header, across)) > (0 if across else 2)


def find_table(grid: Grid, source: str, warnings: list[Notice], recipe: Recipe) -> Table:
    """Leave out titles and footers. The names in `recipe` help to find the header."""
    keys = map(recipe.name_of, (*recipe.columns, *recipe.filter))
    wanted = set(map(fold, (*recipe.period, recipe.events, recipe.exposure, *keys)))
    layout, grid = recipe.layout, as_marked(grid, source, recipe)
    place = _locate(grid, source, wanted, recipe)
    if not grid.named:
        lines = place.survey.grid.lines[place.rows]
        as_written = place.survey if place.survey.grid is grid else Survey(grid)
        stack = Stack(as_written, place.found.row, lines, place.across)
        if (joined := with_headings(stack, source, recipe, warnings)) is not grid:
            place = _locate(joined, source, wanted, recipe)
    found, survey, across, rows, assumed = place
    grid, header = found.grid, found.row
    warnings += assumed

    names = survey.texts(header)
    if grid.widths is not None and has_row_names(grid, grid.widths, header, rows):
        names = ["", *names[:-1]]
    elif grid.widths is not None:
        check_widths(grid, grid.widths, source, header, rows, warnings)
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
        header_line=int(grid.lines[header]) or None,
        titles=(*grid.declared.titles, *titles),
        tiers=found.tiers,
        aliases=found.aliases,
        declared=grid.declared,
    )
    table = replace(
        table, aside=() if grid.named else _outside(table, survey, header, rows, across)
    )
    if across:
        table = melt(table, survey, header, rows, recipe, warnings)
        # The years are across, and their parts down.
        if layout.period_format and not found.dated and "{year}" not in fold(layout.period_format):
            table = with_format(table, layout.period_format, recipe, warnings)
    else:
        if layout.header_height is None:
            _refuse_two_header_rows(survey, source, header, names, recipe.prefix)
            if not grid.named and (tiers := tiered_names(survey, header, int(rows[0]), wanted)):
                table = _with_tiers(table, tiers, survey, header, int(rows[0]))
        if layout.period_format and not found.dated:
            table = with_format(table, layout.period_format, recipe, warnings)
        table = melt_seasons(table, survey, wanted, recipe.admit, warnings)
    return _named(table)


def _locate(grid: Grid, source: str, wanted: Collection[str], recipe: Recipe) -> _Place:
    assumed: list[Notice] = []
    found = find_header(grid, source, wanted, recipe, assumed)
    grid, header, survey = found.grid, found.row, Survey(found.grid)
    across = survey.has_periods_across(header) or (grid.named and survey.is_run_of_periods(header))
    across |= bool(recipe.layout.period_format and found.dated and survey.periods_in(header))
    # A long table may carry further columns that are named by years.
    named = set(map(fold, survey.texts(header)))
    values = {fold(recipe.events), fold(recipe.exposure)}
    across &= not (named.issuperset(map(fold, recipe.period)) and values & named)
    rows = survey.body(header, across)
    if not len(rows) or (not grid.named and (grid.codes[rows] == grid.codes[header]).all()):
        raise refused(f"/{source}", "no_data.under_header", source=source, prefix=recipe.prefix)
    return _Place(found, survey, across, rows, assumed)


def _outside(
    table: Table, survey: Survey, header: int, rows: Ints, across: bool
) -> tuple[Aside, ...]:
    """The numbers in the rows above and below the table, which may be data that it lacks."""
    numbers = (CellKind.NUMBER, CellKind.PERIOD)
    shape, aside = [it in numbers for it in survey.kinds(int(rows[0]))], []
    # A table may have no header, so that its marked first row is data.
    headless = not across and [it in numbers for it in survey.kinds(header)] == shape
    others = np.flatnonzero(survey.filled > 1)
    others = others[~np.isin(others, rows if headless else np.append(rows, header))]
    for row in others[:_MOST_OUTSIDE].tolist():
        kinds, line = survey.kinds(row), survey.grid.lines[row : row + 1]
        full = survey.filled[row] >= survey.filled[rows[0]]
        like_data = full and [it in numbers for it in kinds] == shape
        # Counts of five digits pass for the numbers of days.
        if CellKind.NUMBER not in kinds and (across or not like_data):
            continue
        cells = Table(
            table.source,
            ("",),
            survey.grid.codes[row][:, None],
            table.cells,
            line.repeat(len(kinds)),
        )
        amounts = figures(replace(cells, point_is_usual=table.point_is_usual), 0)
        # A row that numbers the columns holds no events.
        if (np.diff(amounts[~np.isnan(amounts)]) == 1).all() and np.sum(amounts >= 0) > 2:
            continue
        aside += [
            Aside(f"row {line[0]}", name, amount, "data" if like_data else "note")
            for name, amount in zip(table.names, amounts.tolist(), strict=True)
            if amount > 0
        ]
    return tuple(aside)


def _refuse_two_header_rows(
    survey: Survey, source: str, header: int, names: Sequence[str], prefix: str
) -> None:
    given = [name for name in names if name]
    above = np.flatnonzero(survey.filled[:header])[-3:].tolist()
    dated = [row for row in above if len(survey.periods_in(row)) > 1]
    if dated and len(set(given)) < len(given):
        line = survey.grid.lines[dated[-1]]
        raise refused(
            f"/{source}",
            "unsupported_layout.tiered_header",
            source=source,
            line=line,
            prefix=prefix,
        )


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

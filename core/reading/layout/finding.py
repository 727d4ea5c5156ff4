"""Finding a table's header: where the request says that it is, or else by its looks."""

from collections.abc import Collection, Sequence
from itertools import pairwise

import numpy as np

from core.errors import Notice, refused
from core.messages import worded
from core.reading.cells.grid import Grid
from core.reading.cells.table import Table, listed
from core.reading.layout.blocks import one_column_a_period
from core.reading.layout.headers import TOP_ROWS, plain_periods
from core.reading.layout.joined import Header, joined_header
from core.reading.layout.numbering import names_unit, numbered_header
from core.reading.layout.survey import Survey
from core.reading.layout.widths import refuse_shifted_rows
from core.reading.periods.formats import has_short_year, read_formatted
from core.reading.recipe import SERIES, Recipe

_MOST_COLUMNS = 30
_FEWEST_FORMATTED = 4


def find_header(
    grid: Grid, source: str, wanted: Collection[str], recipe: Recipe, warnings: list[Notice]
) -> Header:
    layout, survey = recipe.layout, Survey(grid)
    if layout.header_height == 0:
        return Header(grid, 0)
    names = recipe.across or (SERIES,)
    rows, template = None, layout.period_format
    if layout.header_height or template:
        rows = _marked_rows(survey, source, wanted, recipe)
    if not (template or recipe.across) and (numbered := numbered_header(survey, wanted)):
        asked = rows or (layout.header_row and range(layout.header_row - 1, layout.header_row))
        if not asked or numbered[0][-1] in asked:
            rows, template = rows or numbered[0], numbered[1]
            texts = [
                it for row in range(max(rows[0] - 1, 0), rows[-1] + 1) for it in survey.texts(row)
            ]
            if template and not names_unit(template, texts):
                about = {"source": source, "unit": template.strip("{}"), "prefix": recipe.prefix}
                warnings.append(Notice(worded("periods_interpreted.numbered", **about)))
    if rows is not None:
        if template:
            _report_centuries([it for row in rows for it in survey.texts(row)], template, warnings)
        return joined_header(survey, rows, template, names, recipe.admit)
    if not template:
        # Such a table is read only if the request names the labels, or is yet to be suggested.
        if len(recipe.across) == 1 or not recipe.dimensions:
            grid = one_column_a_period(grid, names[0], recipe.admit)
        grid = plain_periods(grid, wanted)
    return Header(grid, _header(Survey(grid), source, wanted, recipe))


def _marked_rows(
    survey: Survey, source: str, wanted: Collection[str], recipe: Recipe
) -> range | None:
    """The header's rows, if `header_height` is given or `period_format` fits one of them."""
    layout, grid = recipe.layout, survey.grid
    height, template = layout.header_height, layout.period_format
    given = layout.range or layout.header_row or grid.named
    top = _header(survey, source, wanted, recipe) if given else None
    if top is not None and height:
        return range(top, min(top + height, len(grid.codes)))
    within = 1 if grid.named else 3 if given else TOP_ROWS
    for row in range(len(grid.codes))[top:][:within]:
        if template and _fits(survey, row, template):
            above = row - (height - 1 if height else int(_names_above(survey, row)))
            return range(max(above, 0) if top is None else top, row + 1)
    if not height:
        return None
    # The header is the rows just above the data.
    found = survey.find_header(wanted)
    last = int(np.argmax(survey.filled > 1)) + height - 1 if found is None else found
    while found is not None and last + 1 < min(found + height, len(grid.codes)):
        if not (survey.filled[last + 1] and survey.is_worded(last + 1)):
            break
        last += 1
    return range(max(last + 1 - height, 0), min(last + 1, len(grid.codes)))


def _fits(survey: Survey, row: int, template: str) -> bool:
    """Whether a row has periods across in that format. Counts may fit too, but do not run on."""
    texts = survey.texts(row)
    read = [it for text in texts if (it := read_formatted(text, template))]
    if len(read) < _FEWEST_FORMATTED:
        return False
    rising = sum(earlier < later for earlier, later in pairwise(dict.fromkeys(read)))
    in_order = max(rising, len(set(read)) - 1 - rising) >= 0.9 * (len(set(read)) - 1)
    return in_order and len(set(read)) >= _FEWEST_FORMATTED


def _names_above(survey: Survey, row: int) -> bool:
    return row > 0 and survey.filled[row - 1] > 1


def _header(survey: Survey, source: str, wanted: Collection[str], recipe: Recipe) -> int:
    grid, line, about = survey.grid, recipe.layout.header_row, {"prefix": recipe.prefix}
    if grid.named:
        return 0
    if line is not None:
        rows = np.flatnonzero((grid.lines == line) & (survey.filled > 0))
        if not len(rows) or not survey.figure_columns:
            raise refused("/header_row", "no_header.at_row", source=source, line=line)
        return int(rows[0])
    if recipe.layout.range and survey.figure_columns:
        first, wider = (int(np.argmax(survey.filled > it)) for it in (0, 1))
        # A range may start with its block's heading.
        is_header = survey.is_worded(wider) or survey.has_periods_across(wider)
        return wider if is_header and not recipe.layout.header_height else first
    header = survey.find_header(wanted, bool(recipe.across))
    if header is not None:
        return header
    refuse_shifted_rows(survey, source)
    if not survey.figure_columns:
        raise refused(f"/{source}", "no_data.no_figures", source=source, **about)
    raise refused(f"/{source}", "no_header.anywhere", source=source, **about)


def with_format(table: Table, template: str, recipe: Recipe, warnings: list[Notice]) -> Table:
    """Write out the periods of the column that the format fits best, and those of any reports."""
    reported = table.find(recipe.reported) if recipe.reported and not recipe.prefix else None
    if reported is not None:
        labels = table.labels(reported)[1]
        table = table.relabelled(
            reported, {it: read_formatted(it, template) or it for it in labels}
        )
    named = [at for name in recipe.period if (at := table.find(name)) is not None]
    best, most, new = 0, 0, dict[str, str]()
    for column in named or range(min(len(table.names), _MOST_COLUMNS)):
        of_row, labels = table.labels(column)
        read = {it: period for it in labels if (period := read_formatted(it, template))}
        if (count := np.array([it in read for it in labels])[of_row].sum()) > most:
            best, most, new = column, count, read
    if not most:
        field = f"{recipe.prefix}period_format"
        example = listed(table.labels(named[-1])[1] if named else table.names, 5)
        raise refused(
            f"/{field}",
            "bad_period.format_unused",
            field=field,
            source=table.source,
            labels=example,
        )
    _report_centuries(list(new), template, warnings)
    return table.relabelled(best, new)


def _report_centuries(labels: Sequence[str], template: str, warnings: list[Notice]) -> None:
    short = [read_formatted(it, template) or "" for it in labels if has_short_year(it, template)]
    if years := sorted(it[:4] for it in short if it):
        message = worded("periods_interpreted.centuries", first=years[0], last=years[-1])
        warnings.append(Notice(message))

"""The values of regressors, from the rows of the events or from a table of their own."""

from dataclasses import replace

import numpy as np

from core.arrays import Floats, Ints
from core.data.hierarchy import Labels
from core.data.regressors import compact
from core.data.timeline import Timeline
from core.errors import Notice, describe, refused, some_of
from core.messages import worded
from core.reading.cells.numbers import read_numbers
from core.reading.cells.table import Table, group, listed, quoted
from core.reading.cells.text import caseless, fold
from core.reading.recipe import Recipe
from core.reading.series import NO_ROW, TableSeries, read_series

_FLAGS = {"true": "1", "yes": "1", "false": "0", "no": "0"}


def beside_events(
    series: TableSeries, column: str, recipe: Recipe, warnings: list[Notice]
) -> Floats:
    """Series by periods, from the rows that gave the events."""
    table, at = series.table, series.table.find(column)
    assert at is not None
    used = np.isin(np.arange(len(table)), series.rows)
    [values] = read_numbers(_as_numbers(table, at), [at], recipe.decimal_mark, used, warnings, True)
    cells: Floats = np.append(values, np.nan)[series.rows]
    shared = _shared(cells, series)
    if blank := np.count_nonzero(np.isnan(cells) & ~np.isnan(shared) & (series.rows != NO_ROW)):
        message = worded("regressor_gaps.borrowed", column=quoted(column), cells=blank)
        warnings.append(Notice(message))
    return shared


def from_table(
    series: TableSeries,
    table: Table,
    column: str,
    recipe: Recipe,
    timeline: Timeline,
    warnings: list[Notice],
) -> Floats:
    """Series by the periods of `timeline`. The table may lack any columns of the hierarchy."""
    own = recipe.of(table.source)

    def is_there(name: str) -> bool:
        return name in own.renamed or table.find(name) is not None

    dimensions = [tuple(filter(is_there, columns)) for columns in recipe.dimensions]
    own = replace(
        own,
        dimensions=tuple(filter(None, dimensions)),
        exposure=column,
        exposure_scale=1,
        across=(),
        # A few periods cannot show their own frequency.
        frequency=timeline.frequency,
        signed=True,
    )
    if (at := table.find(column)) is not None:
        table = _as_numbers(table, at)
    given = read_series(table, own, ["exposure"], warnings, timeline)
    return _shared(given.values["exposure"][_rows_of(series, given, recipe)], series)


def throughout(table: Table, recipe: Recipe, timeline: Timeline) -> tuple[Table, Recipe]:
    """A table that has only labels and regressors, and no periods, holds for all of `timeline`."""
    own = recipe.of(table.source)
    known = {fold(own.name_of(it)) for it in (*recipe.columns, *recipe.regressors)}
    if table.across or not known.issuperset(map(fold, table.names)):
        return table, recipe
    recipe.admit("rows", len(table) * timeline.length)
    name, rows = "period" + "_" * max(map(len, known)), np.arange(len(table))
    periods = len(table.cells) + np.tile(np.arange(timeline.length, dtype=np.int32), len(table))
    table = table.take(rows.repeat(timeline.length))
    codes, cells = np.column_stack([table.codes, periods]), [*table.cells, *timeline.labels]
    columns = {**recipe.future_regressors_columns, "period": (name,)}
    table = replace(table, names=(*table.names, name), codes=codes, cells=cells)
    return table, replace(recipe, future_regressors_columns=columns, date_order=None)


def _as_numbers(table: Table, column: int) -> Table:
    """A law is often written as true and false."""
    texts = (it for it in table.distinct(column)[1] if isinstance(it, str) and len(it) < 6)
    flags = {text: _FLAGS[fold(text)] for text in texts if fold(text) in _FLAGS}
    return table.relabelled(column, flags) if flags else table


def _rows_of(series: TableSeries, given: TableSeries, recipe: Recipe) -> Ints:
    """For each series, the row of `given` with its labels, or with those that it is merged into."""
    exact = {labels: row for row, labels in enumerate(given.labels)}
    loosely = {tuple(map(caseless, labels)): row for labels, row in exact.items()}
    places = [series.columns.index(column) for column in given.columns]
    members = [
        {part: member for member, parts in recipe.merge.get(column, {}).items() for part in parts}
        for column in given.columns
    ]

    def row_of(labels: Labels) -> int | None:
        merged = tuple(own.get(it, it) for own, it in zip(members, labels, strict=True))
        found = (exact.get(it, loosely.get(tuple(map(caseless, it)))) for it in (labels, merged))
        return next((row for row in found if row is not None), None)

    wanted = [tuple(labels[at] for at in places) for labels in series.labels]
    rows = {labels: row_of(labels) for labels in dict.fromkeys(wanted)}
    if lacking := [labels for labels, row in rows.items() if row is None]:
        source = given.table.source
        if not given.labels:
            span = {"first": given.timeline.label(0), "last": given.timeline.labels[-1]}
            raise refused(f"/{source}", "regressor_gaps.no_rows", source=source, **span)
        keys = some_of([describe(dict(zip(given.columns, it, strict=True))) for it in lacking])
        offered = listed([", ".join(labels) for labels in given.labels], 10)
        about = {"source": source, "keys": keys, "offered": offered}
        raise refused(f"/{source}", "regressor_gaps.unmatched", **about)
    return np.array([rows[labels] for labels in wanted], np.int64)


def _shared(values: Floats, series: TableSeries) -> Floats:
    """A gap takes the value of the series that always agree with it: a region's temperature holds
    for all its ages, whichever of them have a row."""
    values = compact(values)
    if len(values) == 1 or not np.isnan(values).any():
        return values
    kept = list(range(len(series.columns)))
    for column in reversed(kept.copy()):
        others = [it for it in kept if it != column]
        of_series, count = group(series.codes[:, others].T, len(values))
        highest = np.full((count, values.shape[1]), np.nan)
        np.fmax.at(highest, of_series, values)
        known = ~np.isnan(values)
        # They have to be seen to agree, in some period that two of them have.
        if (values == highest[of_series])[known].all() and known.sum() > (~np.isnan(highest)).sum():
            values, kept = highest[of_series], others
    return values

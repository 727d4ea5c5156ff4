"""A table's rows, arranged as series by periods."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.data.hierarchy import Labels
from core.data.timeline import Timeline, period_label
from core.errors import Notice, describe, refused, some_of
from core.messages import Message, worded
from core.reading.cells.blanks import fill_down, name_only_children
from core.reading.cells.numbers import is_number, read_numbers
from core.reading.cells.table import Table, any_in_row, first_of, group, quoted
from core.reading.columns import Columns, apply_filter, find_columns
from core.reading.duplicates import duplicate_rows
from core.reading.layout.across import melt_series
from core.reading.letter_case import unify_spellings
from core.reading.periods.column import spoken
from core.reading.periods.span import (
    NO_PERIOD,
    RowPeriods,
    choose_timeline,
    read_periods,
    within_request,
)
from core.reading.recipe import LabelsByColumn, Recipe, Role

NO_ROW = -1


@dataclass(frozen=True)
class TableSeries:
    """Sorted series with a label for each of `columns`. Arrays are series by periods.

    `summed` marks the labels that stand for an aggregate: those that are blank, named or found.
    `rows` says which row of `table` each cell came from, for messages.
    """

    table: Table
    timeline: Timeline
    columns: tuple[str, ...]
    labels: Sequence[Labels]
    codes: Ints
    summed: Bools
    values: dict[Role, Floats]
    rows: Ints

    @property
    def is_member(self) -> Bools:
        return ~any_in_row(self.summed)

    def key(self, series: int) -> dict[str, str]:
        return dict(zip(self.columns, self.labels[series], strict=True))

    def has_label(self, labels: LabelsByColumn) -> Bools:
        """The series that have one of these labels, in any column."""
        found = np.zeros(len(self.labels), np.bool_)
        for column, wanted in labels.items():
            at = self.columns.index(column)
            found |= np.isin([it[at] for it in self.labels], wanted)
        return found

    def take(self, chosen: Bools) -> "TableSeries":
        return replace(
            self,
            labels=[self.labels[at] for at in np.flatnonzero(chosen).tolist()],
            codes=self.codes[chosen],
            summed=self.summed[chosen],
            values={role: values[chosen] for role, values in self.values.items()},
            rows=self.rows[chosen],
        )


def read_series(
    table: Table,
    recipe: Recipe,
    roles: Sequence[Role],
    warnings: list[Notice],
    timeline: Timeline | None = None,
) -> TableSeries:
    """Read the values of `roles`, over `timeline` or else over the table's own periods."""
    table = melt_series(table, recipe, roles[0], warnings)
    columns = find_columns(table, recipe, roles)
    identifying = {*columns.keys.values(), *columns.period, *columns.filters.values()}
    nested = [
        (columns.keys[parent], columns.keys[child])
        for dimension in recipe.dimensions
        for parent, child in pairwise(name for name in dimension if name in columns.keys)
    ]
    table = fill_down(table, sorted(identifying), warnings, nested)
    table = unify_spellings(_without_headings(table, warnings), columns, recipe, nested, warnings)
    table = apply_filter(table, columns, recipe, warnings)
    table = name_only_children(table, nested, columns.period[0], warnings)
    if table.across == "periods" and len(columns.period) > 1:
        # Week 53 has a row, but most years have no such week.
        table = table.take(~_is_empty_leap(table, columns))

    _, blank, summed = _read_keys(table, columns, recipe)
    _refuse_empty_keys(table, columns, blank)
    member = ~any_in_row(summed)
    periods = read_periods(table, columns.period, recipe, member, timeline, warnings)
    _report_blanks(table, blank.any(axis=1) | periods.blank, warnings)
    if timeline is None:
        within = within_request(periods, recipe)
        _report_outside(table, columns, periods, member & ~within, within, warnings)
    elif periods.frequency == timeline.frequency:
        within = _inside(periods.ordinals, timeline)
    else:
        raise refused(
            f"/{table.source}",
            "mixed_periods.of_exposure",
            source=table.source,
            unit=spoken(periods.frequency),
            wanted=spoken(timeline.frequency),
        )
    within &= periods.ordinals != NO_PERIOD
    table, ordinals, member = table.take(within), periods.ordinals[within], member[within]
    positions = list(columns.values.values())
    numbers = read_numbers(table, positions, recipe.decimal_mark, member, warnings)

    if timeline is None:
        valued = ~np.isnan(numbers[0][member])
        timeline = choose_timeline(
            table.take(member),
            periods.frequency,
            ordinals[member],
            valued,
            recipe,
            warnings,
            periods.weekday,
        )
    within = _inside(ordinals, timeline)
    values = {role: column[within] for role, column in zip(roles, numbers, strict=True)}
    positions_in_time = ordinals[within] - timeline.start
    return _arrange(table.take(within), columns, recipe, timeline, positions_in_time, values)


def members_only(series: TableSeries, recipe: Recipe, warnings: list[Notice]) -> TableSeries:
    """Without the aggregates, and without the periods at the ends that only they had."""
    series = series.take(series.is_member)
    valued = ~np.isnan(series.values["events"])
    if valued[:, 0].any() and valued[:, -1].any():
        return series
    old, given = series.timeline, series.rows != NO_ROW
    ordinals = old.start + np.nonzero(given)[1]
    table = series.table.take(series.rows[given])
    new = choose_timeline(
        table, old.frequency, ordinals, valued[given], recipe, warnings, old.weekday
    )
    span = slice(new.start - old.start, new.start - old.start + new.length)
    values = {role: values[:, span] for role, values in series.values.items()}
    return replace(series, timeline=new, values=values, rows=series.rows[:, span])


def _inside(ordinals: Ints, timeline: Timeline) -> Bools:
    return (ordinals >= timeline.start) & (ordinals < timeline.start + timeline.length)


def _is_empty_leap(table: Table, columns: Columns) -> Bools:
    of_row, labels = table.labels(columns.period[-1])
    leap = np.array([label.endswith("53") for label in labels])[of_row]
    empty: Bools = leap & ~_has_number(table, len(table.names) - 1)
    return empty


def _has_number(table: Table, column: int) -> Bools:
    of_row, cells = table.distinct(column)
    return np.array([is_number(cell) for cell in cells], bool)[of_row]


def _report_outside(
    table: Table,
    columns: Columns,
    periods: RowPeriods,
    outside: Bools,
    within: Bools,
    warnings: list[Notice],
) -> None:
    """Settings that are sent again with a newer file still end where the old file did."""
    outside = outside & (periods.ordinals != NO_PERIOD)
    ordinals = periods.ordinals[outside][_has_number(table.take(outside), columns.values["events"])]
    later = ordinals > periods.ordinals[within].max()
    for field, left_out in (("first_period", ordinals[~later]), ("last_period", ordinals[later])):
        if len(left_out):
            ends = (
                period_label(periods.frequency, int(it)) for it in (left_out.min(), left_out.max())
            )
            span = " to ".join(dict.fromkeys(ends))
            message = worded(
                "periods_left_out.by_field", field=field, span=span, rows=len(left_out)
            )
            warnings.append(Notice(message, suggested={field: None}))


def _without_headings(table: Table, warnings: list[Notice]) -> Table:
    if not table.headings:
        return table
    lines = some_of([str(line) for line in table.headings], 8, ", ")
    message = worded("rows_without_values.headings", source=table.source, lines=lines)
    warnings.append(Notice(message))
    return table.take(~np.isin(table.lines, table.headings))


def _read_keys(
    table: Table, columns: Columns, recipe: Recipe
) -> tuple[list[tuple[Ints, list[str]]], Bools, Bools]:
    """Each key column's labels; and by row and column, which are blank, and which no members."""
    keys = [table.labels(column) for column in columns.keys.values()]
    blank = np.zeros((len(table), len(keys)), bool)
    summed = blank.copy()
    for at, (name, (of_row, labels)) in enumerate(zip(columns.keys, keys, strict=True)):
        totals = {"", *recipe.totals.get(name, ())}
        blank[:, at] = np.array([not label for label in labels], bool)[of_row]
        summed[:, at] = np.array([label in totals for label in labels], bool)[of_row]
    return keys, blank, summed


def _refuse_empty_keys(table: Table, columns: Columns, blank: Bools) -> None:
    for name, cells in zip(columns.keys, blank.T, strict=True):
        if cells.all():
            message = worded("no_data.blank_column", column=quoted(name), source=table.source)
            raise refused(f"/{table.source}", message)


def _report_blanks(table: Table, blank: Bools, warnings: list[Notice]) -> None:
    if blank.any():
        lines = np.unique(table.lines[blank])
        shown = some_of(list(map(str, lines)), 5, ", ")
        message = worded("blank_keys.rows", source=table.source, rows=len(lines), lines=shown)
        warnings.append(Notice(message))


def _arrange(
    table: Table,
    columns: Columns,
    recipe: Recipe,
    timeline: Timeline,
    position: Ints,
    values: dict[Role, Floats],
) -> TableSeries:
    keys, blank, summed = _read_keys(table, columns, recipe)
    series_of, count = group((of_row for of_row, _ in keys), len(table))
    first = first_of(series_of, count)
    member = ~any_in_row(summed)
    recipe.admit("cells", count * timeline.length)
    codes = np.array([of_row[first] for of_row, _ in keys], np.int64).reshape(len(keys), count).T
    labels = [
        tuple([names[code] for (_, names), code in zip(keys, row, strict=True)])
        for row in codes.tolist()
    ]

    cell_of = series_of * timeline.length + position
    repeated = np.bincount(cell_of, minlength=count * timeline.length)[cell_of] > 1
    # Blank keys that hide most of the values, several to a cell, are no totals.
    hidden = repeated & any_in_row(blank) & ~np.isnan(next(iter(values.values())))
    faulty = member if (repeated & member).any() else hidden & (hidden.sum() > member.sum())
    if faulty.any():
        chosen = np.flatnonzero(faulty)

        def name_cell(row: int) -> Message:
            key = dict(zip(columns.keys, labels[series_of[chosen[row]]], strict=True))
            period = timeline.label(int(position[chosen[row]]))
            return worded("phrase.cell_in_row", key=describe(key), period=period)

        raise duplicate_rows(table.take(faulty), columns, cell_of[faulty], name_cell, recipe)

    rows = np.full((count, timeline.length), NO_ROW)
    # An aggregate with several rows for one cell is only left unchecked.
    rows.flat[cell_of[~repeated]] = np.flatnonzero(~repeated)
    arranged = {role: np.append(column, np.nan)[rows] for role, column in values.items()}
    return TableSeries(
        table, timeline, tuple(columns.keys), labels, codes, summed[first], arranged, rows
    )

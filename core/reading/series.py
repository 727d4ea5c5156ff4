"""A table's rows, arranged as series by periods."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.data.hierarchy import Labels
from core.data.timeline import Timeline, period_label
from core.errors import Notice, describe, refused, some_of
from core.messages import Message, worded
from core.reading.cells.blanks import fill_down, name_only_children
from core.reading.cells.figures import figures
from core.reading.cells.numbers import is_number, read_numbers
from core.reading.cells.table import Table, any_in_row, first_of, group, quoted
from core.reading.columns import Columns, apply_filter, find_columns, rename_labels
from core.reading.duplicates import duplicate_rows
from core.reading.layout.across import melt_series
from core.reading.ledger import Ledger, Reason, RowAccount
from core.reading.letter_case import unify_spellings
from core.reading.periods.column import spoken
from core.reading.periods.cut import join_cut_weeks
from core.reading.periods.declared import with_declared_weeks
from core.reading.periods.span import (
    NO_PERIOD,
    RowPeriods,
    choose_timeline,
    period_labels,
    read_periods,
    unknown_periods,
    within_request,
)
from core.reading.recipe import LabelsByColumn, Recipe, Role
from core.reading.reports import RowReports, collapse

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
    # By column, the labels that the table had before any filter.
    offered: Mapping[str, Sequence[str]] = field(default_factory=dict)
    # A second file that was joined to them; and by column, the exposure of each of its labels.
    joined: tuple[str, Mapping[str, Mapping[str, float]]] | None = None
    # If their ages were added up to go with that file's: by column, the labels that it had.
    regrouped: Mapping[str, Sequence[str]] = field(default_factory=dict)
    reports: RowReports | None = None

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
    ledger: Ledger | None = None,
) -> TableSeries:
    """Read the values of `roles`, over `timeline` or else over the table's own periods.

    The `ledger` is told of the table's events, and of those that no series has.
    """
    table = rename_labels(melt_series(table, recipe, roles[0], warnings), recipe)
    columns = find_columns(table, recipe, roles)
    recipe = with_declared_weeks(table, columns.period, recipe, timeline, warnings)
    identifying = {*columns.keys.values(), *columns.period, *columns.filters.values()}
    nested = [
        (columns.keys[parent], columns.keys[child])
        for dimension in recipe.dimensions
        for parent, child in pairwise(name for name in dimension if name in columns.keys)
    ]
    table = fill_down(table, sorted(identifying), warnings, nested)
    table = unify_spellings(_without_headings(table, warnings), columns, recipe, nested, warnings)
    positions = list(columns.values.values())
    keys = identifying.difference(columns.period)
    if columns.reported is not None:
        keys.add(columns.reported)
    table = join_cut_weeks(table, columns.period, keys, positions, recipe, warnings)
    offered = {name: table.labels(column)[1] for name, column in columns.keys.items()}
    reports = None
    if columns.reported is not None:
        table, reports = collapse(table, columns, recipe, ledger or Ledger(), warnings)
    account = RowAccount(table, columns.values, recipe)
    table = apply_filter(table, columns, recipe, account, warnings)
    table = name_only_children(table, nested, columns.period[0], warnings)

    _, blank, summed = _read_keys(table, columns, recipe)
    _refuse_empty_keys(table, columns, blank)
    member = ~any_in_row(summed)
    has_value = partial(_has_value, column=positions[0])
    periods = read_periods(table, columns.period, recipe, member, has_value, timeline, warnings)
    _report_blanks(table, blank.any(axis=1) | periods.blank, warnings)
    if timeline is None:
        within = within_request(periods, recipe)
        _report_outside(table, columns, periods, member & ~within, within, warnings)
    elif periods.frequency == timeline.frequency:
        within = _inside(periods.ordinals, timeline)
    else:
        raise refused(
            f"/{table.source}",
            "mixed_periods.of_regressors"
            if "regressor" in recipe.prefix
            else "mixed_periods.of_exposure",
            source=table.source,
            prefix=recipe.prefix,
            unit=spoken(periods.frequency),
            wanted=spoken(timeline.frequency),
        )
    within &= periods.ordinals != NO_PERIOD
    _leave_periods(table, columns, periods, within, member, account)
    table, ordinals, member = table.take(within), periods.ordinals[within], member[within]
    numbers = read_numbers(table, positions, recipe.decimal_mark, member, warnings, recipe.signed)
    numbers = [_scaled(it, recipe.scale_of(role)) for role, it in zip(roles, numbers, strict=True)]
    account.read(table, dict(zip(roles, numbers, strict=True)))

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
    # These are totals, for periods that no member has.
    account.leave(
        "period", None, (rows := table.take(~within)), period_labels(rows, columns.period)
    )
    series = _arrange(table.take(within), columns, recipe, timeline, positions_in_time, values)
    if ledger is not None:
        _leave_repeated(series, columns, recipe, account)
        warnings += account.close(ledger)
    series = replace(series, offered=offered, reports=reports)
    return _up_to_date(series, reports, recipe) if reports else series


def _up_to_date(series: TableSeries, reports: RowReports, recipe: Recipe) -> TableSeries:
    """With the last periods of a rare event, in which nothing has been reported yet."""
    more = reports.periods_without(series.timeline, recipe)
    after = [(0, 0), (0, more)]
    values = {it: np.pad(own, after, constant_values=np.nan) for it, own in series.values.items()}
    values["events"][:, series.timeline.length :] = 0.0
    return replace(
        series,
        timeline=series.timeline.head(series.timeline.length + more),
        values=values,
        rows=np.pad(series.rows, after, constant_values=NO_ROW),
    )


def _scaled(values: Floats, scale: float) -> Floats:
    """2140.1 thousands are 2,140,100, and not a hair less."""
    product = values * scale
    return (
        np.where(np.abs(product - product.round()) < 1e-14 * product, product.round(), product)
        if scale != 1
        else values
    )


def _leave_periods(
    table: Table,
    columns: Columns,
    periods: RowPeriods,
    within: Bools,
    member: Bools,
    account: RowAccount,
) -> None:
    if within.all():
        return
    dated = periods.ordinals != NO_PERIOD
    wholes = table.take(dated & member), table.take(dated)
    of_row, labels = period_labels(table, columns.period)
    unknown = np.isin(labels, unknown_periods(labels))[of_row]
    summed = (periods.summed | periods.blank) & ~unknown

    def leave(reason: Reason, rows: Bools, sums_of: Sequence[Table] = ()) -> None:
        account.leave(reason, None, table.take(rows), (of_row[rows], labels), sums_of)

    leave("total", summed & periods.unnamed & periods.blank, wholes)
    leave("total", summed & periods.unnamed & ~periods.blank, wholes)
    leave("total", summed & ~periods.unnamed)
    leave("period", ~within & ~summed)


def _leave_repeated(
    series: TableSeries, columns: Columns, recipe: Recipe, account: RowAccount
) -> None:
    """Aggregates that have several rows for one cell are in no series."""
    unused = np.ones(len(series.table), bool)
    unused[series.rows[series.rows != NO_ROW]] = False
    if not unused.any():
        return
    rows, own = series.table.take(unused), series.rows[series.is_member]
    members = series.table.take(own[own != NO_ROW])
    summed = _read_keys(rows, columns, recipe)[2]
    for at, (name, column) in enumerate(columns.keys.items()):
        first = rows.take(summed.argmax(axis=1) == at)
        of_row, labels = first.labels(column)
        unnamed = set(labels).difference(recipe.totals.get(name, ()))
        account.leave("total", name, first, (of_row, labels), [members] if unnamed else ())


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


def _has_value(table: Table, column: int) -> Bools:
    """With periods across, a zero may only fill the cell of a week 53 that never was."""
    return figures(table, column) > 0 if table.across == "periods" else _has_number(table, column)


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
    for end, left_out in (("first_period", ordinals[~later]), ("last_period", ordinals[later])):
        if len(left_out):
            ends = (
                period_label(periods.frequency, int(it)) for it in (left_out.min(), left_out.max())
            )
            span = " to ".join(dict.fromkeys(ends))
            message = worded("periods_left_out.by_field", field=end, span=span, rows=len(left_out))
            warnings.append(Notice(message, suggested={end: None}))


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

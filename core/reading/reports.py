"""Tables with a row for each report: `columns.reported`, `reported_as` and `as_of`."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.data.reports import LONGEST_DELAY, Reports
from core.data.timeline import Timeline, period_label
from core.errors import MAX_FAULTS, InputError, Notice, refused
from core.messages import worded
from core.reading.cells.figures import figures
from core.reading.cells.numbers import read_numbers
from core.reading.cells.table import Table, group, quoted
from core.reading.columns import Columns, apply_filter
from core.reading.duplicates import duplicate_rows
from core.reading.ledger import Ledger, RowAccount
from core.reading.periods.report_dates import ReportDates, read_report_dates
from core.reading.periods.span import NO_PERIOD, RowPeriods, read_periods, requested_period
from core.reading.recipe import Recipe

# Periods after the last that has a report are taken to have none yet, if the periods before them
# had fewer events than this by then. Otherwise the file just ends there.
_FEW_EVENTS, _PERIODS_BEFORE = 3.0, 8
_ENOUGH_PAIRS = 50


@dataclass(frozen=True, kw_only=True)
class RowReports:
    """Each report up to `as_of`, by the `line` of the row that stands for its cell. Periods and
    dates are ordinals."""

    line: Ints
    period: Ints
    date: Ints
    added: Floats
    as_of: int
    label: str
    """Of `as_of`."""

    def periods_without(self, timeline: Timeline, recipe: Recipe) -> int:
        """How many periods after the `timeline` have had no report yet, and are not just absent."""
        stop, delays = timeline.start + timeline.length, self.date - self.period
        end = self.as_of + 1 - int(delays[self.added != 0].min(initial=self.as_of))
        if last := recipe.last_period:
            last_period = requested_period(
                last, "last_period", timeline.frequency, recipe.date_order
            )
            end = min(end, last_period + 1)
        if not 0 < end - stop <= LONGEST_DELAY:
            return 0
        before = (self.period >= stop - _PERIODS_BEFORE) & (self.period < stop)
        due = sum(self.added[before & (delays <= self.as_of - it)].sum() for it in range(stop, end))
        return end - stop if due < _FEW_EVENTS * _PERIODS_BEFORE else 0

    def placed(self, lines: Ints, events: Floats, timeline: Timeline) -> Reports:
        """On a panel, whose cells came from these `lines`; -1 for none."""
        cell_of = np.full(max(int(lines.max()), int(self.line.max(initial=0))) + 2, -1)
        cell_of[lines.ravel()] = np.arange(lines.size)
        cells = cell_of[self.line]
        used = cells >= 0
        series, position = np.divmod(cells[used], timeline.length)
        date, as_of = self.date[used] - timeline.start, self.as_of - timeline.start
        reports = Reports.of(series, position, date, self.added[used], as_of, self.label)
        if not np.allclose(reports.sums(*events.shape), np.nan_to_num(events), rtol=1e-9):
            raise refused("/columns/reported", "invalid_request.reports_regrouped")
        return reports


def collapse(
    table: Table, columns: Columns, recipe: Recipe, ledger: Ledger, warnings: list[Notice]
) -> tuple[Table, RowReports]:
    """One row for each cell, with its count as it stood at `as_of`; and the reports behind it.

    Rows that the filter will leave out are added up too, for the ledger, but none is refused.
    """
    assert columns.reported is not None
    value = columns.values["events"]
    passing = apply_filter(table, columns, recipe, RowAccount(table, {}, recipe), [])
    needed = np.isin(table.lines, passing.lines)
    periods = read_periods(
        table, columns.period, recipe, needed, lambda rows: figures(rows, value) > 0, None, []
    )
    dated = periods.ordinals != NO_PERIOD
    needed &= dated
    dates = read_report_dates(table, columns.reported, needed, periods.frequency, recipe, warnings)
    identifying = {*columns.keys.values(), *columns.period, *columns.filters.values()}
    cell_of, _ = group((table.labels(it)[0] for it in sorted(identifying)), len(table))
    later = dated & (dates.later | (periods.ordinals > dates.as_of))
    if recipe.as_of and (needed & dates.later).any():
        message = worded("periods_left_out.reports", as_of=dates.label)
        warnings.append(Notice(message, suggested={"as_of": None}))
    needed &= ~later
    _refuse_duplicates(table, columns, identifying, cell_of, dates, needed, recipe)
    signed = recipe.reported_as == "added"
    [values] = read_numbers(table, [value], recipe.decimal_mark, needed, warnings, signed)
    added = values if signed else _differences(values, cell_of, dates.rank)
    if signed and _look_cumulative(values[needed], cell_of[needed], dates.rank[needed]):
        message = worded("reports_may_be_cumulative.rising")
        warnings.append(Notice(message, suggested={"reported_as": "cumulative"}))

    early = needed & (dates.ordinals < periods.ordinals)
    _refuse_early(table, columns, early & (np.nan_to_num(added) != 0), periods)
    _enter(ledger, table.take(later), columns.reported, added[later] * recipe.events_scale)
    known = dated & ~later & ~early
    if not (known & needed).any():
        raise refused("/as_of", "too_few_periods.before_reports", as_of=quoted(dates.label))

    # A cell's exposure is that of its last report which has one.
    has_exposure = table.codes[:, columns.values.get("exposure", value)] != 0
    rows = np.flatnonzero(known)
    rows = rows[np.lexsort((dates.rank[rows], has_exposure[rows], cell_of[rows]))]
    is_last = np.diff(cell_of[rows], append=-1) != 0
    own, last, valued = np.cumsum(is_last) - is_last, rows[is_last], ~np.isnan(added[rows])
    sums = np.bincount(own, np.nan_to_num(added[rows]))
    sums[np.abs(sums) < 1e-9 * np.bincount(own, np.abs(np.nan_to_num(added[rows])))] = 0.0
    for at in np.flatnonzero((sums < 0) & needed[last])[:1]:
        message = worded("bad_value.reported_below_zero", events=sums[at])
        raise InputError.of([table.fault(int(last[at]), value, message)])
    distinct, code_of = np.unique(np.maximum(sums, 0), return_inverse=True)
    codes, has_value = table.codes.copy(), np.bincount(own, valued) > 0
    codes[last[has_value], value] = len(table.cells) + code_of[has_value]
    kept = ~dated
    kept[last] = True
    valued &= needed[rows]
    reports = RowReports(
        line=table.lines[last[own[valued]]],
        period=periods.ordinals[rows[valued]],
        date=dates.ordinals[rows[valued]],
        added=added[rows[valued]] * recipe.events_scale,
        as_of=dates.as_of,
        label=dates.label,
    )
    return replace(table, codes=codes, cells=[*table.cells, *distinct.tolist()]).take(kept), reports


def _differences(counts: Floats, cell_of: Ints, rank: Ints) -> Floats:
    """What each count adds to its cell's last. A blank one says nothing."""
    rows = np.flatnonzero(~np.isnan(counts))
    rows = rows[np.lexsort((rank[rows], cell_of[rows]))]
    added = counts.copy()
    added[rows[1:]] -= np.where(np.diff(cell_of[rows]) == 0, counts[rows[:-1]], 0.0)
    return added


def _look_cumulative(values: Floats, cell_of: Ints, rank: Ints) -> bool:
    """What a report adds dwindles with the delay, while a count stays near where it was."""
    before = values - _differences(values, cell_of, rank)
    kept_up = (values >= 0.9 * before)[before > 0]
    return len(kept_up) >= _ENOUGH_PAIRS and bool(kept_up.mean() > 0.9)


def _enter(ledger: Ledger, rows: Table, column: int, added: Floats) -> None:
    """Later reports may take away more than they add, and the account must still balance."""
    of_row, labels = rows.labels(column)
    for label, events in zip(labels, np.bincount(of_row, np.nan_to_num(added)), strict=True):
        if events:
            ledger.in_file += float(events)
            ledger.left_out["period", rows.names[column]][label] += float(events)


def _refuse_duplicates(
    table: Table,
    columns: Columns,
    identifying: Collection[int],
    cell_of: Ints,
    dates: ReportDates,
    dated: Bools,
    recipe: Recipe,
) -> None:
    report_of, _ = group([cell_of, dates.rank], len(table))
    if (repeated := dated & (np.bincount(report_of)[report_of] > 1)).any():
        rows, shown = table.take(repeated), sorted({*identifying, columns.reported or 0})
        raise duplicate_rows(
            rows,
            columns,
            report_of[repeated],
            lambda row: worded(
                "phrase.report_in_row", cells=", ".join(quoted(rows.cell(row, it)) for it in shown)
            ),
            recipe,
        )


def _refuse_early(table: Table, columns: Columns, early: Bools, periods: RowPeriods) -> None:
    rows = np.flatnonzero(early).tolist()
    faults = [
        table.fault(
            row,
            columns.reported,
            worded(
                "bad_period.reported_early",
                period=period_label(periods.frequency, int(periods.ordinals[row])),
            ),
        )
        for row in rows[:MAX_FAULTS]
    ]
    if faults:
        raise InputError.of(faults, len(rows))

"""The column that says when each row was reported, and `as_of`."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from core.arrays import Bools, Ints
from core.data.timeline import WEEKLY, Frequency, first_day, period_of
from core.errors import MAX_FAULTS, InputError, Notice, refused
from core.messages import prefaced, worded
from core.reading.cells.table import Table, quoted
from core.reading.periods.column import PeriodError, parse_periods
from core.reading.periods.span import requested_period
from core.reading.recipe import Recipe


@dataclass(frozen=True, kw_only=True)
class ReportDates:
    """Arrays are by row."""

    ordinals: Ints
    """The period that each report counts in."""
    rank: Ints
    """Their order in time."""
    later: Bools
    """Those after `as_of`."""
    as_of: int
    label: str
    """`as_of`, as a day if the reports have days."""


def read_report_dates(
    table: Table,
    column: int,
    needed: Bools,
    frequency: Frequency,
    recipe: Recipe,
    warnings: list[Notice],
) -> ReportDates:
    """Reports with days are gathered into periods that end on the same day of the week, or of the
    month, as `as_of` does. So a run on a Wednesday compares its last period with earlier
    Wednesdays.
    """
    of_row, labels = table.labels(column)
    used = [labels[at] for at in np.unique(of_row[needed])]
    try:
        days = parse_periods(used, "day", recipe.date_order, day_zero=table.declared.day_zero)
        found = days if len(days.ordinals) == len(used) else None
    except PeriodError as error:
        if not error.code.startswith("mixed_periods"):
            raise _refusal(table, column, needed, error) from None
        found = None
    try:
        read = found or parse_periods(used, frequency, recipe.date_order)
        if others := [it for it in used if it not in read.ordinals]:
            raise PeriodError(worded("bad_period.report_unit"), others)
    except PeriodError as error:
        raise _refusal(table, column, needed, error) from None
    warnings += read.warnings
    times = np.array([read.ordinals.get(it, min(read.ordinals.values())) for it in labels])
    if found is None:
        last = (
            requested_period(recipe.as_of, "as_of", frequency, recipe.date_order)
            if recipe.as_of
            else times.max()
        )
        label = recipe.as_of or labels[times.argmax()]
        ordinals, as_of = times, int(last)
    else:
        last = _last_day(recipe, frequency) if recipe.as_of else times.max()
        label = date.fromordinal(int(last)).isoformat()
        *own, as_of = _gathered([*times.tolist(), int(last)], frequency)
        ordinals = np.array(own)
    if last > times.max() and as_of > ordinals.max() + max(np.diff(np.unique(ordinals)), default=1):
        newest = quoted(labels[times.argmax()])
        raise refused("/as_of", "period_outside_data.as_of", as_of=quoted(label), last=newest)
    return ReportDates(
        ordinals=ordinals[of_row],
        rank=(times - times.min())[of_row],
        later=(times > last)[of_row],
        as_of=as_of,
        label=label,
    )


def _last_day(recipe: Recipe, frequency: Frequency) -> int:
    """`as_of`, or the last day of the period that it names."""
    assert recipe.as_of
    try:
        return requested_period(recipe.as_of, "as_of", "day", recipe.date_order)
    except InputError:
        period = requested_period(recipe.as_of, "as_of", frequency, recipe.date_order)
    return first_day(frequency, period + 1).toordinal() - 1


def _gathered(days: Sequence[int], frequency: Frequency) -> list[int]:
    """The period of each day; or the next, if it comes later in its period than the last does."""
    places = [_place(day, frequency) for day in days]
    return [period + (within > places[-1][1]) for period, within in places]


def _place(day: int, frequency: Frequency) -> tuple[int, int]:
    """A day's period, and how far into that it lies. The last days of all months are alike."""
    if frequency == "financial_year":
        raise refused("/columns/reported", "invalid_request.days_in_financial_years")
    own = date.fromordinal(day)
    start = first_day(frequency, period := period_of(own, frequency))
    if frequency in (*WEEKLY, "day"):
        return period, min((own - start).days, 6)
    within = 31 if (own + timedelta(1)).day == 1 else own.day
    return period, 31 * (own.month - start.month) + within


def _refusal(table: Table, column: int, needed: Bools, error: PeriodError) -> InputError:
    of_row, labels = table.labels(column)
    rows = np.flatnonzero(needed & np.isin(labels, error.labels)[of_row]).tolist()
    leads = (worded("phrase.period_label", label=quoted(labels[of_row[it]])) for it in rows)
    faults = [
        table.fault(row, column, prefaced(lead, error.message))
        for row, lead in zip(rows[:MAX_FAULTS], leads, strict=False)
    ]
    return InputError.of(faults, len(rows))

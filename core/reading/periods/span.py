"""The periods of a table's rows, and the span of them that is used."""

import calendar
import json
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.arrays import Bools, Ints
from core.data.panel import MIN_PERIODS
from core.data.timeline import WEEKLY, Frequency, Timeline, period_label, positions_in
from core.errors import MAX_FAULTS, InputError, Notice, refused, some_of
from core.messages import Message, prefaced, worded
from core.reading.ages.spellings import is_unknown
from core.reading.cells.numbers import is_placeholder
from core.reading.cells.table import Table, as_label, first_of, group, listed, quoted
from core.reading.cells.text import fold
from core.reading.cells.words import sounds_like_total
from core.reading.periods import notices
from core.reading.periods.column import (
    DateOrder,
    PeriodError,
    Periods,
    parse_period,
    parse_periods,
    spoken,
)
from core.reading.periods.spellings import spell, split_footnotes
from core.reading.periods.weeks import weeks_in
from core.reading.recipe import Recipe

NO_PERIOD = -1
_PREFIXES = {
    "quarter|qtr|quartal|trimest|kwartaal|kvartal": "Q",
    r"week|wk\b|woche|semaine|semana|settimana|vecka|viikko|\bu[gk]e\b": "W",
}
_YEARS = re.compile(r"(?<!\d)(?:1[5-9]|2[0-4])\d\d(?!\d)")
_SPAN = re.compile(r"(\d{4}) ?[-\u2013] ?(\d{4})")
_MONTH = re.compile(r"(\d{4})[-/. ]*(0?[1-9]|1[0-2])")
# Where the periods are shorter, a year in one of these fields is its first period or its last.
_END_OF_YEAR = {"first_period": 0, "last_period": -1, "first_origin": -1, "baseline_end": -1}
LENIENT_FIELDS = ("first_period", "last_period", "first_origin")
"""Release 1.0.0 took 2019-12 for a week in these, so they warn where the others refuse."""


@dataclass(frozen=True)
class RowPeriods:
    frequency: Frequency
    # `NO_PERIOD` for a row that is left out.
    ordinals: Ints
    blank: Bools
    # The rows whose label stands for a sum of periods, and those of them that nobody named.
    summed: Bools
    unnamed: Bools
    weekday: int | None = None


def period_labels(table: Table, columns: Sequence[int]) -> tuple[Ints, list[str]]:
    """Each row's period as text. Several columns are joined, the year first."""
    if len(columns) == 1:
        return table.labels(columns[0])
    of_row, count = group(table.codes[:, columns].T, len(table))
    name = fold(table.names[columns[1]])
    prefix = next((it for words, it in _PREFIXES.items() if re.search(words, name)), "")
    labels = []
    for row in first_of(of_row, count):
        cells = [as_label(table.cell(row, column)) for column in columns]
        bare, note = split_footnotes(cells[0]) if spell(cells[0]) else ("", "")
        year, part, *rest = [bare, *cells[1:]] if note else cells
        parts = [year, prefix + part if part.isdigit() else part, *rest]
        # A note on the year goes to the end, where notes are looked for.
        notes = [f"({re.sub(r'[()]', '', note)})"] if note else []
        labels.append(" ".join([*parts, *notes]) if all(parts) else "")
    return of_row, labels


def read_periods(
    table: Table,
    columns: Sequence[int],
    recipe: Recipe,
    needed: Bools,
    valued: Callable[[Table], Bools],
    known: Timeline | None,
    warnings: list[Notice],
) -> RowPeriods:
    """Parse the periods of the `needed` rows. Others have one only if it is among those.

    A label that is no period, such as NA or 29 February 2019, is a note unless a row is `valued`.
    """
    of_row, labels = period_labels(table, columns)
    named = {label for name in recipe.period for label in recipe.totals.get(name, ())}
    for name, column in list(zip(recipe.period, columns, strict=False))[1:]:
        of_part, parts = table.labels(column)
        chosen = np.isin(parts, recipe.totals.get(name, ()))[of_part]
        named |= {labels[at] for at in np.unique(of_row[chosen])}
    odd = np.array([not _exists(it, recipe.frequency) for it in labels])[of_row]
    needed = needed & (~odd | np.isin(of_row, of_row[odd][valued(table.take(odd))]))
    used = [labels[at] for at in np.unique(of_row[needed]) if labels[at]]
    sums = named | _sums_of_periods(labels)
    wanted = [label for label in used if label not in sums]
    if not wanted:
        raise refused(f"/{table.source}", "no_data.no_row_left", source=table.source)
    try:
        periods, outside = _parse(wanted, table, recipe, known)
    except PeriodError as error:
        bad, in_header = set(error.labels), table.across == "periods"
        rows = np.flatnonzero(needed & np.array([label in bad for label in labels])[of_row])
        faults, message = [], _with_remedies(error, labels, recipe)
        for row in rows[: 1 if in_header else MAX_FAULTS]:
            lead = worded("phrase.period_label", label=quoted(labels[of_row[row]]))
            faults.append(table.fault(row, columns[0], prefaced(lead, message)))
        raise InputError.of(faults, len(bad if in_header else rows)) from None
    warnings += periods.warnings
    names = [table.names[at] for at in columns]
    warnings += _notices(periods, table.source, names, recipe, known)
    told = {*periods.ordinals, *outside, *(it for it in wanted if it.endswith("-"))}
    if others := [label for label in used if label not in told]:
        unit, shown = spoken(periods.frequency), listed(others, 5)
        message = worded("periods_set_aside.others", source=table.source, unit=unit, labels=shown)
        warnings.append(Notice(message))
    ordinals = np.array([periods.ordinals.get(label, NO_PERIOD) for label in labels], np.int64)
    blank = np.array([not label for label in labels])
    summed = np.array([it in sums for it in labels])
    unnamed = (summed | blank) & np.array([it not in named for it in labels])
    return RowPeriods(
        periods.frequency,
        ordinals[of_row],
        blank[of_row],
        summed[of_row],
        unnamed[of_row],
        periods.weekday,
    )


def _sums_of_periods(labels: Sequence[str]) -> set[str]:
    """Such as "Total"; or 2008-2022, beside each of those years."""
    given = set(labels)

    def spans_others(label: str) -> bool:
        ends = _SPAN.fullmatch(label)
        years = range(int(ends[1]), int(ends[2]) + 1) if ends else ()
        return len(years) > 2 and given.issuperset(map(str, years))

    return {it for it in labels if spans_others(it) or (not spell(it) and sounds_like_total(it))}


def _exists(label: str, frequency: Frequency | None) -> bool:
    """False for what a table has only to fill its grid, or in place of a period."""
    if (spelling := spell(label)) is None:
        return not is_placeholder(label)
    if spelling.form == "week" and spelling.part == 53 and spelling.year >= 100:
        return weeks_in(spelling.year, frequency if frequency in WEEKLY else "week") == 53
    if spelling.form == "date" and 1 <= spelling.part <= 12:
        return spelling.day <= calendar.monthrange(spelling.year, spelling.part)[1]
    return True


def unknown_periods(labels: Iterable[str]) -> list[str]:
    """Such as week 99, or "Not stated": their events happened at some time that is not known."""
    known = {label: spell(label) for label in labels}
    # 1998-99 is a financial year, but not among the months or weeks of 2015.
    forms = ("week", "month", "numbered")
    return [
        label
        for label, it in known.items()
        if (
            it.part == 99 and it.form in forms and (it.form != "numbered" or it.year % 100 != 98)
            if it
            else is_unknown(label) or label.startswith("9999")
        )
    ]


def _with_remedies(error: PeriodError, labels: Sequence[str], recipe: Recipe) -> Message:
    """The settings that would read the labels, or leave them out."""
    unknown, name = unknown_periods(labels), recipe.period[0]

    def totals(more: Sequence[str]) -> str:
        named = {**recipe.totals, name: [*recipe.totals.get(name, ()), *more]}
        return json.dumps(named, ensure_ascii=False)

    if not set(unknown).isdisjoint(error.labels) and len(unknown) < len(labels) / 2:
        remedy = worded("phrase.set_period_aside", totals=totals(unknown))
        return replace(error.message, remedy=remedy.parts)
    if first := spell(error.labels[0]):
        # Every year may have a month 0 or 13, or a week 0. Only some lack a week 53.
        same = [label for label in labels if (it := spell(label)) and it.part == first.part]
        if first.form == "week" and first.part in (0, 53):
            parts = error.labels if first.part else same
            return error.message.then(worded("phrase.set_part_aside", totals=totals(parts)))
        if first.form in ("month", "numbered") and first.part in (0, 13):
            return error.message.then(worded("phrase.set_period_aside", totals=totals(same)))
    if not any(map(spell, error.labels)):
        return error.message.then(worded("phrase.or_period_format", prefix=recipe.prefix))
    return error.message


def _parse(
    labels: list[str], table: Table, recipe: Recipe, known: Timeline | None
) -> tuple[Periods, set[str]]:
    """The periods, and the labels that cannot be read but lie in years that are not asked for."""
    ends = (recipe.first_period, recipe.last_period)
    if known:
        ends = (known.label(0), known.label(known.length - 1))
    first, last = (int(it[0]) if (it := _YEARS.search(end or "")) else None for end in ends)
    near_year = last + 20 if known and last else 2000

    def is_outside(label: str) -> bool:
        years = list(map(int, _YEARS.findall(label)))
        return bool(years) and (max(years) < (first or 0) or min(years) > (last or 9999))

    def parse(labels: list[str]) -> Periods:
        day_zero = table.declared.day_zero
        return parse_periods(labels, recipe.frequency, recipe.date_order, near_year, day_zero)

    try:
        return parse(labels), set()
    except PeriodError as error:
        outside = set(filter(is_outside, labels))
        if error.code != "bad_period" or len(outside) in (0, len(labels)):
            raise
    return parse([label for label in labels if label not in outside]), outside


def _notices(
    periods: Periods, source: str, names: Sequence[str], recipe: Recipe, known: Timeline | None
) -> Iterator[Notice]:
    """What the labels say of the periods that are used."""
    if known:
        first, last = known.start, known.start + known.length - 1
    else:
        first, last = _requested_span(periods.frequency, periods.ordinals.values(), recipe)
    used = {label: it for label, it in periods.ordinals.items() if first <= it <= last}
    if not used:
        return
    yield from notices.changed_territory(used, source)
    if known is None:
        yield from notices.provisional(used, periods.frequency)
        if periods.frequency == "week" and periods.weekday is None and not recipe.frequency:
            yield from notices.numbered_otherwise(used, names)
        if periods.frequency == "week" and periods.weekday == calendar.SUNDAY:
            yield from notices.from_sunday(used, names)


def requested_period(label: str, field: str, frequency: Frequency, order: DateOrder | None) -> int:
    """The ordinal of a period that the request gives in `field`."""
    is_year = _YEARS.fullmatch(label.strip()) and frequency not in ("year", "financial_year")
    if is_year and field in _END_OF_YEAR:
        return positions_in(Timeline(frequency, 0, 1), int(label))[_END_OF_YEAR[field]]
    try:
        if field not in LENIENT_FIELDS and (doubt := month_or_week(label, frequency)):
            raise PeriodError(worded("ambiguous_period.month_among_weeks", doubt=doubt), [label])
        return parse_period(label, frequency, order)
    except PeriodError as error:
        lead = worded("phrase.period_in_field", field=field, label=quoted(label))
        raise refused(f"/{field}", prefaced(lead, error.message)) from None


def month_or_week(label: str, frequency: Frequency) -> Message | None:
    """What is wrong with a label such as 2019-12, where the periods are weeks: a clause."""
    if frequency not in WEEKLY or not (found := _MONTH.fullmatch(label.strip())):
        return None
    return worded("phrase.month_among_weeks", week=f"{found[1]}-W{int(found[2]):02}")


def _requested_span(frequency: Frequency, ordinals: Collection[int], recipe: Recipe) -> list[int]:
    return [
        default if label is None else requested_period(label, field, frequency, recipe.date_order)
        for field, label, default in (
            ("first_period", recipe.first_period, min(ordinals)),
            ("last_period", recipe.last_period, max(ordinals)),
        )
    ]


def within_request(periods: RowPeriods, recipe: Recipe) -> Bools:
    """The rows from `first_period` to `last_period`."""
    dated = periods.ordinals[periods.ordinals != NO_PERIOD]
    first, last = _requested_span(periods.frequency, (dated.min(), dated.max()), recipe)
    within: Bools = (periods.ordinals >= first) & (periods.ordinals <= last)
    if not within.any():
        ends = [period_label(periods.frequency, int(end)) for end in (dated.min(), dated.max())]
        pointer = "/first_period" if recipe.first_period else "/last_period"
        raise refused(pointer, "too_few_periods.none_in_span", first=ends[0], last=ends[1])
    return within


def choose_timeline(
    table: Table,
    frequency: Frequency,
    ordinals: Ints,
    valued: Bools,
    recipe: Recipe,
    warnings: list[Notice],
    weekday: int | None = None,
) -> Timeline:
    """The run of periods that some rows span, less those at its ends in which none is `valued`."""
    present, with_values = np.unique(ordinals), np.unique(ordinals[valued])

    def label(ordinal: int) -> str:
        return period_label(frequency, int(ordinal))

    if len(with_values) and recipe.missing != "error":
        first = present[0] if recipe.first_period else with_values[0]
        last = present[-1] if recipe.last_period else with_values[-1]
        inside = (present >= first) & (present <= last)
        if not inside.all():
            empty = some_of([label(ordinal) for ordinal in present[~inside]], 5, ", ")
            warnings.append(Notice(worded("empty_periods_dropped.ends", periods=empty)))
        present = present[inside]
    timeline = Timeline(frequency, int(present[0]), int(present[-1] - present[0]) + 1, weekday)
    span = {"first": label(present[0]), "last": label(present[-1])}
    count = timeline.length if recipe.missing == "zero" else len(with_values)
    if count < MIN_PERIODS:
        entry = "phrase.one_period_is" if count == 1 else "phrase.periods_are"
        entry = entry if count == timeline.length else "phrase.valued_periods_are"
        found = worded(entry, count=count, **span)
        message = worded("too_few_periods.in_table", periods_are=found, fewest=MIN_PERIODS)
        raise refused(f"/{table.source}", message)
    if len(present) < timeline.length:
        _check_holes(table, timeline, present, ordinals, recipe)
        absent = np.setdiff1d(np.arange(present[0], present[-1]), present)
        names = some_of(list(map(label, absent)), 5, ", ")
        message = worded("periods_absent.rows", count=len(absent), periods=names, **span)
        warnings.append(Notice(message))
    return timeline


def _check_holes(
    table: Table, timeline: Timeline, present: Ints, ordinals: Ints, recipe: Recipe
) -> None:
    """Refuse periods that are no run with gaps: a census every five years, or a mistyped year."""
    steps, unit = np.diff(present), spoken(timeline.frequency)
    widest = int(steps.argmax())
    before, after = (timeline.label(int(it) - timeline.start) for it in present[widest:][:2])
    early = widest < len(present) // 2
    stray = (widest == 0 and not recipe.first_period) or (
        widest == len(steps) - 1 and not recipe.last_period
    )
    sparse = len(present) < timeline.length / 2 and recipe.missing != "zero"
    if steps.min() > 1 and (recipe.missing != "zero" or np.gcd.reduce(steps) > 1):
        raise refused(f"/{table.source}", "irregular_periods.spaced", step=steps.min(), unit=unit)
    if sparse or (stray and steps[widest] > timeline.length / 5 and steps[widest] > 4):
        row = int(np.argmax(ordinals == present[widest if early else widest + 1]))
        message = worded(
            "irregular_periods.hole",
            before=before,
            after=after,
            present=len(present),
            length=timeline.length,
            unit=unit,
            field="first_period" if early else "last_period",
        )
        raise InputError.of([table.fault(row, None, message)])

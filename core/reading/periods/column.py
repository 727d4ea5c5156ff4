"""A column of period labels, read as a whole: its frequency, and each label's ordinal."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise
from math import gcd
from statistics import median_low
from typing import Literal

from core.data.timeline import WEEKLY, Frequency, period_label, period_of
from core.errors import Notice, RatecastError
from core.messages import Message, worded
from core.reading.cells.declared import SPREADSHEET_DAY_ZERO
from core.reading.periods.spellings import Form, Spelling, spell
from core.reading.periods.weeks import week_ordinal, weeks_in

DateOrder = Literal["day_first", "month_first"]

_NUMBERS = {2: "two", 3: "three", 4: "four", 5: "five", 10: "ten"}
_NO_SUCH_PERIOD = {
    "financial_year": "bad_period.no_financial_year",
    "quarter": "bad_period.no_quarter",
    "month": "bad_period.no_month",
    "week": "bad_period.no_iso_week",
    "mmwr_week": "bad_period.no_mmwr_week",
    "week_of_52": "bad_period.no_week_of_52",
}

_Column = dict[str, Spelling]


class PeriodError(RatecastError):
    """`labels` cannot be read. `message` goes on from one of them: "'x' is not a period"."""

    def __init__(self, message: Message, labels: Sequence[str]) -> None:
        super().__init__(message)
        self.labels = labels


@dataclass(frozen=True)
class Periods:
    """`ordinals` leaves out the labels that have another frequency than the one asked for, and
    1925- beside 1925+. `weekday` is the usual one of weeks that were given as dates."""

    frequency: Frequency
    ordinals: Mapping[str, int]
    warnings: tuple[Notice, ...] = ()
    weekday: int | None = None


def parse_periods(
    labels: Sequence[str],
    frequency: Frequency | None = None,
    order: DateOrder | None = None,
    near_year: int = 2000,
    day_zero: date = SPREADSHEET_DAY_ZERO,
) -> Periods:
    """Read distinct labels. Two-digit years end in the century that is nearest `near_year`."""
    column = {label: spelling for label in labels if (spelling := spell(label))}
    if unread := [label for label in labels if label not in column]:
        raise PeriodError(worded("bad_period.unread"), unread)
    warnings: list[Notice] = []
    _refuse_spans(column)
    column = _without_old_territory(column)
    column |= _settle_serials(_of(column, "serial"), frequency, day_zero, warnings)
    column |= _settle_centuries(column, near_year, warnings)
    column |= _settle_halves(_of(column, "half"), frequency)
    column |= _settle_kw(_of(column, "week"), frequency)
    column |= _settle_numbered(_of(column, "numbered"), frequency)
    column |= _settle_order(_of(column, "either_order"), order, frequency)
    column |= _settle_spaced_months(column, frequency)

    found: dict[Frequency, dict[str, int]] = {}
    weekday = None
    if dates := _of(column, "date"):
        spacing, ordinals = _read_dates(dates, frequency)
        found[spacing] = ordinals
        weekday = _usual_weekday(dates) if spacing in ("week", "mmwr_week") else None
    for label, spelling in column.items():
        if spelling.form in ("year", "financial_year", "quarter", "month", "week"):
            kind = frequency if spelling.form == "week" and frequency in WEEKLY else spelling.form
            found.setdefault(kind, {})[label] = _ordinal(label, spelling, kind)
    commonest = max(found, key=lambda name: len(found[name]))
    if frequency is None and len(found) > 1:
        other = next(name for name in found if name != commonest)
        example, usual = next(iter(found[commonest])), spoken(commonest)
        message = worded("mixed_periods.in_column", unit=spoken(other), other=example, usual=usual)
        raise PeriodError(message, list(found[other]))
    if frequency is not None and frequency not in found:
        message = worded(
            "mixed_periods.not_as_asked", unit=spoken(commonest), wanted=spoken(frequency)
        )
        raise PeriodError(message, list(found[commonest]))
    return Periods(frequency or commonest, found[frequency or commonest], tuple(warnings), weekday)


def parse_period(label: str, frequency: Frequency, order: DateOrder | None = None) -> int:
    """The ordinal of one period of a known frequency, in any spelling."""
    return parse_periods([label], frequency, order).ordinals[label]


def spoken(frequency: Frequency) -> str:
    return (
        frequency.replace("week_of_52", "day-of-year week")
        .replace("_", " ")
        .replace("mmwr", "MMWR")
    )


def _of(column: _Column, form: str) -> _Column:
    return {label: spelling for label, spelling in column.items() if spelling.form == form}


def _refuse_spans(column: _Column) -> None:
    """Periods like 1960-1964, 1965-1969; or 2001-03, 2002-04, which would pass for months."""
    ranges = _of(column, "financial_year") | _of(column, "numbered")
    lengths = Counter((it.part - it.year) % 100 for it in ranges.values())
    if not lengths:
        return
    [(length, count)] = lengths.most_common(1)
    spans = [label for label, it in ranges.items() if (it.part - it.year) % 100 == length]
    starts = sorted({ranges[label].year for label in spans})
    if 1 < length <= 10 and len(starts) > 1 and count > 0.7 * len(column):
        # 1950-1955, 1955-1960 run from one mid-year to another.
        years = length if starts[1] - starts[0] == length else length + 1
        message = worded("bad_period.several_years", years=_NUMBERS.get(years, years))
        raise PeriodError(message, spans)


def _without_old_territory(column: _Column) -> _Column:
    """Of 1925- and 1925+, the one that the later years go on from."""
    signed = {label: it for label, it in _of(column, "year").items() if it.part}
    sides = set(signed.values())
    if lone := [label for label, it in signed.items() if it._replace(part=-it.part) not in sides]:
        raise PeriodError(worded("bad_period.open_span"), lone)
    return {label: it for label, it in column.items() if label not in signed or it.part > 0}


def _settle_halves(column: _Column, frequency: Frequency | None) -> _Column:
    if column and frequency not in WEEKLY and max(it.part for it in column.values()) <= 2:
        raise PeriodError(worded("bad_period.half_year"), list(column))
    return {label: spelling._replace(form="week") for label, spelling in column.items()}


def _settle_kw(column: _Column, frequency: Frequency | None) -> _Column:
    """KW is a week in German, and a quarter in Dutch and Polish."""
    kw = {label: spelling for label, spelling in column.items() if "kw" in label.lower()}
    years, parts = {it.year for it in kw.values()}, {it.part for it in kw.values()}
    if frequency == "quarter" or (frequency is None and len(years) > 1 and parts == {1, 2, 3, 4}):
        return {label: it._replace(form="quarter") for label, it in kw.items() if max(parts) <= 4}
    return {}


def _settle_serials(
    column: _Column, frequency: Frequency | None, day_zero: date, warnings: list[Notice]
) -> _Column:
    if not column:
        return {}
    split = {label: divmod(spelling.year, 10) for label, spelling in column.items()}
    quarters = all(1900 <= year <= 2200 and 1 <= last <= 4 for year, last in split.values())
    if quarters and (len(column) > 4 or frequency == "quarter"):
        return {label: Spelling("quarter", *parts) for label, parts in split.items()}
    days = {label: day_zero + timedelta(it.year) for label, it in column.items()}
    first = min(days)
    message = worded("periods_interpreted.day_numbers", number=first, day=days[first])
    warnings.append(Notice(message))
    return {label: Spelling("date", day.year, day.month, day.day) for label, day in days.items()}


def _settle_centuries(column: _Column, near_year: int, warnings: list[Notice]) -> _Column:
    short = {label: spelling for label, spelling in column.items() if spelling.year < 100}
    if not short:
        return {}
    years = sorted({spelling.year for spelling in short.values()})
    # On the circle of a hundred years, the data end where the longest gap begins.
    end, _ = max(pairwise([*years, years[0] + 100]), key=lambda pair: pair[1] - pair[0])
    last = near_year - 60 + (end - near_year + 60) % 100
    full = {label: it._replace(year=last - (end - it.year) % 100) for label, it in short.items()}
    first = min(spelling.year for spelling in full.values())
    warnings.append(Notice(worded("periods_interpreted.centuries", first=first, last=last)))
    return full


def _settle_numbered(column: _Column, frequency: Frequency | None) -> _Column:
    numbers = {spelling.part for spelling in column.values()}
    years = {spelling.year for spelling in column.values()}
    following = sum(it.part == (it.year + 1) % 100 for it in column.values())
    form: Form
    if frequency == "quarter" and len(column) == 1:
        raise PeriodError(worded("ambiguous_period.month_among_quarters"), list(column))
    if frequency == "quarter" and max(numbers, default=0) > 4:
        form = "month"
    elif frequency in WEEKLY:
        form = "week"
    elif frequency in ("financial_year", "quarter", "month"):
        form = frequency
    elif following > max(len(column) / 2, 1) or (following == 1 and min(numbers) > 12):
        form = "financial_year"
    elif len(years) > 1 and numbers == {1, 2, 3, 4}:
        raise PeriodError(worded("ambiguous_period.quarter_or_month"), list(column))
    elif len(numbers - set(range(13))) > 12:
        form = "week"
    else:
        form = "month"
    return {label: spelling._replace(form=form) for label, spelling in column.items()}


def _settle_spaced_months(column: _Column, frequency: Frequency | None) -> _Column:
    """Quarters and years are often named by one of their months, as in Mar 2020, Jun 2020."""
    if any(it.form != "month" or not 1 <= it.part <= 12 for it in column.values()):
        return {}
    months = sorted({12 * it.year + it.part for it in column.values()})
    stride = gcd(*(later - earlier for earlier, later in pairwise(months)))
    if frequency is None:
        spaced = len(months) > 3 and stride in (3, 12)
    else:
        spaced = (
            frequency in ("quarter", "year") and stride % (3 if frequency == "quarter" else 12) == 0
        )
    return {label: it._replace(form="date", day=1) for label, it in column.items() if spaced}


def _settle_order(column: _Column, order: DateOrder | None, frequency: Frequency | None) -> _Column:
    readings = {
        "day_first": {label: it._replace(form="date") for label, it in column.items()},
        "month_first": {
            label: it._replace(form="date", part=it.day, day=it.part)
            for label, it in column.items()
        },
    }
    if order or not column:
        return readings[order or "day_first"]
    day_first, month_first = readings.values()
    need_day = [label for label, spelling in column.items() if spelling.day > 12]
    need_month = [label for label, spelling in column.items() if spelling.part > 12]
    if need_day and need_month:
        few, many = sorted([need_day, need_month], key=len)
        raise PeriodError(worded("bad_period.other_order", other=many[0]), few)
    if need_day or need_month:
        return day_first if need_day else month_first
    one, other = _read_dates(day_first, None), _read_dates(month_first, None)
    if one == other or (
        frequency == "year" and len({it.year for it in column.values()}) == len(column)
    ):
        return day_first
    # Firsts of the month, read the wrong way, are a few days of each January and nothing else.
    filled = [_share_filled(ordinals) for _, ordinals in (one, other)]
    if max(filled) > 0.8 and min(filled) < 0.3:
        return day_first if filled[0] > filled[1] else month_first
    either = [label for label, spelling in column.items() if spelling.day != spelling.part]
    raise PeriodError(worded("ambiguous_date_order.unsettled"), either)


def _share_filled(ordinals: Mapping[str, int]) -> float:
    distinct = set(ordinals.values())
    return len(distinct) / (max(distinct) - min(distinct) + 1)


def _read_dates(column: _Column, frequency: Frequency | None) -> tuple[Frequency, dict[str, int]]:
    days = {}
    for label, spelling in column.items():
        try:
            days[label] = date(spelling.year, spelling.part, spelling.day)
        except ValueError:
            raise PeriodError(worded("bad_period.no_day"), [label]) from None
    if frequency is None or frequency == "financial_year":
        frequency = _spacing(sorted(set(days.values())))
    ordinals = {label: period_of(day, frequency) for label, day in days.items()}
    for label, day in days.items():
        next_day = date.fromordinal(day.toordinal() + 1)
        if column[label].late_in_utc and period_of(next_day, frequency) != ordinals[label]:
            period, unit = period_label(frequency, ordinals[label]), spoken(frequency)
            message = worded("ambiguous_period.midnight", period=period, unit=unit)
            raise PeriodError(message, [label])
    return frequency, ordinals


def _usual_weekday(column: _Column) -> int:
    weekdays = Counter(date(it.year, it.part, it.day).weekday() for it in column.values())
    return max(weekdays, key=lambda day: (weekdays[day], day))


def _spacing(days: Sequence[date]) -> Frequency:
    """The frequency of sorted dates, by their usual distance: a stray date must not change it."""
    gaps = [(later - earlier).days for earlier, later in pairwise(days)]
    if not gaps:
        return "day"
    usual = Counter(gaps).most_common(1)[0][0] if median_low(gaps) < 28 else median_low(gaps)
    if usual < 28 or set(gaps) == {28}:
        return "week" if usual % 7 == 0 else "day"
    months = [period_of(day, "month") for day in days]
    stride = gcd(*(later - earlier for earlier, later in pairwise(months)))
    if usual >= 360 and (stride % 12 == 0 or usual <= 371):
        return "year"
    return "quarter" if usual >= 84 and (stride % 3 == 0 or usual <= 98) else "month"


def _ordinal(label: str, spelling: Spelling, form: Frequency) -> int:
    year, part = spelling.year, spelling.part
    if form == "year" or (form == "financial_year" and part in (year + 1, (year + 1) % 100)):
        return year
    if form == "quarter" and 1 <= part <= 4:
        return 4 * year + part - 1
    if form == "month" and 1 <= part <= 12:
        return 12 * year + part - 1
    if form in WEEKLY and 1 <= part <= weeks_in(year, form):
        return week_ordinal(year, part, form)
    entry = _NO_SUCH_PERIOD[form]
    if form == "week" and part == weeks_in(year, "mmwr_week"):
        entry = "bad_period.only_mmwr_week"
    raise PeriodError(worded(entry, year=year, weeks=weeks_in(year, form)), [label])

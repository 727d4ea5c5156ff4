"""A run of consecutive periods, their canonical labels, and their place in the calendar."""

import calendar
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import pairwise
from typing import Literal

import numpy as np

from core.arrays import Floats

Frequency = Literal[
    "year", "financial_year", "quarter", "month", "week", "day", "mmwr_week", "week_of_52"
]

# Weeks of 52 count from 1 January, so the last of a year has eight or nine days.
WEEKLY = ("week", "mmwr_week", "week_of_52")

_SEASON_LENGTHS = {"quarter": 4, "month": 12, "day": 7} | dict.fromkeys(WEEKLY, 52)
_PERIODS_A_YEAR = {"quarter": 4.0, "month": 12.0, "week_of_52": 52.0, "day": 365.2425}
_PERIODS_A_YEAR |= dict.fromkeys(("week", "mmwr_week"), 365.2425 / 7)
_MONTHS = {"month": 1, "quarter": 3}


def period_label(frequency: Frequency, ordinal: int) -> str:
    """The canonical spelling of a period.

    Ordinals count periods without gaps: the (first) year; `4 * year + quarter - 1`;
    `12 * year + month - 1`; `(date.toordinal() - 1) // 7` for an ISO week;
    `date.toordinal() // 7` for an MMWR week, which starts a day earlier;
    `52 * year + week - 1` for a week of 52; `date.toordinal()`.
    """
    match frequency:
        case "year":
            return f"{ordinal:04d}"
        case "financial_year":
            return f"{ordinal:04d}/{(ordinal + 1) % 100:02d}"
        case "quarter":
            return f"{ordinal // 4:04d}-Q{ordinal % 4 + 1}"
        case "month":
            return f"{ordinal // 12:04d}-{ordinal % 12 + 1:02d}"
        case "week":
            year, week, _ = first_day(frequency, ordinal).isocalendar()
            return f"{year:04d}-W{week:02d}"
        case "mmwr_week":
            return (first_day(frequency, ordinal) + timedelta(6)).isoformat()
        case "week_of_52":
            return f"{ordinal // 52:04d}-W{ordinal % 52 + 1:02d}"
        case "day":
            return date.fromordinal(ordinal).isoformat()


def period_of(day: date, frequency: Frequency) -> int:
    """The ordinal of the period that holds a day."""
    match frequency:
        case "year" | "financial_year":
            return day.year
        case "quarter" | "month":
            return (12 * day.year + day.month - 1) // _MONTHS[frequency]
        case "week":
            return (day.toordinal() - 1) // 7
        case "mmwr_week":
            return day.toordinal() // 7
        case "week_of_52":
            return 52 * day.year + min((day - date(day.year, 1, 1)).days // 7, 51)
        case "day":
            return day.toordinal()


def first_day(frequency: Frequency, ordinal: int) -> date:
    """Of a period. Nothing says when a financial year starts, so it is taken for its first year."""
    match frequency:
        case "year" | "financial_year":
            return date(ordinal, 1, 1)
        case "quarter" | "month":
            year, month = divmod(ordinal * _MONTHS[frequency], 12)
            return date(year, month + 1, 1)
        case "week" | "mmwr_week":
            return date.fromordinal(7 * ordinal + (frequency == "week"))
        case "week_of_52":
            return date(ordinal // 52, 1, 1) + timedelta(weeks=ordinal % 52)
        case "day":
            return date.fromordinal(ordinal)


@dataclass(frozen=True)
class Timeline:
    frequency: Frequency
    start: int
    length: int
    # Of weeks that were sent as dates: the day that stood for each, from 0 for Monday.
    weekday: int | None = None

    @property
    def dates(self) -> list[str] | None:
        """Each week as a date on the caller's own weekday, if weeks were sent as dates."""
        if self.weekday is None:
            return None
        firsts = (first_day(self.frequency, self.start + at) for at in range(self.length))
        return [(it + timedelta((self.weekday - it.weekday()) % 7)).isoformat() for it in firsts]

    @property
    def labels(self) -> list[str]:
        return [self.label(position) for position in range(self.length)]

    @property
    def season_length(self) -> int:
        return _SEASON_LENGTHS.get(self.frequency, 1)

    @property
    def periods_a_year(self) -> float:
        return _PERIODS_A_YEAR.get(self.frequency, 1.0)

    def label(self, position: int) -> str:
        return period_label(self.frequency, self.start + position)

    def head(self, length: int) -> "Timeline":
        return replace(self, length=length)

    def part(self, first: int, length: int) -> "Timeline":
        return replace(self, start=self.start + first, length=length)

    def ahead(self, horizon: int) -> "Timeline":
        """The periods that follow this run."""
        return replace(self, start=self.start + self.length, length=horizon)


def lengths_in_years(timeline: Timeline) -> Floats:
    """Periods that divide a year go by their days, so those of a year add up to 1."""
    if timeline.frequency not in ("quarter", "month", "week_of_52", "day"):
        return np.full(timeline.length, 1 / timeline.periods_a_year)
    ordinals = range(timeline.start, timeline.start + timeline.length + 1)
    edges = pairwise(first_day(timeline.frequency, it) for it in ordinals)
    return np.array([(end - start).days / _days_in(start.year) for start, end in edges])


def year_of(timeline: Timeline, position: int) -> str:
    """The label of a period's year. A week belongs to the year that has most of its days."""
    if timeline.periods_a_year == 1:
        return timeline.label(position)
    return f"{_deciding_day(timeline, position).year:04d}"


def quarter_of(timeline: Timeline, position: int) -> str:
    """Likewise of its quarter, for periods under a year."""
    return period_label("quarter", period_of(_deciding_day(timeline, position), "quarter"))


def positions_in(timeline: Timeline, year: int, quarter: int | None = None) -> range:
    """Of the periods, each under a year, that `year_of` or `quarter_of` puts there."""

    def first_from(month: int) -> int:
        day = first_day("month", month)
        position = period_of(day, timeline.frequency) - timeline.start
        return position + (_deciding_day(timeline, position) < day)

    first = 12 * year + 3 * ((quarter or 1) - 1)
    return range(first_from(first), first_from(first + (3 if quarter else 12)))


def _deciding_day(timeline: Timeline, position: int) -> date:
    """A week's fourth day, or another period's first."""
    day = first_day(timeline.frequency, timeline.start + position)
    return day + timedelta(3) if timeline.frequency in WEEKLY else day


def _days_in(year: int) -> int:
    return 365 + calendar.isleap(year)

"""A run of consecutive periods, their canonical labels, and their place in the calendar."""

import calendar
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

import numpy as np

from core.arrays import Floats

Frequency = Literal["year", "financial_year", "quarter", "month", "week", "day", "mmwr_week"]

WEEKLY = ("week", "mmwr_week")

_SEASON_LENGTHS = {"quarter": 4, "month": 12, "week": 52, "mmwr_week": 52, "day": 7}
_PERIODS_A_YEAR = {"quarter": 4.0, "month": 12.0, "day": 365.2425}
_PERIODS_A_YEAR |= dict.fromkeys(WEEKLY, 365.2425 / 7)
_MONTHS = {"month": 1, "quarter": 3}
# A period's days, and what to add to that many times its ordinal for its middle day's.
_DAYS = {"day": (1, 0), "week": (7, 4), "mmwr_week": (7, 3)}


def period_label(frequency: Frequency, ordinal: int) -> str:
    """The canonical spelling of a period.

    Ordinals count periods without gaps: the (first) year; `4 * year + quarter - 1`;
    `12 * year + month - 1`; `(date.toordinal() - 1) // 7` for an ISO week;
    `date.toordinal() // 7` for an MMWR week, which starts a day earlier; `date.toordinal()`.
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
            year, week, _ = date.fromordinal(7 * ordinal + 1).isocalendar()
            return f"{year:04d}-W{week:02d}"
        case "mmwr_week":
            return date.fromordinal(7 * ordinal + 6).isoformat()
        case "day":
            return date.fromordinal(ordinal).isoformat()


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
        offset = (self.weekday + 1) % 7 if self.frequency == "mmwr_week" else self.weekday + 1
        weeks = range(self.start, self.start + self.length)
        return [date.fromordinal(7 * week + offset).isoformat() for week in weeks]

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
    """Months, quarters and days go by their days, so those of a year add up to 1."""
    ordinals = range(timeline.start, timeline.start + timeline.length)
    if timeline.frequency == "day":
        return np.array([1 / _days_in(date.fromordinal(day).year) for day in ordinals])
    if months := _MONTHS.get(timeline.frequency):
        firsts = (divmod(ordinal * months, 12) for ordinal in ordinals)
        return np.array(
            [
                sum(calendar.monthrange(year, first + at + 1)[1] for at in range(months))
                / _days_in(year)
                for year, first in firsts
            ]
        )
    return np.full(timeline.length, 1 / timeline.periods_a_year)


def year_of(timeline: Timeline, position: int) -> str:
    """The label of a period's year. A week belongs to the year that has most of its days."""
    if timeline.frequency == "mmwr_week":
        wednesday = date.fromordinal(7 * (timeline.start + position) + 3)
        return f"{wednesday.year:04d}"
    label = timeline.label(position)
    return label if timeline.periods_a_year == 1 else label[:4]


def quarter_of(timeline: Timeline, position: int) -> str:
    """Likewise of its quarter, for periods under a year."""
    ordinal = timeline.start + position
    if months := _MONTHS.get(timeline.frequency):
        return period_label("quarter", ordinal * months // 3)
    days, middle = _DAYS[timeline.frequency]
    day = date.fromordinal(days * ordinal + middle)
    return period_label("quarter", 4 * day.year + (day.month - 1) // 3)


def positions_in(timeline: Timeline, year: int, quarter: int | None = None) -> range:
    """Of the periods, each under a year, that `year_of` or `quarter_of` puts there."""

    def first_from(month: int) -> int:
        if months := _MONTHS.get(timeline.frequency):
            return month // months - timeline.start
        days, middle = _DAYS[timeline.frequency]
        day = date(month // 12, month % 12 + 1, 1).toordinal()
        return -((middle - day) // days) - timeline.start

    first = 12 * year + 3 * ((quarter or 1) - 1)
    return range(first_from(first), first_from(first + (3 if quarter else 12)))


def _days_in(year: int) -> int:
    return 365 + calendar.isleap(year)

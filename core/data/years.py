"""Periods against the calendar: how long each is, and which year it belongs to."""

import calendar
from datetime import date

import numpy as np

from core.arrays import Floats
from core.data.timeline import Timeline

_MONTHS = {"month": 1, "quarter": 3}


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


def _days_in(year: int) -> int:
    return 365 + calendar.isleap(year)

"""Numbered weeks: ISO's from Monday, MMWR's from Sunday, and 52 from 1 January."""

from datetime import date

from core.data.timeline import Frequency, period_of


def week_ordinal(year: int, week: int, frequency: Frequency) -> int:
    """In each, the first week is the one with 4 January."""
    return period_of(date(year, 1, 4), frequency) + week - 1


def weeks_in(year: int, frequency: Frequency) -> int:
    return week_ordinal(year + 1, 1, frequency) - week_ordinal(year, 1, frequency)

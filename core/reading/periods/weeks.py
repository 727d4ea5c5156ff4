"""The two ways to number weeks: ISO's from Monday, and MMWR's from Sunday."""

from datetime import date

from core.data.timeline import Frequency


def week_ordinal(year: int, week: int, frequency: Frequency) -> int:
    """In both, the first week is the one with four days in the year, and so with 4 January."""
    return (date(year, 1, 4).toordinal() - (frequency == "week")) // 7 + week - 1


def weeks_in(year: int, frequency: Frequency) -> int:
    return week_ordinal(year + 1, 1, frequency) - week_ordinal(year, 1, frequency)

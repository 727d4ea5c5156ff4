"""What a file's format says about its table, beyond the cells."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

SPREADSHEET_DAY_ZERO = date(1899, 12, 30)


@dataclass(frozen=True, kw_only=True)
class Declared:
    """Columns are given by their names."""

    # The table's title and units, where they are in no cell.
    titles: tuple[str, ...] = ()
    period: str | None = None
    # The only column of values: all others are keys, even those that hold numbers.
    values: str | None = None
    # Columns whose labels are different measures, which never add up.
    measures: tuple[str, ...] = ()
    # By column, the labels that are sums of others.
    totals: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    # Labels that are members in a column of keys, and missing in a column of values.
    gaps: frozenset[str] = frozenset()
    # Columns that were made of the headings over blocks of rows.
    headings: tuple[str, ...] = ()
    # Columns of weeks that count from 1 January.
    weeks_of_52: tuple[str, ...] = ()
    # What a bare day number counts from.
    day_zero: date = SPREADSHEET_DAY_ZERO

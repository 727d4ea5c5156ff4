"""What a sheet says beyond its values, which is all that the library gives."""

import re
from dataclasses import dataclass, field
from datetime import date

from core.reading.cells.declared import SPREADSHEET_DAY_ZERO

DAY_ZERO_OF_1904 = date(1904, 1, 1)

# A row and a column, each from 0.
Place = tuple[int, int]

_PADDED = re.compile(r"(?:\[[^\]]*\])*#*(0{2,20})(?:_.)?(?:;.*)?")


@dataclass
class Details:
    day_zero: date = SPREADSHEET_DAY_ZERO
    # How many digits a number is shown with, where zeros fill it up: a code such as 01.
    digits: dict[Place, int] = field(default_factory=dict)
    not_calculated: set[Place] = field(default_factory=set)


def padded_digits(number_format: str) -> int:
    """The digits of a format like 000, and 0 for any other."""
    return len(match[1]) if (match := _PADDED.fullmatch(number_format[:200])) else 0


def cell_name(row: int, column: int) -> str:
    letters = ""
    while column >= 0:
        letters, column = chr(65 + column % 26) + letters, column // 26 - 1
    return f"{letters}{row + 1}"

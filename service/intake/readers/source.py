"""What every reader is given, and what it gives back."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

from core.errors import InputError, Notice, refused
from core.messages import worded
from core.reading.cells.grid import Grid
from core.reading.cells.table import Cell
from schemas.limits import Limits

_BYTES_FOR_ONE_MORE_SHARE = 2 * 2**20

# Each sheet is read when it is called for. A format without sheets has one, named "".
Sheets = dict[str, Callable[[], Grid]]


@dataclass(frozen=True)
class Source:
    """An upload's bytes, and the `field` of the form that they came in."""

    field: str
    content: bytes
    limits: Limits
    warnings: list[Notice]
    encoding: str | None = None

    @property
    def shares(self) -> float:
        """How many times the limits on a reader this file is allowed."""
        return 1 + len(self.content) / _BYTES_FOR_ONE_MORE_SHARE

    def admit(self, size: str, value: int) -> None:
        self.limits.admit(size, value, f"/{self.field}")

    def refused(self, entry: str, /, **values: Any) -> InputError:
        """An entry of the catalogue about this file, which it calls `field`."""
        return refused(f"/{self.field}", entry, field=self.field, **values)

    def warn(self, entry: str, /, **values: Any) -> None:
        self.warnings.append(Notice(worded(entry, field=self.field, **values)))


def told_apart(labels: Sequence[str], codes: Sequence[object]) -> list[str]:
    """Labels as they are, but with their codes where two share a name, or one has none."""
    counts = Counter(labels)
    return [
        str(code) if not label else label if counts[label] == 1 else f"{label} ({code})"
        for label, code in zip(labels, codes, strict=True)
    ]


def plain(value: Any) -> Cell | None:
    """A typed value as a cell."""
    if isinstance(value, bool):
        return str(value).lower()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Decimal):
        return int(value) if value == value.to_integral_value() else float(value)
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return "(a list or an object)" if isinstance(value, list | dict) else str(value)

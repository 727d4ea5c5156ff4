"""What each column of a table looks like, before anyone has said what it is for."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Literal

import numpy as np

from core.arrays import Floats
from core.reading.cells.figures import figures, is_fractional
from core.reading.cells.numbers import is_number, is_placeholder
from core.reading.cells.table import BLANK, Table, as_label
from core.reading.cells.text import fold
from core.reading.cells.words import Hint, hints
from core.reading.periods.spellings import spell

Content = Literal["period", "number", "text", "empty"]

MOST_COLUMNS = 200
_SAMPLE = 200


@dataclass(frozen=True)
class Profile:
    """`content` is what nearly all of a sample can be read as. `labels` is that sample."""

    index: int
    name: str
    content: Content
    numeric: bool
    distinct: int
    blank: int
    labels: list[str]
    hints: set[Hint]
    # Whether its cells occur about equally often, as codes and ages do.
    balanced: bool
    read: Callable[[], Floats] = field(compare=False, repr=False)

    @property
    def values(self) -> Floats:
        """NaN for whatever is no number."""
        return self.read()

    @property
    def size(self) -> float:
        return float(np.nansum(self.values))

    @property
    def fractional(self) -> bool:
        return is_fractional(self.values)

    @property
    def signed(self) -> bool:
        """Whether it has negative numbers, as a balance or a temperature does."""
        negative = [it for it in map(fold, self.labels) if it[:1] == "-" and it[1:2].isdigit()]
        return len(negative) > len(self.labels) / 20


def profile_columns(table: Table) -> list[Profile]:
    columns = list(range(len(table.names)))
    if len(columns) > MOST_COLUMNS:
        del columns[MOST_COLUMNS - 2 : -2]
    return [_profile(table, column) for column in columns]


def _profile(table: Table, column: int) -> Profile:
    of_row, cells = table.distinct(column)
    counts = np.bincount(of_row)
    filled = [at for at, cell in enumerate(cells) if cell != ""]
    sample = filled[:: -(-len(filled) // _SAMPLE) or 1]
    numbers = sum(counts[at] for at in sample if is_number(cells[at]))
    periods = sum(counts[at] for at in sample if spell(as_label(cells[at])))
    meant = sum(
        counts[at]
        for at in sample
        if not is_placeholder(cells[at]) and cells[at] not in table.declared.gaps
    )
    name = table.names[column]
    # Text among named values is a fault to be shown, and no reason to pass the column over.
    numeric = bool(numbers > (0.5 if hints(name) in ({"events"}, {"exposure"}) else 0.9) * meant)
    content: Content = "number" if numeric else "text" if filled else "empty"
    return Profile(
        index=column,
        name=name,
        content="period" if periods >= 0.75 * meant > 0 else content,
        numeric=numeric,
        distinct=len(filled),
        blank=int(np.count_nonzero(table.codes[:, column] == BLANK)),
        labels=[as_label(cells[at]) for at in sample],
        hints=hints(name),
        balanced=bool(counts.min() >= max(4, counts.max() / 2)),
        read=cache(lambda: figures(table, column)),
    )

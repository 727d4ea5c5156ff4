"""A table in which each distinct cell is held, and so parsed, only once."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from itertools import count
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from core.arrays import Bools, Ints
from core.errors import Fault, refused, some_of
from core.messages import Message, prefaced, worded
from core.reading.cells.declared import Declared
from core.reading.cells.text import fold

# A number was typed as one in its file, so no decimal mark is in doubt. Dates are ISO text.
Cell = str | int | float
Codes = NDArray[np.int32]

BLANK = 0
_INVISIBLE = "\ufeff\u200b\u200e\u200f"


class CellCoder:
    """Numbers cells as they arrive. They may be text, numbers or None."""

    def __init__(self) -> None:
        self._codes: dict[Any, int] = defaultdict(count(1).__next__, {None: BLANK, "": BLANK})

    def encode(self, values: Iterable[Any]) -> Codes:
        return np.fromiter(map(self._codes.__getitem__, values), np.int32)

    def finish(self, codes: Codes) -> tuple[Codes, list[Cell]]:
        """The codes and their cells, trimmed. Whatever is empty after that is `BLANK`."""
        cells = [trim(cell) if type(cell) is str else cell for cell in list(self._codes)[1:]]
        if cells.count("") > 1:
            filled = np.array([cell != "" for cell in cells])
            codes = np.where(filled[codes], codes, BLANK)
        return codes, cells


def trim(text: str) -> str:
    """Text without the space around it, and with one code for each accented letter."""
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFC", text).strip().strip(_INVISIBLE).strip()


def as_label(cell: Cell) -> str:
    return cell if isinstance(cell, str) else str(cell).removesuffix(".0")


def quoted(cell: Cell) -> str:
    """A cell as messages show it: never long, and never over several lines."""
    text = as_label(cell)
    return repr(text if len(text) <= 80 else f"{text[:77]}...")


def nearest(name: str, valid: Sequence[str]) -> str:
    """A sentence that offers the nearest valid name, or nothing."""
    by_folded = {fold(candidate[:100]): candidate for candidate in valid[:2000]}
    close = get_close_matches(fold(name[:100]), by_folded, n=1)
    return f" {worded('phrase.nearest_name', name=quoted(by_folded[close[0]]))}" if close else ""


def listed(names: Sequence[str], most: int = 20) -> str:
    return some_of([quoted(name) for name in names], most, ", ")


def renumber(codes: NDArray[np.integer], size: int) -> tuple[Ints, Ints]:
    """The distinct codes below `size` in order, and each code's position among them."""
    if size > 8 * len(codes):
        distinct, positions = np.unique(codes, return_inverse=True)
        return distinct.astype(np.int64), positions
    seen = np.zeros(size, bool)
    seen[codes] = True
    return np.flatnonzero(seen), (np.cumsum(seen) - 1)[codes]


def group(columns: Iterable[NDArray[np.integer]], length: int) -> tuple[Ints, int]:
    """Number the distinct rows of some columns of codes, in their sorted order, and count them."""
    groups, size = np.zeros(length, np.int64), min(length, 1)
    for codes in columns:
        width = int(codes.max(initial=0)) + 1
        distinct, groups = renumber(groups * width + codes, size * width)
        size = len(distinct)
    return groups, size


def any_in_row(values: NDArray[Any]) -> Bools:
    return np.asarray(values.any(axis=1))


def first_of(groups: Ints, size: int) -> Ints:
    """The first row of each group."""
    first = np.full(size, len(groups))
    np.minimum.at(first, groups, np.arange(len(groups)))
    return first


@dataclass(frozen=True)
class Aside:
    """Figures of a file that lie outside its table: in a row, or in a column beside the periods.

    They belong with the values in the table's `column`, and are called by `label`.
    """

    label: str
    column: str
    amount: float
    kind: Literal["total", "note", "data"]


@dataclass(frozen=True)
class Table:
    """`codes` is rows by columns, and points into `cells`.

    `source` is the request field or upload that the table came in. `lines` are the rows' numbers
    as their author sees them. A table that had periods or series `across` has the header's labels
    in its last column but one, and the values in the last.
    """

    source: str
    names: tuple[str, ...]
    codes: Codes
    cells: Sequence[Cell]
    lines: Ints
    across: Literal["periods", "series"] | None = None
    # The format implies a decimal point, as JSON and comma-separated text do.
    point_is_usual: bool = False
    # The lines that have a label and no values, between blocks of rows.
    headings: tuple[int, ...] = ()
    header_line: int | None = None
    # The text above the header.
    titles: tuple[str, ...] = ()
    # For a name that was joined from a header of several rows, its label in each.
    tiers: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    # For such a name, what else a request may call the column.
    aliases: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    aside: tuple[Aside, ...] = ()
    declared: Declared = field(default_factory=Declared)

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def is_file(self) -> bool:
        return self.source.endswith("file")

    @property
    def own_names(self) -> tuple[str, ...]:
        """The names that a request may use."""
        return self.names[:-2] if self.across == "periods" else self.names

    def take(self, rows: NDArray[np.integer] | NDArray[np.bool_]) -> "Table":
        return replace(self, codes=self.codes[rows], lines=self.lines[rows])

    def distinct(self, column: int) -> tuple[Ints, list[Cell]]:
        """A column's cells, and which of them each row has."""
        used, positions = renumber(self.codes[:, column], len(self.cells))
        return positions, [self.cells[code] for code in used.tolist()]

    def labels(self, column: int) -> tuple[Ints, list[str]]:
        """A column's distinct labels, sorted, and which of them each row has."""
        positions, cells = self.distinct(column)
        texts = [as_label(cell) for cell in cells]
        number = {label: at for at, label in enumerate(sorted(set(texts)))}
        return np.array([number[text] for text in texts], np.int64)[positions], list(number)

    def relabelled(self, column: int, new: Mapping[str, str]) -> "Table":
        """With some labels of a column replaced."""
        of_row, labels = self.labels(column)
        # Other steps compare codes, so a label that the column has keeps its own.
        code_of = dict(zip(labels, self.codes[first_of(of_row, len(labels)), column], strict=True))
        fresh = [it for it in dict.fromkeys(new.get(it, it) for it in labels) if it not in code_of]
        code_of |= {label: len(self.cells) + at for at, label in enumerate(fresh)}
        codes = self.codes.copy()
        codes[:, column] = np.array([code_of[new.get(it, it)] for it in labels], np.int32)[of_row]
        return replace(self, codes=codes, cells=[*self.cells, *fresh])

    def cell(self, row: int, column: int) -> Cell:
        return self.cells[int(self.codes[row, column])]

    def find(self, name: str) -> int | None:
        """The column of this name, in any letter case."""
        names = self.own_names
        matches = [at for at, other in enumerate(names) if other == name] or [
            at for at, other in enumerate(names) if fold(other) == fold(name)
        ]
        matches = matches or [
            at
            for at, other in enumerate(names)
            if fold(name) in map(fold, self.aliases.get(other, ()))
        ]
        if any((self.codes[:, at] != self.codes[:, matches[0]]).any() for at in matches[1:]):
            raise refused(
                f"/{self.source}",
                "ambiguous_column.same_name",
                source=self.source,
                count=len(matches),
                column=quoted(name),
            )
        return matches[0] if matches else None

    def fault(self, row: int, column: int | None, message: Message) -> Fault:
        """A fault in one row, or in one of its cells."""
        pointer, place, name = f"/{self.source}", "phrase.place_of_row", ""
        if not self.is_file:
            pointer += f"/{self.lines[row] - 1}"
        if column is not None:
            place, name = "phrase.place_of_cell", self.names[column]
            if self.across and column >= len(self.names) - 2:
                name = as_label(self.cell(row, -2))
                if column == len(self.names) - 2:
                    place = "phrase.place_in_header"
            if not self.is_file:
                pointer += f"/{escaped(name)}"
        lead = worded(place, line=self.lines[row], source=self.source, column=quoted(name))
        return Fault(pointer, prefaced(lead, message))


def escaped(name: str) -> str:
    """A name as one step of a JSON pointer."""
    return name[:200].replace("~", "~0").replace("/", "~1")

"""A file's cells as they lie, before anything is known about its header."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np

from core.arrays import Ints
from core.reading.cells.declared import Declared
from core.reading.cells.table import Cell, CellCoder, Codes
from core.reading.recipe import Admit

_BATCH_CELLS = 4000


@dataclass(frozen=True)
class Grid:
    """`codes` is rows by columns, and points into `cells`. `lines` number the rows."""

    codes: Codes
    cells: Sequence[Cell]
    lines: Ints
    # How many fields each row has, where a stray separator can shift them.
    widths: Ints | None = None
    # The format names its columns: the first row is the header, and all others are data.
    named: bool = False
    point_is_usual: bool = False
    declared: Declared = field(default_factory=Declared)


def grid_from_rows(rows: Iterable[Sequence[Any]], admit: Admit, first_line: int = 1) -> Grid:
    """Take in rows of any lengths a few at a time, so that only their codes pile up."""
    coder = CellCoder()
    parts: list[Codes] = []
    lengths: list[int] = []
    batch: list[Sequence[Any]] = []
    pending = widest = 0

    def flush() -> None:
        nonlocal widest
        lengths.extend(map(len, batch))
        widest = max(widest, *map(len, batch), 0)
        admit("rows", len(lengths) - 1)
        admit("table_cells", len(lengths) * widest)
        parts.append(coder.encode(chain.from_iterable(batch)))
        batch.clear()

    for row in rows:
        batch.append(row)
        pending += len(row) + 1
        if pending > _BATCH_CELLS:
            flush()
            pending = 0
    flush()
    flat, cells = coder.finish(np.concatenate(parts))
    widths = np.array(lengths, np.int64)
    codes = np.zeros((len(widths), widest), np.int32)
    codes[np.arange(widest) < widths[:, None]] = flat
    return Grid(codes, cells, first_line + np.arange(len(widths)), widths)


def grid_from_columns(names: Sequence[str], columns: Sequence[Codes], coder: CellCoder) -> Grid:
    """For a format that names its columns. Its rows are numbered from the first of data."""
    body = np.stack(columns, axis=1) if columns else np.zeros((0, 0), np.int32)
    codes, cells = coder.finish(np.vstack([coder.encode(names), body]))
    return Grid(codes, cells, np.arange(len(codes)), named=True, point_is_usual=True)

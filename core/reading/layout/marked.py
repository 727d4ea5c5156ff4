"""What a request says of where its table lies: `range`, `header_height` and `period_format`."""

import re
from dataclasses import dataclass, replace

import numpy as np

from core.errors import refused
from core.reading.cells.grid import Grid
from core.reading.cells.numbers import is_number

_RANGE = re.compile(r"([A-Z]{1,3})([1-9]\d{0,8})(?::([A-Z]{1,3})?([1-9]\d{0,8})?)?", re.ASCII)


@dataclass(frozen=True)
class Block:
    """Rows count from 1, as in a spreadsheet, and columns from 0. An end of None is the sheet's."""

    top: int
    left: int
    bottom: int | None
    right: int | None


def block_of(text: str) -> Block | None:
    """From A5:M40; or from A5:M or A5, which go on to the end. None if it is no such range."""
    if not (found := _RANGE.fullmatch(re.sub(r"[$\s]", "", text).upper())):
        return None
    left, top, right, bottom = found.groups()
    ends = int(bottom) if bottom else None, _position(right) if right else None
    block = Block(int(top), _position(left), *ends)
    backwards = (bottom and int(bottom) < block.top) or (right and _position(right) < block.left)
    return None if backwards else block


def _position(letters: str) -> int:
    return sum(26**at * (ord(it) - ord("A") + 1) for at, it in enumerate(reversed(letters))) - 1


def cropped(grid: Grid, text: str, source: str, field: str) -> Grid:
    """The cells of the range `text`, which the request gave in `field`."""
    block = block_of(text)
    assert block is not None
    if grid.named:
        raise refused(f"/{field}", "invalid_request.layout_of_named", field=field, source=source)
    rows = (grid.lines >= block.top) & (grid.lines <= (block.bottom or np.inf))
    stop = None if block.right is None else block.right + 1
    codes = grid.codes[rows, block.left : stop]
    if not codes.any():
        size = {"rows": len(grid.codes), "columns": grid.codes.shape[1]}
        raise refused(f"/{field}", "no_data.in_range", field=field, source=source, **size)
    widths = None
    if grid.widths is not None:
        own = grid.widths[rows] - block.left
        widths = np.minimum(own, codes.shape[1])
        if stop is not None and stop < grid.codes.shape[1]:
            # A note may stand beside the block, but a figure there was pushed out of it.
            long = np.flatnonzero(own > max(np.median(own), codes.shape[1]))
            beside = grid.codes[rows, stop][long].tolist()
            rare = len(long) < len(own) / 4 and np.median(own) <= codes.shape[1]
            widths[long] += np.array([rare and is_number(grid.cells[it]) for it in beside], int)
    return replace(grid, codes=codes, lines=grid.lines[rows], widths=widths)

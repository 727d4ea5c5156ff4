"""What a request says of where its table lies: `range`, `header_height` and `period_format`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.errors import refused
from core.reading.cells.grid import Grid
from core.reading.cells.numbers import is_number
from core.reading.cells.table import any_in_row
from core.reading.layout.headers import with_row
from core.reading.recipe import Admit, Recipe

_RANGE = re.compile(r"([A-Z]{1,3})([1-9]\d{0,8})(?::([A-Z]{1,3})?([1-9]\d{0,8})?)?", re.ASCII)


@dataclass(frozen=True)
class Block:
    """Rows count from 1, as in a spreadsheet, and columns from 0. An end of None is the sheet's."""

    top: int
    left: int
    bottom: int | None
    right: int | None


def blocks_of(text: str) -> list[Block] | None:
    """From A5:M40; from A5:M or A5, which go on to the end; or from several, as in A5:M5,A9:M40.

    None if it is no such range, or if its blocks differ in width.
    """
    parts = re.split("[,;]", text)
    blocks = [block for part in parts if (block := _block_of(part))]
    widths = {it.right - it.left for it in blocks if it.right is not None}
    return blocks if len(blocks) == len(parts) and len(widths) < 2 else None


def _block_of(text: str) -> Block | None:
    if not (found := _RANGE.fullmatch(re.sub(r"[$\s]", "", text).upper())):
        return None
    left, top, right, bottom = found.groups()
    ends = int(bottom) if bottom else None, _position(right) if right else None
    block = Block(int(top), _position(left), *ends)
    backwards = (bottom and int(bottom) < block.top) or (right and _position(right) < block.left)
    return None if backwards else block


def _position(letters: str) -> int:
    return sum(26**at * (ord(it) - ord("A") + 1) for at, it in enumerate(reversed(letters))) - 1


def as_marked(grid: Grid, source: str, recipe: Recipe) -> Grid:
    """The cells of the range, block under block. A table without a header is given one."""
    layout = recipe.layout
    if grid.named and (layout.range or layout.header_height not in (None, 1)):
        field = recipe.prefix + ("range" if layout.range else "header_height")
        raise refused(f"/{field}", "invalid_request.layout_of_named", field=field, source=source)
    if layout.range:
        blocks = blocks_of(layout.range) or ()
        parts = [_cropped(grid, block, source, f"{recipe.prefix}range") for block in blocks]
        grid = parts[0] if len(parts) == 1 else _one_under_another(parts, recipe.admit)
    return _with_header(grid) if layout.header_height == 0 else grid


def _one_under_another(parts: Sequence[Grid], admit: Admit) -> Grid:
    rows, width = sum(len(it.codes) for it in parts), max(it.codes.shape[1] for it in parts)
    admit("rows", rows - 1)
    admit("table_cells", rows * width)
    widths = [it.widths for it in parts if it.widths is not None]
    return replace(
        parts[0],
        codes=np.vstack(
            [np.pad(it.codes, [(0, 0), (0, width - it.codes.shape[1])]) for it in parts]
        ),
        lines=np.concatenate([it.lines for it in parts]),
        widths=np.concatenate(widths) if widths else None,
    )


def _with_header(grid: Grid) -> Grid:
    names = [f"column_{at + 1}" if used else "" for at, used in enumerate(any_in_row(grid.codes.T))]
    widths = None
    if grid.widths is not None:
        usual = np.bincount(grid.widths[grid.codes.any(axis=1)], minlength=1).argmax()
        widths = np.append(usual, grid.widths)
    codes, lines = np.pad(grid.codes, [(1, 0), (0, 0)]), np.append(0, grid.lines)
    return with_row(replace(grid, codes=codes, lines=lines, widths=widths), 0, names)


def _cropped(grid: Grid, block: Block, source: str, field: str) -> Grid:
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

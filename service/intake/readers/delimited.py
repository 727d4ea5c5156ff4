"""CSV, TSV and their like."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from core.reading.cells.grid import Grid, grid_from_rows
from core.reading.cells.numbers import is_number
from service.intake.readers import aligned
from service.intake.readers.encodings import find_encoding
from service.intake.readers.source import Sheets, Source

_SEPARATORS = "\t;|,"
_SAMPLE_CHARACTERS = 100_000
_SAMPLE_FIELDS = 300
_LONGEST_LINE = 2**22
_DECLARED = re.compile(r'"?sep=([^\w\s"]|\t)"?[ ,;]*[\r\n]')
_OTHER_DOCUMENT = re.compile(r'\s*(?:<[?!a-z][^>]*>|%PDF|\{\s*"|\{\\rtf)', re.IGNORECASE)
# How programs keep a spreadsheet from turning a code into a number.
_GUARDED = re.compile(r'="([^"]*)"')


def recognises(content: bytes) -> bool:
    return True


def read(source: Source) -> Sheets:
    return {"": lambda: _grid(source)}


def _grid(source: Source) -> Grid:
    content = source.content
    with io.TextIOWrapper(io.BytesIO(content), find_encoding(source), newline="") as text:
        sample = text.read(_SAMPLE_CHARACTERS)
        if _OTHER_DOCUMENT.match(sample):
            raise source.refused("unreadable_file.document")
        separator = _separator(sample)
        text.seek(0)
        lines = _lines(text, source)
        grid = grid_from_rows(_rows(lines, separator, source), source.admit)
    _check_quotes(grid, separator, source)
    if b'="' in content:
        unguarded = [
            match[1].strip() if (match := _GUARDED.fullmatch(str(cell))) else cell
            for cell in grid.cells
        ]
        grid = replace(grid, cells=unguarded)
    return replace(grid, point_is_usual=separator == ",")


def _lines(text: io.TextIOBase, source: Source) -> Iterator[str]:
    while line := text.readline(_LONGEST_LINE):
        if len(line) == _LONGEST_LINE:
            raise source.refused("unreadable_file.long_line")
        yield line


def _split(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        lines = map(str.strip, lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _rows(lines: Iterable[str], separator: str, source: Source) -> Iterator[list[str]]:
    count = 0
    rows = aligned.rows(lines) if separator == " " else _split(lines, separator)
    try:
        for count, row in enumerate(rows, 1):  # noqa: B007
            yield row
    except csv.Error:
        raise source.refused("unreadable_file.open_quote", row=count + 1) from None


def _separator(sample: str) -> str:
    """The separator that sets the most figures free. Counting it instead would be fooled by
    decimal commas, and by the prose of titles and footers."""
    if declared := _DECLARED.match(sample):
        return declared[1]
    lines = [line for line in sample.splitlines() if re.search(r"\d", line)]
    # In pairs, since one even step may meet nothing but the headings of blocks.
    step = max(2, len(lines) // 20)
    lines = lines[::step] + lines[1::step]

    def figures(separator: str) -> int:
        rows = (next(_split([line], separator), []) for line in lines)
        return sum(
            aligned.is_figure(field.strip())
            for row in rows
            if len(row) > 1
            for field in islice(row, _SAMPLE_FIELDS // 10)
        )

    scores = {it: figures(it) for it in _SEPARATORS if it in sample}
    if sum(scores.values()) < len(lines) / 4 and figures(" ") >= len(lines) > 0:
        return " "
    return max(scores, key=scores.__getitem__, default=",")


def _check_quotes(grid: Grid, separator: str, source: Source) -> None:
    """A quote that is never closed swallows the rows after it."""
    assert grid.widths is not None
    several = grid.widths[grid.widths > 1]
    separators = int(np.median(several)) - 1 if len(several) else 1
    for code, cell in enumerate(grid.cells):
        text = str(cell)
        if ("\n" in text or "\r" in text) and text.count(separator) >= separators:
            fields = [field.strip() for field in re.split(f"[\r\n{re.escape(separator)}]", text)]
            if sum(map(is_number, fields[:100])) >= max(2, len(fields[:100]) / 5):
                row = int(grid.lines[(grid.codes == code).any(axis=1)][0])
                raise source.refused("unreadable_file.open_quote", row=row)

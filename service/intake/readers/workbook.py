"""Spreadsheets: xlsx, xls and ods."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from operator import itemgetter
from typing import TYPE_CHECKING

from core.errors import InputError
from core.reading.cells.grid import Grid, grid_from_rows
from service.intake.readers.archive import is_zip, member_names, members
from service.intake.readers.source import Sheets, Source, plain

if TYPE_CHECKING:
    from python_calamine import CalamineWorkbook

_COMPOUND_FILE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_CHUNK = 2**20
_PLAIN_TYPES = {str, int, float}
# A cell that only has a style closes itself, and takes no room.
_XLSX_CELL = re.compile(rb"""\sr=["']([A-Za-z]{1,7})(\d{1,10})["'][^<>]*+(?<!/)>""")
_ODS_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)(?=[\s/>])([^<>]*+)>")
_ODS_REPEATS = re.compile(rb"""-repeated=["'](\d{1,12})""")


def recognises(content: bytes) -> bool:
    parts = {"xl/workbook.xml", "content.xml"}
    return content.startswith(_COMPOUND_FILE) or not parts.isdisjoint(member_names(content))


def read(source: Source) -> Sheets:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    if is_zip(source.content):
        # The library lays a sheet out in full, so two cells far apart could take all memory.
        for name, part in members(source):
            extent = _ods_extent(part) if name == "content.xml" else _xlsx_extent(part)
            source.admit("table_cells", extent)
    with _refusing(source):
        book = CalamineWorkbook.from_filelike(io.BytesIO(source.content))
        return {
            sheet.name: partial(_grid, book, sheet.name, source)
            for sheet in book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet
        }


def _grid(book: "CalamineWorkbook", name: str, source: Source) -> Grid:
    with _refusing(source):
        sheet = book.get_sheet_by_name(name)
        last_row, last_column = sheet.end or (0, 0)
        source.admit("rows", last_row)
        source.admit("table_cells", (last_row + 1) * (last_column + 1))
        rows = sheet.to_python(skip_empty_area=False)
    typed = (row if set(map(type, row)) <= _PLAIN_TYPES else list(map(plain, row)) for row in rows)
    return replace(grid_from_rows(typed, source.admit), widths=None)


@contextmanager
def _refusing(source: Source) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # A panic in the library's Rust is no `Exception`.
        raise source.unreadable(
            "is a workbook that cannot be opened: it is damaged, or has a password. Save it again "
            "as xlsx or CSV, without one."
        ) from None


def _xlsx_extent(part: bytes) -> int:
    rows, letters, start = 0, set[bytes](), 0
    while start < len(part):
        end = part.find(b"<", start + _CHUNK) % (len(part) + 1)
        if cells := _XLSX_CELL.findall(part, start, end):
            letters.update(map(itemgetter(0), cells))
            rows = max(rows, *map(int, set(map(itemgetter(1), cells))))
        start = end
    last = max((name.upper() for name in letters), key=lambda name: (len(name), name), default=b"")
    return rows * sum((letter - 64) * 26**place for place, letter in enumerate(last[::-1]))


def _ods_extent(part: bytes) -> int:
    done = row = column = height = width = 0
    for match in _ODS_TAG.finditer(part):
        tag, attributes = match.groups()
        repeats = int(found[1]) if (found := _ODS_REPEATS.search(attributes)) else 1
        if tag == b"table":
            done, row, height, width = done + height * width, 0, 0, 0
        elif tag == b"table-row":
            row, column = row + repeats, 0
        else:
            column += repeats
            if b"value" in attributes or b"formula" in attributes:
                height, width = row, max(width, column)
    return done + height * width

"""Spreadsheets: xlsx, xls and ods."""

import io
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

from core.reading.cells.declared import Declared
from core.reading.cells.grid import Grid, grid_from_rows
from core.reading.cells.numbers import NOT_CALCULATED
from service.intake.readers.archive import is_zip, member_names, members
from service.intake.readers.isolation import isolated
from service.intake.readers.source import Sheets, Source, plain
from service.intake.readers.workbooks import ods, xls, xlsx
from service.intake.readers.workbooks.details import Details, cell_name

if TYPE_CHECKING:
    from python_calamine import CalamineSheet, CalamineWorkbook

_COMPOUND_FILE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_BINARY_WORKBOOK = "xl/workbook.bin"
_PLAIN_TYPES = {str, int, float}


def recognises(content: bytes) -> bool:
    parts = {xlsx.WORKBOOK, ods.CONTENT, _BINARY_WORKBOOK}
    return content.startswith(_COMPOUND_FILE) or not parts.isdisjoint(member_names(content))


def read(source: Source) -> Sheets:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    def sheets(source: Source) -> Sheets:
        book = CalamineWorkbook.from_filelike(io.BytesIO(source.content))
        return {
            sheet.name: partial(_grid, book, sheet.name, source)
            for sheet in book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet
        }

    if _BINARY_WORKBOOK in member_names(source.content):
        raise source.refused("unreadable_file.xlsb")
    if is_zip(source.content):
        # The library lays a sheet out in full, so two cells far apart could take all memory.
        for name, part in members(source):
            source.admit("table_cells", (ods if name == ods.CONTENT else xlsx).extent(part))
    return isolated(sheets, source, source.refused("unreadable_file.workbook"))


def _grid(book: "CalamineWorkbook", name: str, source: Source) -> Grid:
    sheet = book.get_sheet_by_name(name)
    last_row, last_column = sheet.end or (0, 0)
    source.admit("rows", last_row)
    source.admit("table_cells", (last_row + 1) * (last_column + 1))
    parts = member_names(source.content)
    kind = xlsx if xlsx.WORKBOOK in parts else ods if parts else xls
    details: Details = kind.details(source.content, name)
    if details.not_calculated:
        count, first = len(details.not_calculated), cell_name(*min(details.not_calculated))
        source.warn("formulas_not_calculated.in_sheet", count=count, cell=first)
    grid = grid_from_rows(_rows(sheet, details), source.admit)
    return replace(grid, widths=None, declared=Declared(day_zero=details.day_zero))


def _rows(sheet: "CalamineSheet", details: Details) -> Iterator[list[Any]]:
    """The cells as a spreadsheet shows them, from A1."""
    special = defaultdict(list)
    for row, column in {*details.digits, *details.not_calculated}:
        special[row].append(column)
    margin = [""] * (sheet.start or (0, 0))[1]
    # To the library a formula without a value is an empty cell, so it may lie outside the sheet.
    height = max((row + 1 for row, _ in details.not_calculated), default=0)
    rows = zip_longest(sheet.iter_rows() if sheet.start else (), range(height))
    for at, (values, _) in enumerate(rows):
        cells: list[Any] = margin + (values or [])
        if not set(map(type, cells)) <= _PLAIN_TYPES:
            cells = list(map(plain, cells))
        for column in special.get(at, ()):
            if (at, column) in details.not_calculated:
                cells += [""] * (column + 1 - len(cells))
                cells[column] = NOT_CALCULATED
            elif column < len(cells):
                cells[column] = _padded(cells[column], details.digits[at, column])
        yield cells


def _padded(cell: Any, digits: int) -> Any:
    is_short = isinstance(cell, int | float) and cell % 1 == 0 and 0 <= cell < 10 ** (digits - 1)
    return f"{int(cell):0{digits}d}" if is_short else cell

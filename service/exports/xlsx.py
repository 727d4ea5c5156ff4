"""An Excel workbook: the main table on its first sheet, then warnings, settings and the rest."""

from pathlib import Path

import orjson
import pyarrow as pa
from xlsxwriter import Workbook
from xlsxwriter.worksheet import Worksheet

from core.errors import refused
from core.tables.result import Result
from service.exports.table import origin_of, table_of
from service.exports.tidy import TidyTable

_SHEET_ROWS = 2**20 - 1
# The one sheet between the main table and the warnings.
_SECOND = "summary"


def write_xlsx(result: Result, path: Path, name: str | None = None) -> None:
    """The table that is named comes first. New sheets go last, for programs that count them."""
    asked, (main, *others) = result.file(name), result.files
    first = [main, *(it for it in others if it == _SECOND)]
    later = [it for it in others if it not in first and (result.files[it] or it == asked)]
    warnings = {warning["detail"]: warning["code"] for warning in result.warnings}
    settings = result.settings | result.provenance
    settings.pop("callback_url", None)  # It may hold a token, and a workbook is passed on.
    if result.min_events is not None:
        settings["min_events"] = result.min_events
        settings |= {"secondary": result.secondary, "disclosure": result.disclosure}
    settings |= {"job": result.job} if result.job else {}
    values = [orjson.dumps(value).decode() for value in settings.values()]
    sheets = {it: table_of(result, it) for it in first + later} | {
        "warnings": _texts("warnings", code=list(warnings.values()), detail=list(warnings)),
        "settings": _texts("settings", field=list(settings), value=values),
    }
    usual = [*first, "warnings", "settings", *later]
    order = dict.fromkeys([asked, *(later if asked in later else ()), *usual])
    _write_book([sheets[it] for it in order], path, origin_of(result))


def write_table(table: TidyTable, path: Path) -> None:
    _write_book([table], path, {})


def _write_book(tables: list[TidyTable], path: Path, origin: dict[str, str]) -> None:
    # Spread over several sheets, the rows would look whole to a program that reads the first.
    if (longest := max(tables, key=lambda table: table.rows)).rows > _SHEET_ROWS:
        size = {"name": longest.name, "rows": longest.rows, "most": _SHEET_ROWS}
        raise refused("format", "result_too_large.sheet", **size)
    with Workbook(path, {"constant_memory": True, "tmpdir": path.parent}) as book:
        for name, text in origin.items():
            # Excel takes no longer text in a property. The settings have it whole.
            book.set_custom_property(name, text[:255])
        for table in tables:
            _add_sheet(book, table)


def _texts(name: str, **columns: list[str]) -> TidyTable:
    block = pa.record_batch({key: pa.array(it, pa.string()) for key, it in columns.items()})
    return TidyTable(name, block.schema, len(block), [block])


def _add_sheet(book: Workbook, table: TidyTable) -> None:
    sheet = book.add_worksheet(table.name)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, table.rows, len(table.schema) - 1)
    sheet.set_row(0, None, book.add_format({"bold": True, "bottom": 1}))
    for column, name in enumerate(table.schema.names):
        sheet.set_column(column, column, min(max(len(name) + 4, 14), 40))
        _write_text(sheet, 0, column, name)
    row = 0
    for block in table.blocks:
        for values in zip(*(column.to_pylist() for column in block.columns), strict=True):
            row += 1
            for column, value in enumerate(values):
                if isinstance(value, str):
                    _write_text(sheet, row, column, value)
                elif isinstance(value, bool):
                    sheet.write_boolean(row, column, value)
                elif value is not None:
                    sheet.write_number(row, column, value)


def _write_text(sheet: Worksheet, row: int, column: int, text: str) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take this for its own markup, and copy it into the file unescaped.
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:])
    else:
        sheet.write_string(row, column, text)

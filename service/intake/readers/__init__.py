"""From an upload's bytes to its cells. A format is known by its content, never by a file name."""

from dataclasses import replace
from functools import partial

from core.errors import InputError, refused
from core.reading.cells.grid import Grid
from core.reading.cells.table import listed, nearest, quoted, trim
from core.reading.cells.text import fold
from core.reading.layout.tidy import has_data
from service.intake.readers import (
    archive,
    delimited,
    json_text,
    packages,
    parquet,
    unsupported,
    workbooks,
)
from service.intake.readers.cubes import json_stat, pc_axis
from service.intake.readers.source import Sheets, Source

# Each has `recognises(content)` and `read(source)`. The first that recognises a file reads it.
FORMATS = (workbooks, parquet, packages, unsupported, json_text, json_stat, pc_axis, delimited)

_MOST_SHEETS_TRIED = 100


def open_sheets(source: Source) -> Sheets:
    """The sheets of a workbook, the files of a zip archive, or the one table of another file."""
    if archive.is_gzip(source.content):
        source = replace(source, content=archive.gunzip(source))
    if not archive.is_zip(source.content) or workbooks.recognises(source.content):
        return _read(source)
    return {
        name: partial(_only_sheet, replace(source, content=content))
        for name, content in archive.members(source)
        if not name.startswith("__MACOSX/")
    }


def _read(source: Source) -> Sheets:
    if not source.content.strip():
        raise source.refused("no_data.empty_file")
    reader = next(reader for reader in FORMATS if reader.recognises(source.content))
    sheets: Sheets = reader.read(source)
    return sheets


def _only_sheet(source: Source) -> Grid:
    sheets = _read(source)
    if len(sheets) != 1:
        raise source.refused("unreadable_file.sheets_in_archive")
    return next(iter(sheets.values()))()


def choose_sheet(sheets: Sheets, source: Source, wanted: str | None) -> tuple[str, Grid]:
    """The sheet that the request names, or the only one with data."""
    field = source.field.removesuffix("file") + "sheet"
    names = list(sheets)
    if wanted is not None and names != [""]:
        matches = [name for name in names if trim(name) == wanted] or [
            name for name in names if fold(name) == fold(wanted)
        ]
        if not matches:
            raise refused(
                f"/{field}",
                "sheet_not_found.named",
                field=source.field,
                wanted=quoted(wanted),
                nearest=nearest(wanted, names),
                sheets=listed(names, 50),
            )
        return matches[0], sheets[matches[0]]()
    if len(names) == 1:
        return names[0], sheets[names[0]]()
    found: list[tuple[str, Grid]] = []
    for name in names if len(names) <= _MOST_SHEETS_TRIED else ():
        warned = len(source.warnings)
        if len(found) < 2 and (grid := _if_data(sheets, name)):
            found.append((name, grid))
        else:
            del source.warnings[warned:]
    if len(found) == 1:
        return found[0]
    raise refused(
        f"/{field}",
        "sheet_needed.unclear",
        field=source.field,
        count=len(names),
        setting=field,
        sheets=listed(names, 50),
    )


def _if_data(sheets: Sheets, name: str) -> Grid | None:
    try:
        grid = sheets[name]()
    except InputError as error:
        # An archive may hold a manual beside its table.
        if error.code in ("unreadable_file", "no_data") and not name.endswith((".csv", ".tsv")):
            return None
        raise
    return grid if has_data(grid) else None

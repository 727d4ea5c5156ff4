"""The parts of an ods workbook that its values do not show."""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import date
from itertools import product
from xml.etree.ElementTree import Element, iterparse

from service.intake.readers.workbooks.details import Details, Place

CONTENT = "content.xml"

_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)(?=[\s/>])([^<>]*+)>")
_REPEATS = re.compile(rb"""-repeated=["'](\d{1,12})""")
_DAY_ZERO = re.compile(rb"""<table:null-date[^<>]*date-value=["']([12]\d{3}-\d\d-\d\d)""")
_WORTH_A_LOOK = re.compile(rb"table:formula=|>0\d+<")
_PADDED = re.compile(r"0\d{1,19}")
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"


def extent(part: bytes) -> int:
    """Rows times columns, summed over the sheets: the library reads them all at once."""
    done = row = column = height = width = 0
    for match in _TAG.finditer(part):
        tag, attributes = match.groups()
        repeats = int(found[1]) if (found := _REPEATS.search(attributes)) else 1
        if tag == b"table":
            done, row, height, width = done + height * width, 0, 0, 0
        elif tag == b"table-row":
            row, column = row + repeats, 0
        else:
            column += repeats
            if b"value" in attributes or b"formula" in attributes:
                height, width = row, max(width, column)
    return done + height * width


def details(content: bytes, name: str) -> Details:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        part = archive.read(CONTENT)
    found = Details()
    if zero := _DAY_ZERO.search(part):
        found.day_zero = date.fromisoformat(zero[1].decode())
    if not _WORTH_A_LOOK.search(part):
        return found
    for places, cell in _cells(part, name):
        # A formula that gave an empty text has no type either, but it has a paragraph.
        if cell.get(f"{_TABLE}formula") and not cell.get(f"{_OFFICE}value-type") and not len(cell):
            found.not_calculated.update(places)
        elif cell.get(f"{_OFFICE}value") and _PADDED.fullmatch(shown := cell.findtext("{*}p", "")):
            found.digits.update(dict.fromkeys(places, len(shown)))
    return found


def _cells(part: bytes, name: str) -> Iterator[tuple[Iterator[Place], Element]]:
    """Each cell of one sheet, with the places that it is repeated in."""
    row, wanted = 0, False
    for event, element in iterparse(io.BytesIO(part), ("start", "end")):
        if event == "start" and element.tag == f"{_TABLE}table":
            row, wanted = 0, element.get(f"{_TABLE}name") == name
        elif event == "end" and element.tag == f"{_TABLE}table-row":
            rows = range(row, row + int(element.get(f"{_TABLE}number-rows-repeated", 1)))
            row, column = rows.stop, 0
            for cell in element if wanted else ():
                columns = range(
                    column, column + int(cell.get(f"{_TABLE}number-columns-repeated", 1))
                )
                column = columns.stop
                yield _places(rows, columns), cell
            element.clear()


def _places(rows: range, columns: range) -> Iterator[Place]:
    """Only when asked for: an empty cell may fill the rest of the sheet."""
    yield from product(rows, columns)

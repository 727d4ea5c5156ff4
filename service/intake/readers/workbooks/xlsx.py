"""The parts of an xlsx workbook that its values do not show.

openpyxl 3.1 takes two to ten times as long over a workbook. It also takes a missing
`fullCalcOnLoad` for true, so that calculated zeros would be refused. Add no more cases here.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from operator import itemgetter
from xml.etree.ElementTree import Element, fromstring, iterparse

from service.intake.readers.workbooks.details import DAY_ZERO_OF_1904, Details, Place, padded_digits

WORKBOOK = "xl/workbook.xml"

_CHUNK = 2**20
# A cell that only has a style closes itself, and takes no room.
_CELL = re.compile(rb"""\sr=["']([A-Za-z]{1,7})(\d{1,10})["'][^<>]*+(?<!/)>""")
_FORMULA = re.compile(rb"<(?:\w{1,20}:)?f[\s>]")
_YES = ("1", "true")


def extent(part: bytes) -> int:
    """Rows times columns, from A1 to the furthest cells."""
    rows, letters, start = 0, set[bytes](), 0
    while start < len(part):
        end = part.find(b"<", start + _CHUNK) % (len(part) + 1)
        if cells := _CELL.findall(part, start, end):
            letters.update(map(itemgetter(0), cells))
            rows = max(rows, *map(int, set(map(itemgetter(1), cells))))
        start = end
    return rows * max((_column_number(it.decode()) for it in letters), default=0)


def _column_number(letters: str) -> int:
    return sum((ord(it) - 64) * 26**place for place, it in enumerate(letters.upper()[::-1]))


def details(content: bytes, name: str) -> Details:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        paths = {path.lower().replace("\\", "/"): path for path in archive.namelist()}

        def part(path: str) -> bytes:
            return archive.read(paths[path.lower()]) if path.lower() in paths else b"<none/>"

        book = fromstring(part(WORKBOOK))
        sheet = part(_path(book, fromstring(part("xl/_rels/workbook.xml.rels")), name))
        digits = _digits_by_style(fromstring(part("xl/styles.xml")))
    found = Details()
    if any(it.get("date1904") in _YES for it in book.iterfind("{*}workbookPr")):
        found.day_zero = DAY_ZERO_OF_1904
    if not digits and not _FORMULA.search(sheet):
        return found
    results: dict[Place, str | None] = {}
    for place, cell in _cells(sheet):
        if (style := cell.get("s", "0")) in digits:
            found.digits[place] = digits[style]
        if cell.find("{*}f") is not None:
            results[place] = cell.findtext("{*}v") or ("" if cell.get("t") == "str" else None)
    # Some programs leave the result out. Others write 0 for all, and ask for a calculation.
    asks = any(it.get("fullCalcOnLoad") in _YES for it in book.iterfind("{*}calcPr"))
    all_void = asks and set(results.values()) <= {None, "0", "0.0"}
    found.not_calculated = {place for place, it in results.items() if all_void or it is None}
    return found


def _path(book: Element, relations: Element, name: str) -> str:
    sheet = next(it for it in book.iterfind(".//{*}sheet") if it.get("name") == name)
    relation = next(value for key, value in sheet.items() if key.endswith("}id"))
    target = next(it.attrib["Target"] for it in relations if it.get("Id") == relation)
    return target.lstrip("/") if target.startswith(("/", "xl/")) else f"xl/{target}"


def _digits_by_style(styles: Element) -> dict[str, int]:
    formats = {
        it.get("numFmtId"): padded_digits(it.get("formatCode", ""))
        for it in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    used = (formats.get(it.get("numFmtId")) for it in styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(style): digits for style, digits in enumerate(used) if digits}


def _cells(sheet: bytes) -> Iterator[tuple[Place, Element]]:
    """A row or a cell without a reference follows the one before it."""
    row = 0
    for _, element in iterparse(io.BytesIO(sheet)):
        if element.tag.rpartition("}")[2] != "row":
            continue
        row, column = int(element.get("r", row + 1)), 0
        for cell in element:
            column = _column_number(cell.get("r", "").rstrip("0123456789")) or column + 1
            yield (row - 1, column - 1), cell
        element.clear()

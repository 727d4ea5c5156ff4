"""The records of an xls workbook that its values do not show, as [MS-XLS] defines them."""

import io
import struct
from collections.abc import Iterator

from service.intake.readers.workbooks.details import DAY_ZERO_OF_1904, Details, Place, padded_digits

_FORMULA, _END, _DATE_1904, _SHEET, _MANY_NUMBERS, _STYLE = 0x6, 0xA, 0x22, 0x85, 0xBD, 0xE0
_NUMBER, _SHORT_NUMBER, _FORMAT = 0x203, 0x27E, 0x41E
_EMPTY_TEXT = b"\3\0\0\0\0\0\xff\xff"
_CALCULATE_ON_LOAD = 2


def details(content: bytes, name: str) -> Details:
    from olefile import OleFileIO

    found = Details()
    with OleFileIO(io.BytesIO(content)) as file:
        # Before Excel 97 the stream was called Book, and its texts had another form.
        is_recent = file.exists("Workbook")
        stream = file.openstream("Workbook" if is_recent else "Book").read()
    formats, styles, start = {}, [], len(stream)
    for kind, record in _records(stream, 0):
        if kind == _DATE_1904 and any(record):
            found.day_zero = DAY_ZERO_OF_1904
        elif kind == _FORMAT and is_recent:
            formats[record[:2]] = padded_digits(_text(record[4:]))
        elif kind == _STYLE:
            styles.append(record[2:4])
        elif kind == _SHEET and is_recent and _text(record[7:]) == name:
            start = int.from_bytes(record[:4], "little")
    digits = {style: formats[number] for style, number in enumerate(styles) if formats.get(number)}

    is_void: dict[Place, bool] = {}
    for kind, record in _records(stream, start):
        if kind not in (_NUMBER, _SHORT_NUMBER, _MANY_NUMBERS, _FORMULA):
            continue
        row, column = struct.unpack_from("<HH", record)
        for at in range((len(record) - 6) // 6 if kind == _MANY_NUMBERS else 1):
            if (style := struct.unpack_from("<H", record, 4 + 6 * at)[0]) in digits:
                found.digits[row, column + at] = digits[style]
        if kind == _FORMULA:
            result, asks = record[6:14], bool(record[14] & _CALCULATE_ON_LOAD)
            is_void[row, column] = result == _EMPTY_TEXT or (asks and not any(result))
    # The format cannot leave a result out, so programs write an empty text or 0 for every one.
    if all(is_void.values()):
        found.not_calculated = set(is_void)
    return found


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        if kind == _END:
            return
        at += 4 + size
        yield kind, stream[at - size : at]


def _text(flagged: bytes) -> str:
    return flagged[1:].decode("utf-16-le" if flagged[0] & 1 else "latin-1", errors="replace")

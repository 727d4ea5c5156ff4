"""JSON: a request's body, the rows inside it, and a file that is a list of rows."""

import codecs
import json
import math
import re
from itertools import chain
from typing import Any

import numpy as np
import orjson

from core.errors import InputError, refused
from core.messages import worded
from core.reading.cells.grid import Grid, grid_from_columns
from core.reading.cells.table import CellCoder, escaped, quoted
from schemas.limits import Limits
from service.intake.readers.source import Sheets, Source, plain

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{},'))
_CHUNK = 2**22
_PLAIN_TYPES = {str, int, float, type(None)}
_LIST_OF_OBJECTS = re.compile(rb'(?:\xef\xbb\xbf)?\s*\[\s*\{\s*"')

_Location = list[str | int]


def recognises(content: bytes) -> bool:
    return bool(_LIST_OF_OBJECTS.match(content[:1000]))


def read(source: Source) -> Sheets:
    rows = load(source.content, source.limits, source.field, row_depth=2)
    return {"": lambda: grid_of(rows, source.field, source.limits)}


def load(content: bytes, limits: Limits, field: str = "", row_depth: int = 3) -> Any:
    """Parse a request, or the upload `field`, once its shape is known to be within the limits.

    Lists and objects that lie `row_depth` deep count as rows.
    """
    root: _Location = [field] if field else []
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        content = content.decode("utf-16", errors="replace").encode()
    content = content.removeprefix(codecs.BOM_UTF8)
    _measure(content, limits, row_depth, _pointer(root))
    try:
        return orjson.loads(content)
    except orjson.JSONDecodeError as error:
        place = {"reason": error.msg, "line": error.lineno, "column": error.colno}
    # Python's own parser takes NaN and Infinity, and so can say where they are.
    try:
        path = _first_not_finite(json.loads(content.decode()))
    except (ValueError, RecursionError):
        path = None
    if path is None:
        entry = "invalid_json.file" if field else "invalid_json.body"
        raise refused(_pointer(root), entry, field=field, **place)
    raise _not_finite([*root, *path])


def _measure(content: bytes, limits: Limits, row_depth: int, pointer: str) -> None:
    """Count depth, rows and values on the punctuation alone: parsed, they take ten times more."""
    if b"\\" in content:
        content = content.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(content.translate(None, _NOT_STRUCTURE).replace(b'""', b""), np.uint8)
    depth = rows = values = 0
    in_text = False
    for start in range(0, len(marks), _CHUNK):
        chunk = marks[start : start + _CHUNK]
        quotes = chunk == ord('"')
        inside = np.logical_xor.accumulate(quotes) ^ in_text
        in_text = bool(inside[-1])
        chunk = chunk[~inside & ~quotes]
        brackets = chunk[chunk != ord(",")]
        opens = (brackets == ord("[")) | (brackets == ord("{"))
        depths = depth + np.cumsum(np.where(opens, 1, -1))
        depth = int(depths[-1]) if len(depths) else depth
        rows += int((opens & (depths == row_depth)).sum())
        values += len(chunk) - int((~opens).sum())
        deepest = int(depths.max(initial=0))
        limits.check("max_json_depth", deepest, pointer, "limit_exceeded.json_depth")
        limits.admit("rows", rows, pointer)
        limits.admit("table_cells", values, pointer)


def _first_not_finite(value: Any) -> _Location | None:
    if isinstance(value, float):
        return None if math.isfinite(value) else []
    if isinstance(value, dict | list):
        for step, inner in value.items() if isinstance(value, dict) else enumerate(value):
            if (path := _first_not_finite(inner)) is not None:
                return [step, *path]
    return None


def _pointer(path: _Location) -> str:
    return "".join(f"/{escaped(_printable(step))}" for step in path)


def _printable(step: str | int) -> str:
    return str(step)[:80].encode(errors="replace").decode()


def _not_finite(path: _Location) -> InputError:
    match path:
        case [str(table), int(row), str(column)] if table not in ("base", "fixed"):
            message = worded(
                "bad_value.nan_in_row", row=row + 1, field=_printable(table), column=quoted(column)
            )
        case _:
            message = worded("bad_value.nan_in_field", field=".".join(map(_printable, path)))
    return refused(_pointer(path), message)


def grid_of(rows: Any, field: str, limits: Limits) -> Grid:
    """The list of objects in `field`, column by column."""
    if not isinstance(rows, list):
        example = worded("phrase.example_row")
        raise refused(f"/{field}", "invalid_request.rows_not_a_list", field=field, example=example)
    if not set(map(type, rows)) <= {dict}:
        at = next(at for at, row in enumerate(rows) if not isinstance(row, dict))
        raise refused(
            f"/{field}/{at}",
            "invalid_request.row_not_an_object",
            row=at + 1,
            field=field,
            example=worded("phrase.example_row"),
        )
    names = list(dict.fromkeys(chain.from_iterable(rows)))
    limits.admit("table_cells", len(rows) * len(names), f"/{field}")
    coder, columns = CellCoder(), []
    for name in names:
        values = [row.get(name) for row in rows]
        if not set(map(type, values)) <= _PLAIN_TYPES:
            values = list(map(plain, values))
        columns.append(coder.encode(values))
    return grid_from_columns(names, columns, coder)

"""PC-Axis: entries like `KEYWORD[language]("variable")=values;`, and last of all `DATA=`."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from math import prod

import numpy as np

from core.data.timeline import Frequency, period_label
from core.errors import InputError
from core.messages import Message, worded
from core.reading.cells.grid import Grid
from core.reading.cells.table import Cell, CellCoder, Codes, quoted
from core.reading.periods.column import PeriodError, parse_period
from core.reading.periods.spellings import spell
from service.intake.readers.cubes.cube import (
    MOST_DIMENSIONS,
    Dimension,
    admit_cells,
    cube_grid,
    cube_size,
    period_names,
)
from service.intake.readers.encodings import find_encoding, opening_text
from service.intake.readers.source import Sheets, Source

_START = re.compile(r'\s*[A-Z][A-Z0-9_.-]*+(?:\[[\w-]*+\])?(?:\("[^\n]*?"\))? *=')
_KNOWN = re.compile(r"(?:^|;)\s*(?:AXIS-VERSION|CHARSET|MATRIX|STUB|HEADING|SUBJECT-CODE)\s*=")
_CODEPAGE = re.compile(r'\bCODEPAGE\s*=\s*"([\w -]{1,40})"')
_KEY = re.compile(r'[\s;]*+([\w.-]++)\s*+(?:\[([\w-]*+)\])?\s*+(\((?:"[^"]*+"|[^")])*+\))?\s*+=')
# A value ends at a semicolon, or where that is forgotten, at a line that starts with a keyword.
_VALUE = re.compile(r'((?:"[^"]*+"|[^";\n]++|\n(?![A-Z][A-Z0-9_.-]*+ *+[=\[(]))*+)(?:;|(?=\n))')
_FURTHER = re.compile(r'(?:[\s,]*+"[^"]*+")++\s*+;')
# A long text is cut into quoted pieces, with no comma between them.
_TEXT = re.compile(r'"([^"]*+(?:"\s*+"[^"]*+)*+)"')
_JOINT = re.compile(r'"\s*"')
_CELL = re.compile(r'"[^"]*+"|[^\s,;"\x1a\0]++')
_NUMBER = re.compile(r"[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?", re.ASCII)
_TIME_SCALE = re.compile(r'\s*TLIST\s*\(\s*([AHQMWD])1?\s*(?:,\s*"?(\d{4,8})"?\s*-\s*"?(\d{4,8}))?')
_YEAR = re.compile(r"(?:1[5-9]|2[0-4])\d\d")
_FREQUENCIES: dict[str, Frequency] = {"A": "year", "Q": "quarter", "M": "month", "W": "week"}
# The memory that a cell takes on its way to a panel.
_BYTES_A_CELL = 500
# A cube with its zeros is a table, with a column for each variable. For each 2 kB of the file, that
# may have a cell for so many of the bytes that a reader may take: 256 cells a byte, by default.
_BYTES_A_TABLE_CELL, _SMALL_FILE = 1024, 2048

# By keyword, and the variables or values that it is about.
_Entries = dict[tuple[str, ...], str]


def recognises(content: bytes) -> bool:
    text = opening_text(content)
    return bool(_START.match(text) and _KNOWN.search(text))


def read(source: Source) -> Sheets:
    return {"": lambda: _grid(source)}


def _damaged(source: Source, damage: Message) -> InputError:
    return source.refused("unreadable_file.pc_axis", damage=damage)


def _grid(source: Source) -> Grid:
    opening = opening_text(source.content)
    codepage = _CODEPAGE.search(opening)
    # The format says that a file without CHARSET is DOS text, though not all keep to that.
    likely = None if re.search(r"\bCHARSET\s*=", opening) else "cp850"
    text = source.content.decode(find_encoding(source, codepage[1] if codepage else None, likely))
    entries, data_start = _entries(text, source)
    stub, heading = (_texts(entries.get((it,), "")) for it in ("STUB", "HEADING"))
    if not 0 < len(stub) + len(heading) <= MOST_DIMENSIONS:
        raise _damaged(source, worded("phrase.px_variables", most=MOST_DIMENSIONS))
    dimensions: list[Dimension] = []
    for name in (*stub, *heading):
        dimensions.append(_dimension(name, entries, source))
        admit_cells(source, dimensions, cube_size(dimensions))
    size, coder = cube_size(dimensions), CellCoder()
    cells = (match[0] for match in _CELL.finditer(text, data_start))
    if any(("KEYS", name) in entries for name in stub):
        closed = text.rstrip("\x1a\0 \t\r\n").endswith(";")
        keys = [_keys(it, entries) for it in dimensions[: len(stub)]]
        width = cube_size(dimensions[len(stub) :])
        _admit_zeros(source, size, len(dimensions))
        values, has_last = _keyed_values(cells, keys, size, width, coder, source)
        # Only a semicolon, or the cube's last row on a whole line, shows that nothing is lost.
        if not (closed or (has_last and text.rstrip("\x1a\0 \t").endswith(("\n", "\r")))):
            raise _damaged(source, worded("phrase.px_cut_short"))
    else:
        values = _encode(cells, size + 1, coder)
    if len(values) != size:
        entry = "phrase.px_more_cells" if len(values) > size else "phrase.px_fewer_cells"
        raise _damaged(source, worded(entry, size=size, given=len(values)))
    units = [value for key, value in entries.items() if key[0] == "UNITS"]
    about = [entries.get((it,), "") for it in ("TITLE", "CONTENTS")]
    # Where the units differ, none of them describes the table.
    titles = _texts(",".join(about + units * (len(set(units)) == 1)))
    return cube_grid(dimensions, np.arange(size), values, coder, titles)


def _entries(text: str, source: Source) -> tuple[_Entries, int]:
    """Those in the file's main language, and where the data start."""
    entries: _Entries = {}
    at = 0
    while key := _KEY.match(text, at):
        keyword, language = key[1].upper(), key[2]
        if keyword == "DATA":
            return entries, key.end()
        if not (value := _VALUE.match(text, key.end())):
            break
        if not language or [language] == _texts(entries.get(("LANGUAGE",), "")[:50]):
            entries.setdefault((keyword, *_texts(key[3] or "")), value[1])
        at = value.end()
        # A long note may go on in statements that have no keyword.
        while more := _FURTHER.match(text, at):
            at = more.end()
    line = text.count("\n", 0, at) + 1
    raise _damaged(source, worded("phrase.px_stray_quote", line=line))


def _texts(value: str) -> list[str]:
    return [_JOINT.sub("", text) for text in _TEXT.findall(value)]


def _dimension(name: str, entries: _Entries, source: Source) -> Dimension:
    labels, codes = (_texts(entries.get((it, name), "")) for it in ("VALUES", "CODES"))
    times = _times(entries.get(("TIMEVAL", name), ""))
    if _falls(labels, codes) and not _falls(times):
        # A range in TIMEVAL rises, whatever the order of the values.
        times = times[::-1]
    labels = labels or codes or times
    if not labels:
        raise _damaged(source, worded("phrase.px_no_values", name=quoted(name)))
    codes, times = (it if len(it) == len(labels) else [] for it in (codes, times))
    eliminated = _texts(entries.get(("ELIMINATION", name), ""))
    # The root of a hierarchy, and then pairs of "parent":"child".
    pairs = _texts(entries.get(("HIERARCHIES", name), ""))[1:]
    sums = {*eliminated, *pairs[::2]}
    dimension = Dimension(
        name=name,
        labels=labels,
        codes=codes or [str(at + 1) for at in range(len(labels))],
        is_measure=[name] == _texts(entries.get(("CONTVARIABLE",), "")),
        totals=[at for at, it in enumerate(labels) if it in sums or (codes and codes[at] in sums)],
    )
    if ("TIMEVAL", name) not in entries:
        return dimension
    # Only TIMEVAL tells a month from a week in 202001. For years, 2004/05 says more than it does.
    unsure = any((it := spell(label)) and it.form in ("numbered", "serial") for label in labels)
    first = times if unsure and times and not times[0].isdigit() else labels
    return replace(dimension, labels=period_names(first, times, codes), is_time=True)


def _falls(*choices: Sequence[str]) -> bool:
    """Whether the first list of names that show their periods starts with the latest."""
    for names in filter(None, choices):
        first, last = (
            spell(it) or spell("".join(_YEAR.findall(it))) for it in (names[0], names[-1])
        )
        if first and last and first[1:] != last[1:]:
            return first[1:] > last[1:]
    return False


def _times(timeval: str) -> list[str]:
    """The periods of `TLIST(Q1),"20041","20042"` or of `TLIST(Q1,"20041"-"20094")`."""
    if not (scale := _TIME_SCALE.match(timeval)):
        return []
    letter, first, last = scale.groups()

    def spelled(code: str) -> str:
        is_part = letter in "HQMW" and code.isdigit()
        return f"{code[:4]}{letter}{code[4:]}" if is_part else code

    if first is None or letter not in _FREQUENCIES:
        return [spelled(code) for code in _texts(timeval)]
    frequency = _FREQUENCIES[letter]
    try:
        start, end = (parse_period(spelled(code), frequency) for code in (first, last))
    except PeriodError:
        return []
    return [period_label(frequency, ordinal) for ordinal in range(start, end + 1)]


def _keys(dimension: Dimension, entries: _Entries) -> dict[str, int]:
    """The position of each name by which DATA calls a variable's values."""
    keyword = "CODES" if "CODES" in entries.get(("KEYS", dimension.name), "").upper() else "VALUES"
    names = _texts(entries.get((keyword, dimension.name), ""))
    return {name: at for at, name in enumerate(names)}


def _admit_zeros(source: Source, size: int, variables: int) -> None:
    """A few keyed rows can stand for a vast cube."""
    of_table = (
        size * (variables + 1) * _BYTES_A_TABLE_CELL / max(len(source.content) / _SMALL_FILE, 1)
    )
    if max(of_table, size * _BYTES_A_CELL / source.shares) > source.limits.max_reader_bytes:
        raise source.refused("limit_exceeded.zeros_left_out", size=size)


def _keyed_values(
    cells: Iterator[str],
    keys: Sequence[dict[str, int]],
    size: int,
    width: int,
    coder: CellCoder,
    source: Source,
) -> tuple[Codes, bool]:
    """Each row starts with its keys. The format leaves out the rows that are all zeros.

    With the values comes whether the last row was given.
    """
    if prod(map(len, keys)) * width != size:
        raise _damaged(source, worded("phrase.px_keys"))
    values = np.full((size // width, width), coder.encode([0])[0])
    seen = np.zeros(len(values), bool)
    while names := [name.strip('"') for name in islice(cells, len(keys))]:
        row = _encode(cells, width, coder)
        if len(row) < width or any(name not in it for name, it in zip(names, keys, strict=True)):
            raise _damaged(source, worded("phrase.px_bad_row", row=quoted(", ".join(names))))
        at = 0
        for name, positions in zip(names, keys, strict=True):
            at = at * len(positions) + positions[name]
        if seen[at]:
            raise _damaged(source, worded("phrase.px_repeated_row", row=quoted(", ".join(names))))
        values[at], seen[at] = row, True
    return values.ravel(), bool(seen[-1])


def _encode(cells: Iterator[str], most: int, coder: CellCoder) -> Codes:
    return coder.encode(map(_cell, islice(cells, most)))


def _cell(text: str) -> Cell:
    """The decimal mark is always a point. Dots for a missing cell and a dash stay as they are."""
    text = text.strip('"')
    return float(text) if _NUMBER.fullmatch(text) else text

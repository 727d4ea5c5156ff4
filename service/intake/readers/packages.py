"""The files of statistical packages: Stata, SPSS and SAS."""

import codecs
import io
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from functools import lru_cache, partial
from typing import Any

import numpy as np

from core.data.timeline import period_label
from core.reading.cells.declared import Declared
from core.reading.cells.grid import Grid, grid_from_columns
from core.reading.cells.numbers import is_placeholder
from core.reading.cells.table import CellCoder, Codes, as_label, trim
from service.intake.readers.isolation import isolated
from service.intake.readers.source import Sheets, Source, plain, told_apart

# By the library's name for a format: its package, and how its files start.
_FORMATS = {
    "dta": ("Stata", rb"<stata_dta>|[\x68\x69\x6c\x6e-\x73][\x01\x02]\x01[\x00\x01]"),
    "sav": ("SPSS", rb"\$FL[23]@\(#\)"),
    "por": ("SPSS", rb"(?s:.){0,200}SPSS PORT FILE(?s:.){200,500}SPSSPORT"),
    "xport": ("SAS", rb"HEADER RECORD\*{7}LIB(?:RARY|V8  ) HEADER RECORD"),
    "sas7bdat": ("SAS", rb"\0{12}\xc2\xea\x81\x60\xb3\x14\x11\xcf"),
}
_XPORT_MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB(?:ER|V8)  HEADER RECORD")
_XPORT_RECORD = 80
_DAY_ZERO = {"Stata": date(1960, 1, 1), "SAS": date(1960, 1, 1), "SPSS": date(1582, 10, 14)}
_DAY_SECONDS = 86_400
# The display formats of dates, and how many of their units make a day.
_DATE_FORMATS = {
    "Stata": {r"%-?t?d.*": 1, r"%-?tc.*": 1000 * _DAY_SECONDS},
    "SPSS": {r"(?:[aejs]?date|datetime|ymdhms|qyr|moyr|wkyr)[\d.]*": _DAY_SECONDS},
    "SAS": {
        r"(?:datetime|dateampm|mdyampm|[a-z]{3}dfdt|dt[a-z]+|(?:[be]|is)8601d[tnz]|nldatm[a-z]*)"
        r"[\d.]*": _DAY_SECONDS,
        r"(?:(?:nl)?date|ddmmyy|mmddyy|yymm|mmyy|monyy|yymon|yyq|year|week[duvw]|worddat|julian"
        r"|eurdf|(?:[be]|is)8601da)[a-z]*[\d.]*": 1,
    },
}
_WEEKS = re.compile(r"%-?tw|wkyr", re.IGNORECASE)
_STATA_PERIODS: dict[str, Callable[[int], str]] = {
    "m": lambda count: period_label("month", 12 * 1960 + count),
    "q": lambda count: period_label("quarter", 4 * 1960 + count),
    "h": lambda count: f"{1960 + count // 2}H{count % 2 + 1}",
    "w": lambda count: period_label("week_of_52", 52 * 1960 + count),
}


def _format(content: bytes) -> str | None:
    return next((name for name, (_, start) in _FORMATS.items() if re.match(start, content)), None)


def recognises(content: bytes) -> bool:
    return _format(content) is not None


def read(source: Source) -> Sheets:
    import pyreadstat

    kind = _format(source.content)
    assert kind is not None
    package, parse = _FORMATS[kind][0], getattr(pyreadstat, f"read_{kind}")
    damaged = source.refused("unreadable_file.package", package=package)
    if kind == "xport" and len(source.content) % _XPORT_RECORD:
        raise damaged

    def sheets(source: Source) -> Sheets:
        parts = _datasets(source.content) if kind == "xport" else {"": source.content}
        return {
            name: partial(_grid, parse, kind, replace(source, content=content))
            for name, content in parts.items()
        }

    return isolated(sheets, source, damaged)


def _datasets(content: bytes) -> dict[str, bytes]:
    """A transport file may hold several, and the library would read on from one into the next."""
    starts = [
        it.start() for it in _XPORT_MEMBER.finditer(content) if not it.start() % _XPORT_RECORD
    ]
    if len(starts) < 2:
        return {"": content}
    members = [content[start:end] for start, end in zip(starts, [*starts[1:], None], strict=True)]
    length = 32 if b"LIBV8" in content[:_XPORT_RECORD] else 8
    names = [it[2 * _XPORT_RECORD + 8 :][:length].decode("latin-1").strip() for it in members]
    names = told_apart(names, range(1, len(names) + 1))
    return {name: content[: starts[0]] + it for name, it in zip(names, members, strict=True)}


def _grid(parse: Callable[..., Any], kind: str, source: Source) -> Grid:
    package = _FORMATS[kind][0]
    data, about = _load(parse, kind, source)
    rows = max(map(len, data.values()), default=0)
    source.admit("rows", rows)
    source.admit("table_cells", rows * len(data))
    coder, gaps = CellCoder(), set[str]()
    columns = [
        _column(data.pop(name), name, about, package, coder, gaps) for name in about.column_names
    ]
    formats = about.original_variable_types.items()
    declared = Declared(
        titles=(about.file_label,) if about.file_label else (),
        gaps=frozenset(gaps),
        weeks_of_52=tuple(name for name, shown_as in formats if _WEEKS.match(shown_as or "")),
    )
    if package != "SPSS":
        declared = replace(declared, day_zero=_DAY_ZERO[package])
    return replace(grid_from_columns(about.column_names, columns, coder), declared=declared)


def _load(parse: Callable[..., Any], kind: str, source: Source) -> Any:
    from pyreadstat import ReadstatError

    def load(**options: Any) -> Any:
        if kind in ("dta", "sav"):
            options["user_missing"] = True
        return parse(
            io.BytesIO(source.content),
            output_format="dict",
            disable_datetime_conversion=True,
            row_limit=source.limits.max_rows + 1,
            **options,
        )

    if kind == "por":
        return load()
    # Transport files, and Stata's before its version 14, do not say what their encoding is.
    is_silent = kind == "xport" or (
        kind == "dta" and not re.search(rb">1(?:1[89]|2)", source.content[:40])
    )
    with suppress(ReadstatError, UnicodeError):
        return load(encoding="utf-8" if is_silent else None)
    if source.encoding:
        # The library knows iconv's names, which are Python's with hyphens.
        return load(encoding=codecs.lookup(source.encoding).name.replace("iso8859", "iso-8859"))
    loaded = load(encoding="cp1252")
    source.warn("encoding_assumed.package")
    return loaded


def _column(
    values: Any, name: str, about: Any, package: str, coder: CellCoder, gaps: set[str]
) -> Codes:
    """Value labels stand for their values, and dates are written out. Adds to `gaps`."""
    positions: dict[Any, int] = {}
    of_row = [positions.setdefault(it if it == it else None, len(positions)) for it in values]
    given = about.variable_value_labels.get(name, {})
    codes = [value for value in positions if value in given]
    texts = told_apart([trim(given[code]) for code in codes], list(map(as_label, codes)))
    labels = dict(zip(codes, texts, strict=True))
    shown_as = about.original_variable_types.get(name) or ""
    is_single = about.readstat_variable_types.get(name) == "float"

    def is_missing(value: Any) -> bool:
        ranges = about.missing_ranges.get(name, ())
        return (
            value is None
            or value in about.missing_user_values.get(name, ())
            or any(it["lo"] <= value <= it["hi"] for it in ranges)
        )

    # Among categories, "Not stated" is one more. Among amounts, it is a gap, and "None" is 0.
    # Codes without labels look like amounts, so only the column's use tells which.
    has_amounts = any(it not in labels and not is_missing(it) for it in positions)

    def cell(value: Any) -> Any:
        if is_missing(value) and value not in labels:
            return None
        if is_missing(value) and has_amounts:
            gaps.add(labels[value])
        if value in labels and not (has_amounts and value == 0 and is_placeholder(labels[value])):
            return labels[value]
        if not isinstance(value, int | float):
            return plain(value)
        # Widened directly, 0.1 would become 0.10000000149.
        number = float(str(np.float32(value))) if is_single and value % 1 else value
        return _as_date(number, shown_as, package) or number

    return coder.encode(map(cell, positions))[np.array(of_row, np.int64)]


def _as_date(number: float, shown_as: str, package: str) -> str | None:
    units = _units_a_day(shown_as.lower(), package)
    with suppress(OverflowError, ValueError):
        if units:
            day = _DAY_ZERO[package] + timedelta(number // units)
            # As SPSS shows it, with a week 53 of one or two days.
            week = f"{day.year}-W{(day.timetuple().tm_yday + 6) // 7:02d}"
            return week if _WEEKS.match(shown_as) else day.isoformat()
        if package == "Stata" and (counted := re.match(r"%-?t([mqhw])", shown_as)):
            return _STATA_PERIODS[counted[1]](int(number))
    return None


@lru_cache(maxsize=64)
def _units_a_day(shown_as: str, package: str) -> int | None:
    formats = _DATE_FORMATS[package].items()
    return next((units for pattern, units in formats if re.fullmatch(pattern, shown_as)), None)

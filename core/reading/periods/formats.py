"""Periods that are written as `period_format` says, such as POPEST{year}_CIV or {day}.{month}."""

import re
from functools import lru_cache

from core.reading.cells.text import fold
from core.reading.periods.spellings import spell, split_footnotes
from core.reading.periods.words import ROMAN

_FIELD = re.compile(r"\{(\w*)\}")
_PARTS = ((), ("quarter",), ("month",), ("week",), ("day", "month"))
_LONGEST = 200
_ANY = "{any}"
# It neither starts nor ends inside a number.
_ANY_TEXT = r"(?:(?<!\d)|(?!\d))(.*?)(?:(?<!\d)|(?!\d))"
# As in a column without a format, two digits stand for 1940 to 2039.
_FIRST_SHORT_YEAR = 1940


def is_format(template: str) -> bool:
    """Whether its fields make a period, or a part of any year."""
    # Only the last of several can be matched without trying every way to part the text.
    fields = _FIELD.findall(fold(template).removesuffix(_ANY).replace(_ANY, "", 1))
    if "year" in fields:
        fields.remove("year")
    elif not fields or fields == ["day"]:
        return bool(fields)
    return tuple(sorted(fields)) in _PARTS


def read_formatted(label: str, template: str) -> str | None:
    """The label as periods are usually written, or None if it does not fit.

    Without a year it is Q1, M01, W01 or --01-31, which is ISO 8601's day of any year, or ---31,
    its day of any month.
    """
    if not (found := _match(label, template)):
        return None
    parts = {
        name: str(ROMAN.index(text) + 1) if text in ROMAN else text
        for name, text in found.groupdict().items()
    }
    if not (month := parts.get("month", "0")).isdecimal():
        if not (named := spell(f"2000 {month}")) or named.form != "month":
            return None
        parts["month"] = str(named.part)
    number = {name: int(text) for name, text in parts.items()}
    if "day" in number:
        month = f"{number['month']:02}" if "month" in number else ""
        part = f"--{month}-{number['day']:02}"
    elif "quarter" in number:
        part = f"Q{number['quarter']}"
    else:
        part = "".join(f"{it[0].upper()}{number[it]:02}" for it in number if it != "year")
    if (year := number.get("year")) is None:
        return part
    if year < 100:
        year = _FIRST_SHORT_YEAR + (year - _FIRST_SHORT_YEAR) % 100
    return f"{year}-{part.removeprefix('--')}" if part else str(year)


def other_words(label: str, template: str) -> list[str]:
    """What a label has in the places of {any}, in its own letter case if it fits so."""
    pattern = _pattern(template)
    found = re.fullmatch(pattern.pattern, label[:_LONGEST], re.IGNORECASE) or _match(
        label, template
    )
    groups = sorted(set(range(1, pattern.groups + 1)).difference(pattern.groupindex.values()))
    return [word for at in groups if found and (word := found[at].strip(" _.,;:-"))]


def has_short_year(label: str, template: str) -> bool:
    found = _match(label, template)
    return found is not None and len(found.groupdict().get("year", "")) == 2


def _match(label: str, template: str) -> re.Match[str] | None:
    if len(label) > _LONGEST:
        return None
    pattern = _pattern(template)
    return pattern.fullmatch(fold(label)) or pattern.fullmatch(split_footnotes(label)[0])


@lru_cache(maxsize=32)
def _pattern(template: str) -> re.Pattern[str]:
    text = fold(template)
    # In 1112020 nothing says where the day ends.
    digits = r"\d\d" if re.search(r"\{day\}\{month\}|\{month\}\{day\}", text) else r"\d\d?"
    # Nor in 2011, whether that is a year, or the year 20 and a month.
    apart = "}{" not in text.replace(_ANY, " ") or "{day}" in text
    # After any text, two digits may be an age.
    short = apart and _ANY not in text.partition("{year}")[0]
    forms = {
        "year": r"\d{4}|\d\d" if short else r"\d{4}",
        "quarter": rf"{digits}|i{{1,3}}|iv",
        "month": rf"{digits}|[^\W\d_]{{3,12}}|[ivx]{{1,2}}",
    }

    def field(name: str) -> str:
        return _ANY_TEXT if name == "any" else f"(?P<{name}>{forms.get(name, digits)})"

    pieces = enumerate(_FIELD.split(text))
    return re.compile("".join(field(it) if at % 2 else re.escape(it) for at, it in pieces))

"""Text whose columns are aligned by spaces, often under a title."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice, pairwise

from core.reading.cells.numbers import is_number, is_placeholder
from core.reading.periods.spellings import spell

_SAMPLE_LINES = 300
_SAMPLE_CHARACTERS = 2000
_WORD = re.compile(r"\S+")
_PHRASE = re.compile(r"\S+(?: \S+)*")
_RULE = re.compile(r"[-=_+ ]*(?:---|===|___)[-=_+ ]*")
_TWO_NUMBERS = re.compile(r"[\d.,]+(?: [\d.,]+)+")

Span = tuple[int, int]


def is_figure(field: str) -> bool:
    return is_number(field) or spell(field) is not None


def rows(text: Iterable[str]) -> Iterator[list[str]]:
    """The fields of each line. A title is one field, so that its words name no columns."""
    lines = (_without_rule(line.rstrip()) for line in text)
    top = list(islice(lines, _SAMPLE_LINES))
    dense = [line for line in top if sum(map(is_figure, line[:_SAMPLE_CHARACTERS].split())) > 1]
    field = _PHRASE if _has_phrases(dense, top) else _WORD

    def split(line: str) -> list[str]:
        if '"' in line:
            return next(csv.reader([line.strip()], delimiter=" ", skipinitialspace=True))
        return field.findall(line) if field is _PHRASE else line.split()

    width = _usual([len(split(line)) for line in dense])[0]
    header = _header(top, split, width)
    yield from ([line.strip()] if line else [] for line in top[:header])
    columns = _columns([line for line in dense if len(split(line)) == width], field)
    for line in chain(top[header:], lines):
        fields = split(line)
        if len(fields) != width and '"' not in line:
            # Few labels may hold a space, and few fields may lie only one space apart.
            fitting = (found for it in (_PHRASE, _WORD) if len(found := it.findall(line)) == width)
            fields = _placed(line, field, columns) or next(fitting, fields)
        yield fields


def _without_rule(line: str) -> str:
    return "" if not line.strip("-=_+ ") and _RULE.match(line[:200]) else line


def _usual(widths: Sequence[int]) -> tuple[int, int]:
    """The commonest number of fields, and how many lines have it."""
    return Counter(widths).most_common(1)[0] if widths else (0, 0)


def _has_phrases(dense: Sequence[str], top: Sequence[str]) -> bool:
    """Whether it takes two spaces to end a field, as where the labels are like "New York"."""
    phrases = [_PHRASE.findall(line) for line in dense]
    if any(_TWO_NUMBERS.fullmatch(it[:100]) for fields in phrases for it in fields):
        return False
    width, agreeing = _usual(list(map(len, phrases)))
    words, by_words = _usual([len(line.split()) for line in dense])
    if width < 2 or agreeing < by_words:
        return False
    if width == words or by_words < 0.9 * agreeing:
        return True
    # Either every label has a space, or some columns lie one space apart. The header shows which.
    first = next(line for line in dense if len(line.split()) == words)
    above = [line for line in top[: top.index(first)] if line]
    return (
        bool(above) and len(_PHRASE.findall(above[-1])) == width and len(above[-1].split()) != words
    )


def _header(top: Sequence[str], split: Callable[[str], list[str]], width: int) -> int:
    """The line at which the table starts."""
    filled = [(at, split(line)) for at, line in enumerate(top) if line]
    is_data = [len(it) == width and any(map(is_figure, it[:50])) for _, it in filled]
    # Names have figures too, such as 85 or 2020, but the words of a title seldom line up twice.
    first = next((n for n in range(len(filled)) if all(is_data[n : n + 3])), 0)
    while first + 1 < len(filled) and not top[filled[first][0] + 1] and _is_prose(filled[first][1]):
        first += 1
    if not first:
        return 0
    start, fields = filled[first]
    if sum(spell(it) is not None for it in fields[:50]) <= min(width, 50) / 2:
        start = filled[first - 1][0]
    while start and len(split(top[start - 1])) == width:
        start -= 1
    return start


def _is_prose(fields: Sequence[str]) -> bool:
    return not is_placeholder(fields[-1]) and sum(map(is_figure, fields[:50])) < len(fields) / 2


def _columns(lines: Sequence[str], field: re.Pattern[str]) -> list[Span]:
    """The characters that each column covers. Empty if the fields do not line up."""
    spans = [[it.span() for it in field.finditer(line)] for line in lines if '"' not in line]
    columns = [
        (min(start for start, _ in column), max(stop for _, stop in column))
        for column in zip(*spans, strict=True)
    ]
    apart = all(left[1] <= right[0] for left, right in pairwise(columns))
    return columns if apart and re.search(r"\S  +\S", "\n".join(lines)) else []


def _placed(line: str, field: re.Pattern[str], columns: Sequence[Span]) -> list[str] | None:
    """A line with blank cells, each field under its column. None unless that is beyond doubt."""
    fields = [""] * len(columns)
    at = -1
    for match in field.finditer(line):
        at += 1
        while at < len(columns) and columns[at][1] <= match.start():
            at += 1
        if at == len(columns) or match.end() <= columns[at][0]:
            return None
        if at + 1 < len(columns) and match.end() > columns[at + 1][0]:
            return None
        fields[at] = match[0]
    return fields if at >= 0 else None

"""What one period label can mean by itself. `column` settles the rest by the other labels."""

import re
from functools import lru_cache
from typing import Literal, NamedTuple

from core.reading.cells.text import fold
from core.reading.periods import words

Form = Literal[
    "year",
    "financial_year",
    "quarter",
    "month",
    "week",
    "date",
    "numbered",  # 2004-05: a year and a number, which may be a month, a week or the next year
    "either_order",  # 01/02/2004
    "serial",  # 38018: a spreadsheet's day number, or a year and a quarter
    "half",  # 2004S1: half a year, or a week in French
]


class Spelling(NamedTuple):
    """`part` is the month, quarter, week or number. A `year` below 100 lacks its century.

    A year's `part` is -1 for 1925- and 1 for 1925+: before and after a change of territory.
    """

    form: Form
    year: int
    part: int = 0
    day: int = 0
    # The time is such as a midnight east of Greenwich has, once it is written in UTC.
    late_in_utc: bool = False


def _any_of(names: str) -> str:
    return f"(?:{'|'.join(fold(names).split())})"


_MONTHS = {
    name[:length]: month
    for month, names in enumerate(words.WESTERN_MONTHS, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"  # juin or juillet
} | {name: month for month, it in enumerate(words.OTHER_MONTHS, 1) for name in fold(it).split()}

_FOOTNOTE = re.compile(
    r"(?:\s*(?:[(\uff08][^()]*[)\uff09]|\[[^\[\]]*\]|[*\uff0a†‡#§¹²³⁰⁴-⁹⁽⁾ᵃ-ᵛʳ]+|\^\w)"
    r"|(?:\s+|(?<=\d{4}))[\da-z]\)|\s+\d/|(?<=\d)\s*[a-fpr]"
    r"|[\s,-]+(?:prov|prel|vorl|voorl|partial|ytd|final|revised|estim)[^\W\d]*\.?)$"
)
_MOST_FOOTNOTES = 3
_TIME = re.compile(
    r"(?:t|,? +)(\d\d?):(\d\d)(?::\d\d(?:[.,]\d+)?)? *(?:[ap]m)? *(z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$"
)
# Words that say nothing more than the rest of the label does.
_IDLE = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +|^\*+ ?|\bdel? |第"
    r"|^(?:.*week.*|month|quarter|year) (?:end|start|beginn|commenc)(?:ing|ed) (?:on )?|^w/[ec] "
)
_ERA = re.compile(rf"^({'|'.join(words.ERAS)}) ?(\d{{1,3}}|元)(?= ?年)")
_YEAR = r"(?P<year>(?:1[5-9]|2[0-4])\d\d)"
_ANY_YEAR = r"(?P<year>(?:1[5-9]|2[0-4])?\d\d)"
_GAP = r"[-/., _:]*"
_MARK = r"(?:[-/. _]|\. | [-/] )"
_PART = r"(?P<part>\d\d?)"
_ROMAN = rf"(?P<part>{'|'.join(words.ROMAN)})"
_ONE_OF_FOUR = r"(?P<part>\d|i{1,3}|iv)"
_NAME = r"(?P<name>[^\W\d_]{3,11})"
_MONTH_RANGE = rf"(?P<since>[a-z]{{3,10}})(?: ?- ?| to ){_NAME}"
_NTH = r"(?:st|nd|rd|th|er|e|eme|o)?"
_DAY = rf"(?P<day>\d\d?){_NTH}"
_YEAR_WORD, _QUARTER, _MONTH, _WEEK, _HALF = map(
    _any_of, (words.YEAR, words.QUARTER, words.MONTH, words.WEEK, words.HALF)
)
_WORDED_YEAR = rf"{_YEAR}(?:{_GAP}{_YEAR_WORD})?"

_FORMS: tuple[tuple[Form, str], ...] = (
    ("year", rf"(?:x|y|fy|cy|mid|{_YEAR_WORD})?[ _-]?{_YEAR}(?:[.,]0+|jj00)?"),
    ("year", rf"{_YEAR}{_GAP}(?:{_YEAR_WORD}\.?|m\.|g\.)"),
    ("year", rf"{_YEAR}(?P<part>[-+])"),
    ("date", rf"x?{_YEAR}{_MARK}{_PART}{_MARK}{_DAY}\.?"),
    ("date", rf"{_YEAR}(?P<part>\d\d)(?P<day>\d\d)(?:\.0)?"),
    ("date", rf"{_YEAR}m{_PART}d{_DAY}"),
    ("date", rf"{_YEAR} --{_PART}-{_DAY}"),
    ("date", rf"{_WORDED_YEAR} ?{_PART}{_MONTH} ?{_DAY}{_any_of('日 일')}"),
    ("financial_year", rf"(?:fy ?)?{_YEAR}(?: ?[-/] ?| (?:to|a|bis) )(?P<part>\d{{4}})"),
    ("financial_year", rf"fy ?{_YEAR} ?[-/] ?(?P<part>\d\d)"),
    # 2020.1 is left out: it may be a month that lost its zero, a quarter, or a tenth of a year.
    ("numbered", rf"{_YEAR}(?: ?[-/] ?|[ _]){_PART}"),
    ("numbered", rf"x?{_YEAR}\.?(?P<part>\d\d)(?:\.0)?"),
    ("numbered", rf"{_PART}{_MARK}{_YEAR}"),
    ("numbered", rf"{_YEAR}{_MARK}{_ROMAN}\.?"),
    ("numbered", rf"{_ROMAN}{_MARK}{_YEAR}"),
    ("quarter", rf"x?{_WORDED_YEAR}{_GAP}{_QUARTER}{_GAP}(?P<part>\d\d?|i{{1,3}}|iv)"),
    ("quarter", rf"{_WORDED_YEAR}{_GAP}{_ONE_OF_FOUR}{_NTH}{_GAP}{_QUARTER}\.?"),
    ("quarter", rf"{_QUARTER}{_GAP}{_ONE_OF_FOUR}{_GAP}{_ANY_YEAR}"),
    ("quarter", rf"{_ONE_OF_FOUR}{_NTH}{_GAP}{_QUARTER}{_GAP}{_ANY_YEAR}(?: {_YEAR_WORD}\.?)?"),
    ("quarter", rf"{_MONTH_RANGE}{_GAP}{_YEAR}"),
    ("quarter", rf"{_YEAR}{_GAP}{_MONTH_RANGE}"),
    ("month", rf"x?{_WORDED_YEAR}{_GAP}{_MONTH}{_GAP}{_PART}"),
    ("month", rf"{_WORDED_YEAR}{_GAP}{_PART} ?{_MONTH}"),
    ("month", rf"m{_PART}{_GAP}{_YEAR}"),
    ("week", rf"x?{_WORDED_YEAR}{_GAP}{_WEEK}{_GAP}{_PART}"),
    # No space: U5 and V1 by themselves are not weeks.
    ("week", rf"{_YEAR}[-_]?[uv]{_PART}"),
    ("week", rf"{_WORDED_YEAR}{_GAP}{_PART}{_GAP}{_WEEK}"),
    ("week", rf"{_WEEK}{_GAP}{_PART}{_GAP}{_YEAR}"),
    ("week", rf"{_PART}{_GAP}{_WEEK}{_GAP}{_YEAR}"),
    ("half", rf"{_YEAR}{_GAP}{_HALF}{_GAP}{_PART}"),
    ("half", rf"{_HALF}{_PART}{_MARK}{_YEAR}"),
    # The Czech October and the Turkish December start with a word for "year".
    ("month", rf"{_YEAR}{_GAP}{_NAME}\.?"),
    ("month", rf"{_WORDED_YEAR}{_GAP}{_NAME}\.?"),
    ("month", rf"{_NAME}{_GAP}'?{_ANY_YEAR}(?: {_YEAR_WORD}\.?)?"),
    ("either_order", rf"{_DAY}{_MARK}{_PART}{_MARK}{_ANY_YEAR}"),
    ("date", rf"{_DAY}{_GAP}{_NAME}{_GAP}{_ANY_YEAR}"),
    ("date", rf"{_NAME}{_GAP}{_DAY}[-/., ]+{_ANY_YEAR}"),
    ("date", rf"{_YEAR}{_GAP}{_NAME}{_GAP}{_DAY}"),
    ("serial", r"(?P<year>[1-7]\d{4})(?:\.0+)?"),
)
_PATTERNS = tuple((form, re.compile(pattern)) for form, pattern in _FORMS)
_WORDED_PARTS = {"-": -1, "+": 1} | {name: at for at, name in enumerate(words.ROMAN, 1)}
_LONGEST = 80
_MAY_HAVE_YEAR = re.compile(r"\d\d|年")


def spell(label: str) -> Spelling | None:
    """How a label reads as a period, or None if it does not."""
    return _spell(label) if 4 <= len(label) <= _LONGEST and _MAY_HAVE_YEAR.search(label) else None


def is_season(name: str) -> bool:
    """Whether a name is a part of any year, as Jan, Q1 or --01-31 is."""
    spelling = spell(f"2000 {name}")
    forms = ("date",) if name.startswith("--") else ("quarter", "month", "week")
    return spelling is not None and spelling.form in forms


def split_footnotes(label: str) -> tuple[str, str]:
    """A label without the marks and notes at its end, and those. Both are folded."""
    bare = lower = label.lower()
    for _ in range(_MOST_FOOTNOTES):
        bare = _FOOTNOTE.sub("", bare)
    return fold(bare), fold(lower[len(bare) :])


# Several steps go through all the labels in turn, so it must hold a century of days.
@lru_cache(maxsize=40_000)
def _spell(label: str) -> Spelling | None:
    text = _IDLE.sub("", split_footnotes(label)[0])
    if not text.isascii():
        text = re.sub(r"\d", lambda digit: str(int(digit[0])), text)
        text = _ERA.sub(lambda it: str(words.ERAS[it[1]] + int(it[2].replace("元", "1"))), text)
    late = False
    if time := _TIME.search(text):
        text = text[: time.start()]
        in_utc = time[3] is not None and not re.search("[1-9]", time[3])
        late = in_utc and int(time[1]) >= 10 and time[2] != "59"
    for form, pattern in _PATTERNS:
        if (match := pattern.fullmatch(text)) and (part := _part(match.groupdict())) is not None:
            return Spelling(
                form, int(match["year"]), part, int(match.groupdict().get("day", 0)), late
            )
    return None


def _part(found: dict[str, str]) -> int | None:
    if "name" not in found:
        part = found.get("part", "0")
        return _WORDED_PARTS.get(part) or int(part)
    month = _MONTHS.get(found["name"])
    if "since" not in found or month is None:
        return month
    return month // 3 if month % 3 == 0 and _MONTHS.get(found["since"]) == month - 2 else None

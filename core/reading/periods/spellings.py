"""What one period label can mean by itself. `periods` settles the rest by the whole column."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal, NamedTuple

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
]


class Spelling(NamedTuple):
    """`part` is the month, quarter, week or number. A `year` below 100 lacks its century."""

    form: Form
    year: int
    part: int = 0
    day: int = 0
    # The time is such as a midnight east of Greenwich has, once it is written in UTC.
    late_in_utc: bool = False


_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt marts",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro desember",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"  # juin or juillet
}

_FOOTNOTE = re.compile(
    r"(?:\s*(?:\([^()]*\)|\[[^\[\]]*\]|[*†‡#¹²³⁰⁴-⁹]+)|\s+\d\)|(?<=\d)\s*[pre])$"
)
_TIME = re.compile(
    r"(?:t|,? +)(\d\d?):(\d\d)(?::\d\d(?:[.,]\d+)?)? *(?:[ap]m)? *(z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_YEAR = r"(?P<year>(?:1[5-9]|2[0-4])\d\d)"
_ANY_YEAR = r"(?P<year>(?:1[5-9]|2[0-4])?\d\d)"
_GAP = r"[-/., _:]*"
_MARK = r"(?:[-/. _]|\. | [-/] )"
_PART = r"(?P<part>\d\d?)"
_NAME = r"(?P<name>[a-z]{3,10})"
_NTH = r"(?:st|nd|rd|th|er|e)?"
_DAY = rf"(?P<day>\d\d?){_NTH}"
_QUARTER = r"(?:q|qtr|quarter|quartal|kwartaal|kvartal|k|t|trim|trimestre)"
_WEEK = r"(?:w|wk|week|kw|woche|semaine|semana)"

_FORMS: tuple[tuple[Form, str], ...] = (
    ("year", rf"(?:x|y|yr|fy|cy|year|mid)?[ _-]?{_YEAR}(?:[.,]0+|jj00)?"),
    ("date", rf"x?{_YEAR}{_MARK}{_PART}{_MARK}{_DAY}\.?"),
    ("date", rf"{_YEAR}(?P<part>\d\d)(?P<day>\d\d)(?:\.0)?"),
    ("date", rf"{_YEAR}m{_PART}d{_DAY}"),
    ("financial_year", rf"(?:fy ?)?{_YEAR} ?[-/] ?(?P<part>\d{{4}})"),
    ("financial_year", rf"fy ?{_YEAR} ?[-/] ?(?P<part>\d\d)"),
    # 2020.1 is left out: it may be a month that lost its zero, a quarter, or a tenth of a year.
    ("numbered", rf"{_YEAR}(?: ?[-/] ?|[ _]){_PART}"),
    ("numbered", rf"x?{_YEAR}\.?(?P<part>\d\d)(?:\.0)?"),
    ("numbered", rf"{_PART}{_MARK}{_YEAR}"),
    ("quarter", rf"x?{_YEAR}{_GAP}{_QUARTER}{_GAP}{_PART}"),
    ("quarter", rf"{_YEAR}{_GAP}(?P<part>\d){_NTH}{_GAP}{_QUARTER}"),
    ("quarter", rf"{_QUARTER}{_GAP}(?P<part>\d){_GAP}{_ANY_YEAR}"),
    ("quarter", rf"(?P<part>\d){_NTH}{_GAP}{_QUARTER}{_GAP}{_ANY_YEAR}"),
    ("month", rf"x?{_YEAR}{_GAP}(?:mm?|month){_GAP}{_PART}"),
    ("month", rf"m{_PART}{_GAP}{_YEAR}"),
    ("week", rf"x?{_YEAR}{_GAP}{_WEEK}{_GAP}{_PART}"),
    ("week", rf"{_WEEK}{_GAP}{_PART}{_GAP}{_YEAR}"),
    ("month", rf"{_YEAR}{_GAP}{_NAME}\.?"),
    ("month", rf"{_NAME}{_GAP}'?{_ANY_YEAR}"),
    ("either_order", rf"{_DAY}{_MARK}{_PART}{_MARK}{_ANY_YEAR}"),
    ("date", rf"{_DAY}{_GAP}{_NAME}{_GAP}{_ANY_YEAR}"),
    ("date", rf"{_NAME}{_GAP}{_DAY}[-/., ]+{_ANY_YEAR}"),
    ("date", rf"{_YEAR}{_GAP}{_NAME}{_GAP}{_DAY}"),
    ("serial", r"(?P<year>[1-7]\d{4})(?:\.0+)?"),
)
_PATTERNS = tuple((form, re.compile(pattern, re.ASCII)) for form, pattern in _FORMS)
_LONGEST = 60
_TWO_DIGITS = re.compile(r"\d\d")


def fold(text: str) -> str:
    """Text without its letter case, accents and repeated spaces, for comparing."""
    if not text.isascii():
        decomposed = unicodedata.normalize("NFKD", re.sub("[\u2010-\u2015\u2212]", "-", text))
        text = "".join(letter for letter in decomposed if not unicodedata.combining(letter))
    return " ".join(text.casefold().split())


def spell(label: str) -> Spelling | None:
    """How a label reads as a period, or None if it does not."""
    return _spell(label) if 4 <= len(label) <= _LONGEST and _TWO_DIGITS.search(label) else None


def is_season(name: str) -> bool:
    """Whether a name is a part of any year, as Jan or Q1 is."""
    spelling = spell(f"2000 {name}")
    return spelling is not None and spelling.form in ("quarter", "month", "week")


@lru_cache(maxsize=4096)
def _spell(label: str) -> Spelling | None:
    text = _WEEKDAY.sub("", fold(_FOOTNOTE.sub("", label.lower())))
    late = False
    if time := _TIME.search(text):
        text = text[: time.start()]
        in_utc = time[3] is not None and not re.search("[1-9]", time[3])
        late = in_utc and int(time[1]) >= 10 and time[2] != "59"
    for form, pattern in _PATTERNS:
        if not (match := pattern.fullmatch(text)):
            continue
        found = match.groupdict()
        part = _MONTHS.get(found["name"]) if "name" in found else int(found.get("part", 0))
        if part is not None:
            return Spelling(form, int(found["year"]), part, int(found.get("day", 0)), late)
    return None

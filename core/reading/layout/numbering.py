"""A header whose periods show only in how its numbers run: years in words, weeks, days."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from datetime import date, timedelta
from itertools import pairwise

import numpy as np

from core.data.panel import MIN_PERIODS
from core.reading.cells.text import fold
from core.reading.layout.headers import TOP_ROWS
from core.reading.layout.survey import Survey
from core.reading.periods.formats import read_formatted
from core.reading.periods.spellings import is_season, spell
from core.reading.periods.words import ROMAN

_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")
_UNITS = {
    "month": (r"month|monat|\bmois\b|\bmes(?:es?|i)?\b|maand|man[ae]d|kuukausi", 12),
    "quarter": (r"quarter|quartal|trimest|kwartaal|kvartal", 4),
    "week": (r"week|woche|\bkw\b|semaine|semana|settimana|vecka|viikko|\bu[gk]e\b", 52),
}
# Every day of a leap year, which holds those of any other.
_DAYS = {f"{date(2000, 1, 1) + timedelta(it):--%m-%d}" for it in range(366)}
_TWO_PARTS = re.compile(r"(?:\d\d?|[^\W\d_]{3,12})(\W{1,2})(?:\d\d?|[^\W\d_]{3,12})(\.?)")
_FEWEST_DAYS = 40


def numbered_header(survey: Survey, wanted: Collection[str]) -> tuple[range, str | None] | None:
    """The rows of such a header, and the `period_format` that reads it."""
    for row in np.flatnonzero(survey.filled[: 1 if survey.grid.named else TOP_ROWS] > 4).tolist():
        texts = survey.texts(row)
        upper = survey.texts(row - 1) if row else [""] * len(texts)
        # The names of some columns stand only in the row above.
        split = sum(map(bool, upper)) > 1 and any(
            upper[at] and not texts[at] for at in survey.figure_columns
        )
        template = format_of(texts, upper)
        if template:
            own = [at for at, it in enumerate(texts) if read_formatted(it, template)]
            dated = "{year}" in template or survey.years_beside(own, texts)
            if not dated or any(fold(texts[at]) in wanted for at in own):
                return None
        if template or (split and sum(map(is_season, texts)) >= 4 and not any(map(spell, upper))):
            return range(row - split, row + 1), template
    return None


def format_of(texts: Sequence[str], upper: Sequence[str]) -> str | None:
    """The format in which a row's labels follow one another as periods do, if any."""
    labels = [it for it in texts if it and len(it) < 100 and "{" not in it]
    return _of_years(labels) or _of_parts(labels, upper) or _of_days(labels)


def _of_years(labels: Sequence[str]) -> str | None:
    shapes = Counter(_YEAR.sub("{year}", it) for it in labels if not spell(it))
    many = [it for it, count in shapes.items() if count >= MIN_PERIODS and it.count("{") == 1]
    if len(many) != 1:
        return None
    years = sorted(int(year) for it in labels if (year := read_formatted(it, many[0])))
    return many[0] if all(later - earlier == 1 for earlier, later in pairwise(years)) else None


def _of_parts(labels: Sequence[str], upper: Sequence[str]) -> str | None:
    """Ages and codes run from 1 too, so a word must name the unit unless they fill a year."""
    numbers = [int(it) for it in labels if it.isdecimal()]
    # A winter season starts in the middle of a year.
    turn = numbers.index(1) if 1 in numbers else 0
    if numbers[turn:] + numbers[:turn] != list(range(1, len(numbers) + 1)):
        return None
    if not numbers:
        return "{month}" if set(ROMAN) <= set(map(fold, labels)) else None
    if len(numbers) == 31 and names_unit("{month}", labels):
        return "{day}"
    for unit, (_, count) in _UNITS.items():
        whole = len(numbers) == count or (unit, len(numbers)) == ("week", 53)
        named = names_unit(f"{{{unit}}}", [*upper, *labels])
        if (whole and (named or count > 4)) or (named and MIN_PERIODS <= len(numbers) < count):
            return f"{{{unit}}}"
    return None


def names_unit(template: str, texts: Sequence[str]) -> bool:
    """Whether a word says that a header's numbers are months, weeks or quarters."""
    named = _UNITS.get(template.strip("{}"))
    return not named or bool(re.search(named[0], fold(" ".join(texts))))


def _of_days(labels: Sequence[str]) -> str | None:
    if len(labels) < _FEWEST_DAYS or not (found := _TWO_PARTS.fullmatch(labels[len(labels) // 2])):
        return None
    for order in (("{day}", "{month}"), ("{month}", "{day}")):
        template = found[1].join(order) + found[2]
        days = [day for it in labels if (day := read_formatted(it, template))]
        if (
            len(days) >= _FEWEST_DAYS
            and set(days) <= _DAYS
            and sorted(set(days)) in (days, days[::-1])
        ):
            return template
    return None

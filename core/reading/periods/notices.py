"""Warnings about what the periods' labels say: provisional, redrawn, or numbered otherwise."""

import re
from collections.abc import Iterator, Mapping, Sequence

from core.data.panel import MIN_PERIODS
from core.data.timeline import Frequency, period_label
from core.errors import Notice, some_of
from core.messages import worded
from core.reading.cells.table import quoted
from core.reading.cells.text import fold
from core.reading.periods import words
from core.reading.periods.spellings import spell, split_footnotes
from core.reading.periods.weeks import week_ordinal, weeks_in

_PROVISIONAL = re.compile(fold(words.PROVISIONAL))
# A star or "(Jan-Jun)" says so only on the last periods.
_UNFINISHED = re.compile(r"\*|\b[je][a-z]{2,8} ?(?:-|to) ?[a-z]{3}")


def names_mmwr_weeks(names: Sequence[str]) -> bool:
    """Whether the names of the period's columns say that the weeks are numbered as MMWR's."""
    return any(re.search(r"mmwr|epi\w*[ ._-]?w(?:ee)?k|semana epi", fold(name)) for name in names)


def says_provisional(note: str) -> bool:
    return bool(_PROVISIONAL.search(fold(note)))


def provisional(ordinals: Mapping[str, int], frequency: Frequency) -> Iterator[Notice]:
    notes = [(split_footnotes(label)[1], ordinal) for label, ordinal in ordinals.items()]
    marked = {ordinal for note, ordinal in notes if says_provisional(note)}
    doubtful = marked | {ordinal for note, ordinal in notes if _UNFINISHED.search(note)}
    final = set(ordinals.values()) - doubtful
    last = max(final, default=max(ordinals.values()))
    marked |= {ordinal for ordinal in doubtful if ordinal > last}
    if not marked:
        return
    names = some_of([period_label(frequency, it) for it in sorted(marked)], 6, ", ")
    can_end = max(marked) > last and len(final) >= MIN_PERIODS
    suggested = {"last_period": period_label(frequency, last)} if can_end else None
    yield Notice(worded("provisional_periods.marked", periods=names), suggested=suggested)


def changed_territory(ordinals: Mapping[str, int], source: str) -> Iterator[Notice]:
    """For years like 1925+, whose 1925- was left out."""
    first = min(ordinals.values())
    years = sorted(it for label, it in ordinals.items() if it > first and _is_redrawn(label))
    if years:
        named = some_of(list(map(str, years)), 6, ", ")
        message = worded("territory_changed.years", source=source, years=named)
        breaks = [{"period": str(year)} for year in years]
        yield Notice(message, suggested={"breaks": breaks})


def _is_redrawn(label: str) -> bool:
    spelling = spell(label)
    return spelling is not None and spelling.form == "year" and spelling.part > 0


def numbered_otherwise(ordinals: Mapping[str, int], names: Sequence[str]) -> Iterator[Notice]:
    """For numbered weeks that were read as ISO's, though nobody said that they are."""
    given = set(ordinals.values())
    years = sorted({spelling.year for label in ordinals if (spelling := spell(label))})
    long = {it: week_ordinal(it, 53, "week") for it in years if weeks_in(it, "week") == 53}
    passed = [year for year, week in long.items() if {week - 1, week + 1} <= given]
    # The years of 53 weeks that ISO has and MMWR has not.
    extra = {year: week for year, week in long.items() if weeks_in(year, "mmwr_week") == 52}
    lacking = [year for year in passed if year in extra]
    if given.isdisjoint(long.values()) and (both := [it for it in passed if it not in extra]):
        message = worded("periods_interpreted.no_week_53", year=both[0])
        yield Notice(message, suggested={"frequency": "week_of_52"})
    if not given.isdisjoint(extra.values()) or not (lacking or names_mmwr_weeks(names)):
        return
    sign = (
        worded("phrase.lacks_week_53", year=lacking[0])
        if lacking
        else worded("phrase.named_as_mmwr")
    )
    yield Notice(worded("weeks_may_be_mmwr.signs", sign=sign), suggested={"frequency": "mmwr_week"})


def from_sunday(ordinals: Mapping[str, int], names: Sequence[str]) -> Iterator[Notice]:
    """A Sunday ends an ISO week, so a week that starts on one lies mostly in the next."""
    if not any(re.search(r"\bend|w/e|\bbis\b|\bfin\b", fold(it).replace("_", " ")) for it in names):
        label, ordinal = next(iter(ordinals.items()))
        week = period_label("week", ordinal)
        message = worded("weeks_on_sunday.dates", date=quoted(label), week=week)
        yield Notice(message, suggested={"frequency": "mmwr_week"})

"""Which one column holds the events and which their exposure, and what rivals they have."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from core.arrays import Ints
from core.messages import worded
from core.reading.ages.spellings import spaced
from core.reading.cells.table import listed, quoted
from core.reading.cells.text import fold
from core.reading.cells.words import (
    sounds_derived,
    sounds_like_comparator,
    sounds_like_total,
    stated_unit,
)
from core.reading.recipe import Recipe
from core.reading.suggest.doubts import Doubt
from core.reading.suggest.evidence import (
    MOST_COMPARED,
    always_rises,
    are_same,
    row_total,
    smaller_first,
    unrest,
)
from core.reading.suggest.profile import Profile

# Of rates, those that give events when they are multiplied by a population.
_OF_EVENTS = re.compile(r"rate|taux|tas[as]|taxa|ziffer|incidence|mortality")
# Whole numbers that stand beside the events, and are known to be none.
_BESIDE_EVENTS = re.compile(r"migra|temp|humid|\b(?:rank|days|excess|change|diff\w*|lo|hi)\b")
# A column that moves this much less than the events counts none; and real counts are never calm.
_STEADY, _CALM = 0.1, 0.3
SETTLED_BY = ("columns.events", "columns.across")
OF_EXPOSURE = ("columns.exposure", "measure", "columns.across")
_STANDARD = re.compile(r"standard|\bstd\b")
_ADJUSTED = re.compile(r"adjust|standardi")
_NOT_OF_EVENTS = re.compile(r"growth|change|densit|adjust|standard|error|lower|upper|\bci\b")


@dataclass(frozen=True, kw_only=True)
class Values:
    """Either `events`, which may be `rates`; or `series`, each of which has a column."""

    events: Profile | None = None
    exposure: Profile | None = None
    rates: bool = False
    series: tuple[Profile, ...] = ()
    # Beside `series`, the columns of numbers that are something else.
    others: tuple[Profile, ...] = ()
    # Those of them that nobody could mean: row numbers, or the population.
    never: tuple[Profile, ...] = ()
    doubts: tuple[Doubt, ...] = ()

    @property
    def columns(self) -> list[Profile]:
        return [*filter(None, (self.events, self.exposure)), *self.series]


def one_column(order: Ints, numeric: Sequence[Profile]) -> Values:
    """The events, and the exposure if there seems to be one."""
    plain = [it for it in numeric if not it.hints & {"derived", "code"}]
    exposure = [it for it in plain if "exposure" in it.hints]
    events = [it for it in plain if "events" in it.hints and it not in exposure]
    # Codes and ages are numbers too, but each occurs equally often.
    unnamed = [it for it in plain if not it.hints and not it.balanced]
    if not events and len(exposure) > 1:
        events = [*filter(is_births, exposure)]
        exposure = [it for it in exposure if it not in events]
    if not (likely := events or unnamed):
        return _without_counts(numeric, exposure)
    liveliest = max(unrest(it, order) for it in likely[:MOST_COMPARED])

    def demerits(column: Profile) -> tuple[bool, ...]:
        steady = unrest(column, order) < _STEADY * min(1, liveliest)
        return column.fractional, steady, sounds_like_comparator(column.name), not is_plain(column)

    chosen = (total := row_total(likely)) or min(likely, key=demerits)
    others = [it for it in unnamed if it is not chosen]
    if not exposure and len(others) == 1 and (pair := smaller_first(chosen, others[0])):
        message = worded(
            "doubtful_guess.by_size", events=quoted(pair[0].name), exposure=quoted(pair[1].name)
        )
        doubt = Doubt(message, OF_EXPOSURE)
        return Values(events=pair[0], exposure=pair[1], doubts=(doubt,))
    # Beside a population, births are a rival only for events as rare as infant deaths.
    of_people = [it for it in exposure if not is_births(it) or 10 * chosen.size < it.size]
    of_people = [it for it in of_people if not _STANDARD.search(fold(it.name))]
    people, doubts = pick_exposure(of_people or exposure)
    if not chosen.hints and always_rises(chosen):
        doubts += (Doubt(worded("doubtful_guess.rising", column=quoted(chosen.name)), SETTLED_BY),)
    others = [it for it in (*events, *unnamed) if not (total and it in likely)]
    rivals = [it for it in others if _is_rival(order, it, chosen, people)]
    if rivals and row_total([chosen, *rivals]) is not chosen:
        names = [it.name for it in (*rivals, chosen)]
        about = {"column": quoted(chosen.name), "columns": listed(names, 8)}
        doubts += (Doubt(worded("doubtful_guess.events", **about), SETTLED_BY),)
    steady = not chosen.hints and unrest(chosen, order) < _CALM
    if people and is_births(people) and (steady or 4 * chosen.size >= people.size):
        message = worded(
            "doubtful_guess.births", exposure=quoted(people.name), events=quoted(chosen.name)
        )
        doubts += (Doubt(message, ("columns.exposure", "measure")),)
    return Values(events=chosen, exposure=people, doubts=doubts)


def _is_rival(order: Ints, column: Profile, chosen: Profile, people: Profile | None) -> bool:
    """Whether it could be the events as well: neither its numbers nor its name rule that out."""
    if are_same(column, chosen) or column.fractional or column.signed:
        return False
    if "period" in column.hints and column.content == "period":
        return False
    if people and column.size >= people.size:
        return False
    least = _STEADY * min(1, unrest(chosen, order))
    if (own := unrest(column, order)) < least or not (own or column.hints):
        return False
    if "events" not in chosen.hints or sounds_like_comparator(chosen.name):
        return True
    # "Male deaths" are a part of "deaths", and "events" is what a request reads by default.
    name = spaced(column.name)
    words = set(spaced(chosen.name).split()).intersection(name.split())
    part = is_plain(chosen) and not is_plain(column) and words
    usual = fold(chosen.name) == Recipe.events and not column.hints
    return not (part or usual or _BESIDE_EVENTS.search(name) or sounds_like_comparator(name))


def pick_exposure(
    rivals: Sequence[Profile], settled_by: tuple[str, ...] = OF_EXPOSURE
) -> tuple[Profile | None, tuple[Doubt, ...]]:
    """The largest. That is sure only if the others are its parts, or copies of it."""
    best = max(rivals, key=lambda it: it.size, default=None)
    others = [it.name for it in rivals if best and not are_same(it, best)]
    if not best or not others or row_total(rivals):
        return best, ()
    message = worded("doubtful_guess.exposure", column=quoted(best.name), columns=listed(others, 8))
    return best, (Doubt(message, settled_by),)


def is_births(column: Profile) -> bool:
    return "birth" in fold(column.name)


def is_plain(column: Profile) -> bool:
    """Whether a name is like "deaths" or "total deaths", and not like "male deaths"."""
    lone = len(re.split(r"[ _.]+", column.name.strip("_ "))) == 1 or column.name == "OBS_VALUE"
    return "events" in column.hints and (lone or sounds_like_total(column.name))


def _without_counts(numeric: Sequence[Profile], exposure: Sequence[Profile]) -> Values:
    """A population beside a rate is that rate's exposure. Alone, it is what is counted."""
    rates = [
        it
        for it in numeric
        if sounds_derived(it.name)
        and "%" not in it.name
        and (_OF_EVENTS.search(fold(it.name)) or (stated_unit(it.name) or 0) > 100)
    ]
    crude = [it for it in rates if not _NOT_OF_EVENTS.search(fold(it.name))]
    if not exposure:
        # A column that is the same throughout, or a code, is not what the file is about.
        rest = [it for it in numeric if it.distinct > 1 and "code" not in it.hints]
        return Values(events=next(iter([*crude, *rest[-1:], *numeric[-1:]]), None))
    if crude:
        return Values(events=crude[0], exposure=exposure[0], rates=True)
    values = Values(events=row_total(exposure) or exposure[0])
    if adjusted := [it.name for it in rates if _ADJUSTED.search(fold(it.name))]:
        message = worded(
            "doubtful_guess.no_counts", rates=quoted(adjusted[0]), exposure=quoted(exposure[0].name)
        )
        return replace(values, doubts=(Doubt(message, ("columns.events", "columns.rate")),))
    return values

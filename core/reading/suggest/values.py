"""Which columns of a long table hold its values, and which values they are."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from core.errors import InputError
from core.messages import worded
from core.reading.ages.spellings import spaced
from core.reading.cells.figures import figures, is_fractional
from core.reading.cells.table import Table, listed, quoted
from core.reading.cells.text import fold
from core.reading.cells.words import (
    sounds_derived,
    sounds_like_comparator,
    sounds_like_total,
    stated_unit,
)
from core.reading.layout.across import counts_among_repeats
from core.reading.recipe import Recipe
from core.reading.suggest.doubts import NAMED, Doubt
from core.reading.suggest.evidence import (
    always_rises,
    are_same,
    by_series,
    counts_rows,
    exceed_their_total,
    far_below,
    is_balanced,
    is_rate_of,
    quotients,
    row_total,
    smaller_first,
    unrest,
)
from core.reading.suggest.profile import Profile

# Of rates, those that give events when they are multiplied by a population.
_OF_EVENTS = re.compile(r"rate|taux|tas[as]|taxa|ziffer|incidence|mortality")
# Made-up events may run 1, 2, 3 as well, but then their name says what they are.
_COUNTED = re.compile(r"events?|deaths|cases|counts?|values?|population|exposure")
# These names fit a code, a rate or a population as well as the events.
_VAGUE = re.compile(r"(?:.*[ _-](?=nr))?(?:n|nr|num|number|numero|y|values?)\.?")
# Whole numbers that stand beside the events, and are known to be none.
_BESIDE_EVENTS = re.compile(r"migra|temp|humid|\b(?:rank|days|excess|change|diff\w*|lo|hi)\b")
# A column that moves this much less than the events counts no events.
_STEADY = 0.1
_MOST_COLUMNS = 12
_NAMED_VALUES = ({"events"}, {"exposure"})
_SETTLED_BY = ("columns.events", "columns.across")
_OF_EXPOSURE = ("columns.exposure", "measure", "columns.across")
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
    # Those of them that nobody could mean: they number the rows, or are negative.
    never: tuple[Profile, ...] = ()
    doubts: tuple[Doubt, ...] = ()

    @property
    def columns(self) -> list[Profile]:
        return [*filter(None, (self.events, self.exposure)), *self.series]


def find_values(table: Table, profiles: Sequence[Profile], events: str | None) -> Values:
    """`profiles` are without the period's columns. `events` is the caller's choice, if any."""
    if declared := [it for it in profiles if it.name == table.declared.values]:
        return Values(events=declared[0])
    numeric, ordered = [it for it in profiles if it.numeric], by_series(table, profiles)
    if chosen := [it for it in numeric if events and fold(it.name) == fold(events)]:
        # With its rivals out of the way, only its exposure is left to find.
        rest = [it for it in numeric if it not in chosen and "events" not in it.hints]
        found = _one_column(table, ordered, [replace(chosen[0], hints={"events"}), *rest])
        doubts = tuple(it for it in found.doubts if it.settled_by == _OF_EXPOSURE)
        return Values(events=chosen[0], exposure=found.exposure, doubts=doubts)
    counters = [
        it for it in numeric if not _COUNTED.fullmatch(fold(it.name)) and counts_rows(table, it)
    ]
    if all(it in counters or _is_key(table, it) for it in numeric):
        counters = []
    numeric = [it for it in numeric if it not in counters]
    if proved := _by_quotient(table, numeric):
        return proved
    numeric = _with_rates(ordered, numeric)
    values = _one_column(table, ordered, [it for it in numeric if it.name != "column_1"])
    if across := _series_across(table, numeric, values):
        # Ages run 0, 1, 2 too, but they come back, and are keys.
        numbers = [it for it in counters if it.distinct > len(table) / 2 or "season" in it.hints]
        never = (*numbers, *(it for it in across.others if it.signed))
        return replace(across, others=(*across.others, *numbers), never=never)
    return values


def all_series(table: Table, profiles: Sequence[Profile], found: Values) -> Values:
    """For a caller who says that the series run across, whatever was `found`."""
    series = [it for it in profiles if it.numeric and not _is_key(table, it)]
    never = tuple(
        it
        for it in series
        if it.signed or (it.distinct > len(table) / 2 and counts_rows(table, it))
    )
    if found.series or len(series) - len(never) < 2:
        return found
    return Values(series=tuple(it for it in series if it not in never), others=never, never=never)


def is_vague(column: Profile) -> bool:
    return bool(_VAGUE.fullmatch(fold(column.name)))


def _may_be_counts(table: Table, column: Profile) -> bool:
    values = figures(table, column.index)
    return not (is_fractional(values) or _is_key(table, column) or always_rises(table, column))


def _by_quotient(table: Table, numeric: Sequence[Profile]) -> Values | None:
    """The events and the exposure that a column of rates is computed from."""
    found = quotients(table, numeric)
    pairs = {(it.events.index, it.exposure.index): it for it in found}
    if len(pairs) != 1:
        return None
    [(rate, events, exposure)] = pairs.values()
    others = [it for it in numeric if it not in (rate, events, exposure)]
    # A share of the deaths is a quotient too, and a count beside them may be what the file is for.
    if exposure.hints == {"events"} or any(it.hints in _NAMED_VALUES for it in others):
        return None
    return Values(events=events, exposure=exposure)


def _with_rates(ordered: Table, numeric: list[Profile]) -> list[Profile]:
    """Beside the one column of whole numbers, its rates are known under any name."""
    varying = [it for it in numeric[:_MOST_COLUMNS] if not _is_key(ordered, it)]
    whole = [it for it in varying if not is_fractional(figures(ordered, it.index))]
    if len(whole) != 1 or "exposure" in whole[0].hints or row_total(ordered, varying):
        return numeric
    rates = [it for it in varying if is_rate_of(ordered, it, whole[0])]
    return [replace(it, hints={"derived"}) if it in rates else it for it in numeric]


def _one_column(table: Table, ordered: Table, numeric: Sequence[Profile]) -> Values:
    """The events, and the exposure if there seems to be one."""
    plain = [it for it in numeric if not it.hints & {"derived", "code"}]
    exposure = [it for it in plain if "exposure" in it.hints]
    events = [it for it in plain if "events" in it.hints and it not in exposure]
    # Codes and ages are numbers too, but each occurs equally often.
    unnamed = [it for it in plain if not it.hints and not is_balanced(table, it)]
    if not events and len(exposure) > 1:
        events = [*filter(is_births, exposure)]
        exposure = [it for it in exposure if it not in events]
    if not (likely := events or unnamed):
        return _without_counts(table, numeric, exposure)
    liveliest = max(unrest(ordered, it) for it in likely[:_MOST_COLUMNS])

    def demerits(column: Profile) -> tuple[bool, ...]:
        steady = unrest(ordered, column) < _STEADY * min(1, liveliest)
        fractional = is_fractional(figures(table, column.index))
        return fractional, steady, sounds_like_comparator(column.name), not _is_plain(column)

    chosen = (total := row_total(table, likely)) or min(likely, key=demerits)
    others = [it for it in unnamed if it is not chosen]
    if not exposure and len(others) == 1 and (pair := smaller_first(table, chosen, others[0])):
        message = worded(
            "doubtful_guess.by_size", events=quoted(pair[0].name), exposure=quoted(pair[1].name)
        )
        doubt = Doubt(message, _OF_EXPOSURE)
        return Values(events=pair[0], exposure=pair[1], doubts=(doubt,))
    # Beside a population, births are a rival only for events as rare as infant deaths.
    of_people = [it for it in exposure if not is_births(it) or far_below(table, chosen, it, 10)]
    people, doubts = pick_exposure(table, of_people or exposure)
    if not chosen.hints and always_rises(table, chosen):
        doubts += (Doubt(worded("doubtful_guess.rising", column=quoted(chosen.name)), _SETTLED_BY),)
    others = [it for it in (*events, *unnamed) if not (total and it in likely)]
    rivals = [it for it in others if _is_rival(ordered, it, chosen, people)]
    if rivals and row_total(table, [chosen, *rivals]) is not chosen:
        names = [it.name for it in (*rivals, chosen)]
        about = {"column": quoted(chosen.name), "columns": listed(names, 8)}
        doubts += (Doubt(worded("doubtful_guess.events", **about), _SETTLED_BY),)
    if people and is_births(people) and not far_below(table, chosen, people):
        message = worded(
            "doubtful_guess.births", exposure=quoted(people.name), events=quoted(chosen.name)
        )
        doubts += (Doubt(message, ("columns.exposure", "measure")),)
    return Values(events=chosen, exposure=people, doubts=doubts)


def _is_rival(ordered: Table, column: Profile, chosen: Profile, people: Profile | None) -> bool:
    """Whether it could be the events as well: neither its numbers nor its name rule that out."""
    values, name = figures(ordered, column.index), spaced(column.name)
    if are_same(ordered, column, chosen) or is_fractional(values) or column.signed:
        return False
    if "period" in column.hints and column.content == "period":
        return False
    if people and np.nansum(values) >= np.nansum(figures(ordered, people.index)):
        return False
    least = _STEADY * min(1, unrest(ordered, chosen))
    if (own := unrest(ordered, column)) < least or not (own or column.hints):
        return False
    if "events" not in chosen.hints or sounds_like_comparator(chosen.name):
        return True
    # "Male deaths" are a part of "deaths", and "events" is what a request reads by default.
    words = set(spaced(chosen.name).split()).intersection(name.split())
    part = _is_plain(chosen) and not _is_plain(column) and (words or sounds_like_total(chosen.name))
    usual = fold(chosen.name) == Recipe.events and not column.hints
    return not (part or usual or _BESIDE_EVENTS.search(name) or sounds_like_comparator(name))


def pick_exposure(
    table: Table, rivals: Sequence[Profile], settled_by: tuple[str, ...] = _OF_EXPOSURE
) -> tuple[Profile | None, tuple[Doubt, ...]]:
    """The largest. That is sure only if the others are its parts, or copies of it."""
    best = max(rivals, key=lambda it: float(np.nansum(figures(table, it.index))), default=None)
    others = [it.name for it in rivals if best and not are_same(table, it, best)]
    if not best or not others or row_total(table, rivals):
        return best, ()
    message = worded("doubtful_guess.exposure", column=quoted(best.name), columns=listed(others, 8))
    return best, (Doubt(message, settled_by),)


def is_births(column: Profile) -> bool:
    return "birth" in fold(column.name)


def _is_plain(column: Profile) -> bool:
    """Whether a name is like "deaths" or "total deaths", and not like "male deaths"."""
    lone = len(re.split(r"[ _.]+", column.name.strip("_ "))) == 1 or column.name == "OBS_VALUE"
    return "events" in column.hints and (lone or sounds_like_total(column.name))


def _without_counts(
    table: Table, numeric: Sequence[Profile], exposure: Sequence[Profile]
) -> Values:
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
    values = Values(events=row_total(table, exposure) or exposure[0])
    if adjusted := [it.name for it in rates if _ADJUSTED.search(fold(it.name))]:
        message = worded(
            "doubtful_guess.no_counts", rates=quoted(adjusted[0]), exposure=quoted(exposure[0].name)
        )
        return replace(values, doubts=(Doubt(message, ("columns.events", "columns.rate")),))
    return values


def _series_across(table: Table, numeric: Sequence[Profile], single: Values) -> Values | None:
    """The columns of numbers, if their names read as labels, like Male and Female."""
    varying = [
        it
        for it in numeric
        if it.name in table.tiers or not (_is_key(table, it) or it.name.startswith("column_"))
    ]
    names = [it.name for it in varying]
    if len(set(names)) < len(names):
        with suppress(InputError):
            kept = counts_among_repeats(table, [it.index for it in varying])
            varying = [it for it in varying if it.index in kept]
        return Values(series=tuple(varying))

    def is_other(column: Profile) -> bool:
        if "derived" in column.hints:
            return sounds_derived(column.name) or is_fractional(figures(table, column.index))
        # ID may be Idaho.
        code = "code" in column.hints and not (len(column.name) == 2 and len(varying) > 5)
        people = "exposure" in column.hints and not is_births(column)
        return code or people or column.signed or column.name.startswith("column_")

    series = [it for it in varying if not is_other(it)]
    named = [it for it in series if it.hints - {"key"}]
    if len(series) < 2 or any(_is_plain(it) and not sounds_like_total(it.name) for it in series):
        return None
    total = row_total(table, series)
    counts = [it for it in series if not sounds_like_comparator(it.name)]
    compared = len(counts) == 1 and "events" in counts[0].hints
    if not total and (compared or exceed_their_total(table, series)):
        return None
    if not any(it.name in table.tiers for it in series):
        people = single.exposure
        if people and (len(series) == 2 or people not in series):
            return None
        if len(named) > len(series) / 3 and not total:
            return None
    # A column that is the same throughout is a code, or a note on the method.
    others = [
        it
        for it in numeric
        if it not in series and (is_other(it) or (it.distinct == 1 and it.labels != ["0"]))
    ]
    doubts: tuple[Doubt, ...] = ()
    unexplained = [
        it.name
        for it in others
        if not (it.hints & {"exposure", "period"} or sounds_derived(it.name) or it.signed)
        and _may_be_counts(table, it)
    ]
    if unexplained and not total:
        message = worded("doubtful_guess.no_series", columns=listed(unexplained, 8))
        doubts = (Doubt(message, (*_SETTLED_BY, NAMED)),)
    return Values(series=tuple(series), others=tuple(others), doubts=doubts)


def _is_key(table: Table, column: Profile) -> bool:
    """A column called Age is one. A column called Age 85 is a series."""
    return (column.hints == {"key"} and column.name.isalpha()) or is_balanced(table, column)

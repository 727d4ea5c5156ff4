"""Which columns of a long table hold its values, and which values they are."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from core.arrays import Ints
from core.errors import InputError
from core.messages import worded
from core.reading.cells.table import Table, listed
from core.reading.cells.text import fold
from core.reading.cells.words import (
    sounds_derived,
    sounds_like_comparator,
    sounds_like_total,
)
from core.reading.layout.across import counts_among_repeats
from core.reading.suggest.doubts import NAMED, Doubt
from core.reading.suggest.events import (
    OF_EXPOSURE,
    SETTLED_BY,
    Values,
    is_births,
    is_plain,
    one_column,
)
from core.reading.suggest.evidence import (
    MOST_COMPARED,
    always_rises,
    beside_total,
    by_series,
    counts_rows,
    exceed_their_total,
    is_rate_of,
    quotients,
    row_total,
)
from core.reading.suggest.profile import Profile

# Made-up events may run 1, 2, 3 as well, but then their name says what they are.
_COUNTED = re.compile(r"events?|deaths|cases|counts?|values?|population|exposure")
# These names fit a code, a rate or a population as well as the events.
_VAGUE = re.compile(r"(?:.*[ _-](?=nr))?(?:n|nr|num|number|numero|y|values?)\.?")
_NAMED_VALUES = ({"events"}, {"exposure"})


def find_values(table: Table, profiles: Sequence[Profile], events: str | None) -> Values:
    """`profiles` are without the period's columns. `events` is the caller's choice, if any."""
    if declared := [it for it in profiles if it.name == table.declared.values]:
        return Values(events=declared[0])
    numeric, order = [it for it in profiles if it.numeric], by_series(table, profiles)
    if chosen := [it for it in numeric if events and fold(it.name) == fold(events)]:
        # With its rivals out of the way, only its exposure is left to find.
        rest = [it for it in numeric if it not in chosen and "events" not in it.hints]
        found = one_column(order, [replace(chosen[0], hints={"events"}), *rest])
        doubts = tuple(it for it in found.doubts if it.settled_by == OF_EXPOSURE)
        return Values(events=chosen[0], exposure=found.exposure, doubts=doubts)
    counters = [it for it in numeric if not _COUNTED.fullmatch(fold(it.name)) and counts_rows(it)]
    if all(it in counters or _is_key(it) for it in numeric):
        counters = []
    numeric = [it for it in numeric if it not in counters]
    if proved := _by_quotient(numeric):
        return proved
    numeric = _with_rates(order, numeric)
    values = one_column(order, [it for it in numeric if it.name != "column_1"])
    if across := _series_across(table, numeric, values):
        # Ages run 0, 1, 2 too, but they come back, and are keys.
        numbers = [it for it in counters if it.distinct > len(table) / 2 or "season" in it.hints]
        return replace(across, others=(*across.others, *numbers), never=tuple(numbers))
    return values


def all_series(table: Table, profiles: Sequence[Profile], found: Values) -> Values:
    """For a caller who says that the series run across, whatever was `found`."""
    series = [it for it in profiles if it.numeric and not _is_key(it)]
    people = found.exposure
    never = tuple(
        it
        for it in series
        if (it.distinct > len(table) / 2 and counts_rows(it))
        or (it == people and "exposure" in it.hints and not is_births(it))
    )
    if found.series or len(series) - len(never) < 2:
        return found
    return Values(series=tuple(it for it in series if it not in never), others=never, never=never)


def is_vague(column: Profile) -> bool:
    return bool(_VAGUE.fullmatch(fold(column.name)))


def _may_be_counts(column: Profile) -> bool:
    return not (column.fractional or _is_key(column) or always_rises(column))


def _by_quotient(numeric: Sequence[Profile]) -> Values | None:
    """The events and the exposure that a column of rates is computed from."""
    found = quotients(numeric)
    pairs = {(it.events.index, it.exposure.index): it for it in found}
    if len(pairs) != 1:
        return None
    [(rate, events, exposure)] = pairs.values()
    others = [it for it in numeric if it not in (rate, events, exposure)]
    # A share of the deaths is a quotient too, and a count beside them may be what the file is for.
    if exposure.hints == {"events"} or any(it.hints in _NAMED_VALUES for it in others):
        return None
    return Values(events=events, exposure=exposure)


def _with_rates(order: Ints, numeric: list[Profile]) -> list[Profile]:
    """Beside the one column of whole numbers, its rates are known under any name."""
    varying = [it for it in numeric[:MOST_COMPARED] if not _is_key(it)]
    whole = [it for it in varying if not it.fractional]
    if len(whole) != 1 or "exposure" in whole[0].hints or row_total(varying):
        return numeric
    unsure = [it for it in varying if "events" not in it.hints or is_vague(it)]
    rates = [it for it in unsure if is_rate_of(it, whole[0], order)]
    return [replace(it, hints={"derived"}) if it in rates else it for it in numeric]


def _series_across(table: Table, numeric: Sequence[Profile], single: Values) -> Values | None:
    """The columns of numbers, if their names read as labels, like Male and Female."""
    varying = [
        it
        for it in numeric
        if it.name in table.tiers or not (_is_key(it) or it.name.startswith("column_"))
    ]
    names = [it.name for it in varying]
    if len(set(names)) < len(names):
        with suppress(InputError):
            kept = counts_among_repeats(table, [it.index for it in varying])
            varying = [it for it in varying if it.index in kept]
        return Values(series=tuple(varying))

    def is_other(column: Profile) -> bool:
        if "derived" in column.hints:
            return sounds_derived(column.name) or column.fractional
        # ID may be Idaho.
        code = "code" in column.hints and not (len(column.name) == 2 and len(varying) > 5)
        people = "exposure" in column.hints and not is_births(column)
        return code or people or column.signed or column.name.startswith("column_")

    series = [it for it in varying if not is_other(it)]
    slight = beside_total(series)
    series = [it for it in series if it not in slight]
    named = [it for it in series if it.hints - {"key"}]
    if len(series) < 2 or any(is_plain(it) and not sounds_like_total(it.name) for it in series):
        return None
    total = row_total(series)
    counts = [it for it in series if not sounds_like_comparator(it.name)]
    compared = len(counts) == 1 and "events" in counts[0].hints
    if not total and (compared or exceed_their_total(series)):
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
        if not (it.hints & {"exposure", "period"} or sounds_derived(it.name)) and _may_be_counts(it)
    ]
    if unexplained and not total:
        message = worded("doubtful_guess.no_series", columns=listed(unexplained, 8))
        doubts = (Doubt(message, (*SETTLED_BY, NAMED)),)
    return Values(series=tuple(series), others=(*others, *slight), doubts=doubts)


def _is_key(column: Profile) -> bool:
    """A column called Age is one. A column called Age 85 is a series."""
    return (column.hints == {"key"} and column.name.isalpha()) or column.balanced

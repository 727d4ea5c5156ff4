"""Columns whose labels are different measures, of which only one can be forecast."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from core.messages import worded
from core.reading.ages.spellings import span_of
from core.reading.cells.figures import figures, is_fractional
from core.reading.cells.table import Table, listed, quoted
from core.reading.cells.text import fold
from core.reading.cells.words import (
    hints,
    sex_of,
    sounds_derived,
    sounds_like_comparator,
    sounds_like_total,
    what_is_counted,
)
from core.reading.recipe import SERIES
from core.reading.series import TableSeries
from core.reading.suggest.doubts import NAMED, Doubt
from core.reading.suggest.profile import Profile
from core.reading.totals.finding import sizes_by_label

_MOST_MEASURES = 100


def pick_measures(
    table: Table, columns: Sequence[Profile], keys: Sequence[Profile], values: int
) -> tuple[dict[str, str], list[Doubt], Table]:
    """For each such column, the label that is most likely a count of events; and their rows."""
    picked, doubts = {}, []
    suspects = [it for it in columns if it.distinct <= _MOST_MEASURES and not it.numeric]
    # The finest first: a measure mostly settles its unit.
    for column in sorted(suspects, key=lambda it: -it.distinct):
        merits = _merits(table, column, column in keys, values)
        if not merits:
            continue
        best = picked[column.name] = max(merits, key=merits.__getitem__)
        of_row, labels = table.labels(column.index)
        table = table.take(of_row == labels.index(best))
        if len(equals := [it for it in merits if merits[it] == merits[best]]) > 1:
            name, rivals = quoted(column.name), listed(equals, 8)
            message = worded(
                "doubtful_guess.measure", column=name, label=quoted(best), labels=rivals
            )
            doubts.append(Doubt(message, (f"filter.{column.name}",)))
    return picked, doubts, table


def of_added_labels(members: TableSeries, column: str) -> Iterator[Doubt]:
    """Of a header's labels that no total shows to add up. Many are places or causes. A few are as
    often deaths beside cases, or beside what to compare them with."""
    at, events = members.columns.index(column), members.values["events"]
    sizes = sizes_by_label(members, at)
    names = [*sizes]
    if len(names) < 2 or all(sex_of(it, names) or span_of(it) for it in names):
        return
    codes = members.codes[:, at]
    if (
        len(names) == 2
        or (len(names) <= 4 and max(sizes.values()) < 2 * min(sizes.values()))
        or (len(names) <= 6 and sum("events" in hints(it) for it in names) == 1)
        or sum(map(sounds_like_comparator, names)) > 1
        or len(set(filter(None, map(what_is_counted, names)))) > 1
        or len({is_fractional(events[codes == it]) for it in np.unique(codes)}) > 1
    ):
        message = worded("doubtful_guess.added", labels=listed(names, 8))
        yield Doubt(message, (NAMED, "columns.across", f"filter.{column}"))


def _merits(
    table: Table, column: Profile, is_key: bool, values: int
) -> dict[str, tuple[bool, ...]]:
    """How much each label is like a count of events. Empty if the labels are members."""
    of_row, labels = table.labels(column.index)
    declared, named = column.name in table.declared.measures, "indicator" in column.hints
    nouns = set(filter(None, map(what_is_counted, labels)))
    by_name = [it for it in labels if sounds_derived(it) or (named and "derived" in hints(it))]
    people = np.array(["exposure" in hints(it) for it in labels])
    if len(labels) < 2 or not (declared or named or by_name or people.any() or len(nouns) > 1):
        return {}
    numbers = figures(table, values)
    fractional = np.array([is_fractional(numbers[of_row == at]) for at in range(len(labels))])
    sizes = np.bincount(of_row, np.nan_to_num(numbers))
    counted = any("events" in hints(it) for it in labels)
    # A population dwarfs its events.
    dwarfs = counted and not people.all() and sizes[people].sum() > 0.9 * sizes.sum()
    if named and is_key:
        kinds = (counted or people.any()) and len(labels) <= 20
        odd = 0 < sizes[fractional].sum() < sizes.sum() / 4
        # A column called "series" holds members as often as measures.
        members = fold(column.name) == SERIES
        mixed = bool(by_name or (kinds and not members) or (odd and (table.across or not members)))
    else:
        # A cause of death may be called "heart rate", but then its numbers are like the rest.
        unlike = len(by_name) == len(labels) or not fractional.all()
        mixed = unlike and any(fractional[labels.index(it)] for it in by_name)
    if not (declared or mixed or (is_key and (len(nouns) > 1 or dwarfs))):
        return {}
    return {it: _merit(it, it in by_name, fractional[at]) for at, it in enumerate(labels) if it}


def _merit(label: str, derived: bool, fractional: bool) -> tuple[bool, ...]:
    found = hints(label)
    rate = bool(re.search(r"\b(?:rate|tasa|taux)\b", fold(label)))
    counted = "events" in found and not derived
    people = what_is_counted(label) == "population"
    return not derived, counted, not people, not fractional, rate, sounds_like_total(label)

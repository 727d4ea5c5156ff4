"""Columns whose labels are different measures, of which only one can be forecast."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from core.messages import worded
from core.reading.ages.spellings import spaced, span_of
from core.reading.cells.figures import figures, is_fractional
from core.reading.cells.table import Table, listed, quoted
from core.reading.cells.text import fold
from core.reading.cells.words import (
    hints,
    names_causes,
    sounds_derived,
    sounds_like_comparator,
    sounds_like_total,
    stated_scale,
    what_is_counted,
)
from core.reading.measures import described_as_derived
from core.reading.pairing import has_no_population
from core.reading.plausible import says_who, texts_about
from core.reading.recipe import SERIES, Recipe
from core.reading.series import TableSeries
from core.reading.suggest.doubts import NAMED, Doubt
from core.reading.suggest.profile import Profile
from core.reading.totals.overlaps import Members, members_by_column
from core.reading.totals.places import rank_of
from core.reading.totals.proof import proved_columns

_MOST_MEASURES = 100
_FEW, _DWARFS, _ALIKE = 6, 20, 2.5
_OF_VERSIONS = re.compile(r"(?:data )?(?:source|variant|scenario|edition|version)(?: name| label)?")
_OF_MEMBERS_TOO = re.compile(r"uni[td]|einheit|series|variable|element|characteristics")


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


def of_added_labels(series: TableSeries, recipe: Recipe) -> Iterator[Doubt]:
    """Signs that a column's labels are measures after all. True members show them too, so they
    matter only while the groups are a guess, and no total proves that they add up."""
    proved, members = proved_columns(series, recipe), series.take(series.is_member)
    columns = [it for it in members_by_column(members, recipe) if not it.are_sexes_or_ages]
    grouped = [it for it in columns if not names_causes(it.column)]
    for it in (it for it in columns if it.column not in proved):
        if it in grouped and "exposure" not in series.values and _dwarfs(it):
            about = {"column": quoted(it.column), "label": quoted(it.labels[0])}
            yield Doubt(worded("may_not_add_up.dwarfs", **about), (NAMED, "hierarchy.members"))
        if it in grouped and _are_like_rates(it, series, recipe):
            message = worded("doubtful_guess.alike", column=quoted(it.column))
            yield Doubt(message, (NAMED, "columns.events", "columns.rate"))
        has_sums = series.summed[:, series.columns.index(it.column)].any()
        in_header = (it.column,) == recipe.across and not has_sums
        if _name_measures(it) or (in_header and _head_measures(it, grouped)):
            message = worded("doubtful_guess.added", labels=listed(sorted(it.labels), 8))
            yield Doubt(message, (NAMED, "columns.across", f"filter.{it.column}"))


def _dwarfs(members: Members) -> bool:
    """One of a few labels does, as a population does its events."""
    sizes, (largest, *others) = members.sizes, members.labels
    rest = sum(sizes[it] for it in others if not has_no_population(it))
    return len(sizes) <= _FEW and 0 < _DWARFS * rest < sizes[largest]


def _are_like_rates(members: Members, series: TableSeries, recipe: Recipe) -> bool:
    """Counts differ as much as the populations do, and rates far less."""
    if "exposure" in series.values or described_as_derived(series.table, recipe.events):
        return False
    texts = texts_about(series.table, recipe.events)
    if any(stated_scale(it) or what_is_counted(it, anywhere=True) for it in texts):
        return False
    means = np.nanmean(members.events[(members.events > 0).any(axis=1)], axis=1)
    alike = len(means) > 3 and np.quantile(means, 0.9) < _ALIKE * np.quantile(means, 0.1)
    return bool(alike) and is_fractional(series.values["events"])


def _name_measures(members: Members) -> bool:
    """The column is called so; or its labels name different kinds of event, or only some do; or
    only some have fractions."""
    names, column = members.labels, spaced(members.column)
    if "indicator" in hints(column) and not _OF_MEMBERS_TOO.search(column):
        return True
    if _OF_VERSIONS.fullmatch(column) and ((members.events > 0).sum(axis=0) > 1).any():
        return True
    # Some countries split the events of unknown age, and others do not.
    of_places = column == SERIES or says_who(column) or any(map(rank_of, names))
    fractional = {is_fractional(it) for it in members.events if (it > 0).any()}
    if len(names) <= _FEW and len(fractional) > 1 and not of_places:
        return True
    if len(names) > 2 * _FEW:
        return False
    mentioned = {what_is_counted(it, anywhere=True) for it in names}
    return len(mentioned - {None}) > 1 or (None in mentioned and any(map(what_is_counted, names)))


def _head_measures(members: Members, grouped: Sequence[Members]) -> bool:
    """Many labels in a header are places or causes. A few are as often deaths beside cases, or
    beside what to compare them with: above all if another column has the places."""
    names, (largest, *_, smallest) = members.labels, members.sizes.values()
    are_ages = sum(bool(span_of(it)) for it in names) > len(names) / 2
    placed = len(grouped) > 1 and not (are_ages or any(map(names_causes, names)))
    return (
        len(names) == 2
        or (len(names) <= 4 and largest < 2 * smallest)
        or (len(names) <= 2 * _FEW and placed)
        or (len(names) <= _FEW and sum("events" in hints(it) for it in names) == 1)
        or sum(map(sounds_like_comparator, names)) > 1
        or len({*map(is_fractional, members.events)}) > 1
    )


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

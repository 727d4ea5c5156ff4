"""How a second table, of exposure, names the first one's columns and which of its rows fit."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain

from core.messages import worded
from core.reading.ages.spellings import spaced, span_of
from core.reading.cells.table import Table, listed, quoted
from core.reading.cells.text import fold
from core.reading.cells.words import hints, names_causes, sex_of, sounds_like_total, what_is_counted
from core.reading.pairing import likely_pairs
from core.reading.plausible import constant_labels, says_who, texts_about
from core.reading.recipe import SERIES
from core.reading.suggest.doubts import NAMED, Doubt
from core.reading.suggest.events import is_births, pick_exposure
from core.reading.suggest.evidence import counts_rows
from core.reading.suggest.guess import Guess, guess_columns
from core.reading.suggest.profile import Profile, profile_columns

_AGE = re.compile(r"\b(?:ages?|aged|alter\w*|edad|eta|idade|leeftijd|alder)\b|\d ?\+|\d-\d\d\b")
_MAIN_VARIANT = re.compile(r"\b(?:medium|middle|principal|baseline|main|central|bsl|reference)\b")


@dataclass
class Match:
    """`names` are like a request's `exposure_columns`, and `kept` like its `exposure_filter`."""

    names: dict[str, str | list[str]] = field(default_factory=dict)
    kept: dict[str, list[str]] = field(default_factory=dict)
    # The first table's finest columns that this one lacks.
    lacking: list[str] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)


def match_columns(first: Table, guess: Guess, second: Table) -> Match:
    """Columns are the same if they have one name, or else if they have most labels in common."""
    match, own = Match(), guess_columns(second)
    if own is None:
        return match
    if own.period[1:] or not second.across:
        match.names["period"] = own.period[0] if len(own.period) == 1 else list(own.period)
    if not second.across and not own.across:
        match.names["exposure"], match.doubts = _exposure_among(second, own)
    ours, theirs = _labels(first, guess), _labels(second, own)
    paired = {}
    for name, labels in ours.items():
        shares = {it: _share_in_common(labels, theirs[it]) for it in theirs}
        best = max(shares, key=shares.__getitem__, default="")
        same = None if name in guess.across or name[:7] == "column_" else second.find(name)
        if same is not None:
            best = second.names[same]
        elif shares.get(best, 0) <= 0.5:
            if name not in theirs:
                continue
            best = name
        paired[best] = name
        theirs.pop(best, None)
        if fold(best) != fold(name) and best not in own.across:
            match.names[name] = best
    left = [it[-1] for it in guess.dimensions if it[-1] not in paired.values()]
    spare = [
        it[-1]
        for it in own.dimensions
        if it[-1] in theirs and not _one_label(theirs[it[-1]], first)
    ]
    if (
        len(left) == len(spare) == 1
        and spare[0] not in own.across
        and abs(len(theirs[spare[0]]) - len(ours[left[0]])) <= 1
    ):
        # Its rows would be refused as duplicates. Paired, the two lists of labels are shown.
        paired[spare[0]], match.names[left[0]] = left[0], spare[0]
        del theirs[spare[0]]
    if second.across and second.own_names[-1:] == (SERIES,):
        match.names["across"] = SERIES
    elif own.across:
        match.names["across"] = [paired.get(it, it) for it in own.across]
    match.lacking = [it[-1] for it in guess.dimensions if it[-1] not in paired.values()]
    match.doubts += _shared_in_doubt(match.lacking, ours)
    match.doubts += _of_a_part(first, guess, second, own)
    match.kept = {paired.get(name, name): labels for name, labels in own.kept.items()}
    for name in own.kept.keys() - own.across:
        labels = second.labels(second.names.index(name))[1]
        people = [it for it in labels if hints(it) & {"exposure", "derived"} == {"exposure"}]
        match.kept[name] = people[:1] or match.kept[name]
    # The measure that was picked for the events is not the one that this table holds.
    match.kept |= {it: [label] for it, label in constant_labels(second).items() if it in guess.kept}
    for *_, name in own.dimensions:
        # Without one, the rows are refused as duplicates, with the column and its labels.
        if name in theirs and (label := _one_label(theirs[name], first)):
            match.kept[name] = [label]
    if _are_births(first, guess) and any(map(_are_ages, ours.values())):
        # Births by age go with the women of that age.
        for name, labels in theirs.items():
            if women := [it for it in labels if sex_of(it, labels) == "female"]:
                match.kept[name] = women
    return match


def _share_in_common(ours: list[str], theirs: list[str]) -> float:
    """Labels that are spelt otherwise count for less, and ages in any grouping for a little."""
    same = set(map(fold, ours)) & set(map(fold, theirs))
    rest = ([it for it in own if fold(it) not in same] for own in (ours, theirs))
    share = (len(same) + 0.9 * len(likely_pairs(*rest))) / len(set(map(fold, ours)))
    return max(share, 0.51 * (_are_ages(ours) and _are_ages(theirs)))


def _are_ages(labels: list[str]) -> bool:
    return sum(bool(span_of(it)) for it in labels) > max(4, 0.8 * len(labels))


def _are_births(first: Table, guess: Guess) -> bool:
    texts = [*texts_about(first, guess.values.columns[0].name), *chain(*guess.dimensions)]
    counted = {what_is_counted(it, anywhere=True) for it in texts}
    about = fold(" ".join(texts))
    of_mothers = "births" in counted or re.search(r"mother|matern|fertil", about)
    return bool(of_mothers) and not re.search(r"father|patern", about)


def _labels(table: Table, guess: Guess) -> dict[str, list[str]]:
    """Of each column of the guessed hierarchy."""
    names = [name for it in guess.dimensions for name in it if name not in guess.across]
    labels = {name: table.labels(table.names.index(name))[1] for name in names}
    for at, name in enumerate(guess.across):
        series = [it.name for it in guess.values.series]
        labels[name] = [table.tiers[it][at] if guess.across[1:] else it for it in series]
    return labels


def _one_label(labels: list[str], first: Table) -> str | None:
    """Of a column that the events are not grouped by: the label that they all have, its total,
    or the main variant of a projection."""
    ours = set(map(fold, constant_labels(first).values()))
    likely = (
        [it for it in labels if fold(it) in ours]
        or [it for it in labels if sounds_like_total(it)]
        or [it for it in labels if _MAIN_VARIANT.search(fold(it))]
    )
    return likely[0] if len(likely) == 1 else None


def _exposure_among(second: Table, own: Guess) -> tuple[str, list[Doubt]]:
    """Of the columns of numbers, one that is named as a population; and then the largest."""
    keys = {*own.period, *(name for it in own.dimensions for name in it)}

    def may_be(column: Profile) -> bool:
        plain = column.numeric and column.hints <= {"events", "exposure", "key"}
        return plain and not (column.balanced or counts_rows(column))

    columns = [
        it
        for it in profile_columns(second)
        if it in own.values.columns or (it.name not in keys and may_be(it))
    ]
    named = [it for it in columns if "exposure" in it.hints and not is_births(it)]
    settled_by = ("columns.exposure", "exposure_columns")
    best, doubts = pick_exposure(named or columns, settled_by)
    assert best
    return best.name, [*doubts]


def _shared_in_doubt(lacking: list[str], labels: dict[str, list[str]]) -> Iterator[Doubt]:
    """Causes of death share one population, but places, sexes and ages each have their own."""
    for name in lacking:
        own = [it for it in labels[name] if not sounds_like_total(it)]
        of_people = says_who(name) or all(sex_of(it, own) or span_of(it) for it in own)
        if of_people or not any(map(names_causes, [name, *own])):
            message = worded("doubtful_guess.shared", column=quoted(name), labels=listed(own, 5))
            yield Doubt(message, (NAMED, "hierarchy.shared_exposure"))


def _of_a_part(first: Table, guess: Guess, second: Table, own: Guess) -> Iterator[Doubt]:
    """One file is of one sex or of some ages, and the other speaks of no sex, or of no age."""
    tables = (first, guess), (second, own)
    # Births go with women, and infants with births.
    if any(_are_births(*it) for it in tables):
        return
    for (table, _), (other, its) in (tables, tables[::-1]):
        about = " ".join(texts_about(other, its.values.columns[0].name))
        said = [*re.findall(r"\w\w+", about), *constant_labels(other).values(), *other.names]
        said += (it for labels in _labels(other, its).values() for it in labels[:3])
        of_sexes = any(sex_of(it, ()) for it in said)
        of_ages = any(map(_AGE.search, map(spaced, [about, *other.names])))
        for name, label in constant_labels(table).items():
            sex = says_who(name) and sex_of(label, ()) and not of_sexes
            if sex or (_AGE.search(spaced(name)) and _is_some_ages(label) and not of_ages):
                sources = {"source": table.source, "other": other.source}
                message = worded("doubtful_guess.one_part", label=quoted(label), **sources)
                yield Doubt(message, ("columns.exposure", "exposure_filter", NAMED))


def _is_some_ages(label: str) -> bool:
    span = span_of(label)
    return bool(span and (span.start or (span.stop or 99) < 85))

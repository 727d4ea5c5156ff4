"""Labels that two files spell otherwise, and which of them are likely to be the same."""

import json
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher

import numpy as np

from core.arrays import Bools
from core.errors import some_of
from core.messages import Message, worded
from core.reading.ages.spellings import is_unknown, span_of
from core.reading.cells.table import listed, quoted
from core.reading.cells.text import caseless, fold
from core.reading.cells.words import sex_of, sounds_like_total
from core.reading.recipe import Recipe
from core.reading.series import TableSeries

_MOST_COMPARED = 10_000
# The last two labels are a pair if their rate is within this factor of the others'.
_LIKE_RATE = 3
_ELSEWHERE = re.compile(
    r"abroad|foreign|overseas|outside|non.?resid|ausland|etranger|extranjero|estero"
)


@dataclass(frozen=True)
class Mismatch:
    """In one column, the labels that only the events have, and those that only the exposure has."""

    column: str
    source: str
    ours: list[str]
    theirs: list[str]
    # From theirs to ours.
    pairs: dict[str, str]

    @property
    def lists(self) -> Message:
        pairs = [f"{quoted(their)} is {quoted(our)}" for their, our in self.pairs.items()]
        return worded(
            "phrase.labels_of_two_files" if self.theirs else "phrase.labels_of_one_file",
            column=quoted(self.column),
            source=self.source,
            ours=listed(self.ours),
            theirs=listed(self.theirs),
            pairs=worded("phrase.likely_pairs", pairs=some_of(pairs, 10)) if pairs else "",
        )


def mismatches(series: TableSeries, lacking: Bools) -> Iterator[Mismatch]:
    """Of the series that are `lacking` a row in the second file that `series` was joined to."""
    source, sizes = series.joined or ("", {})
    for column, size_of in sizes.items():
        at, known = series.columns.index(column), set(map(caseless, size_of))
        served = {it[at] for it in series.take(~lacking).labels}
        ours = sorted({it[at] for it in series.take(lacking).labels} - served)
        if ours := [it for it in ours if caseless(it) not in known]:
            used = set(map(caseless, series.offered[column]))
            if column in series.regrouped:
                # Their ages that were added up have no size of their own any more.
                used |= {caseless(it) for it in size_of if it in served or not size_of[it]}
            theirs = [
                it
                for it in size_of
                if it and caseless(it) not in used and not sounds_like_total(it)
            ]
            pairs = likely_pairs(ours, theirs)
            rest = [it for it in ours if it not in pairs.values() and not has_no_population(it)]
            spare = [it for it in theirs if it not in pairs]
            last = len(rest) == len(spare) == 1 and not _other_ages(rest[0], spare[0])
            if last and _has_like_rate(series, column, rest[0], size_of[spare[0]]):
                pairs[spare[0]] = rest[0]
            yield Mismatch(column, source, ours, theirs, pairs)


def renaming(found: Sequence[Mismatch], recipe: Recipe) -> dict[str, dict[str, str]]:
    """The request's `hierarchy.rename`, with the likely pairs."""
    rename = {column: dict(own) for column, own in recipe.rename.items()}
    for it in (it for it in found if it.pairs):
        own = rename.setdefault(
            next((name for name in rename if fold(name) == fold(it.column)), it.column), {}
        )
        own |= {old: it.pairs[new] for old, new in own.items() if new in it.pairs} | it.pairs
    return rename


def remedy(found: Sequence[Mismatch], recipe: Recipe) -> Message:
    if not any(it.pairs for it in found):
        return worded("phrase.rename_by_hand")
    return worded(
        "phrase.rename_ready", rename=json.dumps(renaming(found, recipe), ensure_ascii=False)
    )


def has_no_population(label: str) -> bool:
    """As "Unknown" and "Abroad" have none."""
    return is_unknown(label) or bool(_ELSEWHERE.search(fold(label)))


def likely_pairs(ours: Collection[str], theirs: Collection[str]) -> dict[str, str]:
    """From theirs to ours, the most alike first. A label that has two equal claims has none."""
    by_words = {tuple(_words(it)): it for it in ours}
    pairs = {it: by_words.pop(key) for it in theirs if (key := tuple(_words(it))) in by_words}
    rest, spare = list(by_words.values()), [it for it in theirs if it not in pairs]
    if len(rest) * len(spare) > _MOST_COMPARED:
        return pairs
    sexes = {it: sex_of(it, own) for own in (ours, theirs) for it in own}
    scores = np.array([[_likeness(one, other, sexes) for other in spare] for one in rest])
    while scores.size and (best := scores.max()) > 0:
        one, other = np.unravel_index(scores.argmax(), scores.shape)
        if (scores[one] == best).sum() == (scores[:, other] == best).sum() == 1:
            pairs[spare[other]] = rest[one]
            scores[one], scores[:, other] = 0, 0
        else:
            scores[one, scores[one] == best] = scores[scores[:, other] == best, other] = 0
    return pairs


def _words(label: str) -> list[str]:
    return [it.lstrip("0") or "0" for it in re.findall(r"\d+|[^\W\d_]+|[+<>]", fold(label[:100]))]


def _likeness(one: str, other: str, sexes: Mapping[str, str | None]) -> float:
    if sexes[one] and sexes[other]:
        return float(sexes[one] == sexes[other])
    short, long = sorted((_words(one), _words(other)), key=lambda it: len("".join(it)))
    numbers = [[it for it in words if it.isdecimal()] for words in (short, long)]
    if not short or (all(numbers) and numbers[0] != numbers[1]):
        return 0
    if span_of(one) and span_of(other):
        return 0.5 * (not _other_ages(one, other))
    brief, full = "".join(short), "".join(long)
    if brief[1:] and brief in ("".join(it[0] for it in long if len(it) > size) for size in (0, 3)):
        return 0.95
    if set(short) <= set(long):
        return 0.85 + 0.05 * len(short) / len(long)
    if (ratio := SequenceMatcher(None, brief, full).ratio()) > 0.75:
        return 0.7 + 0.1 * ratio
    if full.startswith(brief):
        return 0.7
    # QLD has the letters of Queensland, in their order.
    letters = iter(full)
    return 0.6 * (len(brief) <= 4 and brief[0] == full[0] and all(it in letters for it in brief))


def _other_ages(one: str, other: str) -> bool:
    """Whether both are ages and have no year in common, as "<15" and "15"."""
    if not (first := span_of(one)) or not (second := span_of(other)):
        return False
    return any(
        a.stop is not None and a.stop <= b.start for a, b in ((first, second), (second, first))
    )


def _has_like_rate(series: TableSeries, column: str, label: str, size: float) -> bool:
    events, exposure = (np.nansum(series.values[it], axis=1) for it in ("events", "exposure"))
    own, usual = events[series.has_label({column: [label]})].sum(), events[exposure > 0].sum()
    return bool(usual * size / _LIKE_RATE < own * exposure.sum() < usual * size * _LIKE_RATE)

"""Signs that figures which are added up as events count some of them again."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from core.arrays import Floats
from core.errors import Notice
from core.messages import Message, worded
from core.reading.cells.table import first_of, group, listed, quoted
from core.reading.cells.text import fold
from core.reading.cells.words import (
    names_causes,
    sounds_like_benchmark,
    version_of,
)
from core.reading.pairing import has_no_population
from core.reading.plausible import texts_about
from core.reading.recipe import Recipe
from core.reading.series import TableSeries
from core.reading.totals.noise import is_noisy, noise
from core.reading.totals.siblings import parts_wobble, sum_by_group

# Beyond these many labels, a column is a list of places or causes.
_MOST_KINDS, _MOST_VERSIONS = 30, 6
# A total may hold this many times the events of the members that are listed.
_WITH_UNLISTED = 1.25
# A total less its parts has lost their noise. Independent counts keep it, and have 1.
_NOISE_LEFT = 0.45
_LIKE_SIZE = 1.5
_DWARFS = 20
# A running sum grows this many times over, in at least this many steps.
_GROWTH, _FEWEST_RISES = 4, 12
_OVERLAPPING_PERIODS = re.compile(
    r"\b(?:(?:12|twelve).months?.(?:end|period|total)\w*|rolling|moving (?:annual|sum|total)"
    r"|year.to.date|cumulative|kumuliert\w*|cumule\w*|acumulad[ao]s?)\b"
)


@dataclass(frozen=True)
class _Members:
    """The labels of a column, and their events by period: NaN where a label has none."""

    column: str
    labels: list[str]
    events: Floats


def doubts_of_adding(series: TableSeries, recipe: Recipe) -> Iterator[Notice]:
    """Those that are sure enough to warn a caller who named the groups."""
    found = [_over_time(series, recipe)]
    found += (_whole(it) or _versions(it) or _benchmarks(it) for it in _by_column(series, recipe))
    return map(Notice, filter(None, found))


def weak_signs(series: TableSeries, recipe: Recipe) -> Iterator[Message]:
    """Those that true members show too, and that matter only while the groups are a guess."""
    counted = "exposure" not in series.values
    for it in _by_column(series, recipe):
        if message := _copies(it) or (counted and _population(it)):
            yield message


def _by_column(series: TableSeries, recipe: Recipe) -> Iterator[_Members]:
    events = series.values["events"]
    for at, column in enumerate(series.columns):
        label_of, count = group([series.codes[:, at]], len(events))
        if count > 1 and column not in recipe.members:
            labels = [series.labels[row][at] for row in first_of(label_of, count).tolist()]
            sums, known = (sum_by_group(it, label_of, count) for it in (events, events >= 0))
            yield _Members(column, labels, np.where(known > 0, sums, np.nan))


def _whole(members: _Members) -> Message | None:
    """A member that is a little above all the others together, and moves as their sum does."""
    events = members.events[np.argsort(np.nansum(members.events, axis=1))]
    own, others = events[-1], np.nansum(events[:-1], axis=0)
    if len(events) < 3 or not others.sum() < own.sum() <= _WITH_UNLISTED * others.sum():
        return None
    real = is_noisy(own) and parts_wobble(others, others, np.nan_to_num(events[-2]))
    if not real or (own < others).mean() > 0.1 or noise(own - others, own + others) > _NOISE_LEFT:
        return None
    label = members.labels[int(np.nansum(members.events, axis=1).argmax())]
    return worded("may_not_add_up.whole", column=quoted(members.column), label=quoted(label))


def _versions(members: _Members) -> Message | None:
    """Such as provisional and final, where both are given for some period."""
    if len(members.labels) > _MOST_VERSIONS:
        return None
    named = [(at, kind) for at, it in enumerate(members.labels) if (kind := version_of(it))]
    for (one, kind), (other, other_kind) in combinations(named, 2):
        pair = members.events[[one, other]]
        small, large = sorted(pair[:, (pair > 0).all(axis=0)].sum(axis=1))
        if kind != other_kind and 0 < large < _LIKE_SIZE * small:
            return _alike(members, (one, other))
    return None


def _copies(members: _Members) -> Message | None:
    """Members that have the same noisy counts in most periods."""
    if len(members.labels) > _MOST_KINDS:
        return None
    noisy = [at for at, it in enumerate(members.events) if np.nanmin(it, initial=99) > 20]
    for pair in combinations([at for at in noisy if is_noisy(members.events[at])], 2):
        share = np.equal(*members.events[[*pair]]).mean()
        # Among a few, two that are equal throughout are more likely made up than repeated.
        if share > 0.6 and (share < 1 or len(members.labels) > _MOST_VERSIONS):
            return _alike(members, pair)
    return None


def _alike(members: _Members, pair: Sequence[int]) -> Message:
    one, other = (quoted(members.labels[at]) for at in pair)
    return worded("may_not_add_up.versions", column=quoted(members.column), one=one, other=other)


def _benchmarks(members: _Members) -> Message | None:
    """An average or an expected count, rounded, in a row like the others."""
    if len(members.labels) > _MOST_KINDS or names_causes(members.column):
        return None
    named = [*filter(sounds_like_benchmark, members.labels)]
    if not 0 < len(named) <= len(members.labels) / 2:
        return None
    return worded("may_not_add_up.derived", column=quoted(members.column), labels=listed(named))


def _population(members: _Members) -> Message | None:
    """One of a few labels that dwarfs the rest, as a population does its events."""
    if len(members.labels) > _MOST_VERSIONS or names_causes(members.column):
        return None
    sizes = dict(zip(members.labels, np.nansum(members.events, axis=1).tolist(), strict=True))
    label = max(sizes, key=sizes.__getitem__)
    rest = sum(size for it, size in sizes.items() if it != label and not has_no_population(it))
    if not 0 < _DWARFS * rest < sizes[label]:
        return None
    return worded("may_not_add_up.dwarfs", column=quoted(members.column), label=quoted(label))


def _over_time(series: TableSeries, recipe: Recipe) -> Message | None:
    """Each period's figure holds the events of earlier periods too."""
    timeline = series.timeline
    if timeline.frequency in ("year", "financial_year"):
        return None
    texts = texts_about(series.table, recipe.events)
    if text := next((it for it in texts if _OVERLAPPING_PERIODS.search(fold(it))), None):
        return worded("may_not_add_up.rolling", text=quoted(text))
    events = series.values["events"]
    steps = np.diff(events, axis=1)
    rises, falls = np.count_nonzero(steps > 0), steps < 0
    if rises < _FEWEST_RISES or falls.sum() > rises / 2:
        return None
    # A sum may start again each year, and is sometimes corrected downwards.
    years = [label[:4] for label in timeline.labels]
    within = np.equal(years[1:], years[:-1])
    total = np.nansum(events, axis=0)
    added = np.diff(total)[within]
    grows = total[-1] > _GROWTH * total[0] or total.max() > _GROWTH * total[1:][~within].max(
        initial=total[0]
    )
    if grows and falls[:, within].sum() <= rises / 50 and is_noisy(added):
        return worded("may_not_add_up.running")
    return None

"""Signs that figures which are added up as events count some of them again."""

import re
from collections.abc import Collection, Iterator
from itertools import combinations

import numpy as np

from core.arrays import Floats
from core.errors import Notice
from core.messages import Message, worded
from core.reading.cells.table import listed, quoted
from core.reading.cells.text import fold
from core.reading.cells.words import (
    names_causes,
    sounds_like_benchmark,
    version_of,
)
from core.reading.plausible import texts_about
from core.reading.recipe import Recipe
from core.reading.series import TableSeries
from core.reading.totals.noise import is_noisy
from core.reading.totals.overlaps import (
    Members,
    members_by_column,
    sharing_noise,
    wider_as_place,
    wider_by_name,
)

# Beyond these many labels, a column is a list of places or causes.
_MOST_KINDS, _MOST_VERSIONS = 30, 6
_LIKE_SIZE, _TWINS, _NEAR_SUM = 1.5, 1.05, 0.05
# A running sum grows this many times over, in at least this many steps.
_GROWTH, _FEWEST_RISES = 4, 12
_WINDOWS, _FEWEST_STEPS = {"quarter": 4, "month": 12, "day": 7}, 100
_OVERLAPPING_PERIODS = re.compile(
    r"\b(?:(?:12|twelve).months?.(?:end|period|total)\w*|rolling|moving (?:annual|sum|total)"
    r"|year.to.date|cumulative|kumuliert\w*|cumule\w*|acumulad[ao]s?)\b"
)


def doubts_of_adding(
    series: TableSeries, recipe: Recipe, proved: Collection[str]
) -> Iterator[Notice]:
    """Those that are sure enough to warn a caller who named the groups. In the `proved` columns,
    the members add up to a total."""
    found = [_over_time(series, recipe)]
    for it in members_by_column(series, recipe):
        named = _versions(it) or _benchmarks(it) or _of_longer_periods(it)
        found.append(named if named or it.column in proved else _whole(it))
    return map(Notice, filter(None, found))


def _whole(members: Members) -> Message | None:
    column = quoted(members.column)
    if found := sharing_noise(members):
        label, held = found
        if not held[1:] and members.sizes[label] < _TWINS * members.sizes[held[0]]:
            return _alike(members, label, held[0])
        entry = "may_not_add_up.whole"
    elif found := wider_by_name(members) or wider_as_place(members):
        (label, held), entry = found, "may_not_add_up.wider"
    else:
        return None
    return worded(entry, column=column, label=quoted(label), others=listed(held, 4))


def _versions(members: Members) -> Message | None:
    """Such as provisional and final, where both are given for some period."""
    if len(members.labels) > _MOST_VERSIONS:
        return None
    named = [(at, kind) for at, it in enumerate(members.labels) if (kind := version_of(it))]
    for (one, kind), (other, other_kind) in combinations(named, 2):
        pair = members.events[[one, other]]
        small, large = sorted(pair[:, (pair > 0).all(axis=0)].sum(axis=1))
        if kind != other_kind and 0 < large < _LIKE_SIZE * small:
            return _alike(members, members.labels[one], members.labels[other])
    return None


def _of_longer_periods(members: Members) -> Message | None:
    """Such as each year's sum under its first day, beside the months."""
    given, sizes = members.events >= 0, np.nansum(members.events, axis=1)
    for at in np.flatnonzero(given.mean(axis=1) <= 1 / 3).tolist():
        # One that replaced the others, or that they replaced, has periods of its own.
        beside = (given.sum(axis=0)[given[at]] > 1).all()
        if beside and abs(sizes.sum() - 2 * sizes[at]) < _NEAR_SUM * sizes[at]:
            about = {"column": quoted(members.column), "label": quoted(members.labels[at])}
            return worded("may_not_add_up.longer", **about)
    return None


def _alike(members: Members, *pair: str) -> Message:
    one, other = map(quoted, sorted(pair))
    return worded("may_not_add_up.versions", column=quoted(members.column), one=one, other=other)


def _benchmarks(members: Members) -> Message | None:
    """An average or an expected count, rounded, in a row like the others."""
    if len(members.labels) > _MOST_KINDS or names_causes(members.column):
        return None
    named = [*filter(sounds_like_benchmark, members.labels)]
    if not 0 < len(named) <= len(members.labels) / 2:
        return None
    return worded("may_not_add_up.derived", column=quoted(members.column), labels=listed(named))


def _are_rolling(steps: Floats, window: int) -> bool:
    """What enters such a sum leaves it a window later, so the two steps are opposite. The steps
    of single periods' counts are opposite to the very next ones."""
    steps = steps[np.isfinite(steps).all(axis=1) & (steps.std(axis=1) > 0)]
    if not window or steps.shape[1] < 3 * window or steps[:, window:].size < _FEWEST_STEPS:
        return False
    steps = (steps - steps.mean(axis=1, keepdims=True)) / steps.std(axis=1, keepdims=True)
    following, later = ((steps[:, it:] * steps[:, :-it]).mean() for it in (1, window))
    return bool(following > -0.2 and later < -0.35)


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
    if _are_rolling(steps, _WINDOWS.get(timeline.frequency, 0)):
        return worded("may_not_add_up.windows", periods=_WINDOWS[timeline.frequency])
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

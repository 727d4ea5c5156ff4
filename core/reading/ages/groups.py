"""Age groups beside their data: counted twice, open in all but name, or to be added up."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from core.arrays import Floats
from core.data.ages import Ages
from core.data.panel import Panel
from core.options import Missing
from core.reading.ages.labels import overlaps
from core.reading.ages.spellings import OLDEST, span_of
from core.reading.ledger import CLOSE
from core.reading.regroup import regroup


def counted_twice(panel: Panel, ages: Ages) -> list[tuple[str, str]]:
    """The overlapping ages that both have events in one period of one schedule."""
    if not (pairs := overlaps(ages)):
        return []
    hierarchy = replace(panel.hierarchy, ages=ages)
    at = hierarchy.columns.index(ages.column)
    schedule = np.unique(hierarchy.over_ages[hierarchy.bottom_nodes], return_inverse=True)[1]
    cells: dict[str, set[int]] = {label: set() for pair in pairs for label in pair}
    for labels, own, events in zip(hierarchy.bottom, schedule, panel.events, strict=True):
        if labels[at] in cells:
            cells[labels[at]].update((own * len(events) + np.flatnonzero(events > 0)).tolist())
    return [pair for pair in pairs if not cells[pair[0]].isdisjoint(cells[pair[1]])]


def widest_cover(panel: Panel, ages: Ages) -> list[str]:
    """Labels that lose no age: a group's parts if they make up all of it, in their ages and in
    their events, and else the group."""
    years, events = _years(ages), _events(panel, ages)
    kept: list[str] = []
    for label in sorted(years, key=lambda it: len(years[it])):
        parts = [it for it in kept if years[it] <= years[label]]
        covered = years[label] == set().union(*(years[it] for it in parts))
        if not (covered and _within(events[label], sum(events[it] for it in parts))):
            kept = [*(it for it in kept if it not in parts), label]
    return [label for label in ages.labels if label in kept]


def loses_no_events(panel: Panel, ages: Ages, kept: Collection[str]) -> bool:
    """Whether each other age has no more events, in any period, than the `kept` ones over it."""
    years, events = _years(ages), _events(panel, ages)
    return all(
        _within(events[label], sum(events[it] for it in years if it in kept and years[it] & own))
        for label, own in years.items()
        if label not in kept
    )


def _years(ages: Ages) -> dict[str, set[int]]:
    groups = zip(ages.labels, ages.starts, ages.stops, strict=True)
    return {label: set(range(start, stop or OLDEST + 1)) for label, start, stop in groups}


def _events(panel: Panel, ages: Ages) -> dict[str, Floats]:
    at = panel.hierarchy.columns.index(ages.column)
    of_series = np.array([it[at] for it in panel.hierarchy.bottom])
    return {label: np.nansum(panel.events[of_series == label], axis=0) for label in ages.labels}


def _within(events: Floats, whole: Floats | int) -> bool:
    return bool(np.maximum(events - whole, 0).sum() <= CLOSE * events.sum())


def in_several_bands(panel: Panel, ages: Ages) -> str | None:
    """An age that would have two places in its schedule."""
    nested = panel.hierarchy.dimension_of(ages.column)
    places = Counter(path[-1] for path in panel.hierarchy.level(nested).labels)
    return next((label for label in ages.labels if places[label] > 1), None)


def with_open_end(panel: Panel, ages: Ages) -> Ages:
    """A bare last age of 60 or more is open if it is much larger than the age before it."""
    last = span_of(ages.labels[-1])
    if len(ages.labels) < 2 or not last or last.kind != "bare" or last.start < 60:
        return ages
    at = panel.hierarchy.columns.index(ages.column)
    labels = np.array([it[at] for it in panel.hierarchy.bottom])
    sizes = panel.events if panel.exposure is None else panel.exposure
    before, own = (np.nansum(sizes[labels == label]) for label in ages.labels[-2:])
    return replace(ages, stops=(*ages.stops[:-1], None)) if own > 1.5 * before else ages


def add_oldest(
    panel: Panel, ages: Ages, open_age: int, missing: Missing, suppressed_max: float | None
) -> tuple[Panel, Ages]:
    """The ages from `open_age` as one member. Bands that share them become one band."""
    young = sum(start < open_age for start in ages.starts)
    old, member = ages.labels[young:], f"{open_age}+"
    start_of = dict(zip(ages.labels, ages.starts, strict=True))
    nested = panel.hierarchy.dimension_of(ages.column)
    paths = [it for it in panel.hierarchy.level(nested).labels if it[-1] in start_of]
    for depth, column in enumerate(nested[:-1]):
        if len(bands := {path[depth] for path in paths if path[-1] in old}) > 1:
            first = min(start_of[path[-1]] for path in paths if path[depth] in bands)
            joined = dict.fromkeys(bands, f"{first}+")
            panel = regroup(panel, column, joined, missing, suppressed_max)
    panel = regroup(panel, ages.column, dict.fromkeys(old, member), missing, suppressed_max)
    return panel, replace(
        ages,
        labels=(*ages.labels[:young], member),
        starts=(*ages.starts[:young], open_age),
        stops=(*ages.stops[:young], None),
    )

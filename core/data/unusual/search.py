"""Unusual periods in the total and in its largest parts, each traced to where it happened."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.data.aggregate import group_sums, known_mean, ratio
from core.data.hierarchy import Hierarchy
from core.data.timeline import Timeline
from core.data.unusual.course import Course
from core.data.unusual.episodes import Episode, episodes, take_out
from core.priors import Priors

_MOST_PARTS = 150
_MOST_FINDINGS = 20


@dataclass(frozen=True)
class Finding:
    key: Mapping[str, str]
    episode: Episode


def search(
    hierarchy: Hierarchy,
    timeline: Timeline,
    events: Floats,
    exposure: Floats,
    unknown: Bools,
    breaks: Bools,
    priors: Priors,
) -> list[Finding]:
    """Arrays are nodes by periods, and `events` are counted in events. The total's come first."""
    nodes, keys = _watched(hierarchy, events)
    holds = hierarchy.summing[nodes]
    counts, expected = events[nodes] + 0.5, exposure[nodes]
    if hierarchy.ages:
        bottom = hierarchy.bottom_nodes
        expected = holds @ _expected(hierarchy, events[bottom], exposure[bottom])
    logs = np.log(ratio(counts, np.where(unknown[nodes], 0.0, expected), np.nan))
    own = priors.unusual
    chance = np.where(nodes == 0, own.chance, own.chance_in_parts / len(nodes))
    least = np.where(nodes == 0, own.least, own.least_in_part)
    course = Course.of(logs, counts, breaks[nodes], timeline, chance, least, own)

    findings: list[Finding] = []
    row = 0
    while len(findings) < _MOST_FINDINGS:
        for episode in episodes(course, row, timeline):
            source, traced = _trace(course, row, episode, holds @ holds[[row]].toarray()[0])
            findings.append(Finding(keys[source], traced))
            for other in np.flatnonzero(holds @ holds[[source]].toarray()[0]):
                take_out(course.values[other], episode, course.lead)
        later = course.strays(slice(row + 1, None))[0].any(axis=1)
        if not later.any():
            break
        row += 1 + int(later.argmax())
    return findings


def _watched(hierarchy: Hierarchy, events: Floats) -> tuple[Ints, list[dict[str, str]]]:
    """The total, and the largest nodes of one dimension. An age would show its cohorts."""
    ages = hierarchy.ages.column if hierarchy.ages else None
    levels = [
        hierarchy.level(columns[:depth])
        for columns in hierarchy.dimensions
        if ages not in columns
        for depth in range(1, len(columns) + 1)
    ]
    nodes = np.concatenate([[0], *(it.start + np.arange(len(it.labels)) for it in levels)])
    # Rounded, so that neither the unit nor the order of a sum decides between equals.
    shares = ratio(events[nodes].sum(axis=1), events[:1].sum(axis=1)).round(9)
    nodes = nodes[np.argsort(-shares, kind="stable")[: 1 + _MOST_PARTS]]
    its_levels = [hierarchy.levels[at] for at in hierarchy.level_of[nodes]]
    return nodes, [
        dict(zip(level.columns, level.labels[node - level.start], strict=True))
        for node, level in zip(nodes.tolist(), its_levels, strict=True)
    ]


def _expected(hierarchy: Hierarchy, events: Floats, exposure: Floats) -> Floats:
    """Each bottom series' events at its age's average rate: indirect standardisation."""
    assert hierarchy.ages is not None
    level = hierarchy.level(hierarchy.dimension_of(hierarchy.ages.column))
    age = level.node_of - level.start
    sums = group_sums(np.stack([events.sum(axis=1), exposure.sum(axis=1)], axis=1), age)
    expected: Floats = ratio(sums[:, 0], sums[:, 1])[age, None] * exposure
    return expected


def _trace(course: Course, row: int, episode: Episode, overlap: Floats) -> tuple[int, Episode]:
    """The smallest row that holds nearly all of the excess, with the episode's size there."""
    first, lead, priors = episode.first, course.lead, course.priors
    during = slice(first, first + lead if episode.kind == "step" else episode.last + 1)
    beside = slice(max(first - 2 * lead, 0), first)
    if not first:
        beside = slice(episode.last + 1, episode.last + 1 + 2 * lead)
    away = course.values[:, during] - known_mean(course.values[:, beside])[:, None]
    ordinary = np.nansum(course.counts[:, during] * np.exp(-away), axis=1)
    excess = np.nansum(course.counts[:, during] * -np.expm1(-away), axis=1)
    sizes = np.log1p(ratio(excess, ordinary))
    holds_it = (overlap > 0) & (np.abs(sizes) > 3 * course.spread)
    holds_it &= excess * np.sign(excess[row]) > priors.source_excess * abs(excess[row])
    holds_it &= ordinary < priors.source_size * ordinary[row]
    if not holds_it.any():
        return row, episode
    source = int(np.argmin(np.where(holds_it, ordinary, np.inf)))
    return source, replace(episode, size=float(sizes[source]))

"""What is known at a forecast origin: every node's series, with the gaps filled."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from core.arrays import Bools, Floats
from core.data.aggregate import add_exposure, add_up, ratio
from core.data.gaps import fill
from core.data.hierarchy import Hierarchy
from core.data.panel import Panel
from core.data.timeline import Timeline
from core.options import Options
from core.past import Past


@dataclass(frozen=True, kw_only=True)
class History:
    """A count is treated as a rate over an exposure of 1, and has no `populations`."""

    hierarchy: Hierarchy
    timeline: Timeline
    events: Floats
    """Nodes by periods. Inside a shock these are estimates, so that nothing can learn from it."""
    actual_events: Floats
    """Likewise, with the shocks as they happened: to show and to score against, never to fit."""
    masked: Bools
    """Nodes by periods: the cells that a model must skip."""
    shocked: Bools
    """Nodes by periods: the declared shocks, which a backtest does not score."""
    past: Past
    """The shocks, declared or found, and the breaks that are behind these arrays."""
    breaks: Bools
    """Nodes by periods: the first cells at a level that may be new."""
    exposure: Floats  # nodes by periods
    populations: Floats | None  # populations by periods
    estimated: Bools  # bottom series by periods
    event_size: float  # what one event adds to `events`

    @classmethod
    def of(cls, panel: Panel, options: Options) -> "History":
        hierarchy = panel.hierarchy
        bottom, populations, estimated = fill(panel, options)
        shocked, broken = np.zeros((2, *bottom.shape), np.bool_)
        ordinals = panel.timeline.start + np.arange(panel.timeline.length)
        for shock in options.past.shocks:
            during = (shock.first <= ordinals) & (ordinals <= shock.last)
            shocked[_under(hierarchy, shock.key)] |= during
        for step in options.past.breaks:
            broken[_under(hierarchy, step.key)] |= ordinals == step.period
        events = actual = add_up(hierarchy, bottom)
        if shocked.any():
            panel = replace(panel, events=np.where(shocked, np.nan, panel.events))
            events = add_up(hierarchy, fill(panel, replace(options, missing="estimate"))[0])
        exposure = (
            np.ones(events.shape) if populations is None else add_exposure(hierarchy, populations)
        )
        size = _event_size(panel.events)
        return cls(
            hierarchy=hierarchy,
            timeline=panel.timeline,
            events=events,
            actual_events=actual,
            masked=add_up(hierarchy, 1.0 * shocked) > 0,
            shocked=add_up(hierarchy, 1.0 * shocked) > 0,
            past=options.past,
            breaks=add_up(hierarchy, 1.0 * broken) > 0,
            exposure=exposure,
            populations=populations,
            estimated=estimated,
            event_size=size,
        )

    @property
    def origin(self) -> int:
        """The ordinal of the last period."""
        return self.timeline.start + self.timeline.length - 1

    @cached_property
    def values(self) -> Floats:
        """The rates or counts, with NaN where a node has no exposure."""
        return ratio(self.events, self.exposure, np.nan)

    @cached_property
    def actual_values(self) -> Floats:
        return ratio(self.actual_events, self.exposure, np.nan)

    @cached_property
    def estimated_share(self) -> Floats:
        """For each node and period, roughly the share of it that is an estimate."""
        bottom = self.events[self.hierarchy.bottom_nodes]
        size = bottom + bottom.mean(axis=1, keepdims=True) + self.event_size
        return ratio(add_up(self.hierarchy, size * self.estimated), add_up(self.hierarchy, size))


def _under(hierarchy: Hierarchy, key: Mapping[str, str]) -> Bools:
    """The bottom series that a node holds."""
    return np.array([key.items() <= own.items() for own in hierarchy.bottom_keys])


def _event_size(events: Floats) -> float:
    """What one event adds to `events`: 1 for deaths, a weight for a survey's estimates.

    It is read from the data, so that rescaling the events changes nothing else.
    """
    positive = np.sort(events[events > 0])
    distinct = positive[np.diff(positive, prepend=0.0) > 0]
    if not len(distinct):
        return 1.0
    step = _common_step(distinct)
    sparse = (events == 0).any(axis=1) & (events > 0).any(axis=1)
    smallest = np.where(events[sparse] > 0, events[sparse], np.inf).min(axis=1)
    smallest = smallest[~_too_calm(events[sparse], smallest)]
    if not len(smallest):
        return step or float(distinct[0]) / 1e6
    typical = float(np.median(smallest))
    # Three decimals are a common step too, but then zeros lie far below the next value.
    return step if step and (len(smallest) < 3 or typical < 3.5 * step) else typical


def _too_calm(events: Floats, size: Floats) -> Bools:
    """The series that vary far less than counts of events of this `size` would.

    Their zeros are not chance, but closed days or the years before a category was used.
    """
    later, earlier = events[:, 1:], events[:, :-1]
    both = (later > 0) & (earlier > 0)
    changes = np.sum((later - earlier) ** 2, axis=1, where=both)
    poisson = size * np.sum(later + earlier, axis=1, where=both)
    calm: Bools = (changes < 0.1 * poisson) & (both.sum(axis=1) >= 3)
    return calm


def _common_step(distinct: Floats) -> float:
    """The largest step of which all the sorted values are multiples, or 0."""
    narrowest = np.diff(distinct, prepend=0.0).min()
    for parts in range(1, 25):
        if distinct[-1] * parts > 1e9 * narrowest:
            break
        step = distinct[-1] / np.rint(distinct[-1] * parts / narrowest)
        if np.abs(distinct / step - np.rint(distinct / step)).max() < 1e-5:
            return float(step)
    return 0.0

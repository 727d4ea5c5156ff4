"""What is known at a forecast origin: every node's series, with the gaps filled."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from core.arrays import Bools, Floats
from core.data.aggregate import add_exposure, add_up, ratio
from core.data.declared import cells_of, event_size_of, without
from core.data.gaps import Filled, before_first, fill, stand_in
from core.data.hierarchy import Hierarchy
from core.data.nowcast import Nowcast, nowcast_of
from core.data.panel import MIN_PERIODS, Panel
from core.data.regressors import moved
from core.data.timeline import Timeline
from core.data.units import zeros_before_start
from core.data.unusual.exposure import between_sound, exposure_slips
from core.data.unusual.search import Finding, search
from core.options import Options
from core.past import Past, Shock

# A sum is shown and scored while its estimated part is this small. Otherwise one suppressed cell
# would leave a national total without a score.
MOST_ESTIMATED = 0.01


@dataclass(frozen=True, kw_only=True)
class History:
    """A count is treated as a rate over an exposure of 1, and has no `populations`."""

    hierarchy: Hierarchy
    timeline: Timeline
    events: Floats
    """Nodes by periods. Inside a shock these are estimates, so that nothing can learn from it.
    Where models are fitted to them, they are without the effects of regressors."""
    actual_events: Floats
    """Likewise, with the shocks as they happened: to show and to score against, never to fit."""
    masked: Bools
    """Nodes by periods: the cells that a model must skip."""
    shocked: Bools
    """Nodes by periods: the declared shocks, which a backtest does not score."""
    breaks: Bools
    """Nodes by periods: the first cells at a level that may be new."""
    past: Past
    """The shocks, declared or found, and the declared breaks."""
    exposure: Floats  # nodes by periods
    populations: Floats | None  # populations by periods
    event_size: float  # what one event adds to `events`
    filled: Filled
    """The bottom series, with what was done about their gaps."""
    not_begun: Bools
    """Bottom series by periods: the zeros before a new unit's start."""
    findings: list[Finding]
    """The unusual periods that were not declared, if they were searched for."""
    nowcast: Nowcast | None = None
    """Of the periods that are still being reported. The events have its points."""

    @classmethod
    def of(
        cls,
        panel: Panel,
        past: Past,
        options: Options,
        searched: bool | None = None,
        effects: Floats | None = None,
    ) -> "History":
        """Everything but `actual_events` is made without a look inside the declared shocks.

        Unusual periods are `searched` for by default only where they would be masked. That changes
        nothing in the last period. Regressors' `effects` on the bottom series are taken out first.
        """
        hierarchy, timeline = panel.hierarchy, panel.timeline
        repairs, priors = options.repairs, options.priors.gaps
        size, declared = event_size_of(panel, past, options.measure), cells_of(panel, past.shocks)
        if nowcast := nowcast_of(panel, past, options, size):
            panel = nowcast.completing(panel)
        if panel.exposure is not None and repairs.exposure_slips:
            slipped = exposure_slips(without(panel, declared), size, options.priors) != 1
            wrong = between_sound(slipped)[hierarchy.population_of]
            panel = replace(panel, exposure=np.where(wrong, np.nan, panel.exposure))
        if effects is not None:
            trials = panel.exposure if options.measure == "proportion" else None
            panel = replace(panel, events=moved(panel.events, trials, -effects))
        filled = fill(panel, declared, past, options)
        bottom = stand_in(panel, filled, declared, options)
        events = actual = add_up(hierarchy, bottom)
        if declared.any():
            happened = fill(panel, np.zeros_like(declared), past, options).events
            actual = add_up(hierarchy, np.where(declared, happened, bottom))
        exposure = np.ones(events.shape)
        if filled.populations is not None:
            exposure = add_exposure(hierarchy, filled.populations)

        not_begun = zeros_before_start(bottom / size, filled.exposure * ~filled.vacant)
        not_begun &= repairs.units
        away = not_begun | filled.vacant
        unborn, breaks = _comings_and_goings(
            hierarchy, bottom, away, filled, priors.noticeable_unit
        )
        steps = (Shock(it.period, it.period, it.key) for it in past.breaks)
        breaks |= _any_of(hierarchy, cells_of(panel, steps))
        shocked = _any_of(hierarchy, declared)
        masked = shocked | unborn

        # A suppressed count is known to be small, and leaving it out would raise the level.
        guessed = filled.estimated_events & (past.suppressed_max is None)
        doubtful = _share(hierarchy, bottom, size, guessed) > priors.mostly_estimated
        findings = []
        if repairs.masks if searched is None else searched:
            skipped = masked | doubtful
            findings = search(
                hierarchy, timeline, events / size, exposure, skipped, breaks, options.priors
            )
        if repairs.masks:
            if found := _ended(findings, timeline):
                cells = cells_of(panel, found)
                bottom = stand_in(panel, filled, cells | declared, options)
                events, past = add_up(hierarchy, bottom), replace(past, shocks=past.shocks + found)
                doubtful = (
                    _share(hierarchy, bottom, size, guessed | cells) > priors.mostly_estimated
                )
            masked = _leaving_enough(masked, doubtful, exposure > 0)
        return cls(
            hierarchy=hierarchy,
            timeline=timeline,
            events=events,
            actual_events=actual,
            masked=masked,
            shocked=shocked,
            breaks=breaks,
            past=past,
            exposure=exposure,
            populations=filled.populations,
            event_size=size,
            filled=filled,
            not_begun=not_begun,
            findings=findings,
            nowcast=nowcast,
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

    @property
    def uncertain(self) -> Nowcast | None:
        """The nowcast, if it has an error."""
        return None if self.nowcast is None or self.nowcast.is_certain else self.nowcast

    @cached_property
    def reported_share(self) -> Floats:
        """Nodes by periods: the share of the events that is taken to have been reported."""
        if self.nowcast is None:
            return np.broadcast_to(1.0, self.events.shape)
        shares = np.ones(self.events.shape)
        shares[:, self.nowcast.positions] = self.nowcast.node_share
        return shares

    @cached_property
    def reported_events(self) -> Floats:
        """`actual_events`, without those that the nowcast adds."""
        if self.nowcast is None:
            return self.actual_events
        nowcast, events = self.nowcast, self.actual_events.copy()
        bottom = events[self.hierarchy.bottom_nodes, nowcast.positions]
        so_far = np.where(np.isnan(nowcast.reported), bottom * nowcast.share, nowcast.reported)
        events[:, nowcast.positions] = add_up(self.hierarchy, so_far)
        return events

    def unsettled(self, least: float) -> Bools:
        """Nodes by periods: the nowcasts that rest on under this share of their events."""
        if self.uncertain is None:
            return np.zeros(self.events.shape, np.bool_)
        return np.asarray(np.abs(1 - self.reported_share) > 1 - least)

    @property
    def estimated(self) -> Bools:
        """Bottom series by periods: the gaps whose events or exposure were estimated."""
        return self.filled.estimated_events | self.filled.estimated_exposure

    @cached_property
    def estimated_share(self) -> Floats:
        """For each node and period, roughly the share of it that is an estimate."""
        bottom = self.events[self.hierarchy.bottom_nodes]
        return _share(self.hierarchy, bottom, self.event_size, self.estimated)

    @property
    def share_weights(self) -> Floats:
        """Nodes by periods: what each weighs in the `estimated_share` of a sum."""
        bottom = self.events[self.hierarchy.bottom_nodes]
        return add_up(self.hierarchy, _weights(bottom, self.event_size))

    @cached_property
    def observed(self) -> Floats:
        """The values to show and to score against: NaN where they are estimated or absent."""
        return np.where(self.estimated_share < MOST_ESTIMATED, self.actual_values, np.nan)


def _any_of(hierarchy: Hierarchy, cells: Bools) -> Bools:
    """The nodes that hold one of these cells of the bottom series."""
    if not cells.any():
        return np.zeros((hierarchy.size, cells.shape[1]), np.bool_)
    return add_up(hierarchy, cells.astype(np.float64)) > 0


def _share(hierarchy: Hierarchy, events: Floats, event_size: float, cells: Bools) -> Floats:
    """Roughly the share of each node that lies in these cells of the bottom series."""
    if not cells.any():
        return np.zeros((hierarchy.size, cells.shape[1]))
    weights = _weights(events, event_size)
    return ratio(add_up(hierarchy, weights * cells), add_up(hierarchy, weights))


def _weights(events: Floats, event_size: float) -> Floats:
    """With the series' usual size, so that a cell that is estimated as 0 still counts."""
    weights: Floats = events + events.mean(axis=1, keepdims=True) + event_size
    return weights


def _comings_and_goings(
    hierarchy: Hierarchy, events: Floats, away: Bools, filled: Filled, noticeable: float
) -> tuple[Bools, Bools]:
    """For units whose events start or stop while their exposure goes on: the nodes' cells to
    skip before a start, and the breaks in the other nodes."""
    unborn, breaks = np.zeros((2, hierarchy.size, events.shape[1]), np.bool_)
    exists = filled.exposure > 0
    if (away & exists).any():
        unborn = ~_any_of(hierarchy, ~(away & before_first(events > 0)))
        changes = (away[:, 1:] != away[:, :-1]) & exists[:, 1:] & exists[:, :-1]
        moved, whole = add_up(hierarchy, np.diff(events) * changes), add_up(hierarchy, events)
        breaks[:, 1:] = np.abs(moved) > noticeable * np.maximum(whole[:, 1:], whole[:, :-1])
    return unborn, breaks


def _ended(findings: list[Finding], timeline: Timeline) -> tuple[Shock, ...]:
    return tuple(
        Shock(timeline.start + it.episode.first, timeline.start + it.episode.last, it.key, False)
        for it in findings
        if it.episode.kind == "ended"
    )


def _leaving_enough(masked: Bools, doubtful: Bools, exists: Bools) -> Bools:
    """`masked` and the `doubtful` cells, but for the latest of those where too little is left."""
    if not doubtful.any():
        return masked
    doubtful = doubtful & exists & ~masked
    lacking = MIN_PERIODS - np.sum(exists & ~masked & ~doubtful, axis=1, keepdims=True)
    from_end = np.cumsum(doubtful[:, ::-1], axis=1, dtype=np.int32)[:, ::-1]
    skipped: Bools = masked | doubtful & (from_end > lacking)
    return skipped

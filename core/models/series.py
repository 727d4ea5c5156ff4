"""The series that a model family is asked to fit."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.data.aggregate import ratio
from core.data.gaps import interpolate
from core.data.hierarchy import Hierarchy
from core.data.history import History
from core.options import ModelOptions
from core.priors import Priors
from core.transforms import Scale

# Differences this small, relative to the values, are rounding error.
ROUNDING = 1e-11
# Fewer values than this say nothing of a series' variance.
FEWEST_VALUES = 4


@dataclass(frozen=True, kw_only=True)
class Series:
    """The series `events / exposure` of some `nodes`. One does not exist where its exposure is 0.

    The data of all nodes are at hand, so that a model can pool a series with its parents.
    `event_size` is None for series that are not counts of events, such as populations.
    """

    history: History
    """The panel behind the series: its timeline, its events and its populations."""
    hierarchy: Hierarchy
    nodes: Ints
    all_events: Floats  # all nodes by periods
    all_exposure: Floats  # likewise; 1 for a count
    all_masked: Bools  # likewise: the cells to skip, whose events are only stand-ins
    all_breaks: Bools  # likewise: the first cells at a level that may be new
    event_size: float | None
    scale: Scale
    model: ModelOptions
    horizon: int
    priors: Priors
    described: bool = True  # else no one reads the fits' summaries

    @cached_property
    def events(self) -> Floats:
        return self.all_events[self.nodes]

    @cached_property
    def exposure(self) -> Floats:
        return self.all_exposure[self.nodes]

    @cached_property
    def masked(self) -> Bools:
        return self.all_masked[self.nodes]

    @cached_property
    def breaks(self) -> Bools:
        return self.all_breaks[self.nodes]

    @cached_property
    def values(self) -> Floats:
        """NaN where a series does not exist, or is masked."""
        return np.where(self.masked, np.nan, ratio(self.events, self.exposure, np.nan))

    @cached_property
    def lengths(self) -> Ints:
        lengths: Ints = np.count_nonzero((self.exposure > 0) & ~self.masked, axis=1)
        return lengths

    @cached_property
    def highest(self) -> Floats:
        highest: Floats = np.fmax.reduce(self.values, axis=1, initial=0.0)
        return highest

    @cached_property
    def constant(self) -> Bools:
        """Series that never had an event, or never changed although they had time to."""
        level = self.highest - np.fmin.reduce(self.values, axis=1) <= ROUNDING * self.highest
        if self.scale.name == "logit":
            # By the rule of three, fewer trials without a failure do not rule out one in a hundred.
            level &= (self.highest < 1) | (
                self.exposure.sum(axis=1) >= 300 * (self.event_size or 0)
            )
        constant: Bools = (self.highest == 0) | level & (self.lengths >= FEWEST_VALUES)
        return constant

    @cached_property
    def sparse(self) -> Bools:
        """Series with too many values that the modelling scale cannot hold."""
        edge = np.isinf(self.scale.forward(self.values)).sum(axis=1)
        share = self.priors.series.most_zeros
        most = self.lengths - 2 if self.model.interpolate_zeros else share * self.lengths
        sparse: Bools = edge > most
        return sparse

    @cached_property
    def modelled(self) -> Floats:
        """The values on the modelling scale: NaN before a series starts, finite from then on."""
        values = ratio(self.events, self.exposure, np.nan)
        edge = np.isinf(self.scale.forward(values))
        if edge.any() and self.model.interpolate_zeros:
            values = np.where(edge, np.nan, values)
        elif edge.any():
            half = ratio(np.array(0.5 * (self.event_size or 0)), self.exposure)
            if self.scale.name == "logit":
                half = np.minimum(half, 0.25)
            values = np.where(edge, np.where(values > 0, 1 - half, half), values)
        started = np.logical_or.accumulate((self.exposure > 0) & ~self.masked, axis=1)
        return np.where(started, self.scale.forward(interpolate(values)), np.nan)

    @cached_property
    def season_slots(self) -> Ints:
        """For each period and then each horizon, its place in cycles of `season_length`.

        The first horizon has place 0. A year has 52.18 weeks, so now and then two share a place,
        and a season does not drift against the calendar.
        """
        season, year = self.model.season_length, self.history.timeline.periods_a_year
        pace = season / year if season == int(year) else 1.0
        return np.rint(np.arange(-self.all_events.shape[1], self.horizon) * pace).astype(np.int64)

    def before_last(self, periods: int) -> "Series":
        """Without the last periods, which are forecast too."""
        return replace(
            self,
            all_events=self.all_events[:, :-periods],
            all_exposure=self.all_exposure[:, :-periods],
            all_masked=self.all_masked[:, :-periods],
            all_breaks=self.all_breaks[:, :-periods],
            horizon=self.horizon + periods,
        )

    def take(self, rows: Ints | slice) -> "Series":
        nodes = self.nodes[rows]
        return self if np.array_equal(nodes, self.nodes) else replace(self, nodes=nodes)

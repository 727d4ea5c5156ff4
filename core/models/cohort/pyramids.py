"""A panel's populations, as one pyramid a year for each schedule of ages."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.data.aggregate import add_up, ratio
from core.models.cohort.grid import AgeGrid
from core.models.cohort.sexes import Couples
from core.models.cohort.years import YearlyView
from core.models.series import Series
from core.priors.cohort import CohortPriors

# What stands for nobody, as a share of the pyramid, so that ratios and logarithms exist.
_NOBODY = 1e-12


@dataclass(frozen=True, kw_only=True)
class Pyramids:
    """Schedules by years by groups."""

    sizes: Floats
    """Positive in every year in which the schedule exists: an absent group has a stand-in."""
    rates: Floats
    """The year's events for each unit of exposure."""
    present: Bools
    """The cells that are no stand-ins."""
    known: Bools
    """The cells to learn the death rates from."""
    followed: Bools
    """Those to learn the migration from. A shock hides only the ages at which deaths are many."""
    revised: Bools
    """Schedules by years: the first after a break."""

    def head(self, years: int) -> "Pyramids":
        return Pyramids(**{name: each[:, :years] for name, each in vars(self).items()})


@dataclass(frozen=True)
class Populations:
    """The schedules of the exposure's `series`. The first is that of the whole panel."""

    series: Series

    @property
    def priors(self) -> CohortPriors:
        return self.series.priors.cohort

    @cached_property
    def grid(self) -> AgeGrid:
        assert self.series.hierarchy.ages is not None
        return AgeGrid.of(self.series.hierarchy.ages)

    @cached_property
    def nodes(self) -> Ints:
        """Schedules by the grid's groups; -1 where there is no such series."""
        hierarchy = self.series.hierarchy
        assert hierarchy.ages is not None
        nodes = np.full((len(hierarchy.schedules.nodes), len(self.grid.widths)), -1)
        nodes[:, np.searchsorted(self.grid.edges, hierarchy.ages.starts)] = (
            hierarchy.schedules.nodes
        )
        return nodes

    @cached_property
    def years(self) -> YearlyView:
        by_age = self.series.all_events[self.nodes[0, self.nodes[0] >= 0]]
        timeline, horizon = self.series.history.timeline, self.series.horizon
        return YearlyView.of(timeline, horizon, by_age, self.priors.standstill)

    @cached_property
    def parents(self) -> Ints:
        """For each schedule, the one it is pooled with: a step up, on the level with the fewest."""
        hierarchy, totals = self.series.hierarchy, self.series.hierarchy.schedules.totals
        parents = np.zeros(hierarchy.size, np.int64)
        for level in hierarchy.levels[1:]:
            above = min(hierarchy.coarser(level), key=lambda it: len(it.labels))
            parents[level.nodes] = hierarchy.parents(level, above)
        return np.searchsorted(totals, parents[totals])

    @cached_property
    def couples(self) -> Couples:
        return Couples.of(self.series.hierarchy, self.series.all_events)

    def places(self, nodes: Ints) -> tuple[Ints, Ints]:
        """The schedule and the group of each node; a schedule of -1 for an unknown age."""
        place, held = np.full(self.series.hierarchy.size, -1), np.flatnonzero(self.nodes >= 0)
        place[self.nodes.ravel()[held]] = held
        return np.divmod(place[nodes], self.nodes.shape[1])

    def pyramids(self, schedules: Ints) -> Pyramids:
        series, years, nodes = self.series, self.years, self.nodes[schedules]
        exposure, of_events = series.all_events[nodes], self.event_nodes[nodes]
        exposure[nodes < 0] = 0.0
        sizes = exposure[..., years.periods] / years.lengths[years.periods]
        events = series.history.events[of_events][..., years.windows].sum(axis=-1)
        rates = ratio(events, exposure[..., years.windows].mean(axis=-1))
        rates *= series.history.timeline.periods_a_year / years.windows.shape[1]
        largest = sizes.max(axis=-1, keepdims=True)
        present = (sizes > 0) | (largest > 0) & (largest < self.priors.never_empty)
        present &= sizes.any(axis=1, keepdims=True)
        breaks = np.cumsum(series.all_breaks[nodes], axis=-1)[..., years.periods]
        revised = np.diff(breaks, prepend=breaks[..., :1]) * (nodes >= 0)[..., None] > 0
        steady = present & ~revised
        steady &= ~self._redrawn[series.hierarchy.schedules.totals[schedules], None]
        masked, guessed = (
            each[of_events][..., years.windows].any(axis=-1)
            for each in (series.history.masked, self._guessed)
        )
        masked_for_migration = masked & (
            guessed | (self.grid.middles > self.priors.frail_age)[:, None]
        )
        sizes, rates, present, known, followed = (
            np.ascontiguousarray(each.swapaxes(1, 2))
            for each in (sizes, rates, present, steady & ~masked, steady & ~masked_for_migration)
        )
        return Pyramids(
            sizes=self._with_stand_ins(sizes, present),
            rates=rates,
            present=present,
            known=known,
            followed=followed,
            revised=np.logical_or.reduce(revised, axis=1),
        )

    def _with_stand_ins(self, sizes: Floats, present: Bools) -> Floats:
        """An absent group keeps feeding the next older one. It stays as it last was, and before it
        was ever there it is as dense as that one."""
        nobody, widths = _NOBODY * sizes.sum(axis=-1, keepdims=True), self.grid.widths.copy()
        if self.grid.is_open:
            widths[-1] = self.priors.open_width
        years = np.arange(sizes.shape[1])
        for group in np.flatnonzero(~present[..., :-1].all(axis=(0, 1)))[::-1]:
            dense = sizes[..., group + 1] * widths[group] / widths[group + 1]
            latest = np.maximum.accumulate(np.where(present[..., group], years, -1), axis=1)
            kept = np.take_along_axis(sizes[..., group], latest, axis=1) * (nobody[..., 0] > 0)
            sizes[..., group] = np.where(latest >= 0, kept, dense)
        np.maximum(sizes, nobody, out=sizes)
        return sizes

    @cached_property
    def _guessed(self) -> Bools:
        """Nodes of the events by periods: mostly gaps, so that the exposure may be made up too."""
        history = self.series.history
        if not history.estimated.any():
            return np.zeros(history.masked.shape, np.bool_)
        return history.estimated_share > self.series.priors.gaps.mostly_estimated

    @cached_property
    def event_nodes(self) -> Ints:
        """For each population's node, the node that has all its events."""
        of_events = self.series.history.hierarchy
        nodes = np.arange(of_events.size)
        levels = self.series.hierarchy.levels
        return np.concatenate([nodes[of_events.level(level.columns).nodes] for level in levels])

    @cached_property
    def _redrawn(self) -> Bools:
        """Nodes by years: where a parent gained or lost a unit, which is no migration."""
        hierarchy, totals = self.series.hierarchy, self.series.hierarchy.over_ages
        alive = self.series.all_events[:, self.years.periods][totals[hierarchy.bottom_nodes]] > 0
        redrawn = np.zeros((hierarchy.size, alive.shape[1]), np.bool_)
        if not alive.all():
            redrawn[:, 1:] = add_up(hierarchy, 1.0 * (alive[:, 1:] != alive[:, :-1])) > 0
            redrawn[totals[hierarchy.bottom_nodes]] = False
        return redrawn

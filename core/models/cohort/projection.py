"""The cohort-component projection of some schedules (Hamilton and Perry 1962, with survival).

P(x + 1, t + 1) = P(x, t) · (1 - m(x, t) / 2) / (1 + m(x + 1, t + 1) / 2) · (1 + g(x + 1, t + 1))
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.models.cohort import entrants, migration
from core.models.cohort.account import survivors_of
from core.models.cohort.grid import AgeGrid, nearness
from core.models.cohort.pyramids import Populations, Pyramids
from core.models.cohort.sexes import pooled_sex_ratio
from core.models.cohort.survival import Mortality
from core.models.cohort.ungrouping import ungroup
from core.priors.cohort import CohortPriors

# Values in one array of single ages by years: enough to hide Python's overhead, and no more.
_BLOCK_VALUES = 2**18


@dataclass(frozen=True, kw_only=True)
class Cohorts:
    """All that leads from one year to the next. Arrays are by schedule, and have both sexes'."""

    grid: AgeGrid
    priors: CohortPriors
    trend: tuple[float, ...]
    """By group, of the log death rates."""
    schedules: Ints
    others: Ints
    """The schedule of the other sex, or itself."""
    mothers: Ints
    """The schedule whose adults have its children."""
    single: Floats
    present: Bools
    least: Floats
    last_rates: Floats
    """The death rates of the last year."""
    usual_rates: Floats
    """Likewise, without their noise."""
    usual_migration: Floats
    swing: Floats
    persistence: Floats
    children: Floats
    """By horizon, the youngest age for each adult."""

    @classmethod
    def join(cls, parts: Sequence["Cohorts"]) -> "Cohorts":
        """With each schedule once."""
        _, rows = np.unique(np.concatenate([it.schedules for it in parts]), return_index=True)
        arrays = [name for name, it in vars(parts[0]).items() if isinstance(it, np.ndarray)]
        joined: dict[str, Any] = {
            it: np.concatenate([getattr(part, it) for part in parts])[rows] for it in arrays
        }
        return replace(parts[0], **joined)

    def rows_of(self, schedules: Ints) -> Ints:
        return np.searchsorted(self.schedules, schedules)

    def death_rates(self, step: int) -> Floats:
        """By group, where the events are not the deaths or have not been forecast yet."""
        rates: Floats = self.usual_rates * np.exp((step + 1) * np.array(self.trend))
        return rates

    def year(self, step: int, last: Floats, before: Floats, after: Floats) -> Floats:
        """The single ages at a horizon, from the `last` ones and both years' death rates."""
        net = self.usual_migration + self.swing * self.persistence ** (step + 1)
        single = survivors_of(self.grid, last, before, after) * np.maximum(1 + net, 0.1)
        # Last year's youngest hold the place while the base is counted.
        single[:, 0] = last[:, 0]
        parents = entrants.base(self.grid, single, self.priors)[self.rows_of(self.mothers)]
        single[:, 0] = self.children[:, step] * parents
        return single

    def sizes(self, single: Floats) -> Floats:
        """By group. A series that has ended stays so."""
        sizes: Floats = np.maximum(self.grid.add(single), self.least) * self.present
        return sizes


@dataclass(frozen=True)
class JumpOff:
    """What all schedules share, after the first `years` of the data."""

    populations: Populations
    years: int

    def pyramids(self, schedules: Ints) -> Pyramids:
        return self.populations.pyramids(schedules).head(self.years)

    @cached_property
    def mortality(self) -> Mortality:
        series = self.populations.series
        a_year, stated = series.history.timeline.periods_a_year, series.model.events_are == "deaths"
        whole = self.pyramids(np.zeros(1, np.int64))
        return Mortality.of(self.populations.grid, whole, a_year, stated, self.populations.priors)

    @property
    def block_size(self) -> int:
        """How many schedules to project at a time."""
        return max(_BLOCK_VALUES // (self.years * len(self.populations.grid.ages)), 1)

    def in_blocks(self, schedules: Ints, horizon: int) -> Iterator["Projection"]:
        for first in range(0, len(schedules), self.block_size):
            yield Projection(self, schedules[first : first + self.block_size], horizon)

    @cached_property
    def shares(self) -> Floats:
        """Each schedule's share of the children whom its mothers have. The sex ratio is that of the
        last years' youngest, pooled with the whole panel's."""
        populations, priors = self.populations, self.populations.series.priors.migration
        couples, youngest = populations.couples, populations.nodes[:, 0]
        paired = np.flatnonzero(couples.women != couples.men)
        if populations.grid.ages[0] or not len(paired):
            return np.ones(len(youngest))
        periods = populations.years.periods[: self.years][-priors.sex_ratio_years :]
        born = populations.series.all_events[np.ix_(youngest, periods)].sum(axis=1)
        # A child stays in a wide group for several years, and must count once.
        born = np.where(youngest >= 0, born, 0.0) / populations.grid.widths[0]
        girls, boys = born[couples.women], born[couples.men]
        largest = paired[np.argmax(girls[paired])]
        whole = pooled_sex_ratio(girls[largest], boys[largest], priors.sex_ratio, priors)
        return couples.shares(pooled_sex_ratio(girls, boys, float(whole), priors))

    @cached_property
    def near(self) -> Floats:
        return nearness(self.populations.grid.ages, self.populations.priors.nearby_ages)


class Projection:
    """Arrays are schedules by years by ages, or lack the years. A step leads to the next year.

    It has the other sex's schedules too, so `rows_of` finds those that were asked for.
    """

    def __init__(self, origin: JumpOff, schedules: Ints, horizon: int) -> None:
        schedules = origin.populations.couples.with_others(schedules)
        self.origin, self.schedules, self.horizon = origin, schedules, horizon
        self.grid = grid = origin.populations.grid
        self.priors = origin.populations.priors
        self.pyramids = origin.pyramids(schedules)
        self.past_rates = rates = origin.mortality.past(self.pyramids)
        self.single = ungroup(grid, self.pyramids.sizes, rates, self.priors, self.pyramids.revised)
        self.survivors = survivors_of(grid, self.single[:, :-1], rates[:, :-1], rates[:, 1:])

    def rows_of(self, schedules: Ints) -> Ints:
        return np.searchsorted(self.schedules, schedules)

    @cached_property
    def parents(self) -> "tuple[Projection, Ints] | None":
        """Their projection, and each schedule's row in it. The whole panel has none."""
        if not self.schedules.any():
            return None
        parents = self.origin.populations.parents[self.schedules]
        projection = Projection(self.origin, parents, self.horizon)
        return projection, projection.rows_of(parents)

    @property
    def whole(self) -> "Projection":
        """That of the whole panel."""
        return self.parents[0].whole if self.parents else self

    @cached_property
    def known_steps(self) -> Bools:
        """By group: both it and the group that feeds it are known, at both ends of the step."""
        known = self.pyramids.followed
        steps = known[:, 1:] & known[:, :-1]
        steps[..., 1:] &= known[:, :-1, :-1]
        return steps

    @cached_property
    def death_rates(self) -> Floats:
        """By group, in the last year."""
        parents = self.parents and self.parents[0].death_rates[self.parents[1]]
        return self.origin.mortality.latest(self.pyramids, self.past_rates, parents)

    @cached_property
    def usual_migration(self) -> Floats:
        parents = np.zeros(self.single[:, 0].shape)
        if self.parents:
            parents = self.parents[0].usual_migration[self.parents[1]]
        return migration.usual(*self._past_migration, parents, self.origin.near, self.priors)

    @cached_property
    def entrants(self) -> entrants.Entrants:
        """Of both sexes together, where they have the same mothers."""
        populations, pyramids, youngest = (
            self.origin.populations,
            self.pyramids,
            self.single[..., 0],
        )
        own, is_shared = np.arange(len(youngest)), self.origin.shares[self.schedules] < 1
        other = np.where(is_shared, self.rows_of(populations.couples.other[self.schedules]), own)
        return entrants.forecast(
            youngest + np.where(is_shared[:, None], youngest[other], 0.0),
            entrants.base(self.grid, self.single, self.priors)[self.rows_of(self._mothers)],
            pyramids.followed[..., 0] & pyramids.followed[other, :, 0],
            pyramids.revised | pyramids.revised[other],
            self.horizon,
            populations.series.priors,
        )

    @cached_property
    def cohorts(self) -> Cohorts:
        origin, usual = self.origin, self.usual_migration
        swing, persistence = migration.latest_swing(
            *self._past_migration, usual, origin.near, self.priors
        )
        return Cohorts(
            grid=self.grid,
            priors=self.priors,
            trend=tuple(origin.mortality.trend.tolist()),
            schedules=self.schedules,
            others=origin.populations.couples.other[self.schedules],
            mothers=self._mothers,
            single=self.single[:, -1].copy(),
            present=self.pyramids.present[:, -1].copy(),
            least=self.priors.least_share * self.pyramids.sizes.mean(axis=1),
            last_rates=self.past_rates[:, -1].copy(),
            usual_rates=self.death_rates,
            usual_migration=usual,
            swing=swing,
            persistence=persistence,
            children=np.exp(self.entrants.mean) * origin.shares[self.schedules, None],
        )

    @cached_property
    def future(self) -> Floats:
        """By single age: the last year, and those ahead."""
        cohorts = self.cohorts
        years, rates = [cohorts.single], cohorts.last_rates
        for step in range(self.horizon):
            before, rates = rates, cohorts.death_rates(step)
            years.append(cohorts.year(step, years[-1], before, rates))
        return np.stack(years, axis=1)

    @property
    def sizes(self) -> Floats:
        """The `future` by group."""
        return self.cohorts.sizes(self.future.swapaxes(0, 1)).swapaxes(0, 1)

    @cached_property
    def _mothers(self) -> Ints:
        women = self.origin.populations.couples.women[self.schedules]
        return np.where(self.origin.shares[self.schedules] < 1, women, self.schedules)

    @cached_property
    def _past_migration(self) -> tuple[Floats, Floats]:
        """In recent steps: the rates, and the survivors that they rest on."""
        recent = slice(-self.priors.migration_years, None)
        survivors = self.survivors[:, recent]
        rates = migration.observed(self.single[:, 1:][:, recent], survivors, self.priors)
        known = self.grid.repeat(self.known_steps[:, recent])
        return migration.winsorised(rates, known, self.priors), survivors * known

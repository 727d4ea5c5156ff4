"""The cohort-component projection of some schedules (Hamilton and Perry 1962, with survival).

P(x + 1, t + 1) = P(x, t) · exp(-(m(x, t) + m(x + 1, t + 1)) / 2) · (1 + g(x + 1, t + 1))
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.models.cohort import entrants, migration
from core.models.cohort.grid import nearness
from core.models.cohort.pyramids import Populations, Pyramids
from core.models.cohort.survival import Mortality
from core.models.cohort.ungrouping import ungroup


@dataclass(frozen=True)
class JumpOff:
    """What all schedules share, after the first `years` of the data."""

    populations: Populations
    years: int

    def pyramids(self, schedules: Ints) -> Pyramids:
        return self.populations.pyramids(schedules).head(self.years)

    @cached_property
    def mortality(self) -> Mortality:
        a_year = self.populations.series.history.timeline.periods_a_year
        whole = self.pyramids(np.zeros(1, np.int64))
        return Mortality.of(self.populations.grid, whole, a_year, self.populations.priors)

    @cached_property
    def near(self) -> Floats:
        return nearness(self.populations.grid.ages, self.populations.priors.nearby_ages)


class Projection:
    """Arrays are schedules by years by ages, or lack the years. A step leads to the next year."""

    def __init__(self, origin: JumpOff, schedules: Ints, horizon: int) -> None:
        self.origin, self.schedules, self.horizon = origin, schedules, horizon
        self.grid = grid = origin.populations.grid
        self.priors = origin.populations.priors
        self.pyramids = origin.pyramids(schedules)
        self.past_rates = rates = origin.mortality.past(self.pyramids)
        self.single = ungroup(grid, self.pyramids.sizes, rates, self.priors)
        self.survivors = grid.survivors(self.single[:, :-1], rates[:, :-1], rates[:, 1:])

    @cached_property
    def parents(self) -> "tuple[Projection, Ints] | None":
        """Their projection, and each schedule's row in it. The whole panel has none."""
        if not self.schedules.any():
            return None
        parents, rows = np.unique(
            self.origin.populations.parents[self.schedules], return_inverse=True
        )
        return Projection(self.origin, parents, self.horizon), rows

    @property
    def whole(self) -> "Projection":
        """That of the whole panel."""
        return self.parents[0].whole if self.parents else self

    @cached_property
    def known_steps(self) -> Bools:
        """By group: both it and the group that feeds it are known, at both ends of the step."""
        known = self.pyramids.known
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
        known, priors = self.pyramids.known[..., 0], self.origin.populations.series.priors
        return entrants.forecast(self.grid, self.single, known, self.horizon, priors)

    @cached_property
    def future(self) -> Floats:
        """By single age: the last year, and those ahead."""
        grid, usual, trend = self.grid, self.usual_migration, self.origin.mortality.trend
        swing, persistence = migration.latest_swing(
            *self._past_migration, usual, self.origin.near, self.priors
        )
        years, rates = [self.single[:, -1]], self.death_rates
        for ahead in range(1, self.horizon + 1):
            before, rates = rates, rates * np.exp(trend)
            net = usual + swing * persistence**ahead
            single = grid.survivors(years[-1], before, rates) * np.maximum(1 + net, 0.1)
            # Last year's youngest hold the place while the base is counted.
            single[:, 0] = years[-1][:, 0]
            parents = entrants.base(grid, single, self.priors)
            single[:, 0] = np.exp(self.entrants.mean[:, ahead - 1]) * parents
            years.append(single)
        return np.stack(years, axis=1)

    @property
    def sizes(self) -> Floats:
        """The `future` by group. A series that has ended stays so."""
        least = self.priors.least_share * self.pyramids.sizes.mean(axis=1, keepdims=True)
        sizes: Floats = (
            np.maximum(self.grid.add(self.future), least) * self.pyramids.present[:, -1:]
        )
        return sizes

    @cached_property
    def _past_migration(self) -> tuple[Floats, Floats]:
        """In recent steps: the rates, and the survivors that they rest on."""
        recent = slice(-self.priors.migration_years, None)
        survivors = self.survivors[:, recent]
        rates = migration.observed(self.single[:, 1:][:, recent], survivors, self.priors)
        known = self.grid.repeat(self.known_steps[:, recent])
        return migration.winsorised(rates, known, self.priors), survivors * known

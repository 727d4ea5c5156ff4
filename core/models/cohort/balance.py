"""The cohorts of a yearly panel, followed with the deaths or the births that are published."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.data.aggregate import ratio
from core.models.cohort.choice import follows_cohorts
from core.models.cohort.daughters import Daughters
from core.models.cohort.projection import Cohorts, JumpOff
from core.models.cohort.pyramids import Populations
from core.models.series import FEWEST_VALUES, Series


class Reached(NamedTuple):
    """A year. But for the `sizes` of all the populations, its arrays are by schedule."""

    sizes: Floats
    single: Floats
    death_rates: Floats
    born: list[Floats]
    """Its own sex's children of every year so far, if the events are births."""


@dataclass(frozen=True, kw_only=True)
class Balance:
    cohorts: Cohorts
    start: Reached
    rows: Ints
    """Schedules by groups: the population that each is."""
    exists: Bools
    followed: Bools
    """Those that exist, and that the cohort model has forecast: a constant one stays so."""
    daughters: Daughters | None = None
    """None where the events are deaths."""
    shares: Floats | None = None

    @classmethod
    def of(cls, series: Series) -> "Balance | None":
        """None unless the exposure's `series` follow cohorts, whose deaths or births are known."""
        populations = Populations(series)
        if not follows_cohorts(populations):
            return None
        origin = JumpOff(populations, len(populations.years.periods))
        if not origin.mortality.unit and series.model.events_are != "births":
            return None
        first = series.hierarchy.bottom_nodes.start
        schedules = np.flatnonzero(populations.nodes.max(axis=1) >= first)
        cohorts = Cohorts.join([it.cohorts for it in origin.in_blocks(schedules, series.horizon)])
        nodes = populations.nodes[cohorts.schedules]
        rows, modelled = (
            (nodes - first).clip(0),
            ~series.constant & (series.lengths >= FEWEST_VALUES),
        )
        exists = (nodes >= 0) & cohorts.present
        found = cls(
            cohorts=cohorts,
            start=Reached(series.events[:, -1], cohorts.single, cohorts.last_rates, []),
            rows=rows,
            exists=exists,
            followed=exists & modelled[rows],
        )
        return found if origin.mortality.unit else found._of_births(populations)

    def year(self, step: int, last: Reached, rates: Floats, fitted: Floats) -> Reached:
        """At a horizon, with these `rates` of the events in each population.

        One that is not followed has its `fitted` size, and feeds the next age with it.
        """
        cohorts, grid = self.cohorts, self.cohorts.grid
        published, death_rates = np.maximum(rates[self.rows], 0.0), cohorts.death_rates(step)
        if self.daughters is None:
            death_rates = np.where(self.exists, published, death_rates)
        single, born = cohorts.year(step, last.single, last.death_rates, death_rates), last.born
        if self.daughters is not None:
            births = np.sum(published * cohorts.sizes(single), axis=1, where=self.exists)
            born = [*born, self._children(births)]
            if (entrants := self.daughters.entrants(born)) is not None:
                single[:, 0] = entrants
        if (held := self.exists & ~self.followed).any():
            single *= grid.repeat(np.where(held, ratio(fitted[self.rows], grid.add(single)), 1.0))
        sizes = fitted.copy()
        sizes[self.rows[self.followed]] = cohorts.sizes(single)[self.followed]
        return Reached(sizes, single, death_rates, born)

    def _of_births(self, populations: Populations) -> "Balance | None":
        cohorts, series, couples = self.cohorts, populations.series, populations.couples
        sex_ratio = series.priors.migration.sex_ratio
        shares = couples.shares(sex_ratio)[cohorts.schedules]
        # Without sexes, the exposure of births is of women.
        found = replace(self, shares=np.where(shares == 1, 1 / (1 + sex_ratio), shares))
        totals = series.hierarchy.schedules.totals[cohorts.schedules]
        born = [
            found._children(it) for it in series.history.events[populations.event_nodes[totals]].T
        ]
        if not (np.sum(born, axis=1) > 0).all() or not cohorts.single[:, 0].any():
            return None
        age = int(cohorts.grid.ages[0])
        daughters = Daughters.of(np.column_stack(born), cohorts.single, age, populations.priors)
        return replace(found, start=self.start._replace(born=born), daughters=daughters)

    def _children(self, births: Floats) -> Floats:
        """From the births on each schedule's rows, those of its place that have its sex."""
        assert self.shares is not None
        other = self.cohorts.rows_of(self.cohorts.others)
        return self.shares * (births + np.where(other == np.arange(len(other)), 0.0, births[other]))

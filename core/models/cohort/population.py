"""What an account starts from: the population by single age, and the migration of its past."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.data.aggregate import ratio
from core.data.components import Components, PopulationAt, Pyramid, accounted
from core.data.declared import under
from core.models.cohort.account import Year, at_each_age, in_groups, older, one_year, unexplained
from core.models.cohort.flows import Migration, usual_movers
from core.models.cohort.grid import AgeGrid
from core.models.cohort.sexes import pooled_sex_ratio
from core.models.cohort.ungrouping import ungroup
from core.past import Past
from core.priors import Priors


def mean_population(components: Components, population_at: PopulationAt) -> Floats:
    """The exposure of the bottom series, in the years that are `accounted`."""
    sizes = components.population
    return sizes if population_at == "middle" else (sizes[:, 1:] + sizes[:, :-1]) / 2


def sex_ratio_of(components: Components, pyramid: Pyramid, priors: Priors) -> float:
    """Boys for each girl among the youngest of the last years, pooled with the usual ratio."""
    own = priors.migration
    last, youngest = slice(-own.sex_ratio_years, None), pyramid.rows[:, :, 0]
    born = components.population[:, last][youngest].sum(axis=(0, 2))
    # A child stays in a wide group for several years, and must count once.
    girls, boys = born / pyramid.ages.widths[0]
    return round(float(pooled_sex_ratio(girls, boys, own.sex_ratio, own)), 4)


@dataclass(frozen=True, kw_only=True)
class Population:
    """Arrays are places by sexes by ages by years, unless they say otherwise.

    A step leads from one of the data's populations to the next.
    """

    components: Components
    pyramid: Pyramid
    population_at: PopulationAt
    deaths: Floats
    """Bottom series by the `accounted` years, without gaps."""
    births: Floats
    sex_ratio: float
    past: Past
    """The breaks, and the shocks that are about migration."""
    priors: Priors

    @cached_property
    def grid(self) -> AgeGrid:
        return AgeGrid.of(self.pyramid.ages)

    @cached_property
    def start(self) -> Floats:
        """On the first 1 January of the projection. A mid-year population goes half of the way to
        the next one, which the last year's rates give."""
        last = self._single[..., -1:]
        if self.population_at != "middle":
            return last
        sizes = self.components.population[:, -1:]
        mortality, fertility = (ratio(it[:, -1:], sizes) for it in (self.deaths, self.births))
        following = self.year(last, mortality, fertility, self.migration.point(1)).end
        return np.asarray((last + following) / 2)

    def migrants(self, step: int) -> Floats:
        """The point of the net migration at a horizon, counted from 0."""
        return self.migration.point(step + (1.5 if self.population_at == "middle" else 1))

    def year(
        self,
        start: Floats,
        mortality: Floats,
        fertility: Floats,
        migration: Floats,
        chance: Floats | None = None,
    ) -> Year:
        """The rates are bottom series by paths. `chance` is standard normal, places by paths, and
        gives the births' sexes their binomial variation."""
        share, rows = self.sex_ratio / (1 + self.sex_ratio), self.pyramid.rows

        def boys(born: Floats) -> Floats:
            if chance is None:
                return share * born
            return np.clip(share * born + chance * np.sqrt(share * (1 - share) * born), 0, born)

        rates = (at_each_age(self.grid, it) for it in (mortality[rows], fertility[rows[:, 0]]))
        return one_year(start, next(rates), next(rates), migration, boys)

    def as_series(self, single: Floats) -> Floats:
        """From single ages to the bottom series."""
        return self.pyramid.as_series(in_groups(self.grid, single))

    @cached_property
    def migration(self) -> Migration:
        past = self.residual if self.observed is None else self.observed
        known = ~(self.breaks | self._during(shocks=True))
        known = at_each_age(self.grid, known[self.pyramid.rows]) & ~np.isnan(past)
        recent = slice(-self.priors.migration.years, None)
        return Migration(
            past=past[..., recent], known=known[..., recent], priors=self.priors.migration
        )

    @cached_property
    def residual(self) -> Floats:
        """By step, the migration that births and deaths leave unexplained."""
        start, end = self._single[..., :-1], self._single[..., 1:]
        deaths = self._shared_out(self.by_step(self.deaths), start + end)
        return unexplained(start, end, deaths, self.born)

    @cached_property
    def observed(self) -> Floats | None:
        """By step, the net migration that was observed, by the age at the end of the year.

        Half of those who move at an age have their birthday still to come.
        """
        flows = self.components.flows
        if "net_migration" in flows:
            net = self._observed(flows["net_migration"])
        elif "immigration" in flows:
            net = self._observed(flows["immigration"] - flows["emigration"])
        else:
            return None
        return (net + older(net)) / 2

    @cached_property
    def movers(self) -> Floats:
        """The cells' shares in a change of migration: by place as the people are, and within a
        place as its migrants are. The last axis is 1."""
        flows, start = self.components.flows, self.start
        moving = start * usual_movers(self.grid.ages)[:, None]
        if "immigration" in flows:
            gross = self._observed(flows["immigration"] + flows["emigration"])
            gross = np.nansum(gross[..., -self.priors.migration.years :], axis=-1, keepdims=True)
            moving = np.where(gross.any(axis=(1, 2), keepdims=True), gross, moving)
        people, total = (it.sum(axis=(1, 2), keepdims=True) for it in (start, moving))
        return moving * ratio(people, total)

    @cached_property
    def nests(self) -> list[Ints]:
        """For each depth, from the nation's to the places' own, the region of each place."""
        places = self.pyramid.places
        return [
            np.unique([repr(it[:depth]) for it in places], return_inverse=True)[1]
            for depth in range(len(self.pyramid.place_columns) + 1)
        ]

    @cached_property
    def breaks(self) -> Bools:
        """Bottom series by steps. A break is named by the year in which it happened or by the
        first population after it, so both of the steps that it may lie in count."""
        return self._during(shocks=False)

    @property
    def step_years(self) -> Ints:
        """The year in which each step lies, or ends if it is from mid-year to mid-year."""
        timeline = self.components.timeline
        return timeline.start + np.arange(timeline.length - 1) + (self.population_at != "start")

    def _during(self, *, shocks: bool) -> Bools:
        hierarchy, years = self.pyramid.hierarchy, self.step_years
        cells = np.zeros((len(hierarchy.bottom), len(years)), np.bool_)
        middle = self.population_at == "middle"
        spans = [(it.first, it.last + middle, it.key) for it in self.past.shocks]
        if not shocks:
            spans = [
                (it.period - 1 + middle, it.period + middle, it.key) for it in self.past.breaks
            ]
        for first, last, key in spans:
            cells[np.ix_(under(hierarchy, key), (first <= years) & (years <= last))] = True
        return cells

    @cached_property
    def born(self) -> Floats:
        """Places by the children's sexes by steps."""
        births = self.by_step(self.births)[self.pyramid.rows[:, 0]].sum(axis=1)
        born: Floats = births[:, None] * np.array([[1], [self.sex_ratio]]) / (1 + self.sex_ratio)
        return born

    @cached_property
    def _single(self) -> Floats:
        rows, sizes = self.pyramid.rows, self.components.population
        if self.grid.is_single:
            return sizes[rows]
        rates = ratio(self.deaths, mean_population(self.components, self.population_at))
        # Any population that has no year of its own takes the rates of the one before.
        rates = np.hstack([rates[:, :1], rates])[:, -sizes.shape[1] :].clip(max=1.0)
        by_schedule = (it[rows].reshape(-1, *it[rows].shape[2:]).mT for it in (sizes, rates))
        revised = np.pad(self.breaks[rows].any(axis=2).reshape(2 * len(rows), -1), [(0, 0), (1, 0)])
        groups = np.maximum(next(by_schedule), 1e-9)
        rates = next(by_schedule)
        born = np.pad(self.born.reshape(2 * len(rows), -1), [(0, 0), (1, 0)]) / (
            1 + rates[..., 0] / 2
        )
        single = ungroup(self.grid, groups, rates, self.priors.cohort, revised, born)
        return self._shared_out(sizes, single.mT.reshape(len(rows), 2, -1, sizes.shape[1]))

    def _shared_out(self, series: Floats, weights: Floats) -> Floats:
        """From the bottom series to single ages, in proportion to `weights` within each group."""
        grouped = series[self.pyramid.rows]
        if self.grid.is_single:
            return grouped
        weights = weights + 1e-12
        return weights * at_each_age(self.grid, grouped / in_groups(self.grid, weights))

    def _observed(self, flow: Floats) -> Floats:
        by_step = self.by_step(flow[:, accounted(flow.shape[1], self.population_at)])
        usual = usual_movers(self.grid.ages)[:, None]
        return self._shared_out(by_step, self._single[..., 1:] * usual)

    def by_step(self, flow: Floats) -> Floats:
        return (flow[:, 1:] + flow[:, :-1]) / 2 if self.population_at == "middle" else flow

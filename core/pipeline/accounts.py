"""A projection's account, run on the points of each future and then on every path."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy.special import chdtri, ndtri

from core.arrays import Floats
from core.data.aggregate import add_up, ratio
from core.futures.future import Future, within
from core.futures.meeting import Meeting, Points
from core.futures.migrants import Migrants
from core.intervals import draws, simulate
from core.intervals.blocks import Batch, PathBlock, Quantities
from core.intervals.blocks import batches as batches_of
from core.intervals.calibration.factors import Factors
from core.intervals.counts import CountNoise
from core.intervals.innovations import JointInnovations
from core.models.cohort.account import Year, in_groups
from core.models.cohort.population import Population
from core.reconcile import solve
from core.reconcile.base import Base
from core.study.projection import ProjectionStudy

COMPONENTS = ("start", "births", "deaths", "net_migration", "ageing", "end")
# A parent's rate depends a little on the mix of its people, which depends a little on the rates.
# Each round leaves about a hundredth of what the one before missed.
_ROUNDS = 5

ByRate = Mapping[str, Floats]
"""For `mortality` and for `fertility`: horizons by their own bottom series, by 1 or by paths."""


@dataclass(frozen=True)
class Course:
    """One future's points."""

    rates: ByRate
    migration: list[Floats]
    years: list[Year]


@dataclass(frozen=True)
class Accounts:
    study: ProjectionStudy
    population: Population
    fitted: Mapping[str, Base]

    @property
    def steps(self) -> range:
        """Of the points, which go on to the long run so that none depends on the horizon."""
        options = self.fitted["mortality"].options
        return range(max(options.horizon, options.model.reach))

    @cached_property
    def bases(self) -> dict[str, Base]:
        """With the exposure that weighs the nodes, and that small counts are drawn for. It is the
        account's on the unreconciled rates, with somebody in every cell."""
        unreconciled = {
            name: base.values(slice(len(self.steps)))[:, base.hierarchy.bottom_nodes]
            for name, base in self.fitted.items()
        }
        exposure = self._exposure(self._run(unreconciled, Migrants(self.population, (), None)))
        return {
            name: base.under(np.maximum(exposure[name][:, :, 0].T, base.history.event_size))
            for name, base in self.fitted.items()
        }

    @cached_property
    def modelled(self) -> ByRate:
        """The reconciled rates, before anything is assumed."""
        rates = {}
        for name, base in self.bases.items():
            problems = (base.problem(slice(step, step + 1)) for step in self.steps)
            values = np.concatenate([solve(it, base.options.methods[0]).values for it in problems])
            rates[name] = values[:, base.hierarchy.bottom_nodes]
        return rates

    def course(self, future: int) -> Course:
        futures = {name: it.study.futures[future] for name, it in self.study.rates.items()}
        totals = self.study.components.totals
        own = self.study.migration[future], totals.get(future, totals.get(0))
        migrants = Migrants(self.population, *own)
        with within(futures["mortality"].scenario):
            course = self._run(self.modelled, migrants)
            for _ in range(_ROUNDS if any(it.assumptions for it in futures.values()) else 0):
                exposure = self._exposure(course)
                rates = {name: self._met(name, it, exposure[name]) for name, it in futures.items()}
                course = self._run(rates, migrants)
        return course

    def points(self) -> Iterator[PathBlock]:
        """Blocks without paths, for `following`."""
        options = self.fitted["mortality"].options
        for step in range(options.horizon):
            yield PathBlock(steps=slice(step, step + 1), method=options.methods[0])

    def paths(self, factors: Mapping[str, Factors]) -> Iterator[PathBlock]:
        """What all futures share: one block for each horizon and batch, with the rates of the
        bottom series, the `error` of the migration and the `chance` in the sexes of the births."""
        options = self.fitted["mortality"].options
        parts = [range(step, step + 1) for step in range(options.horizon)]
        # A block holds each of the components, where a forecast's holds a rate and an exposure.
        batches = batches_of(
            self.study.pyramid.hierarchy.size * len(COMPONENTS) // 2, options.intervals.paths
        )
        streams = {}
        for name, base in self.bases.items():
            first, *_ = JointInnovations.of(base, options.intervals.paths)
            innovations = [replace(first, batch=batch) for batch in batches]
            sampler = self.study.rates[name].study.procedure.sampler
            streams[name] = simulate.joint(
                CountNoise(base), innovations, parts, sampler, factors[name]
            )
        errors = {batch: self._errors(batch) for batch in batches}
        for block in self.points():
            for batch in batches:
                paths = {
                    name: next(stream).paths["value"][0, self.bases[name].hierarchy.bottom_nodes]
                    for name, stream in streams.items()
                }
                places = len(self.population.pyramid.places)
                chance = self._normal(batch, places, "sexes", block.steps.start)
                paths |= {"error": next(errors[batch]), "chance": chance}
                yield replace(block, batch=batch, paths=paths)

    def following(self, course: Course, blocks: Iterable[PathBlock]) -> Iterator[PathBlock]:
        """The blocks with the components and the rates of all nodes. Each path's rates are scaled,
        and its migration is shifted, as the future's points are."""
        population, starts = self.population, dict[Batch, Floats]()
        for block in blocks:
            step, drawn = block.steps.start, block.paths
            points = self._of_nodes(course.years[step])
            if not drawn:
                yield replace(block, points=points)
                continue
            rates = {}
            for name, before in self.modelled.items():
                before, after = before[step], course.rates[name][step]
                rates[name] = drawn[name] * ratio(after, before, 1.0) + np.where(before, 0.0, after)
            start = starts.get(block.batch, course.years[0].start)
            start = np.broadcast_to(start, drawn["error"].shape)
            migration = population.migration.of_those_left(
                course.migration[step] + drawn["error"], start, course.years[step].start
            )
            year = self._year(start, rates, migration, chance=drawn["chance"])
            starts[block.batch] = year.end
            yield replace(block, points=points, paths=self._of_nodes(year))

    def _year(
        self, start: Floats, rates: ByRate, migration: Floats, chance: Floats | None = None
    ) -> Year:
        fertility = np.zeros(rates["mortality"].shape)
        fertility[self.study.rates["fertility"].rows] = rates["fertility"]
        return self.population.year(start, rates["mortality"], fertility, migration, chance)

    def _run(self, rates: ByRate, migrants: Migrants) -> Course:
        course, start = Course(rates, [], []), migrants.start
        for step in self.steps:
            own = {name: values[step] for name, values in rates.items()}
            migration, year = migrants.meet(step, partial(self._year, start, own))
            course.migration.append(migration)
            course.years.append(year)
            start = year.end
        return course

    def _exposure(self, course: Course) -> ByRate:
        means = np.stack([self.population.as_series(it.start + it.end) / 2 for it in course.years])
        return {name: means[:, it.rows] for name, it in self.study.rates.items()}

    def _met(self, name: str, future: Future, exposure: Floats) -> Floats:
        """The rates that meet the future's assumptions in a population of this `exposure`."""
        base, rates = self.bases[name], self.modelled[name]
        if not future.assumptions:
            return rates
        sizes = add_up(base.hierarchy, exposure)

        def model(step: int) -> Points:
            return Points(rates[step] * exposure[step], sizes[step])

        meeting = Meeting(base.hierarchy, base.options, base.history.timeline, future, model)
        events = np.stack([meeting(step) for step in self.steps])
        return np.where(exposure > 0, ratio(events, exposure), rates)

    def _of_nodes(self, year: Year) -> Quantities:
        population, hierarchy = self.population, self.study.pyramid.hierarchy
        found = {
            name: add_up(hierarchy, population.as_series(getattr(year, name)))
            for name in COMPONENTS
        }
        # Where a node has all ages, nothing but rounding is left of it.
        found["ageing"][np.unique(hierarchy.over_ages)] = 0.0
        exposure, mothers = (found["start"] + found["end"]) / 2, self.study.rates["fertility"]
        births = in_groups(population.grid, year.by_mother)
        births = population.pyramid.as_series(np.stack([births, births], axis=1))[mothers.rows]
        women = exposure[hierarchy.bottom_nodes][mothers.rows]
        births, women = (add_up(mothers.study.panel.hierarchy, it) for it in (births, women))
        found |= {
            "mortality:value": ratio(found["deaths"], exposure),
            "mortality:exposure": exposure,
            "fertility:value": ratio(births, women),
            "fertility:exposure": women,
        }
        return {name: values[None] for name, values in found.items()}

    def _errors(self, batch: Batch) -> Iterator[Floats]:
        """One scale for each path makes them t-distributed: some futures are calm, and some not."""
        population, freedom = self.population, self.population.priors.migration.freedom
        scale = np.sqrt(freedom / chdtri(freedom, self._uniform(batch, 1, "scale")))
        people = population.start.sum(axis=(1, 2))

        def normal(rows: int, *purpose: int | str) -> Floats:
            draws: Floats = self._normal(batch, rows, *purpose)
            return draws if purpose[0] == "noise" else draws * scale

        return population.migration.errors(population.movers, people, population.nests, normal)

    def _normal(self, batch: Batch, rows: int, *purpose: int | str) -> Floats:
        return np.asarray(ndtri(self._uniform(batch, rows, *purpose)))

    def _uniform(self, batch: Batch, rows: int, *purpose: int | str) -> Floats:
        base = self.fitted["mortality"]
        own = "account", base.options.seed, base.history.origin, batch.first, *purpose
        stream = draws.branch(np.zeros(1, np.uint64), *own)
        return draws.uniforms(stream, rows * batch.size).reshape(rows, -1)

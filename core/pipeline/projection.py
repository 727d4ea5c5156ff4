"""A projection: the forecasts of mortality and of fertility, and the account that joins them."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from core.arrays import Floats
from core.data.aggregate import ratio
from core.data.history import History
from core.errors import Limit, Notice
from core.evaluate.migration import migration_notices
from core.futures.branches import Branch, block_by_block, reduce_branches, with_differences
from core.futures.future import within
from core.futures.migrants import Migrants
from core.indicators import forecasts as indicators
from core.indicators.tracking import Tracker
from core.intervals.blocks import PathBlock
from core.intervals.reducers import Bounds, FirstPaths, Point, Reduced, Reducer
from core.models.cohort.population import Population
from core.pipeline import feasibility
from core.pipeline.accounts import COMPONENTS, Accounts, Course
from core.pipeline.forecast import Forecast, Forecasting, gathered
from core.pipeline.plan import Plan
from core.pipeline.tasks import Tasks
from core.pipeline.trial import try_futures
from core.pipeline.work import Done, Output, Task, Together, Work
from core.study.projection import ProjectionStudy

# Processor seconds for one component of one node, in one year and path.
_PER_VALUE = 3e-8


@dataclass(frozen=True, kw_only=True)
class Projection:
    population: Population
    futures: Sequence[Reduced]
    """The statistics of the `COMPONENTS`: the main future's, and then each scenario's."""
    rates: Mapping[str, Forecast]
    warnings: list[Notice]


class _Fitting(Plan[Tasks]):
    """A forecast up to its calibration. Its paths are drawn with the account's."""

    @cached_property
    def stages(self) -> dict[str, list[Task]]:
        return {name: it for name, it in self._whole.stages.items() if name != "simulate"}

    @property
    def merge_seconds(self) -> float:
        return sum(it.seconds for it in self._whole.stages["simulate"]) + super().merge_seconds

    def check(self, limit: Limit) -> None:
        super().check(limit)
        try_futures(self)

    def computer(self, done: Done) -> Callable[[Task], Output]:
        return Tasks(self, done).compute

    def result(self, done: Done | None = None) -> Tasks:
        return Tasks(self, done)

    @cached_property
    def _whole(self) -> Forecasting:
        return Forecasting(self.study)


class Projecting(Work[Projection]):
    """Each year follows from the one before, so the account is not cut into shards."""

    def __init__(self, study: ProjectionStudy) -> None:
        self.study, self.options = study, study.rates["mortality"].study.options
        self._fits = Together({name: _Fitting(it.study) for name, it in study.rates.items()})

    @property
    def stages(self) -> dict[str, list[Task]]:
        return self._fits.stages

    @property
    def merge_seconds(self) -> float:
        intervals, pyramid = self.options.intervals, self.study.pyramid
        cells = max(pyramid.hierarchy.size, 2 * len(pyramid.places) * pyramid.ages.starts[-1])
        paths = 100 + intervals.paths * (intervals.method == "joint")
        values = cells * len(COMPONENTS) * self.options.horizon * paths * self._estimates
        return self._fits.merge_seconds + _PER_VALUE * values

    def check(self, limit: Limit) -> None:
        def of_all(name: str, values: float, pointer: str, entry: str) -> None:
            limit(name, values * (len(COMPONENTS) + 1) * self._estimates, pointer, entry)

        pyramid, intervals = self.study.pyramid, self.options.intervals
        feasibility.check_size(pyramid.hierarchy.size, self.options, of_all)
        if intervals.method == "joint":
            people = 2 * len(pyramid.places) * (pyramid.ages.starts[-1] + 1) * intervals.paths
            held = people * len(self.study.migration)
            limit("max_values", held, "/intervals/paths", "limit_exceeded.paths")
        self._fits.check(limit)
        self.check_seconds(limit)
        self._try_migration()

    def computer(self, done: Done) -> Callable[[Task], Output]:
        return self._fits.computer(done)

    def result(self, done: Done | None = None) -> Projection:
        tasks: dict[str, Tasks] = self._fits.result(done)
        end, horizon = tasks["mortality"].plan.ends[0], self.options.horizon
        # 1. Fit and calibrate the rates, as any forecast does. Then find the migration of the past.
        fitted = {name: it.base(end, described=True) for name, it in tasks.items()}
        factors = {name: it.factors(end) for name, it in tasks.items()}
        population = self._population({name: it.history for name, it in fitted.items()})
        # 2. Reconcile the rates, and run the account on each future's points and paths.
        accounts = Accounts(self.study, population, fitted)
        trackers = {name: it.plan.trackers(fitted[name].history) for name, it in tasks.items()}
        branches = [
            Branch(0, partial(_finished, accounts, accounts.course(at), trackers), reducers)
            for at, reducers in enumerate(self._reducers(trackers))
        ]
        drawn = self.options.intervals.method == "joint"
        blocks = accounts.paths(factors) if drawn else accounts.points()
        futures = reduce_branches({0: blocks}, branches, range(horizon))
        # 3. Give the rates as forecasts, with the account's exposure.
        rates = {
            name: gathered(
                own, accounts.bases[name], factors[name], [_of(name, it) for it in futures]
            )
            for name, own in tasks.items()
        }
        warnings = migration_notices(population)
        return Projection(population=population, futures=futures, rates=rates, warnings=warnings)

    @property
    def _estimates(self) -> int:
        return 2 * len(self.study.migration) - 1

    def _population(self, histories: Mapping[str, History]) -> Population:
        study, events = self.study, {}
        for name, history in histories.items():
            events[name] = np.zeros((len(study.pyramid.hierarchy.bottom), history.timeline.length))
            own = history.actual_events[history.hierarchy.bottom_nodes]
            events[name][study.rates[name].rows] = own
        return Population(
            components=study.components,
            pyramid=study.pyramid,
            population_at=study.population_at,
            deaths=events["mortality"],
            births=events["fertility"],
            sex_ratio=study.sex_ratio,
            past=study.of_migration,
            priors=self.options.priors,
        )

    def _try_migration(self) -> None:
        """On the rates of the last years, so that the job is refused and does not fail later."""
        study, totals = self.study, self.study.components.totals
        if not (totals or any(study.migration)):
            return
        population = self._population(
            {name: it.study.history() for name, it in study.rates.items()}
        )
        people = study.components.population[:, -3:].sum(axis=1, keepdims=True)
        rates = [
            ratio(it[:, -3:].sum(axis=1, keepdims=True), people)
            for it in (population.deaths, population.births)
        ]
        for at, future in enumerate(study.rates["mortality"].study.futures):
            migrants = Migrants(population, study.migration[at], totals.get(at, totals.get(0)))
            start = migrants.start
            with within(future.scenario):
                for step in range(self.options.horizon):
                    start = migrants.meet(step, partial(population.year, start, *rates))[1].end

    def _reducers(self, trackers: Mapping[str, list[Tracker]]) -> list[list[Reducer]]:
        """Of each future."""
        intervals, rates = self.options.intervals, [f"{name}:value" for name in trackers]
        exposures = [f"{name}:exposure" for name in trackers]
        main: list[Reducer] = [Point(it) for it in (*COMPONENTS, *rates, *exposures)]
        if intervals.method != "joint":
            return [main for _ in self.study.migration]
        # A year's start has the bounds of the end before it.
        compared = [*COMPONENTS[1:], *rates]
        main += [Bounds(it, intervals.coverage) for it in compared]
        if intervals.keep_paths:
            main += [FirstPaths(it, intervals.keep_paths) for it in COMPONENTS]
        for name, own in trackers.items():
            for reducer in indicators.reducers(own, intervals.coverage, None) if own else ():
                main.append(replace(reducer, quantity=f"{name}:{reducer.quantity}"))
            compared += [f"{name}:indicators"] if own else []
        others = with_differences(main, compared, intervals.coverage)
        return [main, *(others for _ in self.study.migration[1:])]


def _finished(
    accounts: Accounts,
    course: Course,
    trackers: Mapping[str, list[Tracker]],
    blocks: Iterable[PathBlock],
) -> Iterator[PathBlock]:
    """With the indicators of each rate, under its name."""
    stages = {
        name: block_by_block(partial(indicators.with_indicators, own))
        for name, own in trackers.items()
        if own
    }
    for block in accounts.following(course, blocks):
        for name, stage in stages.items() if block.paths else ():
            found = stage(replace(block, paths=_of(name, block.paths))).paths
            block = block.adding(**{f"{name}:{it}": values for it, values in found.items()})
        yield block


def _of(rate: str, named: Mapping[str, Floats]) -> Reduced:
    """One rate's quantities or statistics, as a forecast names them."""
    prefix = f"{rate}:"
    return {name.removeprefix(prefix): it for name, it in named.items() if name.startswith(prefix)}

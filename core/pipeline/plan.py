"""The tasks that a study's forecasts take, and their cost."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from itertools import product
from typing import Any

from core.arrays import Ints
from core.data.history import History
from core.data.nowcast import PATHS
from core.data.timeline import Timeline
from core.errors import Limit
from core.futures.future import Future
from core.indicators import spans
from core.indicators.indicator import Formula
from core.indicators.kinds import formula_of
from core.indicators.tracking import Tracker
from core.intervals.calibration.validation import validation_ends
from core.models import family_of
from core.models.targets import Target, units_of
from core.options import Options
from core.pipeline import cost, feasibility
from core.pipeline.regressors import RegressorCost
from core.pipeline.work import Found, Task, Work
from core.study.study import Study

# About so many arrays of its reports, or of its paths, are in memory at once.
_NOWCAST_ARRAYS = 12


@dataclass(frozen=True, order=True)
class Origin:
    """A set of models: trained on the first `end` periods, and `quick` if only to validate."""

    end: int
    quick: bool = False


class Plan(Work[Found]):
    """Forecasts from one or more origins. A plain forecast has one, at the end of the data."""

    def __init__(self, study: Study) -> None:
        self.study, self.panel, self.options = study, study.panel, study.options
        self.ends = study.origins.ends

    @cached_property
    def windows(self) -> dict[int, range]:
        """For each training length, the horizons that are forecast from it."""
        horizon, length = self.options.horizon, self.panel.timeline.length
        return {end: range(min(horizon, length - end or horizon)) for end in self.ends}

    @cached_property
    def targets(self) -> tuple[Target, ...]:
        given = self.study.future.exposure is not None or self.study.origins.actual_exposure
        return ("rate",) if given or self.panel.exposure is None else ("rate", "exposure")

    @cached_property
    def balances(self) -> bool:
        """Whether the exposure may be an account of the events. Its fit decides if it is."""
        return (
            "exposure" in self.targets
            and self.panel.timeline.frequency == "year"
            and self.panel.hierarchy.populations.ages is not None
            and family_of(self.options.exposure_model).by_schedule
        )

    @cached_property
    def formulas(self) -> list[Formula]:
        return [formula_of(it, self.panel.hierarchy) for it in self.study.indicators]

    @property
    def coverage(self) -> tuple[float, ...]:
        """Of a nowcast's intervals."""
        return () if self.options.intervals.method == "none" else self.options.intervals.coverage

    def timeline(self, end: int) -> Timeline:
        """The periods up to `end`, and those that are forecast from there."""
        return self.panel.timeline.head(end + len(self.windows[end]))

    def trackers(self, history: History) -> list[Tracker]:
        timeline = self.timeline(end := history.timeline.length)
        spans_over = cache(lambda over: spans.spans(over, timeline, end))
        return [
            Tracker(
                indicator=indicator,
                formula=formula,
                history=history,
                timeline=timeline,
                spans=spans_over(indicator.over),
            )
            for indicator, formula in zip(self.study.indicators, self.formulas, strict=True)
        ]

    def cuts(self, end: int) -> list[int]:
        """The horizons between which simulation may be parted: a sum over time needs its run."""
        summed = self.study.indicators if self.options.intervals.method == "joint" else ()
        timeline, overs = self.timeline(end), {it.over for it in summed} - {1}
        ahead = [it for over in overs for it in spans.spans(over, timeline, end) if it.last >= end]
        return spans.cuts(ahead, end, len(self.windows[end]))

    def options_at(self, origin: Origin) -> Options:
        """Validation needs ARIMA's errors, and the native engine has them far sooner."""
        options = self.options
        if not origin.quick:
            return options
        model = replace(options.model, engine="native")
        exposure_model = replace(options.exposure_model, engine="native")
        return replace(options, model=model, exposure_model=exposure_model)

    def validations(self, end: int) -> list[Origin]:
        """The earlier origins whose errors calibrate the forecast from `end`."""
        quick = "pmdarima" in (self.options.model.engine, self.options.exposure_model.engine)
        ends = validation_ends(end, self.options, self.panel.hierarchy.size)
        return [Origin(earlier, quick) for earlier in ends]

    @cached_property
    def stages(self) -> dict[str, list[Task]]:
        work = ("steps", "replicates") if self.options.intervals.method == "meboot" else ("steps",)
        ends = sorted({it.end for it in self._fitted}) if self.study.regressors else []
        return ({"regress": [self.task("regress", end) for end in ends]} if ends else {}) | {
            "fit": [self.task("fit", key) for key in product(self._fitted, self.targets)],
            "validate": [self.task("validate", origin) for origin in self._validated],
            "balance": [self.task("balance", end) for end in self.ends if self.balances],
            "simulate": [self.task("simulate", key) for key in product(self.ends, work)],
        }

    def task(self, stage: str, key: Any) -> Task:
        """The whole task of that name, whether or not its stage is stored."""
        options, nodes = self.options, self.panel.hierarchy.size
        match stage, key:
            case "regress", end:
                seconds = self._regressors.seconds(end) + 2 * self.history_seconds(end)
                return Task("regress", key, range(1), seconds)
            case "fit", (origin, target):
                units = range(self._units[target].max() + 1)
                setup = self._fit_setup(origin.end)
                seconds = setup + self._fit_seconds(origin, target)
                return Task("fit", key, units, seconds, setup=setup)
            case "validate", origin:
                seconds = cost.validation(options, nodes, origin.end)
                # Its origin has a history, and so has each of its outcomes.
                return Task(
                    "validate", key, range(1), seconds + 4 * self.history_seconds(origin.end)
                )
            case "balance", end:
                return Task("balance", key, range(1), self.balance_seconds(end))
            case "simulate", (end, "steps"):
                seconds = self._steps_seconds(end, len(self.windows[end]))
                runs, setup = range(len(self.cuts(end)) - 1), self.origin_seconds(end)
                return Task("simulate", key, runs, setup + seconds, setup=setup)
            case "simulate", (end, "replicates"):
                seconds = self._replicates_seconds(end, len(self.windows[end]))
                numbers, setup = range(options.intervals.replicates), self.origin_seconds(end)
                return Task("simulate", key, numbers, setup + seconds, setup=setup)
        return next(task for task in self.stages[stage] if task.key == key)

    @property
    def merge_seconds(self) -> float:
        windows = len(self.windows) * self._estimates
        past = cost.histories(self.formulas, self.options, self._observed_spans)
        merging = cost.merge(self.options, self.panel.hierarchy.size, windows)
        past += 2 * self.origin_seconds(self.ends[0]) + self._nowcast_seconds(PATHS)
        return merging + past * len(self.study.futures) + self._nowcast_seconds(PATHS)

    def history_seconds(self, end: int) -> float:
        return cost.history(self.panel, self.study.past, end) + self._nowcast_seconds(0)

    def origin_seconds(self, end: int) -> float:
        """Of its history, and of the indicators' values there."""
        timeline, each = self.timeline(end), zip(self.study.indicators, self.formulas, strict=True)
        return self.history_seconds(end) + sum(cost.tracking(*it, timeline) for it in each)

    @cached_property
    def exposures(self) -> list[int]:
        """For each future, the first that has the same exposure and regressors, and whose paths
        it can take."""

        def given(future: Future) -> object:
            columns = future.regressors.columns if future.regressors else {}
            exposure = None if future.exposure is None else future.exposure.tobytes()
            return exposure, {name: values.tobytes() for name, values in columns.items()}

        named = [*map(given, self.study.futures)]
        return [named.index(name) for name in named]

    @cached_property
    def meeting_seconds(self) -> float:
        """Of meeting all the futures' assumptions and control totals, for one method."""
        nodes, counts = (
            self.panel.hierarchy.size,
            (len(it.assumptions) for it in self.study.futures),
        )
        of_spans = sum(cost.span_totals(it.span_totals, nodes) for it in self.study.futures)
        of_periods = sum(cost.control_totals(it, nodes) for it in self.study.futures)
        return (
            of_spans
            + of_periods
            + self.options.horizon * sum(cost.assumptions(it, nodes) for it in counts)
        )

    def check(self, limit: Limit) -> None:
        feasibility.check_forecast(self.panel.hierarchy, self.options, self.ends[0])

        def of_all_futures(name: str, values: float, pointer: str, entry: str) -> None:
            limit(name, values * self._estimates, pointer, entry)

        feasibility.check_size(self.panel.hierarchy.size, self.options, of_all_futures)
        indicators, nodes = self.study.indicators, self.panel.hierarchy.size
        feasibility.check_indicators(indicators, self.formulas, self.options, nodes, of_all_futures)
        past = cost.history_values(self.formulas, self.options, self._observed_spans)
        limit("max_values", past, "/indicators", "limit_exceeded.indicators")
        limit("max_values", self._regressors.values, "/regressors", "limit_exceeded.regressors")
        cells, periods = cost.nowcast_values(self.panel, self.study.past, self.options)
        held = _NOWCAST_ARRAYS * max(cells, nodes * PATHS // 2) if periods else 0
        limit("max_values", held, "/max_delay", "limit_exceeded.nowcast")
        self.check_seconds(limit)
        if "fit" in self.stages:
            limit("max_stage_bytes", self._staged_bytes, "", "limit_exceeded.stages")

    @cached_property
    def _regressors(self) -> RegressorCost:
        return RegressorCost(self.study)

    @property
    def _estimates(self) -> int:
        """For each that a job without scenarios has: a scenario has its own, and a difference."""
        return 1 + 2 * len(self.study.scenarios)

    @cached_property
    def _observed_spans(self) -> list[int]:
        """Of each indicator."""
        past = self.panel.timeline.head(end := self.ends[0])
        count_over = cache(lambda over: len(spans.spans(over, past, end)))
        return [count_over(it.over) for it in self.study.indicators]

    @cached_property
    def _validated(self) -> list[Origin]:
        return sorted({origin for end in self.windows for origin in self.validations(end)})

    @cached_property
    def _fitted(self) -> list[Origin]:
        return sorted({*map(Origin, self.windows), *self._validated})

    @cached_property
    def _staged_bytes(self) -> int:
        """Of every origin's fits, and every window's forecasts."""
        rows, horizon = sum(map(len, self._units.values())), self.options.horizon
        fits = sum(rows * (2 * origin.end + 3 * horizon) for origin in self._fitted)
        fits += len(self._fitted) * self._regressors.stored
        results = len(self.ends) * self._estimates
        fits += self.balances * results * 2 * len(self._units[self.targets[-1]]) * horizon
        return 8 * (fits + results * cost.result_values(self.options, self.panel.hierarchy.size))

    def _steps_seconds(self, end: int, steps: int) -> float:
        """Of the points, and of `joint` intervals."""
        paths = self.options.intervals.paths if self.options.intervals.method == "joint" else 0
        return steps * self._horizon_seconds(end, paths) + self._nowcast_seconds(paths)

    @cached_property
    def _nowcast_seconds(self) -> Callable[[int], float]:
        """For so many paths."""
        return cache(partial(cost.nowcast, self.panel, self.study.past, self.options))

    def _replicates_seconds(self, end: int, steps: int) -> float:
        intervals = self.options.intervals
        fits = sum(self._fit_seconds(Origin(end), target) for target in self.targets)
        return intervals.replicates * (steps * self._horizon_seconds(end, intervals.paths) + fits)

    def _horizon_seconds(self, end: int, paths: int) -> float:
        nodes, methods = self.panel.hierarchy.size, len(self.options.methods)
        each = zip(self.study.indicators, self.formulas, strict=True)
        of_indicators = sum(cost.indicator(*it, self.options, paths) for it in each)
        of_paths = cost.horizon(self.options, nodes, end, paths, methods)
        of_paths += self._regressors.horizon_seconds(end, paths)
        scenarios = len(self.study.scenarios)
        return (
            of_paths * (len(set(self.exposures)) + cost.SCENARIO * scenarios)
            + of_indicators * (1 + scenarios)
            + methods * self.meeting_seconds / self.options.horizon
        )

    def balance_seconds(self, end: int) -> float:
        """Its cohorts are found again, and each horizon is reconciled and met a few times."""
        if not self.balances:
            return 0.0
        solving = cost.horizon(self.options, self.panel.hierarchy.size, end, 0, 1)
        each_round = self.options.horizon * solving + self.meeting_seconds
        return self._fit_setup(end) + self._fit_seconds(Origin(end), "exposure") + 3 * each_round

    def fits_seconds(self, origin: Origin) -> float:
        fits = sum(self._fit_seconds(origin, target) for target in self.targets)
        setup = len(self.targets) * self._fit_setup(origin.end)
        return setup + fits + self._regressors.seconds(origin.end)

    def _fit_setup(self, end: int) -> float:
        """A fit of any of the series prepares them all."""
        return self.history_seconds(end) + self._breaks_seconds

    @cached_property
    def _breaks_seconds(self) -> float:
        return cost.steps(self.panel, self.study.past)

    @cached_property
    def _units(self) -> dict[Target, Ints]:
        return {it: units_of(self.panel.hierarchy, self.options, it) for it in self.targets}

    def _fit_seconds(self, origin: Origin, target: Target) -> float:
        options = self.options_at(origin)
        model = options.model if target == "rate" else options.exposure_model
        fitting = len(self._units[target]) * cost.fit(model, origin.end, options.horizon)
        return cost.fit_calls(model, self.panel.hierarchy) + fitting

"""The work of a job, as stages of tasks. It follows from the input alone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

from core.arrays import Ints
from core.data.panel import Panel
from core.data.timeline import Timeline
from core.indicators import spans
from core.indicators.indicator import Formula, Indicator
from core.indicators.kinds import KINDS
from core.intervals.controls import ControlTotal
from core.intervals.validation import validation_ends
from core.models.targets import Target, units_of
from core.options import Options
from core.pipeline import cost, feasibility


@dataclass(frozen=True)
class Task:
    """A `part` (of units of series, runs of horizons or replicates) of the work that `key` names.

    It may be cut into smaller parts, whose outputs are the same as those of the whole.
    """

    key: Any
    part: range
    seconds: float  # the estimated processor time


class Work(Protocol):
    """What is known of a job before it runs."""

    @property
    def stages(self) -> dict[str, list[Task]]:
        """In order: a task needs only what earlier stages gave."""

    @property
    def merge_seconds(self) -> float:
        """Of what follows the stages: putting the result together."""

    def check(self, limit: feasibility.Limit) -> None:
        """Refuse options that do not suit the data, and work that is past a limit."""


@dataclass(frozen=True, order=True)
class Origin:
    """A set of models: trained on the first `end` periods, and `quick` if only to validate."""

    end: int
    quick: bool = False


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Forecasts from one or more origins. A plain forecast has one, at the end of the data."""

    panel: Panel
    options: Options
    ends: range
    """The lengths of the data that the forecasts are trained on."""
    actual_exposure: bool = False
    """Forecasts from inside the data take the exposure that was then observed as given."""
    indicators: Sequence[Indicator] = ()
    control_totals: Sequence[ControlTotal] = ()
    compared: bool = False
    """The forecast is shown beside what happened, whose oddities are its point and no fault."""

    @cached_property
    def windows(self) -> dict[int, range]:
        """For each training length, the horizons that are forecast from it."""
        horizon, length = self.options.horizon, self.panel.timeline.length
        return {end: range(min(horizon, length - end or horizon)) for end in self.ends}

    @cached_property
    def targets(self) -> tuple[Target, ...]:
        panel = self.panel
        known = panel.exposure is None or panel.future_exposure is not None or self.actual_exposure
        return ("rate",) if known else ("rate", "exposure")

    @cached_property
    def formulas(self) -> list[Formula]:
        return [KINDS[it.kind].formula(it, self.panel.hierarchy) for it in self.indicators]

    def timeline(self, end: int) -> Timeline:
        """The periods up to `end`, and those that are forecast from there."""
        return self.panel.timeline.head(end + len(self.windows[end]))

    def cuts(self, end: int) -> list[int]:
        """The horizons between which simulation may be parted: a sum over time needs its run."""
        summed = self.indicators if self.options.intervals.method == "joint" else ()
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
        return [Origin(earlier, quick) for earlier in validation_ends(end, self.options)]

    @cached_property
    def stages(self) -> dict[str, list[Task]]:
        validate = self._validate()
        origins = sorted({*map(Origin, self.windows), *(task.key for task in validate)})
        fit = [
            Task(
                (origin, target),
                range(self._units[target].max() + 1),
                self._fit_seconds(origin, target),
            )
            for origin in origins
            for target in self.targets
        ]
        return {"fit": fit, "validate": validate, "simulate": self._simulate()}

    @property
    def merge_seconds(self) -> float:
        return cost.merge(self.options, self.panel.hierarchy.size, len(self.windows))

    def check(self, limit: feasibility.Limit) -> None:
        feasibility.check_forecast(self.panel, self.options, self.ends[0])
        feasibility.check_size(self.panel.hierarchy.size, self.options, limit)
        feasibility.check_indicators(self.indicators, self.formulas, self.options, limit)
        feasibility.check_control_totals(self.panel, self.options, self.control_totals)
        seconds = sum(task.seconds for tasks in self.stages.values() for task in tasks)
        feasibility.check_work(seconds + self.merge_seconds, limit)

    def _validate(self) -> list[Task]:
        origins = sorted({origin for end in self.windows for origin in self.validations(end)})
        nodes = self.panel.hierarchy.size
        return [Task(at, range(1), cost.validation(self.options, nodes, at.end)) for at in origins]

    def _simulate(self) -> list[Task]:
        """Blocks of horizons; for `meboot`, those for the points and blocks of replicates."""
        options, intervals = self.options, self.options.intervals
        nodes, methods, tasks = self.panel.hierarchy.size, len(options.methods), []
        for end, steps in self.windows.items():
            points, paths = (
                len(steps) * cost.horizon(options, nodes, end, count, methods)
                for count in (0, intervals.paths)
            )
            paths += len(steps) * cost.indicators(self.formulas, intervals.paths, methods)
            runs = range(len(self.cuts(end)) - 1)
            tasks.append(
                Task((end, "steps"), runs, paths if intervals.method == "joint" else points)
            )
            if intervals.method == "meboot":
                each = paths + sum(self._fit_seconds(Origin(end), t) for t in self.targets)
                numbers = range(intervals.replicates)
                tasks.append(Task((end, "replicates"), numbers, len(numbers) * each))
        return tasks

    @cached_property
    def _units(self) -> dict[Target, Ints]:
        return {it: units_of(self.panel.hierarchy, self.options, it) for it in self.targets}

    def _fit_seconds(self, origin: Origin, target: Target) -> float:
        options = self.options_at(origin)
        model = options.model if target == "rate" else options.exposure_model
        return 1e-3 + len(self._units[target]) * cost.fit(model, origin.end, options.horizon)

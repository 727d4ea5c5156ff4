"""The work of a job, as stages of tasks. It follows from the input alone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any, Literal, Protocol

from core.arrays import Ints
from core.data.panel import Panel
from core.data.timeline import Timeline
from core.errors import Limit
from core.indicators import spans
from core.indicators.indicator import Formula, Indicator
from core.indicators.kinds import KINDS
from core.intervals.calibration.validation import validation_ends
from core.intervals.controls import ControlTotal
from core.models.targets import Target, units_of
from core.options import Options
from core.pipeline import cost, feasibility

# A backtest that would store more bytes than this scores each origin at once, if one is this quick.
_MOST_STORED, _QUICK_SECONDS = 2**26, 5.0
_GROUP_SECONDS, _LONGEST_ROUND = 1.0, 64

TaskKind = Literal["fit", "validate", "simulate", "score"]


@dataclass(frozen=True)
class Task:
    """A `part` (of units of series, runs of horizons or replicates) of the work that `key` names.

    It may be cut into smaller parts, whose outputs are the same as those of the whole.
    """

    kind: TaskKind
    key: Any
    part: range
    seconds: float  # the estimated processor time
    absorbs: str | None = None
    """An earlier stage whose outputs go into this task's, and are not needed after it."""


class Work(Protocol):
    """What is known of a job before it runs."""

    @property
    def stages(self) -> dict[str, list[Task]]:
        """In order: a task needs only what earlier stages gave."""

    @property
    def merge_seconds(self) -> float:
        """Of what follows the stages: putting the result together."""

    def check(self, limit: Limit) -> None:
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
    scored: bool = False
    """The forecasts are scored against what happened."""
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
        validate = [self.task("validate", origin) for origin in self._validated]
        if self.rounds:
            refits = [
                replace(it, seconds=it.seconds + self._fits_seconds(it.key)) for it in validate
            ]
            return {"validate": refits} | self.rounds
        work = ("steps", "replicates") if self.options.intervals.method == "meboot" else ("steps",)
        return {
            "fit": [self.task("fit", key) for key in product(self._fitted, self.targets)],
            "validate": validate,
            "simulate": [self.task("simulate", key) for key in product(self.ends, work)],
        }

    @cached_property
    def rounds(self) -> dict[str, list[Task]]:
        """The stages of a long backtest. A task fits, simulates and scores a few origins, and
        keeps only the sums. Each round takes over those of the one before."""
        each = self._window_seconds(self.ends[-1], len(self.windows[self.ends[0]]))
        if not self.scored or self._staged_bytes <= _MOST_STORED or each > _QUICK_SECONDS:
            return {}
        size = max(int(_GROUP_SECONDS / each), 1)
        groups = [self.ends[first : first + size] for first in range(0, len(self.ends), size)]
        length = min(max(_MOST_STORED // 2 // self._score_bytes, 2), _LONGEST_ROUND)
        rounds: dict[str, list[Task]] = {}
        for at, ends in enumerate(groups):
            number = at // length
            absorbs = f"score {number - 1}" if number and not at % length else None
            seconds = sum(self._window_seconds(end, len(self.windows[end])) for end in ends)
            task = Task("score", ends, range(1), seconds, absorbs)
            rounds.setdefault(f"score {number}", []).append(task)
        return rounds

    def task(self, stage: str, key: Any) -> Task:
        """The whole task of that name, whether or not its stage is stored."""
        options, nodes = self.options, self.panel.hierarchy.size
        match stage, key:
            case "fit", (origin, target):
                units = range(self._units[target].max() + 1)
                return Task("fit", key, units, self._fit_seconds(origin, target))
            case "validate", origin:
                return Task("validate", key, range(1), cost.validation(options, nodes, origin.end))
            case "simulate", (end, "steps"):
                seconds = self._steps_seconds(end, len(self.windows[end]))
                return Task("simulate", key, range(len(self.cuts(end)) - 1), seconds)
            case "simulate", (end, "replicates"):
                seconds = self._replicates_seconds(end, len(self.windows[end]))
                return Task("simulate", key, range(options.intervals.replicates), seconds)
        return next(task for task in self.stages[stage] if task.key == key)

    @property
    def merge_seconds(self) -> float:
        windows = 1 if self.rounds else len(self.windows)
        return cost.merge(self.options, self.panel.hierarchy.size, windows)

    def check(self, limit: Limit) -> None:
        feasibility.check_forecast(self.panel, self.options, self.ends[0])
        feasibility.check_size(self.panel.hierarchy.size, self.options, limit)
        feasibility.check_indicators(self.indicators, self.formulas, self.options, limit)
        feasibility.check_control_totals(self.panel, self.options, self.control_totals)
        seconds = sum(task.seconds for tasks in self.stages.values() for task in tasks)
        feasibility.check_work(seconds + self.merge_seconds, limit)
        if not self.rounds:
            feasibility.check_stored(self._staged_bytes, limit)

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
        return 8 * (
            fits + len(self.ends) * cost.result_values(self.options, self.panel.hierarchy.size)
        )

    @property
    def _score_bytes(self) -> int:
        return 32 * cost.result_values(self.options, self.panel.hierarchy.size)

    def _window_seconds(self, end: int, steps: int) -> float:
        seconds = self._fits_seconds(Origin(end)) + self._steps_seconds(end, steps)
        return seconds + self._replicates_seconds(end, steps) * (
            self.options.intervals.method == "meboot"
        )

    def _steps_seconds(self, end: int, steps: int) -> float:
        """Of the points, and of `joint` intervals."""
        paths = self.options.intervals.paths * (self.options.intervals.method == "joint")
        return steps * self._horizon_seconds(end, paths)

    def _replicates_seconds(self, end: int, steps: int) -> float:
        intervals = self.options.intervals
        each = steps * self._horizon_seconds(end, intervals.paths) + self._fits_seconds(Origin(end))
        return intervals.replicates * each

    def _horizon_seconds(self, end: int, paths: int) -> float:
        nodes, methods = self.panel.hierarchy.size, len(self.options.methods)
        of_indicators = cost.indicators(self.formulas, paths, methods)
        return cost.horizon(self.options, nodes, end, paths, methods) + of_indicators

    def _fits_seconds(self, origin: Origin) -> float:
        return sum(self._fit_seconds(origin, target) for target in self.targets)

    @cached_property
    def _units(self) -> dict[Target, Ints]:
        return {it: units_of(self.panel.hierarchy, self.options, it) for it in self.targets}

    def _fit_seconds(self, origin: Origin, target: Target) -> float:
        options = self.options_at(origin)
        model = options.model if target == "rate" else options.exposure_model
        return 1e-3 + len(self._units[target]) * cost.fit(model, origin.end, options.horizon)

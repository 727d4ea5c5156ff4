"""The work of a forecast or a backtest. A forecast is a backtest's one window, at the end."""

from dataclasses import dataclass, replace
from functools import cached_property

from core.intervals.validation import rehearsal_ends
from core.options import Options
from core.pipeline import cost
from core.reconcile.base import Target
from schemas.inputs import PanelInput
from schemas.options import to_options
from schemas.requests import BacktestSettings
from worker.stages.batches import Batch, Stage, Task


@dataclass(frozen=True, order=True)
class Origin:
    """A set of models: trained on the first `end` periods, and `quick` if only to rehearse."""

    end: int
    quick: bool = False


@dataclass(frozen=True)
class Plan:
    job: PanelInput

    @cached_property
    def options(self) -> Options:
        return to_options(self.job.settings)

    @cached_property
    def windows(self) -> dict[int, range]:
        """For each training length, the horizons that are forecast from it."""
        settings, timeline = self.job.settings, self.job.panel.timeline
        if not isinstance(settings, BacktestSettings):
            return {timeline.length: range(settings.horizon)}
        first = timeline.labels.index(settings.first_origin) + 1
        ends = range(first, timeline.length, settings.step)
        return {end: range(min(settings.horizon, timeline.length - end)) for end in ends}

    @cached_property
    def targets(self) -> tuple[Target, ...]:
        settings, panel = self.job.settings, self.job.panel
        actual = isinstance(settings, BacktestSettings) and settings.exposure == "actual"
        known = panel.exposure is None or panel.future_exposure is not None or actual
        return ("rate",) if known else ("rate", "exposure")

    def options_at(self, origin: Origin) -> Options:
        """A rehearsal needs ARIMA's errors, and the native engine has them far sooner."""
        options = self.options
        if not origin.quick:
            return options
        model = replace(options.model, engine="native")
        exposure_model = replace(options.exposure_model, engine="native")
        return replace(options, model=model, exposure_model=exposure_model)

    def rehearsals(self, end: int) -> list[Origin]:
        quick = "pmdarima" in (self.options.model.engine, self.options.exposure_model.engine)
        return [Origin(earlier, quick) for earlier in rehearsal_ends(end, self.options)]

    @cached_property
    def fit(self) -> Batch:
        origins = {*map(Origin, self.windows), *(task.key for task in self.rehearse.work)}
        tasks = [
            Task((origin, target), self._rows(target), self._fit_seconds(origin, target))
            for origin in sorted(origins)
            for target in self.targets
        ]
        return Batch("fit", tasks)

    @cached_property
    def rehearse(self) -> Batch:
        origins = sorted({origin for end in self.windows for origin in self.rehearsals(end)})
        nodes = self.job.panel.hierarchy.size
        tasks = [Task(at, range(1), cost.rehearsal(self.options, nodes, at.end)) for at in origins]
        return Batch("rehearse", tasks)

    @cached_property
    def simulate(self) -> Batch:
        """Blocks of horizons; for `meboot`, those for the points and blocks of replicates."""
        options, intervals = self.options, self.options.intervals
        nodes, methods, tasks = self.job.panel.hierarchy.size, len(options.methods), []
        for end, steps in self.windows.items():
            points, paths = (
                len(steps) * cost.horizon(options, nodes, end, count, methods)
                for count in (0, intervals.paths)
            )
            tasks.append(
                Task((end, "steps"), steps, paths if intervals.method == "joint" else points)
            )
            if intervals.method == "meboot":
                each = paths + sum(self._fit_seconds(Origin(end), t) for t in self.targets)
                numbers = range(intervals.replicates)
                tasks.append(Task((end, "replicates"), numbers, len(numbers) * each))
        return Batch("simulate", tasks)

    @property
    def seconds(self) -> float:
        """The whole estimate, without cutting work into shards that may be refused."""
        work = (task for batch in (self.fit, self.rehearse, self.simulate) for task in batch.work)
        return sum(task.seconds for task in work) + self._merge.seconds

    @cached_property
    def stages(self) -> tuple[Stage, ...]:
        batches = (self.fit, self.rehearse, self.simulate)
        return (*(batch.stage for batch in batches if batch.work), self._merge)

    @property
    def _merge(self) -> Stage:
        nodes = self.job.panel.hierarchy.size
        return Stage("merge", 1, cost.merge(self.options, nodes, len(self.windows)))

    def _rows(self, target: Target) -> range:
        hierarchy = self.job.panel.hierarchy
        rows = hierarchy.distinct if target == "rate" else hierarchy.population_level.labels
        return range(len(rows))

    def _fit_seconds(self, origin: Origin, target: Target) -> float:
        options = self.options_at(origin)
        model = options.model if target == "rate" else options.exposure_model
        return 1e-3 + len(self._rows(target)) * cost.fit(model, origin.end, options.horizon)

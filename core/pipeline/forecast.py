"""A forecast, from a study to its intervals. An excess job is one from inside the data."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from core.arrays import Floats
from core.data.history import History
from core.data.timeline import Timeline
from core.errors import Notice
from core.evaluate import diagnostics
from core.indicators.forecasts import IndicatorForecast, collect
from core.intervals.calibration.factors import Factors
from core.intervals.reducers import Estimate, Reduced
from core.pipeline.plan import Plan
from core.pipeline.tasks import Tasks
from core.pipeline.work import Done, Output, Task
from core.reconcile.base import Base
from core.study.study import Study


@dataclass(frozen=True, kw_only=True)
class Reconciled:
    """Values are plain rates or counts."""

    reduced: Reduced
    base: Floats
    """The unreconciled points, nodes by horizons."""
    warnings: list[Notice]

    @property
    def values(self) -> Estimate:
        return Estimate.of(self.reduced, "value")

    @property
    def exposure(self) -> Floats:
        """Horizons by nodes; 1 for a count."""
        exposure: Floats = self.reduced["exposure.point"][0]
        return exposure


@dataclass(frozen=True, kw_only=True)
class Forecast(Reconciled):
    history: History
    ahead: Timeline
    indicators: list[IndicatorForecast]
    observed: Floats
    """Nodes by all periods of the data: NaN where estimated or absent."""
    models: list[dict[str, Any]]
    """A description of each node's model, and of each population's."""
    factors: Factors


def forecast(study: Study, done: Done | None = None) -> Forecast:
    """Workers do the plan's tasks beforehand, and pass them as `done`. The numbers are the same."""
    tasks, (end,), horizon = (
        Tasks(Forecasting(study), done),
        study.origins.ends,
        study.options.horizon,
    )
    # 1. Fill the gaps, and fit a model to each node's rate and to an exposure that is not given.
    base = tasks.base(end, described=True)
    # 2. Repeat that at earlier origins, to see how wide the intervals should have been.
    factors = tasks.factors(end)
    # 3. Reconcile the points, simulate coherent paths of that width, and take their quantiles.
    reduced = tasks.reduced(end)
    point, exposure = reduced["value.point"], reduced["exposure.point"][0]
    # 4. Compute the indicators from the points. Their intervals came with the paths.
    outcome = tasks.whole if study.origins.compared else None
    return Forecast(
        reduced=reduced,
        history=base.history,
        ahead=base.history.timeline.ahead(horizon),
        indicators=list(collect(tasks.plan.trackers(base.history), reduced, outcome)),
        base=base.values(slice(None))[:, :, 0].T,
        observed=tasks.whole.observed,
        models=diagnostics.describe_models(base),
        factors=factors,
        warnings=[
            *warnings_of(tasks, base, point[-1], exposure),
            *diagnostics.horizon_notices(end, horizon),
            *diagnostics.runaway_notices(base, point),
            *diagnostics.forecast_notices(base.hierarchy, study.options, reduced),
        ],
    )


class Forecasting(Plan[Forecast]):
    def computer(self, done: Done) -> Callable[[Task], Output]:
        return Tasks(self, done).compute

    def result(self, done: Done | None = None) -> Forecast:
        return forecast(self.study, done)


def warnings_of(tasks: Tasks, base: Base, point: Floats, exposure: Floats) -> list[Notice]:
    """Of the data, of the models of `base`, and of the indicators of points, horizons by nodes."""
    notices = tasks.study.notices(tasks.whole, base.history) + diagnostics.model_notices(base)
    for tracker in tasks.plan.trackers(base.history):
        notices += tracker.notices(point, exposure)
    return notices

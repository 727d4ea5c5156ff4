"""A forecast, from a panel to its intervals."""

from dataclasses import dataclass
from typing import Any

from core.arrays import Floats
from core.data.panel import Panel
from core.errors import Notice
from core.evaluate import diagnostics
from core.intervals.calibration import Factors
from core.intervals.simulate import Forecasts
from core.options import Options
from core.pipeline.plan import Plan
from core.pipeline.steps import Done, Steps


@dataclass(frozen=True, kw_only=True)
class Forecast:
    """Values are plain rates or counts."""

    periods: list[str]
    """The labels of the periods ahead."""
    forecasts: Forecasts
    base: Floats
    """The unreconciled points, nodes by horizons."""
    observed: Floats
    """Nodes by past periods: NaN where estimated or absent."""
    models: list[dict[str, Any]]
    """A description of each node's model, and of each population's."""
    factors: Factors
    warnings: list[Notice]


def forecast(panel: Panel, options: Options, done: Done | None = None) -> Forecast:
    """Workers do the plan's tasks beforehand, and pass them as `done`. The numbers are the same."""
    steps, end = Steps(plan_forecast(panel, options), done), panel.timeline.length

    # 1. Fill the gaps, and add the bottom series up to every node.
    history = steps.history(end)
    # 2. Fit a model to each node's rate and, unless it is given, to each population's exposure.
    base = steps.base(history)
    # 3. Repeat that at earlier origins, to see how wide the intervals should have been.
    factors = steps.factors(end)
    # 4. Reconcile the points, simulate coherent paths of that width, and take their quantiles.
    forecasts = steps.forecasts(end)

    return Forecast(
        periods=panel.timeline.ahead(options.horizon).labels,
        forecasts=forecasts,
        base=base.values(slice(None))[:, :, 0].T,
        observed=steps.observed,
        models=diagnostics.describe_models(base),
        factors=factors,
        warnings=[
            *steps.warnings(base),
            *diagnostics.forecast_notices(panel.hierarchy, options, forecasts),
        ],
    )


def plan_forecast(panel: Panel, options: Options) -> Plan:
    end = panel.timeline.length
    return Plan(panel=panel, options=options, ends=range(end, end + 1))

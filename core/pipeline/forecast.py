"""A forecast, from a panel to its intervals."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from core.arrays import Floats
from core.data.history import History
from core.data.panel import Panel
from core.data.timeline import Timeline
from core.errors import Notice
from core.evaluate import diagnostics
from core.indicators.forecasts import IndicatorForecast
from core.indicators.indicator import Indicator
from core.intervals.calibration.factors import Factors
from core.intervals.controls import ControlTotal
from core.intervals.simulate import Forecasts
from core.options import Options
from core.pipeline.plan import Plan
from core.pipeline.steps import Done, Steps


@dataclass(frozen=True, kw_only=True)
class Forecast:
    """Values are plain rates or counts."""

    history: History
    ahead: Timeline
    forecasts: Forecasts
    indicators: list[IndicatorForecast]
    base: Floats
    """The unreconciled points, nodes by horizons."""
    observed: Floats
    """Nodes by all periods of the data: NaN where estimated or absent."""
    models: list[dict[str, Any]]
    """A description of each node's model, and of each population's."""
    factors: Factors
    warnings: list[Notice]


def forecast(
    panel: Panel,
    options: Options,
    indicators: Sequence[Indicator] = (),
    control_totals: Sequence[ControlTotal] = (),
    *,
    done: Done | None = None,
) -> Forecast:
    """Workers do the plan's tasks beforehand, and pass them as `done`. The numbers are the same."""
    return carry_out(plan_forecast(panel, options, indicators, control_totals), done)


def carry_out(plan: Plan, done: Done | None) -> Forecast:
    steps, (end,) = Steps(plan, done), plan.ends

    # 1. Fill the gaps, and add the bottom series up to every node.
    history = steps.history(end)
    # 2. Fit a model to each node's rate and, unless it is given, to each population's exposure.
    base = steps.base(history)
    # 3. Repeat that at earlier origins, to see how wide the intervals should have been.
    factors = steps.factors(end)
    # 4. Reconcile the points, simulate coherent paths of that width, and take their quantiles.
    forecasts = steps.forecasts(end)
    # 5. Compute the indicators from the points. Their intervals came with the paths.
    indicators = steps.indicators(history, forecasts)

    return Forecast(
        history=history,
        ahead=history.timeline.ahead(plan.options.horizon),
        forecasts=forecasts,
        indicators=indicators,
        base=base.values(slice(None))[:, :, 0].T,
        observed=steps.observed,
        models=diagnostics.describe_models(base),
        factors=factors,
        warnings=[
            *steps.warnings(base, forecasts.point[-1], forecasts.exposure[0]),
            *diagnostics.horizon_notices(end, plan.options.horizon),
            *diagnostics.runaway_notices(base, forecasts.point),
            *diagnostics.forecast_notices(history.hierarchy, plan.options, forecasts),
        ],
    )


def plan_forecast(
    panel: Panel,
    options: Options,
    indicators: Sequence[Indicator] = (),
    control_totals: Sequence[ControlTotal] = (),
) -> Plan:
    end = panel.timeline.length
    return Plan(
        panel=panel,
        options=options,
        ends=range(end, end + 1),
        indicators=indicators,
        control_totals=control_totals,
    )

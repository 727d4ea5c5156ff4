"""Excess events: a forecast from inside the data, given the exposure, beside what happened."""

from collections.abc import Sequence

from core.data.panel import Panel
from core.indicators.indicator import Indicator
from core.options import Options
from core.pipeline.forecast import Forecast, carry_out
from core.pipeline.plan import Plan
from core.pipeline.steps import Done


def excess(
    panel: Panel, options: Options, indicators: Sequence[Indicator], *, done: Done | None = None
) -> Forecast:
    """The baseline is all but the last `options.horizon` periods."""
    return carry_out(plan_excess(panel, options, indicators), done)


def plan_excess(panel: Panel, options: Options, indicators: Sequence[Indicator]) -> Plan:
    end = panel.timeline.length - options.horizon
    return Plan(
        panel=panel,
        options=options,
        ends=range(end, end + 1),
        actual_exposure=True,
        indicators=indicators,
        compared=True,
    )

"""Refusing a panel that is too large to build."""

from core.pipeline import cost, feasibility
from schemas.convert.options import to_options
from schemas.limits import Limits
from schemas.requests import ForecastSettings


def admit_panel(limits: Limits, settings: ForecastSettings, nodes: int, periods: int) -> None:
    """The refusal also names the limits that the job would meet next."""
    cells = nodes * (periods + settings.horizon)
    if nodes <= limits.max_nodes and cells <= limits.max_cells:
        return
    # What is said of the past cannot be read before the panel is, and changes no size.
    options = to_options(
        settings.model_copy(update={"shocks": [], "breaks": [], "completeness": {}})
    )
    with limits.together() as check:
        for size, value in (("nodes", nodes), ("cells", cells)):
            check(f"max_{size}", value, "", f"limit_exceeded.{size}")
        feasibility.check_size(nodes, options, check)
        feasibility.check_work(cost.forecast(options, nodes, periods), check)

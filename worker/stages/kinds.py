"""The kinds of job. Each ties a function of `core.pipeline` to its input and its stored result."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from core.pipeline.backtest import backtest, plan_backtest
from core.pipeline.excess import excess, plan_excess
from core.pipeline.forecast import forecast, plan_forecast
from core.pipeline.reconcile import plan_reconciliation, reconcile
from schemas.convert import outcomes
from schemas.convert.indicators import to_control_totals, to_indicators
from schemas.convert.options import to_options, to_origins
from schemas.requests import Kind


@dataclass(frozen=True, kw_only=True)
class JobKind:
    arguments: Callable[[Any], tuple[Any, ...]]
    """From the job's input, what both `plan` and `run` take."""
    plan: Callable[..., Any]
    """Gives a `core.pipeline.plan.Work`."""
    run: Callable[..., Any]
    """Takes what the plan's stages gave as `done`, if it has any."""
    stored: Callable[[Any, Any], outcomes.Stored]
    """From the job's input and what `run` gave."""


KINDS: dict[Kind, JobKind] = {
    "forecast": JobKind(
        arguments=lambda job: (
            job.panel,
            to_options(job.settings),
            to_indicators(job.settings, job.panel),
            to_control_totals(job.settings, job.panel),
        ),
        plan=plan_forecast,
        run=forecast,
        stored=outcomes.of_forecast,
    ),
    "backtest": JobKind(
        arguments=lambda job: (
            job.panel,
            to_options(job.settings),
            to_origins(job.settings),
            to_indicators(job.settings, job.panel),
        ),
        plan=plan_backtest,
        run=backtest,
        stored=outcomes.of_backtest,
    ),
    "excess": JobKind(
        arguments=lambda job: (
            job.panel,
            to_options(job.settings),
            to_indicators(job.settings, job.panel),
        ),
        plan=plan_excess,
        run=excess,
        stored=outcomes.of_forecast,
    ),
    "reconciliation": JobKind(
        arguments=lambda job: (job.given, to_options(job.settings)),
        plan=plan_reconciliation,
        run=reconcile,
        stored=outcomes.of_reconciliation,
    ),
}

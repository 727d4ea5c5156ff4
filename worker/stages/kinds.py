"""The kinds of job. Each ties a work of `core.pipeline` to its input and its stored result."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from core.pipeline.backtest import Backtesting
from core.pipeline.forecast import Forecasting
from core.pipeline.reconcile import Reconciling
from core.pipeline.work import Work
from core.study.procedure import reconciling
from schemas.convert import outcomes
from schemas.requests import Kind


@dataclass(frozen=True)
class JobKind:
    work: Callable[[Any], Work[Any]]
    stored: Callable[[Any, Any], outcomes.Stored]


KINDS: dict[Kind, JobKind] = {
    "forecast": JobKind(lambda job: Forecasting(job.study), outcomes.of_forecast),
    "backtest": JobKind(lambda job: Backtesting(job.study), outcomes.of_backtest),
    "excess": JobKind(lambda job: Forecasting(job.study), outcomes.of_forecast),
    "reconciliation": JobKind(
        lambda job: Reconciling(
            job.given, reconciling(job.settings.model_dump(), len(job.settings.periods))
        ),
        outcomes.of_reconciliation,
    ),
}

"""The kinds of job. One entry gives a kind its route, its checks, its workers and its downloads."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from typing import Any

from pydantic import BaseModel

from core.pipeline.backtest import Backtesting
from core.pipeline.forecast import Forecasting
from core.pipeline.nowcast import Nowcasting
from core.pipeline.projection import Projecting
from core.pipeline.reconcile import Reconciling
from core.pipeline.work import Work
from core.study.procedure import reconciling
from core.tables.forecasts import forecast_result
from core.tables.ledger import ledger_table
from core.tables.projection import projection_result
from core.tables.reconciliations import reconciliation_result
from core.tables.result import Result
from core.tables.scores import backtest_result
from core.tables.table import Json
from schemas import projections, responses, revisions
from schemas.inputs import JobInput, PanelInput, ReconciliationInput
from schemas.packing import unpack
from schemas.requests import (
    BacktestSettings,
    ExcessSettings,
    ForecastSettings,
    JobSettings,
    ReconciliationRequest,
    ReconciliationSettings,
)

_PANEL_FILES = {
    "file": "The series: CSV, Excel, OpenDocument, Parquet, PC-Axis, JSON-stat, Stata, SPSS or "
    "SAS, perhaps zipped.",
    "exposure_file": "Past exposure, where `file` has only the events.",
    "future_exposure_file": "A projection of the exposure.",
    "regressor_file": "The regressors that `file` lacks. It need not have every column of the "
    "hierarchy.",
    "future_regressors_file": "The regressors' values over the horizon.",
}


@dataclass(frozen=True, kw_only=True)
class JobKind:
    route: str
    operation: str | None = None
    """In the OpenAPI document, unless it is the kind's name."""
    summary: str
    example: Json = field(default_factory=dict)
    """What it adds to an example's hierarchy and series."""
    settings: type[JobSettings]
    request: type[BaseModel] | None = None
    """The whole JSON body, unless that is the settings with the rows of a panel."""
    files: Mapping[str, str] = field(default_factory=_PANEL_FILES.copy)
    """The uploads that its form may have, each with its description."""
    required_parts: tuple[str, ...] = ("request", "file")
    refusals: tuple[int, ...] = ()
    """The statuses that it can answer with, beside those of any submission."""
    input: type[JobInput] = PanelInput
    """Which says how its data are read and stored."""
    work: Callable[[Any], Work[Any]]
    """From its input."""
    result: Callable[[Any, Any], Result]
    """From its input, and what the work found."""
    tables: tuple[str, ...]
    """Those of the result that can be downloaded."""
    response: type[BaseModel]
    """The shape of the result's JSON."""


_FORECAST = JobKind(
    route="/v1/forecasts",
    summary="Forecast every node of a hierarchy, and reconcile the forecasts.",
    example={"horizon": 3},
    settings=ForecastSettings,
    work=lambda job: (Forecasting if job.settings.horizon else Nowcasting)(job.study),
    result=lambda job, found: forecast_result(found, job.fields),
    tables=(
        "forecasts",
        "indicators",
        "comparisons",
        "decomposition",
        "ledger",
        "effects",
        "nowcasts",
    ),
    response=responses.ForecastResult,
)

KINDS: dict[str, JobKind] = {
    "forecast": _FORECAST,
    "backtest": JobKind(
        route="/v1/backtests",
        summary="Score the forecasts that would have been made at past origins.",
        example={"horizon": 3, "first_origin": "2020"},
        settings=BacktestSettings,
        work=lambda job: Backtesting(job.study),
        result=lambda job, found: backtest_result(found, job.fields),
        tables=("scores", "indicators", "summary", "indicator_summary", "ledger"),
        response=responses.BacktestResult,
    ),
    "reconciliation": JobKind(
        route="/v1/reconciliations",
        operation="reconcile",
        summary="Reconcile base forecasts that were made elsewhere.",
        example={
            "methods": ["ols"],
            "periods": ["2024", "2025"],
            "base": [
                {"key": {}, "point": [101, 100]},
                {"key": {"region": "North"}, "point": [97, 96], "exposure": [4.90e6, 4.94e6]},
                {"key": {"region": "South"}, "point": [102, 101], "exposure": [8.00e6, 8.10e6]},
            ],
        },
        settings=ReconciliationSettings,
        request=ReconciliationRequest,
        files={},
        input=ReconciliationInput,
        work=lambda job: Reconciling(job.given, reconciling(job.fields, len(job.settings.periods))),
        result=lambda job, found: reconciliation_result(found, job.given, job.fields),
        tables=("forecasts",),
        response=responses.ReconciliationResult,
    ),
    "excess": replace(
        _FORECAST,
        route="/v1/excess",
        summary="Compare what happened after `baseline_end` with what was to be expected.",
        example={"baseline_end": "2020"},
        settings=ExcessSettings,
        tables=(*_FORECAST.tables, "alerts", "not_assessed"),
        response=responses.ExcessResult,
    ),
    "projection": JobKind(
        route="/v1/projections",
        operation="project",
        summary="Project a population by sex, age and place, with its components of change.",
        example={"horizon": 3, "hierarchy": {"dimensions": [["sex"], ["age"]]}, "per": 1000},
        settings=projections.ProjectionSettings,
        request=projections.ProjectionRequest,
        files=projections.FILES,
        input=projections.ProjectionInput,
        work=lambda job: Projecting(job.study),
        result=lambda job, found: projection_result(job.study, found, job.fields),
        tables=(
            "components",
            "mortality",
            "fertility",
            "indicators",
            "comparisons",
            "decomposition",
            "ledger",
        ),
        response=projections.ProjectionResult,
    ),
    "revision": JobKind(
        route="/v1/revisions",
        operation="explain",
        summary="Say why a later forecast differs from an earlier one.",
        example={"earlier": "0f" * 16, "later": "1e" * 16},
        settings=revisions.RevisionSettings,
        request=revisions.RevisionRequest,
        files={
            f"{side}_file": f"In place of `{side}`: that job's archive." for side in revisions.SIDES
        },
        required_parts=(),
        refusals=(404, 409),
        input=revisions.RevisionInput,
        work=revisions.work,
        result=revisions.result,
        tables=("revisions", "changes"),
        response=revisions.RevisionResult,
    ),
}


def load_input(blob: bytes) -> JobInput:
    stored = unpack(blob)
    kind = KINDS[stored["kind"]]
    return kind.input.of(stored, kind.settings)


def result_of(job: JobInput, found: object) -> Result:
    """With what every kind's result has."""
    result = KINDS[job.kind].result(job, found)
    return replace(
        result,
        tables=result.tables | ({"ledger": ledger_table(job.ledger)} if job.ledger else {}),
        kind=job.kind,
        warnings=[notice.as_json() for notice in job.warnings] + result.warnings,
        settings=job.fields,
        provenance={"version": version("ratecast"), "input_sha256": job.sha256},
    )

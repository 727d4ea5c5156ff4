"""What a job that succeeded has to give."""

from dataclasses import replace
from enum import StrEnum
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.responses import HTMLResponse
from starlette.concurrency import run_in_threadpool

from schemas.jobs import Job
from schemas.responses import (
    BacktestResult,
    ExcessResult,
    ForecastResult,
    KeptPaths,
    ReconciliationResult,
)
from schemas.results import paths_json, result_json
from service.exports import FORMATS, TableName
from service.http.access import Owner
from service.http.errors import problems
from service.http.receiving import JSON
from service.http.rendering import rendered
from service.http.routes.jobs import JobId
from service.http.runtime import Running
from service.http.streaming import streamed
from service.report import REPORT
from worker.store import blobs

router = APIRouter(tags=["results"], responses=problems(401, 403, 404, 409, 422, 503))

ResultFormat = StrEnum("ResultFormat", ["json", *FORMATS])  # type: ignore[misc]

_FORMAT = "All but `json` are a table: a row per node, method and period, or per score."
_TABLE = "`indicators` for those, in place of the forecasts or scores."
_FILES = {
    form.media_type: {"schema": {"type": "string", "format": "binary"}} for form in FORMATS.values()
}


def _succeeded(runtime: Running, owner: Owner, job_id: JobId) -> Job:
    return runtime.store.succeeded(owner, job_id)


Succeeded = Annotated[Job, Depends(_succeeded)]


@router.get(
    "/v1/jobs/{id}/result",
    response_model=ForecastResult | BacktestResult | ReconciliationResult | ExcessResult,
    responses={200: {"content": _FILES}},
)
async def get_result(
    request: Request,
    runtime: Running,
    job: Succeeded,
    format: Annotated[ResultFormat, Query(description=_FORMAT)] = ResultFormat["json"],
    table: Annotated[TableName | None, Query(description=_TABLE)] = None,
) -> Response:
    """The result of a job that succeeded."""
    read = partial(runtime.store.read, job, blobs.RESULT)
    if format in FORMATS:
        form = replace(FORMATS[format], table=table)
        return await rendered(request, form, read, _named(job, "attachment", format))
    return await run_in_threadpool(lambda: streamed(result_json(read()), JSON))


@router.get("/v1/jobs/{id}/report", response_class=HTMLResponse)
async def get_report(request: Request, runtime: Running, job: Succeeded) -> Response:
    """Charts and tables of the result, as one HTML file that works offline."""
    read = partial(runtime.store.read, job, blobs.RESULT)
    return await rendered(request, REPORT, read, _named(job, "inline", "html"))


@router.get("/v1/jobs/{id}/paths", response_model=KeptPaths)
def get_paths(runtime: Running, job: Succeeded) -> Response:
    """The simulated paths that `intervals.keep_paths` asked to keep."""
    paths = runtime.store.read(job, blobs.PATHS)
    return streamed(paths_json(paths) if paths else [b'{"paths":[]}'], JSON)


def _named(job: Job, disposition: str, suffix: str) -> dict[str, str]:
    # Never the job's label, which may hold anything.
    return {"Content-Disposition": f'{disposition}; filename="{job.kind}-{job.id[:8]}.{suffix}"'}

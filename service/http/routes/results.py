"""What a job has to give: its input, and once it has succeeded, its result."""

import re
from collections.abc import Callable
from dataclasses import replace
from enum import StrEnum
from functools import partial
from typing import Annotated
from urllib.parse import quote

from fastapi import Depends, Query, Request, Response
from fastapi.responses import HTMLResponse
from starlette.concurrency import run_in_threadpool

from core.errors import refused
from core.tables.selection import View
from schemas.jobs import Job
from schemas.kinds import KINDS
from schemas.requests.fields import one_of
from schemas.responses import KeptPaths
from schemas.results import load_result, paths_json, result_json
from service.exports import (
    FORMATS,
    WITH_PROVENANCE,
    ArchiveFormat,
    Format,
    InputFormat,
    InputTableName,
    Kept,
)
from service.http.access import Owner
from service.http.errors import problems
from service.http.openapi import any_result
from service.http.routes import Router
from service.http.routes.jobs import JobId
from service.http.routes.narrowing import Selected, Viewed, refuse_narrowing
from service.http.runtime import Running
from service.http.transfers.receiving import JSON
from service.http.transfers.rendering import rendered
from service.http.transfers.streaming import streamed
from service.report import REPORT
from worker.store import blobs

router = Router(tags=["results"], responses=problems(401, 403, 404, 409, 422, 503))

ResultFormat = StrEnum("ResultFormat", ["json", *FORMATS])  # type: ignore[misc]
TableFormat = StrEnum("TableFormat", [*FORMATS])  # type: ignore[misc]

TableName = Annotated[
    str, one_of(dict.fromkeys(it for kind in KINDS.values() for it in kind.tables))
]
_ROWS = "a row per node, method and period, or per score"
_FORMAT = f"All but `json` are a table: {_ROWS}. A generated client takes tables from `get_table`."
_TABLE = "Such as `indicators`, in place of the forecasts or scores."
_HISTORY = "Add the observed periods to the tables `indicators` and `comparisons`."
_PROVENANCE = "End each row of a CSV with the job's id, the version that ran it, and any filter."
_WITH_HISTORY = ("indicators", "comparisons")
_INPUT_FORMAT = "`json` is a whole request, which repeats the run. The others are a table."
_INPUT_TABLE = "In place of the data: the projection of the exposure, or the regressors."
_BINARY = {"schema": {"type": "string", "format": "binary"}}
_FILES = dict.fromkeys((form.media_type for form in FORMATS.values()), _BINARY)
# A generated client reads every answer as the first type that it knows.
_ANY_FILE = {"application/octet-stream": _BINARY} | _FILES
_WORD, _MOST_LETTERS = re.compile(r"\w+"), 36
_JSON = Format(JSON, "schemas.results:write_json")


def _succeeded(runtime: Running, owner: Owner, job_id: JobId) -> Job:
    return runtime.store.succeeded(owner, job_id)


Succeeded = Annotated[Job, Depends(_succeeded)]


@router.get(
    "/v1/jobs/{id}/result",
    responses={200: {"content": {JSON: {"schema": any_result()}} | _FILES}},
)
async def get_result(
    request: Request,
    runtime: Running,
    job: Succeeded,
    view: Viewed,
    format: Annotated[ResultFormat, Query(description=_FORMAT)] = ResultFormat["json"],
    table: Annotated[TableName | None, Query(description=_TABLE)] = None,
    history: Annotated[bool, Query(description=_HISTORY)] = False,
    provenance: Annotated[bool, Query(description=_PROVENANCE)] = False,
) -> Response:
    """The result of a job that succeeded."""
    if format in FORMATS:
        return await get_table(
            request, runtime, job, view, TableFormat(format.value), table, history, provenance
        )
    read = partial(runtime.store.read, job, blobs.RESULT)
    if view.secondary:
        # The search can take a minute, so it runs apart, and ends when the caller leaves.
        return await rendered(request, replace(_JSON, view=view), read, lambda _: _confirming(view))
    return await run_in_threadpool(lambda: streamed(result_json(view(load_result(read()))), JSON))


@router.get("/v1/jobs/{id}/table", response_class=Response, responses={200: {"content": _ANY_FILE}})
async def get_table(
    request: Request,
    runtime: Running,
    job: Succeeded,
    view: Viewed,
    format: Annotated[TableFormat, Query(description=f"Each has {_ROWS}.")] = TableFormat["csv"],
    table: Annotated[TableName | None, Query(description=_TABLE)] = None,
    history: Annotated[bool, Query(description=_HISTORY)] = False,
    provenance: Annotated[bool, Query(description=_PROVENANCE)] = False,
) -> Response:
    """The result of a job that succeeded, as a file."""
    read = partial(runtime.store.read, job, blobs.RESULT)
    has_history = job.kind != "backtest" and (table in _WITH_HISTORY or format == "xlsx")
    if history and not has_history:
        raise refused("history", "invalid_parameter.history")
    forms = WITH_PROVENANCE if provenance else FORMATS
    form = replace(forms[format], table=table, view=view, history=history, job=job.id)
    headers = _named(job, "attachment", f".{format}", view, table)
    return await rendered(request, form, read, headers)


@router.get("/v1/jobs/{id}/report", response_class=HTMLResponse)
async def get_report(request: Request, runtime: Running, job: Succeeded, view: Viewed) -> Response:
    """Charts and tables of the result, as one HTML file that works offline."""
    read = partial(runtime.store.read, job, blobs.RESULT)
    headers = _named(job, "inline", ".html", view)
    return await rendered(request, replace(REPORT, view=view, job=job.id), read, headers)


@router.get("/v1/jobs/{id}/paths", response_model=KeptPaths)
def get_paths(runtime: Running, job: Succeeded, selection: Selected) -> Response:
    """The simulated paths that `intervals.keep_paths` asked to keep."""
    if paths := runtime.store.read(job, blobs.PATHS):
        return streamed(paths_json(selection(load_result(paths))), JSON)
    if selection != View():  # A wrong value is refused, though there is nothing to choose from.
        selection(load_result(runtime.store.read(job, blobs.RESULT)))
    return Response(b'{"paths":[]}', media_type=JSON)


@router.get(
    "/v1/jobs/{id}/input",
    response_class=Response,
    responses={200: {"content": _ANY_FILE | {JSON: {"schema": {"type": "object"}}}}},
)
async def get_input(
    request: Request,
    runtime: Running,
    owner: Owner,
    job_id: JobId,
    format: Annotated[ResultFormat, Query(description=_INPUT_FORMAT)] = ResultFormat["json"],
    table: Annotated[InputTableName | None, Query(description=_INPUT_TABLE)] = None,
) -> Response:
    """The data of any job as they were read, before `completeness`."""
    refuse_narrowing(request)
    job = await run_in_threadpool(runtime.store.get, owner, job_id)
    read = partial(runtime.store.read, job, blobs.INPUT)
    form = InputFormat(format.value, table or "series")
    return await rendered(request, form, read, _named(job, "attachment", f"-input.{format}"))


@router.get(
    "/v1/jobs/{id}/archive",
    response_class=Response,
    responses={200: {"content": {ArchiveFormat.media_type: _BINARY}}},
)
async def get_archive(request: Request, runtime: Running, job: Succeeded) -> Response:
    """The input and the result as one file, which a revision takes. Nothing is withheld from it."""
    refuse_narrowing(request)
    headers = _named(job, "attachment", ".ratecast")
    return await rendered(
        request, ArchiveFormat(), lambda: runtime.store.archive(job).dump(), headers
    )


def _confirming(view: View) -> dict[str, str]:
    """Release 1.1 ignores `secondary`, and a table has no other place to say that it was obeyed."""
    return {"Ratecast-Secondary": "true"} if view.secondary else {}


def _named(
    job: Job, disposition: str, ending: str, view: View | None = None, table: str | None = None
) -> Callable[[Kept], dict[str, str]]:
    """The headers of a download, from the job's filter. Its name says what it is of."""
    view = view or View()

    def headers(kept: Kept) -> dict[str, str]:
        # Never the job's label, and of other text only the letters and digits.
        only = " ".join(" ".join([column, *labels]) for column, labels in kept.items())
        words = (
            "-".join(_WORD.findall(it or ""))[:_MOST_LETTERS] for it in (table, only, view.scenario)
        )
        name = "-".join([job.kind, job.id[:8], *filter(None, words)]) + ending
        plain = name.encode("ascii", "replace").decode().replace("?", "_")
        encoded = "" if plain == name else f"; filename*=UTF-8''{quote(name)}"
        named = f'{disposition}; filename="{plain}"{encoded}'
        return {"Content-Disposition": named} | _confirming(view)

    return headers

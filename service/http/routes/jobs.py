"""Listing, polling, cancelling and erasing jobs."""

from collections.abc import Mapping
from typing import Annotated

from fastapi import Path, Query, Response

from schemas.jobs import Job, JobPage, Status
from service.http.access import Owner
from service.http.errors import problems
from service.http.routes import Router
from service.http.runtime import Running
from service.http.transfers.receiving import JSON
from worker.store.jobs import CURSOR_PATTERN

router = Router(tags=["jobs"], responses=problems(401, 403, 422, 503))

JobId = Annotated[str, Path(alias="id")]


def job_response(job: Job, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    retry = {} if job.status.ended else {"Retry-After": "1"}
    return Response(job.model_dump_json(), status, {**retry, **(headers or {})}, JSON)


@router.get("/v1/jobs")
def list_jobs(
    runtime: Running,
    owner: Owner,
    status: Status | None = None,
    label: Annotated[str | None, Query(max_length=200, pattern=r"^[^\x00]*$")] = None,
    limit: Annotated[int, Query(ge=1, le=1000)] = 50,
    cursor: Annotated[
        str | None, Query(pattern=CURSOR_PATTERN, description="The `next` of the page before.")
    ] = None,
    search: Annotated[
        str | None,
        Query(
            max_length=200,
            description="A part of the label, in any letter case, or the first 8 or more "
            "characters of an id.",
        ),
    ] = None,
) -> JobPage:
    """Your jobs, newest first."""
    return runtime.store.page(owner, status, label, limit, cursor, search)


@router.get("/v1/jobs/{id}", response_model=Job, responses=problems(404))
def get_job(runtime: Running, owner: Owner, job_id: JobId) -> Response:
    """A job's status. Until it ends, `Retry-After` says when to ask again."""
    return job_response(runtime.store.get(owner, job_id))


@router.post("/v1/jobs/{id}/cancel", responses=problems(404))
def cancel_job(runtime: Running, owner: Owner, job_id: JobId) -> Job:
    """Stop a job. One that has already ended stays as it is."""
    return runtime.store.cancel(owner, job_id)


@router.delete("/v1/jobs/{id}", status_code=204, response_class=Response, responses=problems(404))
def delete_job(runtime: Running, owner: Owner, job_id: JobId) -> None:
    """Stop a job if it runs, and erase it with its input and result."""
    runtime.store.delete(owner, job_id)

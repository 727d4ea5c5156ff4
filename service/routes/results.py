"""What a job that succeeded has to give."""

from typing import Literal

from fastapi import APIRouter, Response

from schemas.responses import BacktestResult, ForecastResult, KeptPaths, ReconciliationResult
from schemas.results import paths_json, result_json
from service.access import Owner
from service.bodies import JSON
from service.errors import problems
from service.routes.jobs import JobId
from service.runtime import Running
from service.streaming import streamed
from worker import blobs

router = APIRouter(tags=["results"], responses=problems(401, 403, 404, 409, 422, 503))


@router.get(
    "/v1/jobs/{id}/result", response_model=ForecastResult | BacktestResult | ReconciliationResult
)
def get_result(
    runtime: Running, owner: Owner, job_id: JobId, format: Literal["json"] = "json"
) -> Response:
    """The result of a job that succeeded."""
    job = runtime.store.succeeded(owner, job_id)
    return streamed(result_json(runtime.store.read(job, blobs.RESULT)), JSON)


@router.get("/v1/jobs/{id}/paths", response_model=KeptPaths)
def get_paths(runtime: Running, owner: Owner, job_id: JobId) -> Response:
    """The simulated paths that `intervals.keep_paths` asked to keep."""
    paths = runtime.store.read(runtime.store.succeeded(owner, job_id), blobs.PATHS)
    return streamed(paths_json(paths) if paths else [b'{"paths":[]}'], JSON)

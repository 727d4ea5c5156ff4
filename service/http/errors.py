"""Every error leaves as problem+json, with the status that its code implies."""

from collections.abc import Mapping
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from core.errors import Fault, InputError, RatecastError
from core.messages import worded
from schemas.problems import MEDIA_TYPE, TITLES, Problem
from worker.logs import log
from worker.store.backends import DatabaseUnavailableError

# Any other code is bad input: 422.
STATUSES = {
    "malformed_body": 400,
    "unauthorized": 401,
    "cross_site_request": 403,
    "unknown_host": 403,
    "job_not_found": 404,
    "route_not_found": 404,
    "method_not_allowed": 405,
    "job_not_finished": 409,
    "job_failed": 409,
    "job_cancelled": 409,
    "too_large": 413,
    "unsupported_media_type": 415,
    "too_many_jobs": 429,
    "internal_error": 500,
    "unreadable_data": 500,
    "database_unavailable": 503,
    "disk_full": 503,
    "temporary_folder_full": 503,
    "broker_unavailable": 503,
    "no_workers": 503,
    "shutting_down": 503,
}

_HEADERS = {
    401: {"WWW-Authenticate": "Bearer"},
    429: {"Retry-After": "10"},
    503: {"Retry-After": "5"},
}


def problem_response(error: RatecastError, headers: Mapping[str, str] | None = None) -> Response:
    status = STATUSES.get(error.code, 422)
    return Response(
        Problem.of(error, status).model_dump_json(),
        status,
        {**_HEADERS.get(status, {}), **(headers or {})},
        MEDIA_TYPE,
    )


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """The `responses` of a route that can answer with these errors."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": TITLES[status], "content": content} for status in statuses}


def handle_errors(app: FastAPI) -> None:
    @app.exception_handler(RatecastError)
    async def on_purpose(request: Request, error: RatecastError) -> Response:
        request.state.error_code = error.code
        if isinstance(error, DatabaseUnavailableError):
            log.warning("database unavailable", reason=error.reason)
        return problem_response(error)

    @app.exception_handler(RequestValidationError)
    async def on_bad_parameter(request: Request, invalid: RequestValidationError) -> Response:
        found = [(str(error["loc"][-1]), error["msg"]) for error in invalid.errors()]
        faults = [
            Fault(name, worded("invalid_parameter.not_valid", name=name, reason=reason))
            for name, reason in found
        ]
        return await on_purpose(request, InputError(faults[0].message, faults))

    @app.exception_handler(HTTPException)
    async def on_no_route(request: Request, error: HTTPException) -> Response:
        if error.status_code == 405:
            message = worded("method_not_allowed.path", method=request.method)
            return problem_response(RatecastError(message), error.headers)
        return problem_response(RatecastError(worded("route_not_found.path")))

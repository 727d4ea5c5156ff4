"""Around every request: an id, a log line, the metrics, and an answer even when a route fails."""

import re
import time
import uuid
from http import HTTPMethod

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from structlog.contextvars import bound_contextvars

from schemas.problems import internal_error
from service.http.errors import problem_response
from service.http.metrics import Metrics
from worker.logs import log
from worker.store.jobs import JOB_ID

_REQUEST_ID = re.compile(r"[\w.-]{1,64}", re.ASCII)
_PROBES = ("/healthz", "/readyz", "/metrics")


class Observing:
    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app = app
        self._metrics = metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        request_id = Headers(scope=scope).get("x-request-id", "")
        if not _REQUEST_ID.fullmatch(request_id):
            request_id = uuid.uuid4().hex
        started, status = time.monotonic(), 0

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                headers = MutableHeaders(scope=message)
                headers["X-Request-ID"] = request_id
                headers["X-Content-Type-Options"] = "nosniff"
                if scope["path"].startswith("/v1/"):
                    headers.setdefault("Cache-Control", "no-store")
            await send(message)

        with bound_contextvars(request_id=request_id):
            try:
                await self._app(scope, receive, send_marked)
            except Exception:
                log.exception("request raised")
                # If the answer has begun, the server drops the connection, so it cannot look whole.
                if not status:
                    await problem_response(internal_error())(scope, receive, send_marked)
            finally:
                self._record(scope, status, time.monotonic() - started)

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        # Never the path or the query: callers choose those, and they can hold labels.
        route = getattr(scope.get("route"), "path", "other")
        method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "other"
        self._metrics.count_request(method, route, status, seconds)
        state = scope.get("state", {})
        job_id = state.get("job_id") or scope.get("path_params", {}).get("id", "")
        known = {
            "job_id": job_id if JOB_ID.fullmatch(job_id) else None,
            "key_name": state.get("key_name"),
            "code": state.get("error_code"),
        }
        (log.debug if route in _PROBES else log.info)(
            "request",
            method=method,
            route=route,
            status=status,
            seconds=round(seconds, 4),
            **{name: value for name, value in known.items() if value},
        )

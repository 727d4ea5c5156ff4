"""What load balancers and monitors ask. These routes need no key, and show no job."""

from collections.abc import Callable
from typing import TypeVar

import anyio
from fastapi import Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from core.errors import RatecastError
from core.messages import worded
from schemas.jobs import Health, Readiness
from service.http.errors import problems
from service.http.routes import Router
from service.http.runtime import Running
from worker.processes.wakeups import BrokerUnavailableError
from worker.store.backends import DatabaseUnavailableError
from worker.store.census import live_workers

T = TypeVar("T")

router = Router(tags=["operations"])

_PROBE_SECONDS = 5


@router.get("/healthz")
async def health() -> Health:
    """The process is alive."""
    return Health(status="ok")


@router.get("/readyz", responses=problems(503))
async def readiness(runtime: Running) -> Readiness:
    """A job submitted now would be stored and run. Otherwise, `code` says what is missing."""
    if runtime.draining:
        raise RatecastError(worded("shutting_down.now"))
    jobs = runtime.jobs

    def ask_database() -> int:
        jobs.database.check_writable()
        return live_workers(jobs.database, jobs.version)

    workers = await _probe(ask_database, DatabaseUnavailableError("no answer"))
    await _probe(jobs.wakeups.is_empty, BrokerUnavailableError())
    if not workers:
        raise RatecastError(worded("no_workers.of_version", version=jobs.version))
    broker = runtime.settings.broker_url
    return Readiness(status="ok", database="ok", broker="ok" if broker else "none", workers=workers)


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(request: Request) -> Response:
    """Metrics in Prometheus's text format."""
    registry = request.app.state.metrics.registry
    return Response(generate_latest(registry), media_type=CONTENT_TYPE_PLAIN_0_0_4)


async def _probe(ask: Callable[[], T], silence: RatecastError) -> T:
    """A frozen server neither answers nor refuses, and a monitor must still hear of it."""
    with anyio.move_on_after(_PROBE_SECONDS):
        return await anyio.to_thread.run_sync(ask, abandon_on_cancel=True)
    raise silence

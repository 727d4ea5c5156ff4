"""`ratecast worker`."""

import signal
import time
from contextlib import closing, suppress
from typing import TYPE_CHECKING, Annotated

import typer

from core.errors import RatecastError
from core.messages import worded

if TYPE_CHECKING:
    from worker.settings import Settings


def worker(
    check: Annotated[
        bool,
        typer.Option("--check", help="Start nothing; fail unless this host has a live worker."),
    ] = False,
) -> None:
    from service.cli.startup import read_settings

    settings = read_settings()
    if settings.broker_url is None or not settings.workers:
        raise RatecastError(worded("bad_setting.worker_without_broker"))
    if check:
        _check(settings)
    else:
        _work(settings)


def _work(settings: "Settings") -> None:
    from worker.processes.children import prepare_children

    prepare_children(
        "worker.processes.broker", "worker.processes.pool", "worker.processes.preloaded"
    )

    from worker.logs import log
    from worker.system import job_system

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), job_system(settings, serving=False) as jobs:
        log.info("working", processes=settings.workers, version=jobs.version)
        while True:
            time.sleep(3600)
    log.info("stopped")


def _check(settings: "Settings") -> None:
    from worker.store.census import live_workers
    from worker.store.database import Database
    from worker.version import planning_version

    with closing(Database(settings)) as database:
        if not live_workers(database, planning_version(), on_this_host=True):
            raise RatecastError(worded("no_workers.on_this_host"))

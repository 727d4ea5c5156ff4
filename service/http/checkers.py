"""The child processes that check bodies for the API, and who gets one when."""

import asyncio
import contextlib
import queue
import threading
import time
from collections.abc import Mapping
from multiprocessing.connection import Connection
from typing import Any, cast

from starlette.concurrency import run_in_threadpool
from structlog.contextvars import get_contextvars

from core.errors import RatecastError, refused
from core.messages import worded
from schemas.archives import Archive, JobsNeeded
from service.http.transfers.receiving import SMALL_BYTES, Body
from worker.logs import log
from worker.processes.children import Child
from worker.settings import Settings
from worker.store.jobs import NewJob

# By name, so that the API starts without the file readers.
_ANSWER_CHECKS = "service.intake.checker:answer_checks"

# After a check this large or long, a checker is replaced: the one sure way to get memory back.
_REPLACE_AFTER_BYTES = 16 * 2**20
_REPLACE_AFTER_SECONDS = 5
_TICK_SECONDS = 0.05

# Nothing comes of these once their client has gone. A submission still becomes a job, which a
# client that timed out finds again by its idempotency key.
_ONLY_ANSWER = ("validation", "fingerprint")


class Checkers:
    """Large bodies never hold every checker, so a small one does not wait behind them."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._any_size = asyncio.Semaphore(settings.checkers)
        self._large = asyncio.Semaphore(settings.checkers - 1)
        # None stands for a checker that is to be started when it is next needed.
        # The last one used is taken first, since its memory is warm.
        self._idle: queue.LifoQueue[Child | None] = queue.LifoQueue()
        self._children: set[Child] = set()
        self._closed = False
        self._lock = threading.Lock()

    def start(self) -> None:
        for _ in range(self._settings.checkers):
            self._idle.put(self._start())

    async def submission(
        self, body: Body, kind: str, jobs: Mapping[str, Archive], *, fingerprinted: bool
    ) -> NewJob | JobsNeeded:
        answer = await self._check(body, "submission", kind, fingerprinted, jobs)
        return cast(NewJob | JobsNeeded, answer)

    async def fingerprint(self, body: Body, kind: str) -> str:
        return cast(str, await self._check(body, "fingerprint", kind))

    async def validation(self, body: Body) -> str:
        return cast(str, await self._check(body, "validation"))

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for child in list(self._children):
            self._stop(child)

    async def _check(self, body: Body, check: str, *arguments: Any) -> Any:
        lane = self._large if body.size > SMALL_BYTES else contextlib.nullcontext()
        async with lane, self._any_size:
            answer = await run_in_threadpool(self._ask, body, check, arguments)
        if isinstance(answer, RatecastError):
            raise answer
        return answer

    def _ask(self, body: Body, check: str, arguments: tuple[Any, ...]) -> Any:
        child = self._idle.get()
        try:
            # A checker that was killed by someone else says nothing about the body.
            for _ in range(2):
                if _unwanted(body, check):
                    return self._unanswered(body, check)
                child = child or self._start()
                late = time.monotonic() + _REPLACE_AFTER_SECONDS
                try:
                    answer = self._exchange(child.connection, body, check, arguments)
                except (EOFError, OSError):
                    log.warning("checker ended", pid=child.pid, how=self._stop(child))
                    child = None
                    continue
                if answer is None or body.size > _REPLACE_AFTER_BYTES or time.monotonic() > late:
                    self._stop(child)
                    child = self._start()
                return self._unanswered(body, check) if answer is None else answer
            return refused("", "check_failed.twice")
        finally:
            self._idle.put(child)

    def _exchange(
        self, connection: Connection, body: Body, check: str, arguments: tuple[Any, ...]
    ) -> Any:
        """The checker's answer, or None if it takes too long or is no longer wanted."""
        connection.send((check, arguments, body.boundary, get_contextvars()))
        body.file.seek(0)
        # In pieces, because copying a large body whole would hold the GIL.
        while piece := body.file.read(SMALL_BYTES):
            connection.send_bytes(piece)
        connection.send_bytes(b"")
        deadline = time.monotonic() + self._settings.max_check_seconds
        while not connection.poll(_TICK_SECONDS):
            if time.monotonic() > deadline or _unwanted(body, check):
                return None
        return connection.recv()

    def _unanswered(self, body: Body, check: str) -> RatecastError:
        if _unwanted(body, check):
            return RatecastError(worded("malformed_body.request_broke_off"))
        return refused("", "limit_exceeded.check_seconds", limit=self._settings.max_check_seconds)

    def _start(self) -> Child:
        with self._lock:
            if self._closed:
                raise RatecastError(worded("shutting_down.now"))
            child = Child(_ANSWER_CHECKS, self._settings.limits, self._settings.log_level)
            self._children.add(child)
        log.debug("checker started", pid=child.pid)
        return child

    def _stop(self, child: Child) -> str:
        with self._lock:
            if child not in self._children:
                return "was stopped"
            self._children.remove(child)
            return child.stop()


def _unwanted(body: Body, check: str) -> bool:
    return check in _ONLY_ANSWER and body.abandoned.is_set()

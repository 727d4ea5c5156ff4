"""Holding an answer back until its job ends, for `Prefer: wait`."""

import asyncio
import contextlib
import re
import time

from starlette.concurrency import run_in_threadpool

from worker.store.backends import DatabaseUnavailableError
from worker.store.jobs import JobStore

MAX_WAIT_SECONDS = 60

_WAIT = re.compile(r'(?:^|,)\s*wait\s*=\s*"?(\d+(?:\.\d+)?)"?\s*(?:$|[,;])', re.ASCII | re.I)


def preferred_wait(prefer: str) -> float:
    """The seconds in a `Prefer` header. RFC 7240 has a server ignore what it cannot use."""
    found = _WAIT.search(prefer)
    return min(float(found[1]), MAX_WAIT_SECONDS) if found else 0


class Waiting:
    """One query asks after all awaited jobs, whichever process or host ends them."""

    def __init__(self, store: JobStore) -> None:
        self._store = store
        self._awaited: dict[asyncio.Event, tuple[str, float]] = {}
        self._watcher: asyncio.Task[None] | None = None
        self._closed = False

    async def until_ended(self, job_id: str, seconds: float) -> None:
        if self._closed:
            return
        ended = asyncio.Event()
        self._awaited[ended] = (job_id, time.monotonic())
        if self._watcher is None or self._watcher.done():
            self._watcher = asyncio.create_task(self._watch())
        try:
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(ended.wait(), seconds)
        finally:
            del self._awaited[ended]

    def close(self) -> None:
        self._closed = True
        for ended in self._awaited:
            ended.set()

    async def _watch(self) -> None:
        while self._awaited:
            # Looking costs the workers processor time, so the pause grows to 2% of the wait.
            waited = time.monotonic() - max(since for _, since in self._awaited.values())
            await asyncio.sleep(min(max(waited / 50, 0.01), 0.1))
            asked = {ended: job_id for ended, (job_id, _) in self._awaited.items()}
            with contextlib.suppress(DatabaseUnavailableError):
                still_open = await run_in_threadpool(self._store.still_open, set(asked.values()))
                for ended, job_id in asked.items():
                    if job_id not in still_open:
                        ended.set()

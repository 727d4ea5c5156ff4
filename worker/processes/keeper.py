"""The thread beside a worker's computation: it renews the lease, and ends work that must stop."""

import faulthandler
import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from worker.logs import log
from worker.settings import Settings
from worker.store import presence
from worker.store.backends import DatabaseUnavailableError
from worker.store.database import Database
from worker.store.shards import Claim, ShardQueue

_MAX_PRESENCE_SECONDS = 15.0


class Keeper:
    def __init__(
        self, database: Database, settings: Settings, version: str, worker_id: str
    ) -> None:
        self._database = database
        self._queue = ShardQueue(database, settings, version)
        self._version = version
        self._worker_id = worker_id
        self._tick_seconds = min(settings.lease_seconds / 4, 1)
        self._presence_seconds = min(settings.lease_seconds, _MAX_PRESENCE_SECONDS)
        self._stuck_seconds = max(10 * settings.lease_seconds, 120)
        self._announce_at = 0.0
        self._held: tuple[Claim, float] | None = None
        self._lock = threading.Lock()

    def start(self) -> None:
        threading.Thread(target=self._keep, name="keeper", daemon=True).start()

    @contextmanager
    def holding(self, claim: Claim) -> Iterator[None]:
        """While the block runs, the lease is renewed, and the process exits if it is lost."""
        self._held = (claim, time.monotonic() + claim.seconds_left)
        try:
            yield
        finally:
            with self._lock:
                self._held = None

    def _keep(self) -> None:
        while True:
            # This timer needs no GIL, so it ends even a process that starves the keeper for good.
            faulthandler.dump_traceback_later(self._stuck_seconds, exit=True)
            try:
                self._renew()
                self._announce()
            except DatabaseUnavailableError as error:
                log.debug("database unavailable", reason=error.reason)
            except Exception:
                log.exception("lease not renewed")
            time.sleep(self._tick_seconds)

    def _renew(self) -> None:
        if (held := self._held) is None:
            return
        claim, deadline = held
        if time.monotonic() > deadline:
            self._queue.fail(claim, self._queue.out_of_time())
        if not self._queue.renew(claim):
            with self._lock:
                if self._held is held:
                    log.info("shard no longer wanted", job_id=claim.job_id, worker=self._worker_id)
                    # A compiled kernel cannot be interrupted. The pool starts a new process.
                    os._exit(0)

    def _announce(self) -> None:
        if time.monotonic() >= self._announce_at:
            with self._database.write() as connection:
                presence.announce(
                    connection, self._worker_id, self._version, self._presence_seconds
                )
            self._announce_at = time.monotonic() + self._presence_seconds / 4

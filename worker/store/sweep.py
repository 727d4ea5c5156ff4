"""Mending what faults leave behind. Every API process sweeps; each step is safe to do twice."""

import threading

import sqlalchemy as sa

from worker.logs import log
from worker.processes.wakeups import BrokerUnavailableError, Wakeups
from worker.settings import Settings
from worker.store import presence, transitions
from worker.store.backends import DatabaseUnavailableError
from worker.store.database import Database, Now
from worker.store.shards import ShardQueue
from worker.store.tables import jobs, workers
from worker.store.transitions import IS_OPEN

# So that a backlog of expired jobs does not delay the other steps.
_ERASED_PER_SWEEP = 100


class Sweeper:
    def __init__(
        self, database: Database, settings: Settings, version: str, wakeups: Wakeups
    ) -> None:
        self._database = database
        self._queue = ShardQueue(database, settings, version)
        self._version = version
        self._wakeups = wakeups
        self._pause = min(settings.lease_seconds / 4, 1)
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._repeat, name="sweeper", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join(timeout=5)

    def sweep(self) -> None:
        self._queue.release_expired()
        self._adopt_stranded_jobs()
        self._erase_expired()
        if self._queue.has_waiting() and self._wakeups.is_empty():
            with self._database.read() as connection:
                self._wakeups.send(max(presence.count(connection, self._version), 1))

    def _repeat(self) -> None:
        while not self._stopping.is_set():
            try:
                self.sweep()
            except DatabaseUnavailableError as error:
                log.warning("database unavailable", reason=error.reason)
            except BrokerUnavailableError as error:
                log.warning(
                    "broker unavailable", reason=type(error.__cause__).__name__, detail=error.detail
                )
            except Exception:
                log.exception("sweep raised")
            self._stopping.wait(self._pause)

    def _adopt_stranded_jobs(self) -> None:
        """Take over jobs of a version that has no workers left, once this version has some.

        While both have workers each keeps its own, so two releases never pull a job to and fro.
        """
        staffed = sa.select(workers.c.version).where(presence.ALIVE)
        stranded = sa.select(jobs.c.id).where(
            IS_OPEN, jobs.c.version.not_in(staffed), sa.literal(self._version).in_(staffed)
        )
        with self._database.read() as connection:
            job_ids = connection.scalars(stranded).all()
        for job_id in job_ids:
            with self._database.write() as connection:
                still_stranded = stranded.where(jobs.c.id == job_id)
                if transitions.lock(connection, job_id) and connection.scalar(still_stranded):
                    transitions.start_over(connection, job_id, self._version)
                    log.info("job planned again", job_id=job_id, version=self._version)

    def _erase_expired(self) -> None:
        for table, end in ((jobs, jobs.c.expires_at), (workers, workers.c.alive_until)):
            expired = sa.select(table.c.id).where(end < Now()).limit(_ERASED_PER_SWEEP)
            with self._database.read() as connection:
                row_ids = connection.scalars(expired).all()
            # One transaction each: a job can hold gigabytes, and SQLite has one writer.
            for row_id in row_ids:
                with self._database.write() as connection:
                    connection.execute(table.delete().where(table.c.id == row_id, end < Now()))
            if row_ids:
                self._database.reclaim()

"""Running one shard. Local processes and Celery workers both come here."""

import gc
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache, partial

from structlog.contextvars import bound_contextvars

from core.errors import RatecastError
from core.messages import worded
from schemas.inputs import JobInput
from schemas.kinds import load_input
from schemas.problems import Problem
from worker import memory, stages
from worker.logs import log
from worker.processes.keeper import Keeper
from worker.processes.wakeups import Wakeups
from worker.settings import Settings
from worker.store import blobs
from worker.store.backends import DatabaseUnavailableError, DiskFullError
from worker.store.database import Database, patiently
from worker.store.shards import Claim, ShardQueue, StageSizes, Values
from worker.store.transitions import PLANNING

_IDLE_SECONDS = 5
_warmed = threading.Event()


def warm_once(*, every_kernel: bool = True) -> None:
    if not _warmed.is_set():
        stages.warm(every_kernel=every_kernel)
        _warmed.set()


class Runner:
    def __init__(self, settings: Settings, version: str, worker_id: str, wakeups: Wakeups) -> None:
        self._database = Database(settings)
        self._queue = ShardQueue(self._database, settings, version)
        self._keeper = Keeper(self._database, settings, version, worker_id)
        self._worker_id = worker_id
        self._wakeups = wakeups
        # An outage shorter than a lease should not cost the work that was done.
        self._patience = settings.lease_seconds
        self._input = lru_cache(maxsize=2)(self._load_input)
        self._idling: threading.Timer | None = None

    def start(self) -> None:
        """Load the kernels, and only then count as a live worker."""
        warm_once()
        # The compiler leaves a great many objects, which each full collection would walk.
        gc.freeze()
        self._keeper.start()

    def run_one(self) -> None:
        """Claim a shard if one waits, compute it, commit it, and pass the wake-up on."""
        try:
            if (claim := self._queue.claim(self._worker_id)) is None:
                return
            with (
                bound_contextvars(job_id=claim.job_id, stage=claim.stage, shard=claim.number),
                self._busy(),
            ):
                wanted = self._attempt(claim)
        except DatabaseUnavailableError as error:
            # The lease runs out, and the sweep starts things again.
            log.warning("database unavailable", reason=error.reason)
        else:
            self._wakeups.send(max(wanted, 1))

    @contextmanager
    def _busy(self) -> Iterator[None]:
        """Free memory goes back to the system once no shard has followed for a while."""
        if self._idling:
            self._idling.cancel()
        try:
            yield
        finally:
            self._idling = threading.Timer(_IDLE_SECONDS, memory.give_back)
            self._idling.daemon = True
            self._idling.start()

    def _attempt(self, claim: Claim) -> int:
        started = time.monotonic()
        try:
            with self._keeper.holding(claim):
                values, plan = self._compute(claim)
            seconds = time.monotonic() - started
            log.debug("shard computed", attempt=claim.attempt, seconds=round(seconds, 4))
            commit = partial(self._queue.commit, claim, values, seconds, plan)
            return patiently(commit, self._patience)
        except DiskFullError as error:
            self._queue.fail(claim, Problem.of(error, 503))
        except DatabaseUnavailableError:
            raise
        except RatecastError as error:
            self._queue.fail(claim, Problem.of(error, 422))
        except Exception as error:
            # A shard whose job has just ended finds its inputs gone, which is no fault.
            reason = worded("phrase.attempt_raised", error=type(error).__name__)
            if self._queue.give_up(claim, reason):
                log.exception("shard raised")
        return 0

    def _compute(self, claim: Claim) -> tuple[Values, StageSizes | None]:
        job = self._input(claim.job_id)
        if claim.stage == PLANNING:
            return {}, [(int(stage.shards), float(stage.seconds)) for stage in stages.plan(job)]
        values = stages.run_shard(
            job, claim.stage, claim.number, lambda name: self._read(claim.job_id, _stored(name))
        )
        return {_stored(name): value for name, value in values.items()}, None

    def _load_input(self, job_id: str) -> JobInput:
        return load_input(self._read(job_id, blobs.INPUT))

    def _read(self, job_id: str, name: str) -> bytes:
        def read() -> bytes | None:
            with self._database.read() as connection:
                return blobs.get(connection, job_id, name)

        if (value := patiently(read, self._patience)) is None:
            raise KeyError(name)
        return value


def _stored(name: str) -> str:
    """A stage's name for a value, as it is stored: apart from the names that outlast the job."""
    return {stages.RESULT: blobs.RESULT, stages.PATHS: blobs.PATHS}.get(name, f"stage/{name}")

"""Keeping a number of worker processes alive, under `ratecast serve` and `ratecast worker`."""

import contextlib
import os
import threading
import time
import uuid
from multiprocessing.connection import Connection, Pipe, wait

from structlog.contextvars import bind_contextvars

from worker.logs import configure_logs, log
from worker.processes.children import Child
from worker.processes.wakeups import Wakeups
from worker.settings import Settings
from worker.store.backends import DatabaseUnavailableError
from worker.store.database import Database
from worker.store.shards import ShardQueue

_GRACE_SECONDS = 0.05
_MAX_PAUSE_SECONDS = 30


class Pool:
    """One thread for each process: it starts it, waits for its end, and starts the next."""

    def __init__(
        self, database: Database, settings: Settings, version: str, wakeups: Wakeups
    ) -> None:
        self._queue = ShardQueue(database, settings, version)
        self._settings = settings
        self._version = version
        self._wakeups = wakeups
        self._draining = threading.Event()
        self._lock = threading.Lock()
        # Closing one end wakes every thread that waits for its process.
        self._drained, self._drainer = Pipe(duplex=False)
        self._threads: list[threading.Thread] = []

    def start(self, processes: int) -> None:
        for _ in range(processes):
            thread = threading.Thread(target=self._supervise, name="supervisor", daemon=True)
            thread.start()
            self._threads.append(thread)

    def drain(self) -> None:
        """Let each process finish its shard, and start no more."""
        with self._lock:
            self._draining.set()
            self._drainer.close()

    def stop(self) -> None:
        self.drain()
        for thread in self._threads:
            thread.join()
        self._drained.close()

    def _supervise(self) -> None:
        pause = 0.0
        while not self._draining.wait(pause):
            try:
                became_ready = self._run_process()
            except Exception:
                log.exception("worker not started")
                became_ready = False
            pause = 0 if became_ready else min(2 * pause + 0.5, _MAX_PAUSE_SECONDS)

    def _run_process(self) -> bool:
        worker_id = uuid.uuid4().hex[:12]
        child = Child(_work, self._settings, self._version, worker_id, self._wakeups)
        became_ready = False
        try:
            with contextlib.suppress(EOFError, OSError):
                while self._drained not in wait([child.connection, self._drained]):
                    became_ready = child.connection.recv()
                child.connection.send("drain")
                deadline = time.monotonic() + self._settings.drain_seconds
                while child.connection.poll(max(deadline - time.monotonic(), 0)):
                    child.connection.recv()
        finally:
            ending = child.stop(grace_seconds=_GRACE_SECONDS)
        log.info("worker ended", worker=worker_id, pid=child.pid, how=ending)
        # If the database is away, the lease runs out instead.
        with contextlib.suppress(DatabaseUnavailableError):
            self._queue.release(worker_id, ending)
        self._wakeups.send()
        return became_ready


def _work(
    parent: Connection, settings: Settings, version: str, worker_id: str, wakeups: Wakeups
) -> None:
    """The life of a worker process."""
    configure_logs(settings.log_level)
    bind_contextvars(worker=worker_id)
    draining = threading.Event()
    busy = threading.Lock()

    def exit_when_drained() -> None:
        with contextlib.suppress(EOFError, OSError):
            parent.recv()
        draining.set()
        with busy:
            os._exit(0)

    def on_wakeup() -> None:
        with busy:
            if not draining.is_set():
                runner.run_one()

    threading.Thread(target=exit_when_drained, name="drain watch", daemon=True).start()
    try:
        # Here, so that the parent never loads the statistics.
        from worker.processes.runner import Runner

        started = time.monotonic()
        runner = Runner(settings, version, worker_id, wakeups)
        runner.start()
        parent.send(True)
        log.info("worker ready", pid=os.getpid(), seconds=round(time.monotonic() - started, 2))
        wakeups.listen(on_wakeup)
    except Exception:
        log.exception("worker raised")
    os._exit(1)

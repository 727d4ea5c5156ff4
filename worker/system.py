"""The job system, put together for the settings."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from worker.processes.pool import Pool
from worker.processes.wakeups import LocalWakeups, Wakeups
from worker.settings import Settings
from worker.store.database import Database
from worker.store.jobs import JobStore
from worker.store.migrations import open_database
from worker.store.sweep import Sweeper
from worker.version import planning_version


@dataclass(frozen=True)
class JobSystem:
    version: str
    database: Database
    store: JobStore
    wakeups: Wakeups
    pool: Pool


@contextmanager
def job_system(settings: Settings, *, serving: bool) -> Iterator[JobSystem]:
    """What an API process (`serving`) or a worker host runs. Leaving the block drains it."""
    version = planning_version()
    with ExitStack() as stack:
        database = open_database(settings)
        stack.callback(database.close)
        wakeups = _wakeups(settings, version)
        stack.callback(wakeups.close)
        pool = Pool(database, settings, version, wakeups)
        stack.callback(pool.stop)
        pool.start(0 if serving and settings.broker_url else settings.workers)
        if serving:
            sweeper = Sweeper(database, settings, version, wakeups)
            sweeper.start()
            stack.callback(sweeper.stop)
        yield JobSystem(version, database, JobStore(database, settings, version), wakeups, pool)


def _wakeups(settings: Settings, version: str) -> Wakeups:
    if settings.broker_url is None:
        return LocalWakeups()
    from worker.processes.broker import open_broker

    return open_broker(settings.broker_url.get_secret_value(), settings.broker_ca, version)

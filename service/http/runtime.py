"""What a running API process holds, and how its routes get at it."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request

from service.callbacks.courier import Courier
from service.http.checkers import Checkers
from service.http.waiting import Waiting
from worker.settings import Settings
from worker.store.jobs import JobStore
from worker.system import JobSystem, job_system


@dataclass
class Runtime:
    settings: Settings
    jobs: JobSystem
    checkers: Checkers
    waiting: Waiting
    draining: bool = False

    @property
    def store(self) -> JobStore:
        return self.jobs.store

    def drain(self) -> None:
        """Begin to shut down: answer those who wait, and start no further shard."""
        self.draining = True
        self.waiting.close()
        self.jobs.pool.drain()


@contextmanager
def open_runtime(settings: Settings) -> Iterator[Runtime]:
    with (
        job_system(settings, serving=True) as jobs,
        closing(Checkers(settings)) as checkers,
        closing(Courier(jobs.database, settings)) as courier,
    ):
        courier.start()
        checkers.start()
        yield Runtime(settings, jobs, checkers, Waiting(jobs.store))


async def _runtime(request: Request) -> Runtime:
    runtime: Runtime = request.app.state.runtime
    return runtime


Running = Annotated[Runtime, Depends(_runtime)]

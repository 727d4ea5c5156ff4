"""The store and its queue, on each database, with no worker to interfere."""

from contextlib import closing

import pytest
import sqlalchemy as sa

from worker.settings import Settings
from worker.store.jobs import JobStore, NewJob
from worker.store.migrations import open_database
from worker.store.shards import ShardQueue
from worker.store.tables import metadata

VERSION = "1.0"


class Bench:
    """A database, and short ways to put a job in a given state."""

    def __init__(self, database, settings):
        self.database = database
        self.settings = settings
        self.store = self.store_with()
        self.queue = self.queue_with()

    def store_with(self, **settings):
        return JobStore(self.database, self.settings.model_copy(update=settings), VERSION)

    def queue_with(self, version=VERSION, **settings):
        return ShardQueue(self.database, self.settings.model_copy(update=settings), version)

    def submit(self, owner="", label=None):
        return self.store.submit(owner, NewJob("forecast", label, b"input"))

    def planned(self, *plan):
        """A job whose first stage waits. Each stage is (shards, seconds)."""
        job = self.submit()
        self.execute(f"UPDATE jobs SET turn_at = 0 WHERE id = '{job.id}'")
        self.queue.commit(self.queue.claim("planner"), {}, 0, plan)
        return job

    def now(self, job):
        return self.store.get("", job.id)

    def execute(self, statement):
        with self.database.write() as connection:
            found = connection.execute(sa.text(statement))
            return found.scalars().all() if found.returns_rows else None

    def blob_names(self):
        return set(self.execute("SELECT name FROM blobs"))


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def shared_bench(request, tmp_path_factory):
    on_postgres = request.param == "postgresql"
    url = request.getfixturevalue("postgres").new_database() if on_postgres else None
    settings = Settings(data_dir=tmp_path_factory.mktemp("data"), database_url=url)
    with closing(open_database(settings)) as database:
        yield Bench(database, settings)


@pytest.fixture
def bench(shared_bench):
    for table in metadata.tables:
        shared_bench.execute(f"DELETE FROM {table}")
    return shared_bench

"""The data disk and the temporary folder, on a real file system that fills up."""

import json
import os
import shutil
import signal
import sqlite3
from contextlib import closing

import pytest

from tests.faults.conftest import LAUNCHER, REQUEST, numbers
from tests.servers import Service, SmallDisk
from tests.service.http.conftest import problem
from tests.worker.conftest import Bench
from worker.settings import Settings
from worker.store.backends import DiskFullError
from worker.store.backends.sqlite import SQLITE_FILE
from worker.store.jobs import NewJob
from worker.store.migrations import open_database

LARGE = NewJob("forecast", None, os.urandom(4 * 2**20))


def fill_with_jobs(store):
    jobs = []
    with pytest.raises(DiskFullError):
        for _ in range(100):
            jobs.append(store.submit("", LARGE))
    assert jobs
    return jobs


def test_a_service_says_which_disk_is_full_and_goes_on(disk, hold, calm):
    api = Service(program=LAUNCHER, data_dir=disk.folder)
    with SmallDisk(4) as temporary:
        api.temporary = temporary.folder
        with api:
            done = api.await_ready().submit(REQUEST)
            api.ended(done)
            large = json.dumps(REQUEST) + " " * 2**21
            options = {"content": large, "headers": {"Content-Type": "application/json"}}
            with temporary.filled():
                answers = [api.client.post("/v1/forecasts", **options)] + [
                    api.client.get(done["links"]["result"], params={"format": suffix})
                    for suffix in ("csv", "xlsx", "parquet")
                ]
            for answer in answers:
                assert "TMPDIR" in problem(answer, 503, "temporary_folder_full")["detail"]
            assert api.client.get(done["links"]["result"], params={"format": "csv"}).is_success

            running = api.submit(hold.request)
            hold.reached()
            queued = api.submit(REQUEST)
            with disk.filled():
                cancelled = api.client.post(queued["links"]["self"] + "/cancel")
                assert cancelled.json()["status"] == "cancelled"
                hold.release()
                assert api.ended(running)["error"]["code"] == "disk_full"
                problem(api.client.get("/readyz"), 503, "disk_full")
                problem(api.client.post("/v1/forecasts", json=REQUEST), 503, "disk_full")
                api.stop(signal.SIGKILL)
                api.start()
                assert numbers(api.result(done)) == calm
                assert api.client.delete(done["links"]["self"]).status_code == 204
            assert numbers(api.result(api.await_ready().submit(REQUEST))) == calm


def test_sqlite_opens_on_a_disk_that_filled_while_it_was_closed(disk):
    settings = Settings(data_dir=disk.folder)
    with closing(open_database(settings)) as database:
        job = Bench(database, settings).submit()
    with disk.filled(), closing(open_database(settings)) as database:
        Bench(database, settings).store.delete("", job.id)


@pytest.mark.parametrize("can_shrink", [True, False], ids=["new", "as release 1.0 made it"])
def test_deleting_makes_room_in_sqlite(disk, can_shrink):
    if not can_shrink:
        with closing(sqlite3.connect(disk.folder / SQLITE_FILE)) as earlier:
            earlier.execute("PRAGMA journal_mode = WAL")
    settings = Settings(data_dir=disk.folder)
    with closing(open_database(settings)) as database:
        store = Bench(database, settings).store
        jobs = fill_with_jobs(store)
        size = (disk.folder / SQLITE_FILE).stat().st_size
        for job in jobs:
            store.delete("", job.id)
        assert ((disk.folder / SQLITE_FILE).stat().st_size < size / 2) == can_shrink
        database.check_writable()
        assert len(fill_with_jobs(store)) == len(jobs)


def test_deleting_makes_room_in_postgres(disk, postgres):
    space = disk.folder / "space"
    space.mkdir()
    shutil.chown(space, postgres.folder.owner())
    postgres.execute(f"CREATE TABLESPACE small LOCATION '{space}'")
    url = postgres.new_database("TABLESPACE small")
    settings = Settings(database_url=url)
    try:
        with closing(open_database(settings)) as database, disk.filled(but=10 * 2**20):
            store = Bench(database, settings).store
            # VACUUM itself needs a few pages, which come free after this block.
            with disk.filled(but=disk.free - 2**17):
                first, *others = fill_with_jobs(store)
                store.delete("", first.id)
            with pytest.raises(DiskFullError):
                database.check_writable()
            for job in others:
                store.delete("", job.id)
            database.check_writable()
            store.submit("", LARGE)
    finally:
        postgres.execute(f"DROP DATABASE {url.rpartition('/')[2]} WITH (FORCE)")
        postgres.execute("DROP TABLESPACE small")

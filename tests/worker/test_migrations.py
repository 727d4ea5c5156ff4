import subprocess
import sys

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from core.errors import RatecastError
from tests.jobs.record_folder import STORED
from tests.servers import environment
from worker.settings import Settings
from worker.store.backends.sqlite import SQLITE_FILE
from worker.store.migrations import migrate, open_database, upgrade
from worker.store.tables import metadata

OPEN_ON_CUE = """
from worker.store.migrations import open_database
from worker.settings import Settings
print(flush=True)
input()
open_database(Settings()).close()
"""


def test_the_migrations_build_what_a_new_database_gets(bench):
    newest = bench.execute("SELECT version_num FROM ratecast_version")
    with bench.database.write() as connection:
        metadata.drop_all(connection)
        connection.exec_driver_sql("DROP TABLE ratecast_version")
        upgrade(connection, "ratecast_version")
        context = MigrationContext.configure(connection, opts={"version_table": "ratecast_version"})
        assert compare_metadata(context, metadata) == []
        assert [context.get_current_revision()] == newest


def test_a_database_of_a_later_release_is_refused(bench):
    [current] = bench.execute("SELECT version_num FROM ratecast_version")
    bench.execute("UPDATE ratecast_version SET version_num = '9999'")
    try:
        with pytest.raises(RatecastError, match="later release"):
            migrate(bench.database)
    finally:
        bench.execute(f"UPDATE ratecast_version SET version_num = '{current}'")


def test_a_damaged_file_is_refused_and_left_alone(tmp_path):
    content = b"something else" * 100
    (tmp_path / SQLITE_FILE).write_bytes(content)
    with pytest.raises(RatecastError, match="damaged"):
        open_database(Settings(data_dir=tmp_path))
    assert (tmp_path / SQLITE_FILE).read_bytes() == content


@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
def test_processes_that_start_together_all_find_it_migrated(database, request, tmp_path):
    url = request.getfixturevalue("postgres").new_database() if database == "postgresql" else ""
    processes = [
        subprocess.Popen(
            [sys.executable, "-c", OPEN_ON_CUE],
            env=environment(data_dir=tmp_path, database_url=url),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
        )
        for _ in range(3)
    ]
    for process in processes:
        process.stdout.readline()
    for process in processes:
        process.stdin.write(b"\n")
    for process in processes:
        process.communicate(timeout=120)
    assert [process.returncode for process in processes] == [0, 0, 0]


def test_the_jobs_of_release_1_0_are_whole_after_the_migrations(bench):
    recorded = sa.create_engine(f"sqlite:///file:{STORED}/1.0.0/{SQLITE_FILE}?immutable=1&uri=true")
    first = sa.MetaData()
    with recorded.connect() as source, bench.database.write() as connection:
        metadata.drop_all(connection)
        connection.exec_driver_sql("DROP TABLE ratecast_version")
        upgrade(connection, "alembic_version", "0001")
        first.reflect(connection, only=["jobs", "shards", "blobs"])
        rows = {it: source.execute(it.select()).mappings().all() for it in first.sorted_tables}
        for table, its in rows.items():
            connection.execute(table.insert(), its)
    recorded.dispose()
    migrate(bench.database)
    bench.execute("ALTER TABLE alembic_version RENAME TO ratecast_version")
    with bench.database.read() as connection:
        for table, its in rows.items():
            now = connection.execute(table.select()).mappings().all()
            assert sorted(map(repr, now)) == sorted(map(repr, its))
    [job] = bench.store.page("south", None, None, 1, None).jobs
    ended = bench.store.cancel("south", job.id)
    assert (ended.keep, ended.callback, ended.submitted_by) == (False, None, "south")
    assert ended.expires_at is not None

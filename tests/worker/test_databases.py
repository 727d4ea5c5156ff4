"""Databases that are not as a new installation would have them."""

import sqlite3
from contextlib import closing, contextmanager

import psycopg
import pytest
import sqlalchemy as sa

from core.errors import InputError, RatecastError
from tests.servers import free_port
from tests.worker.conftest import Bench
from worker.settings import Settings
from worker.store.backends import DatabaseUnavailableError
from worker.store.migrations import open_database

LATIN = "ENCODING 'LATIN1' TEMPLATE template0"


@contextmanager
def opened(url):
    settings = Settings(database_url=url)
    with closing(open_database(settings)) as database:
        yield Bench(database, settings)


def execute(url, statement):
    with psycopg.connect(url, autocommit=True) as connection:
        found = connection.execute(statement)
        return found.description and found.fetchall()


def refusal(url):
    with pytest.raises(RatecastError) as raised, opened(url):
        pass
    assert raised.value.code == "bad_setting"
    return raised.value.detail


def make_read_only(url, value):
    name = url.rpartition("/")[2]
    setting = f"ALTER DATABASE {name} SET default_transaction_read_only = {value}"
    execute(url.replace(name, "postgres"), setting)


def test_a_jobs_life_needs_no_returning_which_sqlite_lacks_before_3_35(tmp_path):
    statements = []

    def note(_connection, _cursor, statement, *_):
        statements.append(statement)

    sa.event.listen(sa.Engine, "before_cursor_execute", note)
    try:
        with opened(f"sqlite:///{tmp_path}/jobs.db") as bench:
            job = bench.planned((1, 1))
            bench.queue.commit(bench.queue.claim("worker"), {"result": b"1"}, 0)
            assert bench.now(job).status == "succeeded"
    finally:
        sa.event.remove(sa.Engine, "before_cursor_execute", note)
    assert statements
    assert not [statement for statement in statements if "RETURNING" in statement]


def test_sqlite_before_3_24_is_refused_at_the_start(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 22, 0))
    assert "3.24 or later" in refusal(f"sqlite:///{tmp_path}/jobs.db")


def test_a_read_only_server_is_an_outage_that_ends_with_it(postgres):
    url = postgres.new_database()
    with opened(url) as bench:
        job = bench.submit()
        make_read_only(url, "on")
        bench.database.close()
        assert bench.now(job) == job
        for write in (bench.database.check_writable, bench.submit):
            with pytest.raises(DatabaseUnavailableError, match="read-only"):
                write()
        make_read_only(url, "off")
        bench.submit()


def test_of_several_hosts_the_one_that_takes_writes_is_used(postgres):
    url = postgres.new_database()
    several = url.replace("@", f":p%40ss@127.0.0.1:{free_port()},")
    with opened(several) as bench:
        bench.submit()
        make_read_only(url, "on")
        bench.database.close()
        with pytest.raises(DatabaseUnavailableError), bench.database.read():
            pass


def test_another_applications_migrations_are_left_alone(postgres):
    url = postgres.new_database()
    execute(url, "CREATE TABLE alembic_version AS SELECT '0001' AS version_num")
    for theirs in ("0001", "ae1027a6acf"):
        execute(url, f"UPDATE alembic_version SET version_num = '{theirs}'")
        with opened(url) as bench:
            bench.submit()
        assert execute(url, "SELECT * FROM alembic_version") == [(theirs,)]


def test_the_version_table_of_release_1_0_is_adopted(postgres):
    url = postgres.new_database()
    with opened(url) as bench:
        job = bench.submit()
        bench.execute("ALTER TABLE ratecast_version RENAME TO alembic_version")
    with opened(url) as bench:
        assert bench.now(job) == job
    assert execute(url, "SELECT count(*) FROM alembic_version") == [(1,)]


def test_another_applications_table_of_jobs_is_named(postgres):
    url = postgres.new_database()
    execute(url, "CREATE TABLE jobs (id int)")
    assert "tables of these names in the database: jobs." in refusal(url)


def test_a_wrong_password_and_a_missing_right_are_told_at_once(postgres):
    postgres.execute("CREATE USER guarded PASSWORD 'right'")
    url = postgres.new_database()
    for password in (":s3cret", ""):
        detail = refusal(url.replace("postgres@", f"guarded{password}@"))
        assert "refuses the user or the password" in detail
        assert "s3cret" not in detail
    guarded = url.replace("postgres@", "guarded:right@")
    for right in ("CREATE", "USAGE"):
        execute(url, f"REVOKE {right} ON SCHEMA public FROM PUBLIC")
        assert "USAGE and CREATE on the schema" in refusal(guarded)
    execute(url, "GRANT USAGE, CREATE ON SCHEMA public TO guarded")
    with opened(guarded) as bench:
        bench.submit()


def test_sql_ascii_keeps_any_label(postgres):
    with opened(postgres.new_database("ENCODING 'SQL_ASCII' TEMPLATE template0")) as bench:
        assert bench.now(bench.submit(label="Łódź 東京")).label == "Łódź 東京"


def test_another_encoding_is_refused_unless_it_is_in_use(postgres, monkeypatch):
    url = postgres.new_database(LATIN)
    assert "encoding LATIN1" in refusal(url)
    with monkeypatch.context() as patch:
        patch.setattr("worker.store.migrations._check_encoding", lambda *_, **__: None)
        with opened(url) as bench:
            job = bench.submit(label="Zürich")
    with opened(url) as bench:
        assert bench.now(job).label == "Zürich"
        with pytest.raises(InputError, match="another label"):
            bench.submit(label="東京")

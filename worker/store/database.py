"""Connections, transactions and the clock, made to behave alike on SQLite and PostgreSQL."""

import sqlite3
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement

from core.errors import RatecastError
from worker.settings import Settings

T = TypeVar("T")

SQLITE_FILE = "ratecast.db"

_LOCK_WAIT_SECONDS = 30
_SILENCE_SECONDS = _LOCK_WAIT_SECONDS + 10


class DatabaseUnavailableError(RatecastError):
    """The database is down, full or stuck. The same call may work later."""

    def __init__(self, reason: str) -> None:
        super().__init__("database_unavailable", "The database does not answer. Try again shortly.")
        self.reason = reason


class Now(FunctionElement[float]):
    """Seconds since 1970 on the database's clock, so that hosts need not agree on the time."""

    type = sa.Double()
    inherit_cache = True


@compiles(Now, "sqlite")
def _now_on_sqlite(*_: Any, **__: Any) -> str:
    return "((julianday('now') - 2440587.5) * 86400.0)"


@compiles(Now, "postgresql")
def _now_on_postgresql(*_: Any, **__: Any) -> str:
    return "date_part('epoch', statement_timestamp())"


class Database:
    def __init__(self, settings: Settings) -> None:
        url = _url(settings)
        self._is_sqlite = url.get_backend_name() == "sqlite"
        if self._is_sqlite:
            connect_args: dict[str, Any] = {"isolation_level": None, "timeout": _LOCK_WAIT_SECONDS}
            self._on_connect = [
                "PRAGMA journal_mode = WAL",
                "PRAGMA synchronous = FULL",
                "PRAGMA foreign_keys = ON",
                f"PRAGMA journal_size_limit = {64 * 2**20}",
            ]
        else:
            patience = {"connect_timeout": 5, "tcp_user_timeout": 30_000, "keepalives_idle": 10}
            connect_args = {name: v for name, v in patience.items() if name not in url.query}
            self._on_connect = [
                f"SET lock_timeout = '{_LOCK_WAIT_SECONDS}s'",
                # A process that freezes inside a transaction must not keep its job's row locked.
                f"SET idle_in_transaction_session_timeout = {settings.lease_seconds * 1000:.0f}",
                "SET default_transaction_isolation = 'read committed'",
            ]
        self._engine = sa.create_engine(
            url,
            connect_args=connect_args,
            hide_parameters=True,
            pool_pre_ping=not self._is_sqlite,
            pool_size=8,
            max_overflow=8,
            pool_timeout=10,
        )
        sa.event.listen(self._engine, "connect", self._set_up)
        if not self._is_sqlite:
            sa.event.listen(self._engine, "do_connect", _connect_to_postgres)

    def _set_up(self, connection: Any, _record: Any) -> None:
        for statement in self._on_connect:
            connection.execute(statement).close()
        connection.commit()

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        """A connection on which each statement sees what was committed before it."""
        try:
            with self._engine.connect() as connection:
                yield connection
        except sa.exc.TimeoutError as error:
            raise DatabaseUnavailableError("no free connection") from error
        except sa.exc.DBAPIError as error:
            if type(error.orig) is sqlite3.DatabaseError:
                detail = f"The SQLite database is damaged: {error.orig}. Restore a backup."
                raise RatecastError("unreadable_data", detail) from error
            passing = isinstance(error, sa.exc.OperationalError | sa.exc.InterfaceError)
            if not (passing or error.connection_invalidated):
                raise
            # Later lines can quote a statement's values.
            raise DatabaseUnavailableError(str(error.orig).partition("\n")[0]) from error

    @contextmanager
    def write(self) -> Iterator[sa.Connection]:
        """A transaction, on disk once the block has ended."""
        with self.read() as connection, connection.begin():
            if self._is_sqlite:
                # A transaction that reads first would fail, not wait, when it came to write.
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    def close(self) -> None:
        self._engine.dispose()


def _connect_to_postgres(_dialect: Any, _record: Any, args: Any, kwargs: Any) -> Any:
    from worker.store.postgres import Connection

    connection = Connection.connect(*args, **kwargs)
    connection.longest_silence = _SILENCE_SECONDS
    return connection


def _url(settings: Settings) -> sa.URL:
    if settings.database_url is None:
        try:
            settings.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise RatecastError("bad_setting", f"RATECAST_DATA_DIR: {error}") from error
        return sa.URL.create("sqlite", database=str(settings.data_dir.resolve() / SQLITE_FILE))
    try:
        url = sa.make_url(settings.database_url.get_secret_value())
    except (sa.exc.ArgumentError, ValueError):
        raise RatecastError("bad_setting", "RATECAST_DATABASE_URL is not a valid URL.") from None
    if url.get_backend_name() != "sqlite":
        return url.set(drivername="postgresql+psycopg")
    if url.database in (None, "", ":memory:"):
        raise RatecastError("bad_setting", "RATECAST_DATABASE_URL must name a file for SQLite.")
    return url


def take_turn(connection: sa.Connection, name: str) -> None:
    """Wait for other transactions that took the turn `name`. SQLite has one writer anyway."""
    if connection.dialect.name == "postgresql":
        key = sa.literal(zlib.crc32(f"ratecast {name}".encode()), sa.BigInteger)
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(key)))


def upsert(connection: sa.Connection, table: sa.Table) -> postgresql.Insert | sqlite.Insert:
    """An insert that has the `on_conflict` methods."""
    if connection.dialect.name == "postgresql":
        return postgresql.insert(table)
    return sqlite.insert(table)


def patiently(call: Callable[[], T], seconds: float) -> T:
    """Repeat `call` for up to `seconds` while the database is unavailable."""
    deadline = time.monotonic() + seconds
    while True:
        try:
            return call()
        except DatabaseUnavailableError:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.25)

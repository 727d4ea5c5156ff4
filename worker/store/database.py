"""Connections, transactions and the clock, made to behave alike on SQLite and PostgreSQL."""

import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, TypeVar

import sqlalchemy as sa
from sqlalchemy.dialects import sqlite
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement

from worker.settings import Settings
from worker.store.backends import Backend, DatabaseUnavailableError, DiskFullError, reason_of
from worker.store.backends.sqlite import Sqlite

if TYPE_CHECKING:
    from sqlalchemy.dialects import postgresql

T = TypeVar("T")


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
        self._backend = _backend(settings)

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        """A connection on which each statement sees what was committed before it."""
        try:
            with self._backend.engine.connect() as connection:
                yield connection
        except sa.exc.TimeoutError as error:
            raise DatabaseUnavailableError("no free connection") from error
        except sa.exc.DBAPIError as error:
            if explained := self._backend.explain(error):
                raise explained from error
            passing = isinstance(error, sa.exc.OperationalError | sa.exc.InterfaceError)
            if not (passing or error.connection_invalidated):
                raise
            raise DatabaseUnavailableError(reason_of(error)) from error

    @contextmanager
    def write(self, storing: int = 0) -> Iterator[sa.Connection]:
        """A transaction, on disk once the block has ended. It adds `storing` bytes of blobs."""
        with self.read() as connection, connection.begin():
            self._backend.begin(connection, storing)
            yield connection

    def check_writable(self) -> None:
        """Raise unless a small job could be stored now."""
        with self.read() as connection:
            self._backend.check_writable(connection)

    def reclaim(self) -> None:
        """Call after erasing. If the disk is short of space, this frees what the rows took."""
        with suppress(DatabaseUnavailableError), self.read() as connection:
            self._backend.reclaim(connection)

    def close(self) -> None:
        self._backend.engine.dispose()


def _backend(settings: Settings) -> Backend:
    url = settings.database_url.get_secret_value() if settings.database_url else "sqlite:"
    if url.startswith("sqlite:"):
        return Sqlite(settings)
    from worker.store.backends.postgres import Postgres

    return Postgres(url, settings.lease_seconds)


def take_turn(connection: sa.Connection, name: str) -> None:
    """Wait for other transactions that took the turn `name`. SQLite has one writer anyway."""
    if connection.dialect.name == "postgresql":
        key = sa.literal(zlib.crc32(f"ratecast {name}".encode()), sa.BigInteger)
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(key)))


def upsert(connection: sa.Connection, table: sa.Table) -> "postgresql.Insert | sqlite.Insert":
    """An insert that has the `on_conflict` methods."""
    if connection.dialect.name == "postgresql":
        from sqlalchemy.dialects import postgresql

        return postgresql.insert(table)
    return sqlite.insert(table)


def patiently(call: Callable[[], T], seconds: float) -> T:
    """Repeat `call` for up to `seconds` while the database is unavailable, but not full."""
    deadline = time.monotonic() + seconds
    while True:
        try:
            return call()
        except DatabaseUnavailableError as error:
            if isinstance(error, DiskFullError) or time.monotonic() > deadline:
                raise
            time.sleep(0.25)

"""PostgreSQL: its URL, its connections, and what its errors mean to an operator."""

import re
import time
from typing import Any, TypeVar

import psycopg
import sqlalchemy as sa
from psycopg import errors
from psycopg.abc import PQGen

from core.errors import RatecastError, refused
from core.messages import worded
from worker.store.backends import (
    LOCK_WAIT_SECONDS,
    DatabaseRefusedError,
    DatabaseUnavailableError,
    DiskFullError,
    engine_for,
    parse_url,
    reason_of,
)
from worker.store.tables import jobs

T = TypeVar("T")

_SILENCE_SECONDS = LOCK_WAIT_SECONDS + 10

_SEVERAL_HOSTS = re.compile(r"([^/]+//(?:[^@]*@)?)([^@/?]*,[^@/?]*)([/?][^@]*)?")
_HOST = re.compile(r"\[?(.*?)\]?(?::(\d+))?")
# An error while connecting has no SQLSTATE.
_BAD_PASSWORD = re.compile("password authentication failed|no password supplied")

_FAILED_FOR_SPACE = sa.exists().where(
    jobs.c.status == "failed",
    jobs.c.finished_at > sa.extract("epoch", sa.func.now()) - 600,
    sa.cast(jobs.c.error, sa.Text).contains('"disk_full"'),
)


class Postgres:
    def __init__(self, url: str, lease_seconds: float) -> None:
        parsed = _url(url)
        defaults = {"connect_timeout": 5, "tcp_user_timeout": 30_000, "keepalives_idle": 10}
        arguments: dict[str, object] = {**defaults, "client_encoding": "utf8"}
        hosts = parsed.normalized_query.get("host", ())
        if "," in ",".join(hosts):
            arguments["target_session_attrs"] = "read-write"
        unset = {name: value for name, value in arguments.items() if name not in parsed.query}
        self.engine = engine_for(parsed, pre_ping=True, **unset)
        self._lease_seconds = lease_seconds
        self._was_full = False
        sa.event.listen(self.engine, "do_connect", self._connect)
        sa.event.listen(self.engine, "handle_error", _leave_if_read_only)

    def begin(self, connection: sa.Connection, storing: int) -> None:
        """Nothing: the server locks rows as it goes, and its disk cannot be seen from here."""

    def check_writable(self, connection: sa.Connection) -> None:
        connection.execute(jobs.delete().where(sa.false()))
        if self._seems_full(connection):
            # Only a write can tell. Rolling it back removes the table's file.
            trial = f"ratecast_trial_{time.monotonic_ns()}"
            connection.exec_driver_sql(f"CREATE TABLE {trial} AS SELECT generate_series(1, 30000)")
            connection.rollback()
            self._was_full = False

    def reclaim(self, connection: sa.Connection) -> None:
        if self._seems_full(connection):
            connection.rollback()
            connection.execution_options(isolation_level="AUTOCOMMIT")
            connection.exec_driver_sql("VACUUM (SKIP_LOCKED) blobs")

    def explain(self, error: sa.exc.DBAPIError) -> RatecastError | None:
        reason = reason_of(error)
        match error.orig:
            case errors.DiskFull():
                self._was_full = True
                return DiskFullError(reason)
            case errors.ReadOnlySqlTransaction():
                return DatabaseUnavailableError(reason, worded("database_unavailable.read_only"))
            case errors.InsufficientPrivilege() | errors.InvalidSchemaName():
                return DatabaseRefusedError(reason, worded("database_unavailable.no_right"))
            case errors.UntranslatableCharacter():
                return refused("/label", "invalid_parameter.label_not_storable")
            case errors.OperationalError() if _BAD_PASSWORD.search(str(error.orig)):
                return DatabaseRefusedError(reason, worded("database_unavailable.password"))
        return None

    def _seems_full(self, connection: sa.Connection) -> bool:
        return self._was_full or bool(connection.scalar(_FAILED_FOR_SPACE.select()))

    def _connect(self, _dialect: Any, _record: Any, args: Any, kwargs: Any) -> "Connection":
        connection = Connection.connect(*args, **kwargs)
        for setting in (
            f"lock_timeout = '{LOCK_WAIT_SECONDS}s'",
            # A process that freezes inside a transaction must not keep its job's row locked.
            f"idle_in_transaction_session_timeout = {self._lease_seconds * 1000:.0f}",
            "default_transaction_isolation = 'read committed'",
        ):
            connection.execute(f"SET {setting}").close()
        connection.commit()
        return connection


def _leave_if_read_only(context: sa.engine.ExceptionContext) -> None:
    """New connections may reach the new primary. The pool's would stay with the old for good."""
    if isinstance(context.original_exception, errors.ReadOnlySqlTransaction):
        context.is_disconnect = True


def _url(text: str) -> sa.URL:
    """SQLAlchemy takes libpq's `host1:port1,host2:port2` only in the query."""
    query = {}
    if several := _SEVERAL_HOSTS.fullmatch(text):
        before, hosts, after = several.groups("")
        pairs = [found.groups("5432") for found in map(_HOST.fullmatch, hosts.split(",")) if found]
        query = {"host": ",".join(h for h, _ in pairs), "port": ",".join(p for _, p in pairs)}
        text = before + after
    return parse_url(text).set(drivername="postgresql+psycopg").update_query_dict(query)


class Connection(psycopg.Connection[Any]):
    """Gives up on a silent server.

    A frozen server, or one stuck on its disk, still acknowledges packets, so no TCP timeout ends
    the wait, and its own statement timeout never fires.
    """

    def wait(self, gen: PQGen[T], *args: Any, **kwargs: Any) -> T:
        return super().wait(self._until_silent(gen), *args, **kwargs)

    def _until_silent(self, exchange: PQGen[T]) -> PQGen[T]:
        """psycopg resumes an exchange several times a second, even if nothing has come."""
        heard = time.monotonic()
        try:
            awaited = next(exchange)
            while True:
                if ready := (yield awaited):
                    heard = time.monotonic()
                elif time.monotonic() - heard > _SILENCE_SECONDS:
                    self.close()
                    raise psycopg.OperationalError(f"no answer in {_SILENCE_SECONDS:g} s")
                awaited = exchange.send(ready)
        except StopIteration as end:
            result: T = end.value
            return result

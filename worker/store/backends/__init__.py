"""What differs between SQLite and PostgreSQL, and the faults that both can have."""

from typing import Protocol

import sqlalchemy as sa

from core.errors import RatecastError
from core.messages import Message, worded

LOCK_WAIT_SECONDS = 30


class DatabaseUnavailableError(RatecastError):
    """The same call may work later. `reason` is the database's own, and is not for callers."""

    def __init__(self, reason: str, message: Message | None = None) -> None:
        super().__init__(message or worded("database_unavailable.silent"))
        self.reason = reason


class DatabaseRefusedError(DatabaseUnavailableError):
    """Waiting does not help: someone must change a setting or a right."""


class DiskFullError(DatabaseUnavailableError):
    def __init__(self, reason: str, message: Message | None = None) -> None:
        super().__init__(reason, message or worded("disk_full.storing"))


class Backend(Protocol):
    engine: sa.Engine

    def begin(self, connection: sa.Connection, storing: int) -> None:
        """Prepare a transaction that writes, and that adds `storing` bytes of blobs."""

    def check_writable(self, connection: sa.Connection) -> None:
        """Raise unless a small job could be stored now."""

    def reclaim(self, connection: sa.Connection) -> None:
        """If the disk is short of space, free what erased rows took."""

    def explain(self, error: sa.exc.DBAPIError) -> RatecastError | None:
        """The error in our words, if it is one that this database has words for."""


def engine_for(url: sa.URL, *, pre_ping: bool, **connect_args: object) -> sa.Engine:
    return sa.create_engine(
        url,
        connect_args=connect_args,
        hide_parameters=True,
        pool_pre_ping=pre_ping,
        pool_size=8,
        max_overflow=8,
        pool_timeout=10,
    )


def parse_url(text: str) -> sa.URL:
    try:
        return sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        raise RatecastError(worded("bad_setting.database_url")) from None


def reason_of(error: sa.exc.DBAPIError) -> str:
    # Later lines can quote a statement's values.
    return str(error.orig).partition("\n")[0]

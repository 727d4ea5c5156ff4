"""SQLite, kept able to fail, cancel and erase jobs on a disk that has filled up.

Even erasing writes to the log first. So blobs may never take the last of the disk, and a reserve
file holds that space against other programs until it is needed.
"""

import contextlib
import os
import shutil
import sqlite3
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from core.errors import RatecastError
from core.messages import worded
from worker.settings import Settings
from worker.store.backends import LOCK_WAIT_SECONDS, DiskFullError, engine_for, parse_url, reason_of

SQLITE_FILE = "ratecast.db"

# The first with ON CONFLICT. The store does without RETURNING, which needs 3.35.
_OLDEST = (3, 24)
_SMALL_JOB_BYTES = 2**20
_LARGEST_RESERVE = 32 * 2**20
_PAGE_BYTES = 4096


class Sqlite:
    def __init__(self, settings: Settings) -> None:
        if sqlite3.sqlite_version_info < _OLDEST:
            raise RatecastError(worded("bad_setting.old_sqlite", version=sqlite3.sqlite_version))
        url = _url(settings)
        file = str(url.database).removeprefix("file:")
        self._file = Path(file)
        self._reserve, self._log = Path(f"{file}-reserve"), Path(f"{file}-wal")
        try:
            # Some file systems say that their size is 0. They get no reserve, and no check.
            size = shutil.disk_usage(self._reserve.parent).total
        except OSError as error:
            raise RatecastError(worded("bad_setting.database_folder", reason=error)) from error
        self._reserve_bytes = min(size // 8, _LARGEST_RESERVE)
        self._log_bytes = (self._reserve_bytes or _LARGEST_RESERVE) // 4
        # After so many, SQLite copies its log to the file and starts again at the top.
        self._log_pages = self._log_bytes // 2 // _PAGE_BYTES
        self.engine = engine_for(
            url, pre_ping=False, isolation_level=None, timeout=LOCK_WAIT_SECONDS
        )
        sa.event.listen(self.engine, "connect", self._set_up)

    def begin(self, connection: sa.Connection, storing: int) -> None:
        self._mind_reserve()
        if storing and self._reserve_bytes:
            self._check_room(connection, storing)
        # A transaction that reads first would fail, not wait, when it came to write.
        connection.exec_driver_sql("BEGIN IMMEDIATE")
        if self._spare_bytes() < self._reserve_bytes:
            self._lengthen_log()

    def check_writable(self, connection: sa.Connection) -> None:
        if self._reserve_bytes:
            self._check_room(connection, _SMALL_JOB_BYTES)

    def reclaim(self, connection: sa.Connection) -> None:
        if self._spare_bytes() < 2 * self._reserve_bytes + _size(self._file):
            self._shrink(connection)

    def explain(self, error: sa.exc.DBAPIError) -> RatecastError | None:
        if type(error.orig) is sqlite3.DatabaseError:
            return RatecastError(worded("unreadable_data.sqlite", reason=error.orig))
        # Opening a database on a full disk is an "I/O error".
        if getattr(error.orig, "sqlite_errorname", "") in ("SQLITE_FULL", "SQLITE_IOERR_SHMSIZE"):
            return DiskFullError(reason_of(error))
        return None

    def _set_up(self, connection: sqlite3.Connection, _record: Any) -> None:
        self._mind_reserve()
        if connection.execute("PRAGMA page_count").fetchall() == [(0,)]:
            connection.execute("PRAGMA auto_vacuum = INCREMENTAL").close()
        for setting in (
            "journal_mode = WAL",
            "synchronous = FULL",
            "foreign_keys = ON",
            f"wal_autocheckpoint = {self._log_pages}",
            f"journal_size_limit = {64 * 2**20}",
            # Some builds overwrite what is erased, which takes as much log as the job had data.
            "secure_delete = FAST",
        ):
            connection.execute(f"PRAGMA {setting}").close()

    def _check_room(self, connection: sa.Connection, size: int) -> None:
        def fits() -> bool:
            # The data go to the log and then to the file, which leaves room for the log to reuse.
            growth = size - _pragma(connection, "freelist_count") * _pragma(connection, "page_size")
            return spare >= size + (growth + self._reserve_bytes if growth > 0 else 0)

        if (spare := self._spare_bytes()) >= 2 * size + self._reserve_bytes or fits():
            return
        self._shrink(connection)
        spare = self._spare_bytes()
        if not fits():
            raise DiskFullError(f"{max(spare, 0):,} bytes to spare, and {size:,} to store")

    def _shrink(self, connection: sa.Connection) -> None:
        """In steps, since moved pages pass through the log. A file of release 1.0 cannot shrink."""
        self._mind_reserve()
        if _pragma(connection, "auto_vacuum"):
            driver: Any = connection.connection.driver_connection
            for _ in range(0, _pragma(connection, "freelist_count"), self._log_pages):
                # Only a script is run to its end: a statement would free one page.
                with contextlib.suppress(sqlite3.OperationalError):
                    driver.executescript(f"PRAGMA incremental_vacuum({self._log_pages})")
        mode = "TRUNCATE" if _size(self._log) > self._log_bytes else "PASSIVE"
        _pragma(connection, f"wal_checkpoint({mode})")

    def _lengthen_log(self) -> None:
        """Whatever filled the disk may take the freed reserve too, but not what the log holds.

        Call with the write lock. SQLite ignores zeros after its last entry, and writes over them.
        """
        if 0 < (size := _size(self._log)) < self._log_bytes:
            with contextlib.suppress(OSError), self._log.open("ab") as log:
                log.write(bytes(self._log_bytes - size))

    def _spare_bytes(self) -> int:
        """What is free beyond the reserve, whether or not its file is there."""
        return (
            shutil.disk_usage(self._reserve.parent).free
            + _size(self._reserve)
            - self._reserve_bytes
        )

    def _mind_reserve(self) -> None:
        with contextlib.suppress(OSError):
            if self._spare_bytes() < self._reserve_bytes:
                self._reserve.unlink(missing_ok=True)
            elif _size(self._reserve) < self._reserve_bytes:
                with self._reserve.open("wb") as file:
                    if hasattr(os, "posix_fallocate"):
                        os.posix_fallocate(file.fileno(), 0, self._reserve_bytes)
                    else:
                        file.write(bytes(self._reserve_bytes))


def _pragma(connection: sa.Connection, name: str) -> int:
    return int(connection.exec_driver_sql(f"PRAGMA {name}").scalar_one())


def _size(file: Path) -> int:
    try:
        return file.stat().st_size
    except FileNotFoundError:
        return 0


def _url(settings: Settings) -> sa.URL:
    if settings.database_url is None:
        try:
            settings.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise RatecastError(worded("bad_setting.data_dir", reason=error)) from error
        return sa.URL.create("sqlite", database=str(settings.data_dir.resolve() / SQLITE_FILE))
    url = parse_url(settings.database_url.get_secret_value())
    if url.database in (None, "", ":memory:"):
        raise RatecastError(worded("bad_setting.database_in_memory"))
    return url

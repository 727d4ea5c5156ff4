"""Bringing the database up to this release. Every process does so when it starts."""

from pathlib import Path

import sqlalchemy as sa

from core.errors import RatecastError
from core.messages import worded
from worker.logs import log
from worker.settings import Settings
from worker.store.backends import DatabaseRefusedError, DatabaseUnavailableError, DiskFullError
from worker.store.database import Database, patiently, take_turn
from worker.store.tables import metadata

_FOLDER = Path(__file__).parent
_WAIT_SECONDS = 60

_VERSION_TABLE = "ratecast_version"
# Release 1.0 used Alembic's default, as other applications do. Its databases keep that table, so
# that it can tell when a later release has migrated them.
_FIRST_VERSION_TABLE = "alembic_version"
_FIRST_TABLES = {"jobs", "shards", "blobs", "workers", "tallies", _FIRST_VERSION_TABLE}


def open_database(settings: Settings) -> Database:
    """The database, migrated. Waits for one that is still starting."""
    database = Database(settings)
    try:
        _migrate_when_up(database)
    except BaseException as error:
        database.close()
        if isinstance(error, DiskFullError):
            raise DiskFullError(error.reason, worded("disk_full.starting")) from error
        if isinstance(error, DatabaseUnavailableError):
            raise RatecastError(
                worded("bad_setting.database_unusable", problem=error.message, reason=error.reason)
            ) from error
        raise
    return database


def _migrate_when_up(database: Database) -> None:
    try:
        migrate(database)
    except (DatabaseRefusedError, DiskFullError):
        raise
    except DatabaseUnavailableError as error:
        log.warning("waiting for the database", reason=error.reason, seconds=_WAIT_SECONDS)
        patiently(lambda: migrate(database), _WAIT_SECONDS)


def migrate(database: Database) -> None:
    """Apply what is missing in one transaction, while other starting processes wait."""
    # By their files' names, because Alembic is slow to import, and most starts do not need it.
    known = sorted(path.name[1:5] for path in (_FOLDER / "versions").glob("r[0-9]*.py"))
    with database.write() as connection:
        take_turn(connection, "migrations")
        tables = set(sa.inspect(connection).get_table_names())
        adopted = _VERSION_TABLE not in tables and tables >= _FIRST_TABLES
        version = sa.Table(
            _FIRST_VERSION_TABLE if adopted else _VERSION_TABLE,
            sa.MetaData(),
            sa.Column("version_num", sa.String(32), primary_key=True),
        )
        is_new = version.name not in tables
        _check_encoding(connection, is_new=is_new)
        if is_new:
            _refuse_others_tables(connection)
            metadata.create_all(connection, checkfirst=False)
            version.create(connection)
            connection.execute(version.insert().values(version_num=known[-1]))
        elif (current := connection.scalar(version.select())) not in known:
            raise RatecastError(worded("unreadable_data.migrated"))
        elif current != known[-1]:
            upgrade(connection, version.name)


def upgrade(connection: sa.Connection, version_table: str, to: str = "head") -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection, "version_table": version_table})
    config.set_main_option("script_location", str(_FOLDER).replace("%", "%%"))
    command.upgrade(config, to)


def _refuse_others_tables(connection: sa.Connection) -> None:
    inspector = sa.inspect(connection)
    if taken := metadata.tables.keys() & inspector.get_table_names(inspector.default_schema_name):
        raise RatecastError(worded("bad_setting.database_taken", tables=", ".join(sorted(taken))))


def _check_encoding(connection: sa.Connection, *, is_new: bool) -> None:
    if connection.dialect.name != "postgresql":
        return
    encoding = connection.exec_driver_sql("SHOW server_encoding").scalar()
    # SQL_ASCII keeps whatever bytes it is given.
    if encoding in ("UTF8", "SQL_ASCII"):
        return
    if is_new:
        raise RatecastError(worded("bad_setting.database_encoding", encoding=encoding))
    log.warning("database not in UTF-8", encoding=encoding)

"""Bringing the database up to this release. Every process does so when it starts."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from core.errors import RatecastError
from worker.logs import log
from worker.settings import Settings
from worker.store.database import Database, DatabaseUnavailableError, patiently, take_turn

_WAIT_SECONDS = 60


def open_database(settings: Settings) -> Database:
    """The database, migrated. Waits for one that is still starting."""
    database = Database(settings)
    try:
        try:
            migrate(database)
        except DatabaseUnavailableError as error:
            log.warning("waiting for the database", reason=error.reason, seconds=_WAIT_SECONDS)
            patiently(lambda: migrate(database), _WAIT_SECONDS)
    except BaseException:
        database.close()
        raise
    return database


def migrate(database: Database) -> None:
    """Apply what is missing in one transaction, while other starting processes wait."""
    config = Config()
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
    with database.write() as connection:
        take_turn(connection, "migrations")
        current = MigrationContext.configure(connection).get_current_revision()
        if current is not None and current not in known:
            raise RatecastError(
                "unreadable_data",
                "A later release of ratecast has migrated this database. "
                "Upgrade ratecast, or restore a backup.",
            )
        config.attributes["connection"] = connection
        command.upgrade(config, "head")

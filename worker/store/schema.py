"""Creating and upgrading the schema, and refusing a database that this release does not know."""

import sqlite3
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, func, inspect, select
from sqlalchemy.exc import OperationalError

from worker.errors import StartupError, StoreUnavailableError
from worker.store.database import WAL_IS_SAFE, Database
from worker.store.tables import metadata

_PATIENCE_SECONDS = 10
_MIGRATION_LOCK = 0x6669656C64


def alembic_config() -> Config:
    package = Path(__file__).parents[1]
    in_wheel = package / "migrations"
    folder = in_wheel if in_wheel.is_dir() else package.parent / "migrations"
    config = Config()
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    return config


@cache
def known_revisions() -> list[str]:
    """Newest first."""
    scripts = ScriptDirectory.from_config(alembic_config())
    return [script.revision for script in scripts.walk_revisions()]


def is_current(database: Database) -> bool:
    return database.run(_revision) == known_revisions()[0]


def prepare(database: Database, *, upgrade: bool) -> str | None:
    """Make the database ready for this release, and give the revision that it had.

    An empty database is always filled; an older one is changed only with `upgrade`.
    """
    if database.is_sqlite:
        _prepare_file(Path(str(database)))
    try:
        found = _await_revision(database)
        _refuse_unknown(database, found)
        if found != known_revisions()[0]:
            if found is not None and not upgrade:
                raise StartupError(
                    f"The database {database} is from an older release. "
                    "Back it up, then run `fieldplan migrate`."
                )
            database.transact(lambda link: _upgrade(database, link))
        if database.is_sqlite:
            _shrink_on_delete(database)
            mode = "WAL" if WAL_IS_SAFE else "DELETE"
            database.run(lambda link: link.exec_driver_sql(f"PRAGMA journal_mode = {mode}").all())
    except StoreUnavailableError as error:
        cause = database.last_fault or error
        raise StartupError(f"Cannot use the database {database}: {cause}") from None
    return found


def _shrink_on_delete(database: Database) -> None:
    """Make a SQLite file give the space of deleted jobs back. That takes one rewrite of it."""

    def convert(link: Connection) -> None:
        if link.exec_driver_sql("PRAGMA auto_vacuum").scalar() == 0:
            # Without room for a copy, or with another process in the way, the next start tries.
            with suppress(OperationalError):
                link.exec_driver_sql("PRAGMA auto_vacuum = FULL")
                link.exec_driver_sql("VACUUM")

    database.run(convert)


def _prepare_file(path: Path) -> None:
    if sqlite3.sqlite_version_info < (3, 35):
        raise StartupError(
            f"This Python has SQLite {sqlite3.sqlite_version}, and fieldplan needs 3.35 or later. "
            "Use a newer Python, or PostgreSQL through FIELDPLAN_DATABASE_URL."
        )
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not path.exists():
            path.touch(mode=0o600)
    except OSError as error:
        raise StartupError(
            f"Cannot create the database {path}: {error.strerror}. "
            "Set FIELDPLAN_DATA_DIR to a folder that you can write to."
        ) from None


def _await_revision(database: Database) -> str | None:
    """Allows for a server that is starting at the same time as this process."""
    deadline = time.monotonic() + (0 if database.is_sqlite else _PATIENCE_SECONDS)
    while True:
        try:
            return database.run(_revision)
        except StoreUnavailableError:
            if time.monotonic() >= deadline:
                raise
            time.sleep(0.5)


def _revision(link: Connection) -> str | None:
    return "+".join(MigrationContext.configure(link).get_current_heads()) or None


def _refuse_unknown(database: Database, revision: str | None) -> None:
    if revision is not None and revision not in known_revisions():
        raise StartupError(
            f"The database {database} has schema {revision}, written by a newer release of "
            f"fieldplan or by another program; this release knows up to {known_revisions()[0]}. "
            "Nothing was changed. Upgrade fieldplan, or use another database."
        )


def _upgrade(database: Database, link: Connection) -> None:
    if not database.is_sqlite:
        link.exec_driver_sql("SET LOCAL statement_timeout = 0")
        link.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = 0")
        link.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
    # Read again: another process may have migrated while this one waited for the lock.
    revision = _revision(link)
    _refuse_unknown(database, revision)
    if revision is None and (taken := set(inspect(link).get_table_names()) & set(metadata.tables)):
        raise StartupError(
            f"The database {database} has a table {min(taken)} that fieldplan did not make. "
            "Nothing was changed. Give fieldplan a database of its own."
        )
    config = alembic_config()
    config.attributes["connection"] = link
    command.upgrade(config, "head")

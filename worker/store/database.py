"""Connections to SQLite or PostgreSQL, with a bound on every wait."""

import logging
import os
import sqlite3
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from sqlalchemy import URL, Connection, Executable, Row, Table, create_engine, event, exc
from sqlalchemy.dialects import postgresql, sqlite

from worker.errors import StoreUnavailableError, StoreUnwritableError
from worker.store.space import Reserve, write_fault
from worker.store.tables import space_probes

logger = logging.getLogger(__name__)

Answer = TypeVar("Answer")
AnyRow: TypeAlias = Row[*tuple[Any, ...]]

# Earlier versions can, rarely, corrupt a database in WAL mode.
WAL_IS_SAFE = sqlite3.sqlite_version_info >= (3, 51, 3)

_LEAST_PROBE_BYTES = 2**18

_POSTGRESQL_OPTIONS = {
    "application_name": "fieldplan",
    "client_encoding": "utf8",
    "connect_timeout": 3,
    "keepalives_idle": 5,
    "keepalives_interval": 2,
    "keepalives_count": 3,
    "tcp_user_timeout": 10_000,
}


class Database:
    """A pool of connections on which a statement commits by itself unless in a transaction."""

    def __init__(self, url: URL) -> None:
        self.url = url
        self.is_sqlite = url.drivername == "sqlite"
        self.last_fault = ""
        """The driver's words, for operators. They can name hosts, so clients never see them."""
        self.write_fault = ""
        """Why writes fail, in words for users. Only `test_for_room` clears it, since a small write
        can succeed on a full disk."""
        self._probe_bytes = _LEAST_PROBE_BYTES
        self._reserve = Reserve(Path(str(self))) if self.is_sqlite else None
        options = {"timeout": 10} if self.is_sqlite else _POSTGRESQL_OPTIONS
        self._engine = create_engine(
            url,
            isolation_level="AUTOCOMMIT",
            connect_args={name: value for name, value in options.items() if name not in url.query},
            pool_size=8,
            max_overflow=0,
            pool_timeout=5,
            pool_use_lifo=True,
            hide_parameters=True,
        )
        event.listen(
            self._engine, "connect", _set_up_sqlite if self.is_sqlite else _set_up_postgresql
        )
        # SQLite makes a blocked connection sleep and poll; a lock hands over at once.
        self._write_turn: AbstractContextManager[Any] = (
            threading.Lock() if self.is_sqlite else nullcontext()
        )
        self._read_turn = nullcontext() if WAL_IS_SAFE else self._write_turn

    def __str__(self) -> str:
        if self.is_sqlite:
            return str(self.url.database)
        host = self.url.host or str(self.url.query.get("host", ""))
        return self.url.set(drivername="postgresql", host=host, query={}).render_as_string()

    def read(
        self, statement: Executable, parameters: Mapping[str, Any] | None = None
    ) -> Sequence[AnyRow]:
        return self._run(lambda link: link.execute(statement, parameters).all(), self._read_turn)

    def write(self, statement: Executable, parameters: Mapping[str, Any] | None = None) -> int:
        """Run one statement and give the number of rows that it changed."""
        return self.run(lambda link: link.execute(statement, parameters).rowcount)

    def run(self, work: Callable[[Connection], Answer]) -> Answer:
        """Lend a connection for writing. `work` must be safe to repeat."""
        return self._run(work, self._write_turn)

    def transact(self, work: Callable[[Connection], Answer]) -> Answer:
        """Like `run`, in one transaction."""

        def atomically(link: Connection) -> Answer:
            # SQLite does not wait for the lock when a reading transaction starts to write.
            link.exec_driver_sql("BEGIN IMMEDIATE" if self.is_sqlite else "BEGIN")
            answer = work(link)
            link.commit()
            return answer

        return self.run(atomically)

    def insert(self, table: Table) -> sqlite.Insert | postgresql.Insert:
        """An INSERT that can take an ON CONFLICT clause."""
        return sqlite.insert(table) if self.is_sqlite else postgresql.insert(table)

    def hold_reserve(self) -> bool:
        """Set disk space aside for SQLite, which is given up when the disk is full."""
        return self._reserve is None or self._reserve.hold()

    def test_for_room(self) -> None:
        """End a write fault if the reserve fits again, and so does the write that failed."""

        def probe(link: Connection) -> bool:
            if self.is_sqlite:
                link.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)").all()
            if not self.hold_reserve():
                return False
            link.execute(space_probes.insert(), {"filler": os.urandom(self._probe_bytes)})
            link.execute(space_probes.delete())
            return True

        with suppress(StoreUnavailableError):
            if self.write_fault and self.run(probe):
                self.write_fault = ""
                logger.info("The database can be written to again")

    def close(self) -> None:
        self._engine.dispose()

    def _run(
        self, work: Callable[[Connection], Answer], turn: AbstractContextManager[Any]
    ) -> Answer:
        try:
            with turn:
                answer = self._on_live_connection(work)
        except (exc.IntegrityError, exc.DataError):
            raise
        except (exc.DBAPIError, exc.TimeoutError) as error:
            fault = " ".join(str(getattr(error, "orig", error)).split())
            if meaning := write_fault(getattr(error, "orig", None)):
                self._begin_write_fault(meaning, fault, getattr(error, "params", None))
                raise StoreUnwritableError(meaning) from error
            if not self.last_fault:
                logger.warning("The database is unavailable", extra={"cause": fault})
            self.last_fault = fault
            raise StoreUnavailableError("The database is unavailable. Try again soon.") from error
        if self.last_fault:
            self.last_fault = ""
            logger.info("The database is available again")
        return answer

    def _begin_write_fault(self, meaning: str, cause: str, parameters: Any) -> None:
        if self._reserve is not None:
            self._reserve.release()
        if not self.write_fault:
            values = parameters.values() if isinstance(parameters, dict) else parameters or ()
            # The drivers wrap bytes in a memoryview, or in an object that has them as `obj`.
            sizes = (len(each.obj) for each in values if hasattr(each, "obj"))
            self._probe_bytes = max(_LEAST_PROBE_BYTES, sum(sizes))
            self.write_fault = meaning
            logger.error(meaning, extra={"cause": cause})

    def _on_live_connection(self, work: Callable[[Connection], Answer]) -> Answer:
        try:
            with self._engine.connect() as link:
                return work(link)
        except exc.DBAPIError as error:
            if not error.connection_invalidated:
                raise
        # The pooled connection predated a restart of the server.
        with self._engine.connect() as link:
            return work(link)


def _set_up_sqlite(connection: sqlite3.Connection, _: object) -> None:
    connection.create_function("unix_time", 0, time.time)
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute("PRAGMA synchronous = FULL")


def _set_up_postgresql(connection: Any, _: object) -> None:
    # The second limit frees the locks of a process that froze inside a transaction.
    connection.execute(
        "SET statement_timeout = '30s'; SET idle_in_transaction_session_timeout = '10s'"
    )
    connection.commit()

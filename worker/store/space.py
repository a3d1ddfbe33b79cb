"""A database that can be read but not written, as on a full disk."""

import errno
import os
import shutil
import sqlite3
from contextlib import suppress
from pathlib import Path

_FULL = "The database's disk is full. Delete jobs or free space on it; work then resumes by itself."
_UNWRITABLE = "The database cannot be written to. Its disk may be full, failing or read-only."
# PostgreSQL keeps the space of deleted rows for the table that had them.
_SERVER_FULL = "The database's disk is full. Free space on it; work then resumes by itself."
_POSTGRESQL_STATES = {"53100": _SERVER_FULL, "25006": _UNWRITABLE}
_SQLITE_CODES = {
    sqlite3.SQLITE_FULL: _FULL,
    sqlite3.SQLITE_READONLY: _UNWRITABLE,
    sqlite3.SQLITE_IOERR_WRITE: _UNWRITABLE,
    sqlite3.SQLITE_IOERR_FSYNC: _UNWRITABLE,
    sqlite3.SQLITE_IOERR_SHMSIZE: _UNWRITABLE,
}

_MOST_RESERVE_BYTES = 16 * 2**20
_BLOCK_BYTES = 2**18


def write_fault(error: object) -> str | None:
    """What to tell users of a driver's error, if it says that nothing can be written."""
    code = getattr(error, "sqlite_errorcode", None)
    if code is None:
        return _POSTGRESQL_STATES.get(getattr(error, "sqlstate", None) or "")
    # The low byte of an extended code is its family.
    return _SQLITE_CODES.get(code) or _SQLITE_CODES.get(code & 0xFF)


class Reserve:
    """A file that holds disk space back, since SQLite needs some even to delete."""

    def __init__(self, database_file: Path) -> None:
        self._path = database_file.with_name(f"{database_file.name}.reserve")
        self._size_bytes = 0

    def hold(self) -> bool:
        """False if there was no room. The first call chooses a size that suits the disk."""
        try:
            held = self._path.stat().st_size if self._path.exists() else 0
            if not self._size_bytes:
                room = shutil.disk_usage(self._path.parent).free // 4
                self._size_bytes = max(held, min(room, _MOST_RESERVE_BYTES))
            # Zeros might take no space on a file system that compresses.
            block = os.urandom(_BLOCK_BYTES)
            with self._path.open("ab") as file:
                for _ in range((self._size_bytes - held) // _BLOCK_BYTES):
                    file.write(block)
        except OSError as error:
            self.release()
            # A limit on the size of files is no sign of a full disk.
            return error.errno not in (errno.ENOSPC, errno.EDQUOT)
        return True

    def release(self) -> None:
        with suppress(OSError):
            self._path.unlink()

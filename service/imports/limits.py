"""How large an imported file may be."""

from dataclasses import dataclass
from typing import NamedTuple

from service.imports.errors import FileTooLargeError


def set_by(setting: str) -> str:
    """Where to raise a limit, for a refusal. `fieldplan import` has fixed ones."""
    return f"(in the service, FIELDPLAN_{setting.upper()})"


class RowLimit(NamedTuple):
    """The most rows of a table, and the service's setting that says so."""

    rows: int
    setting: str
    spare_rows: int = 0
    """Further rows that may be read, since they could turn out to be no records."""

    def check(self, rows: int) -> None:
        if rows > self.rows + self.spare_rows:
            raise FileTooLargeError(
                f"The table has more than {self.rows:,} rows, the limit {set_by(self.setting)}."
            )


@dataclass(frozen=True)
class Limits:
    """The service takes these from its settings. The defaults are for the command line."""

    file_bytes: int = 256 * 2**20
    sites: int = 1_000_000
    technicians: int = 1_000_000
    calls: int = 10_000_000
    """In a history. A log that gives only rates may have any number."""

    def unpacked_bytes(self, packed_bytes: int) -> int:
        """What a workbook of this size may unpack to.

        Real sheets unpack to some 10 times their size, so one that passes the limit on files by
        a far higher ratio holds padding, not data.
        """
        return min(8 * self.file_bytes, max(self.file_bytes, 40 * packed_bytes))


LOCAL_LIMITS = Limits()

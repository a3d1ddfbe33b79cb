"""How large an imported file may be."""

from dataclasses import dataclass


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

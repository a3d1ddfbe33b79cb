"""How an import refuses a file."""

from collections.abc import Iterable, Sequence

from service.imports.models import FileColumn, MissingColumn


class FileError(Exception):
    """A file that cannot be read as it is. The message names the place, the cause and the cure."""

    def __init__(
        self,
        detail: str,
        parameter: str | None = None,
        choices: Iterable[str] = (),
        faults: Iterable[str] = (),
    ) -> None:
        super().__init__(detail)
        self.detail = detail
        self.parameter = parameter
        """The parameter that settles the matter, if one does."""
        self.choices = list(choices)
        self.faults = list(faults)
        """Every faulty cell, where there are several."""
        self.columns: list[FileColumn] = []
        """The file's columns, if reading came that far."""
        self.missing: list[MissingColumn] = []
        """All that the table needs and lacks."""
        self.file_name: str | None = None
        """Which file is meant, where several are read."""


class FileTooLargeError(FileError):
    """A file beyond the size limits, perhaps only once it is unpacked."""


def quoted(text: object) -> str:
    """A cell as a message shows it: in quotes, on one line, and short."""
    words = str(text)
    return repr(words if len(words) <= 60 else words[:57] + "...")


def counted(count: int, noun: str) -> str:
    """Such as "1 row" or "1,200 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(texts: Sequence[str], most: int = 20) -> str:
    """The first of these texts, each in quotes."""
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(map(quoted, texts[:most])) + more

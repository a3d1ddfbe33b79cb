"""The sheets of an uploaded workbook, as named cells."""

import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from itertools import chain, count, islice

from service.imports.cells import text_of
from service.imports.errors import FileError, listed, quoted
from service.imports.grid import Row
from service.imports.limits import Limits
from service.imports.workbook import is_workbook, open_workbook
from service.workbook.values import Cells

_LONGEST_LIST_OF_SHEETS_BYTES = 1_000_000
_MOST_TITLE_ROWS = 10


def is_project(data: bytes) -> bool:
    """Whether the file has the sheets of a project. This is quick, as no sheet is read."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, archive.open("xl/workbook.xml") as part:
            text = part.read(_LONGEST_LIST_OF_SHEETS_BYTES).lower()
    except (zipfile.BadZipFile, zlib.error, KeyError, EOFError, OSError, RuntimeError, ValueError):
        return False
    names = set(re.findall(rb'sheet [^>]*name="([^"]*)"', text))
    return b"settings" in names and not names.isdisjoint([b"crew", b"levels"])


class NoProjectError(FileError):
    """The file is not a project's workbook, though it may be a table."""

    def __init__(self) -> None:
        super().__init__(
            "The file is not a project's workbook: it has no sheet settings with a row for the "
            "kind of job. Begin with the template or an export. A single table, or an export of "
            "release 1.0.0, imports as a table of sites.",
            "workbook",
        )


class Book:
    """Names of sheets, columns and settings count in any letter case, and with spaces for `_`."""

    def __init__(self, data: bytes, limits: Limits) -> None:
        if not is_workbook(data):
            raise NoProjectError
        workbook = open_workbook(data, None, limits)
        self._grids = {key_of(grid.name): grid for grid in workbook.grids}
        self._data = data
        self._limits = limits
        self._names = {key_of(name): name for name in workbook.sheet_names}
        self.warnings = [workbook.warning] if workbook.warning else []

    def __contains__(self, sheet: str) -> bool:
        return sheet in self._names

    def parts(self, sheet: str) -> Iterator[str]:
        """The sheet, if there is one, and those in which a very long table goes on."""
        for part in count(1):
            name = sheet + (f"_{part}" if part > 1 else "")
            if name not in self:
                return
            yield name

    def grid(self, sheet: str) -> Iterator[Row]:
        """The rows that are not empty, also of a sheet that someone has hidden."""
        if sheet in self._grids:
            yield from self._grids[sheet].rows()
        elif sheet in self:
            yield from open_workbook(self._data, self._names[sheet], self._limits).grids[0].rows()

    def rows(self, sheet: str, is_known: Callable[[str], bool]) -> Iterator[tuple[int, Cells]]:
        """Each row under the header, with its number. Unknown columns that are filled are named."""
        names, rows = self._table(sheet, is_known)
        filled: set[str] = set()
        for number, row in rows:
            cells = {name: cell for name, cell in zip(names, row, strict=False) if cell}
            filled.update(cells)
            yield number, cells
        if unread := [
            name for name in dict.fromkeys(names) if name in filled and not is_known(name)
        ]:
            self.warnings.append(f"In sheet {sheet}, these columns are not read: {listed(unread)}.")

    def has_column(self, sheet: str, name: str) -> bool:
        """Whether the header has it, filled or not."""
        return name in self._table(sheet, name.__eq__)[0]

    def _table(
        self, sheet: str, is_known: Callable[[str], bool]
    ) -> tuple[list[str], Iterator[Row]]:
        """The column names, which are the row with the most known ones, and the rows below."""
        rows = self.grid(sheet)
        head = list(islice(rows, _MOST_TITLE_ROWS + 1))
        keys = [[key_of(cell) for cell in cells] for _, cells in head] or [[]]
        names = max(keys, key=lambda row: sum(map(is_known, set(row))))
        below = chain(head[keys.index(names) + 1 :], rows)
        if not any(map(is_known, names)):
            return names, below
        for index, name in enumerate(names):
            if name and name in names[:index]:
                raise FileError(f"Sheet {sheet} has two columns {quoted(name)}. Keep one.")
        return names, below


def key_of(name: str) -> str:
    """A name as the workbook itself would write it."""
    return re.sub(r"\s+", "_", text_of(name).lower())

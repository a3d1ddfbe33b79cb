"""Where each field of a request stood, so that a fault names its sheet, row and column."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pydantic_core import ErrorDetails

from service.imports.errors import FileError, quoted
from service.workbook.columns import SPREADS, Column

Steps = tuple[str | int, ...]

_PLAINER = {
    "missing": "needs a value",
    "extra_forbidden": "does not apply here; leave it empty",
    "union_tag_not_found": "needs a value",
}


class _List(NamedTuple):
    sheet: str
    columns: Sequence[Column]
    rows: Sequence[tuple[str, int]]


class Places:
    """A register of the sheets that were read."""

    def __init__(self) -> None:
        self._lists: dict[Steps, _List] = {}
        self._settings: dict[str, tuple[Sequence[Column], Mapping[str, int]]] = {}

    def add_list(
        self, path: Steps, sheet: str, columns: Sequence[Column], rows: Sequence[tuple[str, int]]
    ) -> None:
        """`rows` has the sheet and the row of each entry."""
        self._lists[path] = _List(sheet, columns, rows)

    def add_settings(self, sheet: str, columns: Sequence[Column], rows: Mapping[str, int]) -> None:
        """`rows` are by the names of the settings."""
        self._settings[sheet] = (columns, rows)

    def fault(self, error: ErrorDetails) -> str:
        """A fault that validation found, in the workbook's terms."""
        detail = _PLAINER.get(error["type"], error["msg"])
        if error["loc"] in self._lists and error["type"] in ("missing", "too_short"):
            detail = "needs at least one row"
        steps = error["loc"]
        if error["type"] == "union_tag_invalid":
            given = error["ctx"]
            detail = f"{quoted(given['tag'])} is none of {given['expected_tags']}"
            steps = (*steps, "type")
        return f"{self._place(steps)}: {detail}"

    def _place(self, steps: Steps) -> str:
        for length in range(len(steps), 0, -1):
            if (found := self._lists.get(steps[:length])) is None:
                continue
            index, *rest = steps[length:] or [None]
            if not isinstance(index, int) or index >= len(found.rows):
                return f"Sheet {found.sheet}"
            return cell_place(*found.rows[index], _name(found.columns, rest))
        for sheet, (columns, rows) in self._settings.items():
            if name := _name(columns, steps):
                row = f", row {rows[name]}" if name in rows else ""
                return f"Sheet {sheet}{row}, setting {name}"
        return "/".join(map(str, steps)) or "The workbook"


def cell_place(sheet: str, row: int, column: str | None) -> str:
    """Such as `Sheet crew, row 3, column cost`."""
    return f"Sheet {sheet}, row {row}" + (f", column {column}" if column else "")


def refusal(faults: Sequence[str]) -> FileError:
    """One error for all of these."""
    faults = [f"{fault.removesuffix('.')}." for fault in dict.fromkeys(faults)]
    more = f" That is the first of {len(faults):,} faults." if len(faults) > 1 else ""
    return FileError(faults[0] + more, faults=faults)


def _name(columns: Sequence[Column], steps: Sequence[str | int | None]) -> str | None:
    """The column of a field. Its steps also have positions, and the tags of unions, among them."""
    for column in columns:
        rest = iter(steps)
        if steps and steps[0] == column.path[0] and all(step in rest for step in column.path):
            if column.is_duration and steps[-1] == "type":
                return column.shape_name
            spread = next((step for step in rest if step in SPREADS), None)
            return f"{column.name}_{spread}" if column.is_duration and spread else column.name
    path = tuple(steps)
    return next((each.name for each in columns if path and each.path[: len(path)] == path), None)

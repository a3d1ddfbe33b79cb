"""Warns of rows that count as calls but seem not to be: planned work, and cancelled tickets."""

import re
from collections.abc import Callable

import numpy as np

from service.imports.call_log.filters import Filter
from service.imports.call_log.selection import texts_of
from service.imports.call_types import priorities_by_name
from service.imports.errors import counted, listed, quoted
from service.imports.header import name_key
from service.imports.table import Table
from solver_core.arrays import Bools

_PLANNED = re.compile(
    r"(?i)^(?!.*:).*\b(preventa?t?ive|(?<!not )planned|inspection|installation|p?pm"
    r"|(routine|scheduled) (maint\w*|service|visit|check))\b|^maintenance$"
)
_CANCELLED = re.compile(r"(?i)(closed\W+)?(cancell?ed|duplicate)")
_LONGEST_VALUE = 100


def _is_planned(text: str) -> bool:
    return len(text) <= _LONGEST_VALUE and _PLANNED.search(text) is not None


def _is_planned_or_routine(text: str) -> bool:
    return text.casefold() == "routine" or _is_planned(text)


def _is_cancelled(text: str) -> bool:
    return _CANCELLED.fullmatch(text) is not None


def telling_columns(table: Table) -> set[int]:
    """The unused columns whose first rows show such a sign, or whose names promise one."""
    return {
        index
        for index in _unused(table)
        if re.search("type|categor|reason|class|status", name_key(table.names[index]))
        or any(
            _is_planned_or_routine(cell.strip()) or _is_cancelled(cell.strip())
            for cell in set(table.first_cells(index))
        )
    }


def warn_of_other_work(table: Table, filters: list[Filter], calls: Bools) -> None:
    """A column that the user filters by has had their attention, unless it has too many values."""
    seen = {each.column for each in filters if table.values(each.column)}
    columns = [index for index in _unused(table) if index not in seen]
    for index in columns:
        if rows := _rows_by_value(table, index, _planned_sign(table, index), calls):
            _warn(table, "Planned work seems", index, rows, "`planned` marks them, or `exclude`")
            break
    for index in columns:
        if rows := _rows_by_value(table, index, _is_cancelled, calls):
            _warn(table, "Cancelled calls seem", index, rows, "`include` or `exclude`")
            break


def _planned_sign(table: Table, column: int) -> Callable[[str], bool]:
    """Among priorities, Routine is the lowest. Among kinds of work it is maintenance."""
    values = [each.value for each in table.values(column) or () if each.value]
    is_priority = "priorit" in name_key(table.names[column]) or priorities_by_name(values)
    return _is_planned if is_priority else _is_planned_or_routine


def _warn(table: Table, subject: str, column: int, rows: dict[str, int], cure: str) -> None:
    many = "" if table.values(column) else " In a value, * stands for any text."
    table.warnings.append(
        f"{subject} to be mixed in: column {quoted(table.names[column])} has "
        f"{listed(list(rows), 5)} in {counted(sum(rows.values()), 'row')}. They count as calls "
        f"unless {cure} leaves them out.{many}"
    )


def _unused(table: Table) -> list[int]:
    return table.unused() + ([table.fields["call_type"]] if "call_type" in table.fields else [])


def _rows_by_value(
    table: Table, column: int, shows: Callable[[str], bool], calls: Bools
) -> dict[str, int]:
    """The values that show a sign, the most frequent first, with their numbers of calls."""
    if column in table.cells:
        texts, codes = texts_of(table.cells[column])
        counts = np.bincount(codes[calls], minlength=len(texts)).tolist()
        rows = sorted(zip(texts, counts, strict=True), key=lambda each: -each[1])
    else:
        rows = [(each.value, each.rows) for each in table.values(column) or () if calls.all()]
    return {text: count for text, count in rows if count and shows(text)}

"""Warns of rows that count as calls but seem not to be: planned work, and cancelled tickets."""

import re

import numpy as np

from service.imports.call_log.selection import Filter, texts_of
from service.imports.errors import counted, listed, quoted
from service.imports.table import Table

_SIGNS = {
    "Planned work seems": re.compile(
        r"(?i)^(?!.*:).*\b(preventa?t?ive|(?<!not )planned|inspection|routine|installation|p?pm)\b"
        r"|^maintenance$"
    ),
    "Cancelled calls seem": re.compile(r"(?i)^(closed\W+)?(cancell?ed|duplicate)$"),
}
_LONGEST_VALUE = 100


def telling_columns(table: Table) -> set[int]:
    """The unused columns whose first rows show such a sign."""
    return {
        index
        for index in _unused(table)
        for cell in set(table.first_cells(index))
        if any(_shows(sign, cell.strip()) for sign in _SIGNS.values())
    }


def warn_of_other_work(table: Table, filters: list[Filter]) -> None:
    """A column that the user filters by has had their attention."""
    columns = [i for i in _unused(table) if all(i != each.column for each in filters)]
    for subject, sign in _SIGNS.items():
        for index in columns:
            if rows := _rows_by_value(table, index, sign, filtered=bool(filters)):
                table.warnings.append(
                    f"{subject} to be mixed in: column {quoted(table.names[index])} has "
                    f"{listed(list(rows), 5)} in {counted(sum(rows.values()), 'row')}. They count "
                    "as calls unless `include` or `exclude` leaves them out."
                )
                break


def _unused(table: Table) -> list[int]:
    return [index for index in range(len(table.names)) if index not in table.fields.values()]


def _shows(sign: re.Pattern[str], text: str) -> bool:
    return len(text) <= _LONGEST_VALUE and sign.search(text) is not None


def _rows_by_value(
    table: Table, column: int, sign: re.Pattern[str], *, filtered: bool
) -> dict[str, int]:
    rows = {e.value: e.rows for e in table.values(column) or [] if _shows(sign, e.value)}
    if not rows or not filtered:
        return rows
    if column not in table.cells:
        return {}
    texts, codes = texts_of(table.cells[column])
    left = dict(zip(texts, np.bincount(codes[table.in_use], minlength=len(texts)), strict=True))
    return {value: int(left[value]) for value in rows if left[value]}

"""Which rows of a log are calls: sites and repeated call ids."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from service.imports.cells import says_unknown, text_of
from service.imports.errors import FileError, counted
from service.imports.header import name_key
from service.imports.letter_case import respelled, usual_spellings
from service.imports.table import Table
from solver_core.arrays import Bools, Floats, Ints

# A spreadsheet turns long ids into 1.23457E+15, which many then share.
_NO_ID = re.compile(r"0|\d[.,]\d+E\+\d+")


class Texts(NamedTuple):
    """A column as its different texts and each row's index among them. Empty is 0."""

    texts: list[str]
    codes: Ints


def texts_of(cells: Iterable[str]) -> Texts:
    codes = {"": 0}

    @lru_cache(maxsize=50_000)
    def code(cell: str) -> int:
        return codes.setdefault(text_of(cell), len(codes))

    by_row = np.fromiter(map(code, cells), np.int64)
    return Texts(list(codes), by_row)


def names_in(table: Table, field: str) -> Texts:
    """A field's column, with ? and its like empty, and one spelling for each name."""
    column = texts_of(table.column(field))
    if table.is_export:
        return column
    rows = np.bincount(column.codes, minlength=len(column.texts)).tolist()
    counts = zip(column.texts, rows, strict=True)
    usual = usual_spellings({text: count for text, count in counts if not says_unknown(text)})
    table.warnings += respelled(usual)
    merged = {"": 0}
    codes = [merged.setdefault(usual.get(text, ""), len(merged)) for text in column.texts]
    return Texts(list(merged), np.array(codes)[column.codes])


def merge_repeated_calls(table: Table, sites: Ints, opened: Floats, kinds: Ints) -> Ints:
    """Keep the earliest row of each call. Gives that row for every row of the table.

    Rows of different kinds, such as a call and its follow-up, stay apart.
    """
    if "call_id" not in table.fields:
        return _merge_by_cells(table, sites, kinds)
    first = np.arange(len(sites))
    texts, ids = texts_of(table.column("call_id"))
    real = np.array(
        [bool(text) and not (_NO_ID.fullmatch(text) or says_unknown(text)) for text in texts]
    )
    rows = np.flatnonzero(table.in_use & real[ids])
    rows = rows[np.lexsort((opened[rows], kinds[rows], sites[rows], ids[rows]))]
    same_id = np.diff(ids[rows], prepend=-1) == 0
    same_site = np.diff(sites[rows], prepend=-1) == 0
    repeated = same_id & same_site & (np.diff(kinds[rows], prepend=-1) == 0)
    first[rows] = rows[~repeated][np.cumsum(~repeated) - 1]

    name = table.name("call_id")
    # A customer's number under a name such as "ID" would merge all of a site's calls.
    vague = name_key(name) in ("id", "number") and "call_id" not in table.given
    if vague and (opened > opened[first]).sum() > max(len(rows) / 2, 5):
        raise FileError(
            f"Most rows share their {name} with an earlier row, so it may not be the id of the "
            "call. Set `call_id` to that column if it is, else to the right one or to nothing.",
            "call_id",
            ["", *table.names],
        )
    if count := table.leave_out(rows[repeated], "repeated_call_id", f"{name} of an earlier row"):
        table.warnings.append(f"Merged {counted(count, 'row')} into calls with the same {name}.")
    if shared := int((same_id & ~same_site).sum()):
        table.warnings.append(
            f"The same {name} stands at different sites in {counted(shared, 'row')}. Each site "
            "counts it as a call."
        )
    return first


def _merge_by_cells(table: Table, sites: Ints, kinds: Ints) -> Ints:
    """Rows of one site are one call if a merged cell gives them one time of day."""
    rows = np.arange(len(sites))
    if "opened" not in table.fields or not (merged := table.merged_with_above("opened")).any():
        return rows
    cells = table.column("opened")
    merged &= np.fromiter((":" in cell for cell in cells), np.bool_)
    merged[1:] &= (np.diff(sites) == 0) & (np.diff(kinds) == 0)
    merged &= table.in_use & np.roll(table.in_use, 1)
    table.leave_out(
        merged, "repeated_call_id", f"the merged {table.name('opened')} of the row above"
    )
    return np.maximum.accumulate(np.where(merged, 0, rows))


def timesheet_lines(table: Table) -> Bools:
    """Odoo writes a call's further Timesheets/Duration in rows that are otherwise empty."""
    lines = np.zeros_like(table.in_use)
    if "duration" in table.fields and re.search(r"\w/\w", table.name("duration")):
        lines = table.in_use & (texts_of(table.column("duration")).codes > 0)
        for field in table.fields.keys() & {"site", "call_id", "opened", "date"}:
            lines &= texts_of(table.column(field)).codes == 0
        lines[0] = False
    table.leave_out(lines, "repeated_call_id", "more work on the call above")
    return lines

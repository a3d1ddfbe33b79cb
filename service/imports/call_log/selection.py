"""Which rows of a log are calls: filters, sites and repeated call ids."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from service.imports.cells import text_of
from service.imports.errors import FileError, counted, listed, quoted
from service.imports.header import find_column, name_key
from service.imports.parameters import CallLogParameters
from service.imports.table import Table
from solver_core.arrays import Floats, Ints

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


class Filter(NamedTuple):
    """The values of one column that `include` keeps, or that `exclude` leaves out."""

    parameter: str
    column: int
    values: list[str]


def read_filters(table: Table, parameters: CallLogParameters) -> list[Filter]:
    values: dict[tuple[str, int], list[str]] = {}
    for parameter, entries in (("include", parameters.include), ("exclude", parameters.exclude)):
        for entry in entries:
            # Column names may have colons too.
            cuts = [colon.start() for colon in re.finditer(":", entry)]
            columns = [(find_column(table.names, entry[:cut]), entry[cut + 1 :]) for cut in cuts]
            found = [(column, value) for column, value in columns if column is not None]
            if not found:
                raise FileError(
                    f"`{parameter}` is {quoted(entry)}, but must be column:value, with one of the "
                    f"columns {listed(table.names)}.",
                    parameter,
                )
            values.setdefault((parameter, found[0][0]), []).append(found[0][1])
    return [Filter(*key, wanted) for key, wanted in values.items()]


def apply_filters(table: Table, filters: list[Filter]) -> None:
    for parameter, column, values in filters:
        texts, codes = texts_of(table.cells[column])
        name, folded = quoted(table.names[column]), [text.casefold() for text in texts]
        wanted = {value: {value.casefold(), text_of(value).casefold()} for value in values}
        named = np.isin(folded, list(set().union(*wanted.values())))[codes]
        if absent := [value for value in values if wanted[value].isdisjoint(folded)]:
            fault = f"`{parameter}` names {listed(absent)}, which no row has in column {name}."
            if parameter == "include" and not named.any():
                choices = [f"{table.names[column]}:{text}" for text in texts[1:101]]
                raise FileError(f"{fault} It has {listed(texts[1:])}.", parameter, choices)
            table.warnings.append(fault)
        unwanted, verb = (~named, "is not") if parameter == "include" else (named, "is")
        table.leave_out(unwanted, "filtered", f"{name} {verb} {listed(values, 5)}")


def merge_repeated_calls(table: Table, sites: Ints, opened: Floats) -> Ints:
    """Keep the earliest row of each call. Gives that row for every row of the table."""
    first = np.arange(len(sites))
    if "call_id" not in table.fields:
        return first
    texts, ids = texts_of(table.column("call_id"))
    real = np.array([bool(text) and not _NO_ID.fullmatch(text) for text in texts])
    rows = np.flatnonzero(table.in_use & real[ids])
    rows = rows[np.lexsort((opened[rows], sites[rows], ids[rows]))]
    same_id = np.diff(ids[rows], prepend=-1) == 0
    repeated = same_id & (np.diff(sites[rows], prepend=-1) == 0)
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
    if shared := int((same_id & ~repeated).sum()):
        table.warnings.append(
            f"The same {name} stands at different sites in {counted(shared, 'row')}. Each site "
            "counts it as a call."
        )
    return first

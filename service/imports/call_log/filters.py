"""The rows of a log that the user picks by their values: to keep, to leave out or to mark."""

import re
from fnmatch import fnmatchcase
from typing import NamedTuple

import numpy as np

from service.imports.call_log.selection import texts_of
from service.imports.cells import text_of
from service.imports.errors import FileError, listed, quoted
from service.imports.header import find_column
from service.imports.parameters import CallLogParameters
from service.imports.table import Table
from solver_core.arrays import Bools


class Filter(NamedTuple):
    """The values of one column that a parameter names."""

    parameter: str
    column: int
    values: list[str]


def read_filters(table: Table, parameters: CallLogParameters) -> list[Filter]:
    values: dict[tuple[str, int], list[str]] = {}
    for parameter in ("include", "exclude", "planned", "follow_up"):
        for entry in getattr(parameters, parameter):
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


def apply_filters(table: Table, filters: list[Filter], marked: Bools) -> None:
    """Leave out rows by `include` and `exclude`.

    Rows that are marked as visits need no `include` value of the column that marks them.
    """
    marking = {each.column for each in filters if each.parameter in ("planned", "follow_up")}
    for each in filters:
        name = quoted(table.names[each.column])
        values = listed(each.values, 5)
        if each.parameter == "include":
            kept = _named_rows(table, each) | (marked & (each.column in marking))
            table.leave_out(~kept, "filtered", f"{name} is not {values}")
        elif each.parameter == "exclude":
            table.leave_out(_named_rows(table, each), "filtered", f"{name} is {values}")


def marked_rows(table: Table, filters: list[Filter], parameter: str) -> Bools:
    """The rows that have any of the values that this parameter names."""
    marked = np.zeros_like(table.in_use)
    for each in filters:
        if each.parameter == parameter:
            marked |= _named_rows(table, each)
    return marked


def named_texts(value: str, texts: list[str]) -> Bools:
    """Which texts a value names: itself in any case, and failing that with * for any text."""
    folded = [text.casefold() for text in texts]
    spellings = {value.casefold(), text_of(value).casefold()}
    named = np.array([text in spellings for text in folded], dtype=np.bool_)
    if named.any() or "*" not in value:
        return named
    pattern = re.sub(r"[?\[]", r"[\g<0>]", value.strip().casefold())
    return np.array([bool(text) and fnmatchcase(text, pattern) for text in folded], dtype=np.bool_)


def _named_rows(table: Table, wanted: Filter) -> Bools:
    parameter, column, values = wanted
    texts, codes = texts_of(table.cells[column])
    by_value = {value: named_texts(value, texts) for value in values}
    named: Bools = np.any(list(by_value.values()), axis=0)[codes]
    if absent := [value for value in values if not by_value[value].any()]:
        name = table.names[column]
        fault = f"`{parameter}` names {listed(absent)}, which no row has in column {quoted(name)}."
        if parameter != "exclude" and not named.any():
            choices = [f"{name}:{text}" for text in texts[1:101]]
            raise FileError(f"{fault} It has {listed(texts[1:])}.", parameter, choices)
        table.warnings.append(fault)
    return named

"""What the first rows show of a log's columns of times, whatever they are called."""

import re
from typing import Literal

import numpy as np

from service.imports.header import words_of
from service.imports.numbers import readings
from service.imports.table import Table
from service.imports.times.stamps import Stamps, read_stamps
from solver_core.arrays import Floats
from solver_core.region.zones import DAY

_TIME_WORD = re.compile(r"\b(date|datetime|timestamp|epoch)\b|\b(at|on|dt|ts|time)$")

Kind = Literal["timestamps", "dates", "clocks"]


def first_stamps(table: Table, column: int) -> Stamps:
    return read_stamps(table.first_cells(column), {})


def kind_of_times(table: Table, column: int) -> Kind | None:
    """What most of the column's filled cells are, if they are times."""
    stamps = first_stamps(table, column)
    half = (~stamps.missing).sum() / 2
    if stamps.clock_only.sum() > half:
        return "clocks"
    if stamps.dated.sum() > half:
        return "timestamps" if (stamps.clock_seconds > 0).any() else "dates"
    return None


def unused_times(table: Table) -> dict[int, Kind]:
    """The unread columns of times. 45000 may be a day or an id, so numbers need a telling name."""
    columns = {}
    for index in table.unused():
        cells = [cell for cell in table.first_cells(index) if cell.strip()]
        is_numeric = 2 * sum(bool(readings(cell)) for cell in cells) > len(cells)
        is_named = _TIME_WORD.search(words_of(table.names[index]))
        kind = kind_of_times(table, index) if is_named or not is_numeric else None
        # A number below 1 reads as a time of day, but is more often a length of time.
        if kind and not (is_numeric and kind == "clocks"):
            columns[index] = kind
    return columns


def hours_from(table: Table, earlier: int, later: int) -> Floats:
    """The time between two columns in the first rows. Times of day lie within 12 hours."""
    first = first_stamps(table, earlier)
    second = first_stamps(table, later)
    clocks = np.nan_to_num(second.clock_seconds) - np.nan_to_num(first.clock_seconds)
    # Of the two orders of day and month, the one that brings the dates closer is the right one.
    one, other = (second.days(order) - first.days(order) for order in (True, False))
    days = np.where(np.isnan(one) | (np.abs(other) < np.abs(one)), other, one)
    within_day = (second.clock_seconds - first.clock_seconds + DAY / 2) % DAY - DAY / 2
    return np.where(first.clock_only | second.clock_only, within_day, days + clocks) / 3600

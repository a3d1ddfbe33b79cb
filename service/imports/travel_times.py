"""Travel times from a map service: a square table, or a long one with a row for each trip."""

from collections.abc import Sequence
from functools import lru_cache
from math import isnan
from typing import NamedTuple

import numpy as np

from service.imports.call_log.columns import unit_in_name
from service.imports.call_log.selection import texts_of
from service.imports.cells import has_no_value, text_of
from service.imports.errors import FileError, FileTooLargeError, counted, listed, quoted
from service.imports.header import MOST_COLUMNS, Vocabulary, names
from service.imports.letter_case import case_key
from service.imports.limits import LOCAL_LIMITS, Limits, set_by
from service.imports.models import TravelTimeImport
from service.imports.numbers import (
    HOURS_IN,
    LONGEST_USUAL_HOURS,
    NumberReader,
    number_readers,
    spelled_hours,
)
from service.imports.parameters import DurationUnit, TravelTimeParameters
from service.imports.records import TOTAL
from service.imports.site_times import combined
from service.imports.table import Table
from solver_core.arrays import Floats, Ints

_FIRST_COLUMNS = 20
_ID = ", id, site, site id, name"
_TIME = "travel time, duration, drive time, driving time, travel, total travel time, total, time, "
_UNITS = "hours, h, hrs, minutes, min, mins, seconds, sec, secs, s"

TRAVEL_TIMES = Vocabulary(
    sheet_names=names("travel, travel times, matrix"),
    fields={
        "from": combined("from, origin, source, start", _ID),
        "to": combined("to, destination, dest, target, end", _ID),
        "duration": combined(_TIME, ", in", _UNITS) + names(_TIME.rstrip(", ")),
    },
    required=(("from",), ("to",)),
)


class _Trips(NamedTuple):
    """Ids, and for each cell with a time the positions of its two ends among them."""

    ids: list[str]
    origins: Ints
    destinations: Ints
    hours: Floats


def import_travel_times(
    data: bytes, parameters: TravelTimeParameters | None = None, limits: Limits = LOCAL_LIMITS
) -> TravelTimeImport:
    """Read a CSV or XLSX file of the trips between sites."""
    parameters = parameters or TravelTimeParameters()
    table = Table(data, parameters, TRAVEL_TIMES, limits)
    with table.explaining():
        table.check_columns()
        origins = None if table.given else _column_of_origins(table)
        trips = _long(table, parameters) if origins is None else _square(table, origins, parameters)
        most = min(limits.sites, MOST_COLUMNS)
        if len(trips.ids) > most:
            setting = f" {set_by('max_sites')}" if most < MOST_COLUMNS else ""
            raise FileTooLargeError(
                f"The table has trips between more than {most:,} sites, the limit{setting}."
            )
        matrix = _matrix(table, trips)
    rows = [[None if isnan(hours) else hours for hours in row] for row in matrix.tolist()]
    return TravelTimeImport(sites=trips.ids, matrix_hours=rows, **table.account())


def _column_of_origins(table: Table) -> int | None:
    """In a square table, the column that names what the first row does."""
    across = {case_key(text_of(name)) for name in table.names}
    for index in range(min(len(table.names), _FIRST_COLUMNS)):
        down = [case_key(text_of(cell)) for cell in table.first_cells(index)]
        if 2 * len(across.intersection(down)) > len(down):
            return index
    return None


def _load(table: Table, columns: Sequence[int]) -> None:
    """Read the rows, and set aside totals and remarks."""
    table.load(columns)
    if table.overlong:
        row = table.row_numbers[table.overlong[0]]
        raise FileError(f"Row {row} has more cells than there are column names.")
    filled = sum(texts_of(table.cells[index]).codes > 0 for index in columns)
    texts, codes = texts_of(table.column("from"))
    is_total = np.array([bool(TOTAL.fullmatch(text)) and text not in table.names for text in texts])
    lacks_end = texts_of(table.column("to")).codes == 0 if "to" in table.fields else True
    table.leave_out(is_total[codes] & lacks_end, "total_row", "a total of other rows")
    table.leave_out((filled == 1) & (codes > 0), "note", "a remark, or a site without any time")


def _long(table: Table, parameters: TravelTimeParameters) -> _Trips:
    wanted = {"from": "the origin", "to": "the destination", "duration": "the travel time"}
    table.refuse_missing(
        {what: table.missing_column(f) for f, what in wanted.items() if f not in table.fields},
        " A square table needs the same ids in its first row and in its first column.",
    )
    _load(table, list(table.fields.values()))
    unit = parameters.duration_unit or unit_in_name(table.names[table.fields["duration"]])
    hours = _hours(table, ["duration"], unit, parameters)[:, 0]
    ids: dict[str, str] = {}
    origins = _positions(table, "from", ids)
    destinations = _positions(table, "to", ids)
    return _Trips(list(ids.values()), origins, destinations, hours)


def _square(table: Table, origin_column: int, parameters: TravelTimeParameters) -> _Trips:
    columns = [
        i
        for i in range(len(table.names))
        if i != origin_column and _holds_trips(table, i, origin_column)
    ]
    fields = [f"to {index}" for index in columns]
    table.fields = {"from": origin_column, **dict(zip(fields, columns, strict=True))}
    if unread := [table.names[index] for index in table.unused()]:
        table.warnings.append(f"These columns hold no trips, and were not read: {listed(unread)}.")
    _load(table, [origin_column, *columns])
    unit = parameters.duration_unit or unit_in_name(table.names[origin_column])
    hours = _hours(table, fields, unit, parameters)
    ids: dict[str, str] = {}
    origins = _positions(table, "from", ids)
    across = [text_of(table.names[index]) for index in columns]
    ids |= {case_key(name): name for name in across if case_key(name) not in ids}
    places = {key: position for position, key in enumerate(ids)}
    destinations = [places[case_key(name)] for name in across]
    table.fields = {"from": origin_column}
    return _Trips(
        list(ids.values()),
        np.repeat(origins, len(columns)),
        np.tile(destinations, len(origins)),
        hours.ravel(),
    )


def _holds_trips(table: Table, column: int, origin_column: int) -> bool:
    """A square table may also have columns of names or totals."""
    name = text_of(table.names[column])
    if any(case_key(text_of(cell)) == case_key(name) for cell in table.first_cells(origin_column)):
        return True
    cells = table.first_cells(column)
    is_numeric = 2 * sum(cell.strip()[:1].isdigit() for cell in cells) >= len(cells)
    return is_numeric and not TOTAL.fullmatch(name)


def _positions(table: Table, field: str, ids: dict[str, str]) -> Ints:
    """Each row's position in `ids`, which gets the new ones under their `case_key`."""
    texts, codes = texts_of(table.column(field))
    if (nameless := table.in_use & (codes == 0)).any():
        raise FileError(f"{table.place(field, int(np.argmax(nameless)))} is empty.")
    for code in np.unique(codes[table.in_use]):
        ids.setdefault(case_key(texts[code]), texts[code])
    places = {key: position for position, key in enumerate(ids)}
    return np.array([places.get(case_key(text), 0) for text in texts])[codes[table.in_use]]


def _hours(
    table: Table, fields: list[str], unit: DurationUnit | None, parameters: TravelTimeParameters
) -> Floats:
    """The times in these columns of the rows in use; NaN for empty cells."""
    readers = number_readers(table, fields, parameters.decimal)

    @lru_cache(maxsize=100_000, typed=True)
    def read(cell: str, reader: NumberReader) -> float:
        if has_no_value(cell):
            return np.nan
        hours = reader.hours(cell, unit or "hours") or 0
        if not 0 <= hours <= 1e6:
            raise ValueError(f"{quoted(cell)} is no travel time")
        if hours and unit is None and spelled_hours(cell, "hours") is None:
            detail = f"The table does not tell the unit of times such as {quoted(cell)}."
            raise FileError(f"{detail} Set `duration_unit`.", "duration_unit", list(HOURS_IN)[:3])
        return hours

    hours = np.empty((len(table.in_use), len(fields)))
    for index, field in enumerate(fields):
        reader = readers[field]._replace(largest=0)
        for position, cell in enumerate(table.column(field)):
            try:
                hours[position, index] = read(cell, reader) if table.in_use[position] else np.nan
            except ValueError as error:
                raise FileError(f"{table.place(field, position)}: {error}.") from None
    return hours[table.in_use]


def _matrix(table: Table, trips: _Trips) -> Floats:
    """A trip that is listed twice takes the mean, and one that is missing the way back."""
    size = len(trips.ids)
    timed = ~np.isnan(trips.hours)
    if not trips.hours[timed].any():
        raise FileError("The table has no travel time above 0.")
    pairs = (trips.origins * size + trips.destinations)[timed]
    counts = np.bincount(pairs, minlength=size**2).reshape(size, size)
    sums = np.bincount(pairs, trips.hours[timed], size**2).reshape(size, size)
    matrix = np.where(counts > 0, sums / np.maximum(counts, 1), np.nan)
    np.fill_diagonal(matrix, np.nan_to_num(matrix.diagonal()))
    mirrored = np.isnan(matrix) & ~np.isnan(matrix.T)
    matrix[mirrored] = matrix.T[mirrored]
    for which, verdict in (
        (counts > 1, "Listed more than once, and taken at the mean"),
        (mirrored, "Missing, and taken to last as long as the way back"),
        (np.isnan(matrix), "Missing in both directions"),
        (matrix > LONGEST_USUAL_HOURS, f"Over {LONGEST_USUAL_HOURS} hours, so check the unit"),
    ):
        if which.any():
            origin, destination = (quoted(trips.ids[end]) for end in np.argwhere(which)[0])
            table.warnings.append(
                f"{verdict}: {counted(which.sum(), 'trip')}, first from {origin} to {destination}."
            )
    return matrix


def travel_matrix(times: TravelTimeImport, site_ids: Sequence[str]) -> list[list[float]]:
    """A request's `matrix_hours` for these sites, in their order."""
    places = {case_key(name): position for position, name in enumerate(times.sites)}
    if absent := [name for name in site_ids if case_key(name) not in places]:
        raise FileError(
            f"The travel times lack {counted(len(absent), 'site')}: {listed(absent, 5)}. They "
            f"have {listed(times.sites, 5)}."
        )
    chosen = [places[case_key(name)] for name in site_ids]
    matrix = np.array(times.matrix_hours, dtype=float)[np.ix_(chosen, chosen)]
    if len(gaps := np.argwhere(np.isnan(matrix))):
        origin, destination = (quoted(site_ids[end]) for end in gaps[0])
        raise FileError(
            f"The travel times lack {counted(len(gaps), 'trip')}, first from {origin} to "
            f"{destination}. A plan needs a time between every two sites."
        )
    hours: list[list[float]] = matrix.tolist()
    return hours

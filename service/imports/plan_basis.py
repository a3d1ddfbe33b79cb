"""What an exported plan rested on, so that reading it again does not change its meaning."""

import re
from typing import Any, NamedTuple

import numpy as np

from service.imports.calendars import hours_per_week, read_moment
from service.imports.cells import text_of
from service.imports.errors import FileError, listed
from service.imports.header import name_key
from service.imports.numbers import number_readers, readings
from service.imports.parameters import SiteTableParameters
from service.imports.record import CellError, Record
from service.imports.site_columns import PLAN_FIELDS
from service.imports.table import Table
from solver_core.region.demand_models import Calendar
from solver_core.region.zones import Zone

_HANDED_OVER = "handed_over_ratio"
_UTC = Zone("UTC")
_NUMBERS = ("demand_factor", "max_overtime_hours")
# By `name_key`, as a person may have typed them again.
_LOST = {"history": "a history of calls", "weeklyprofile": "a weekly profile"}
_BASES = {"steady", *_LOST}


class PlanBasis(NamedTuple):
    """The fields of the request that the table records, and what it cannot hold."""

    calendar: Calendar | None = None
    demand_factor: float | None = None
    clock: str | None = None
    lost: str | None = None
    exported_week_hours: float | None = None
    """The working hours in a week, by which the export counted its calls per hour."""

    def hours_per_week(self, parameters: SiteTableParameters) -> float:
        """The working hours in a week: by the parameters, else by the table."""
        if parameters.working_hours:
            return hours_per_week(parameters.working_hours)
        if self.exported_week_hours is None or "hours_per_week" in parameters.model_fields_set:
            return parameters.hours_per_week
        return self.exported_week_hours


def read_plan_basis(table: Table, parameters: SiteTableParameters) -> PlanBasis:
    """Read it from the rows that have it. Rows that the planner has added may leave it empty."""
    # A firm's own table may have such columns too, for the opening hours of each site.
    if "basis" not in table.fields or _BASES.isdisjoint(map(name_key, table.column("basis"))):
        for field in PLAN_FIELDS:
            table.fields.pop(field, None)
        return PlanBasis()
    rows = {field: _row_of(table, field) for field in PLAN_FIELDS if field in table.fields}
    readers = number_readers(table, _NUMBERS, parameters.decimal)
    records = {field: Record(table, readers, row) for field, row in rows.items() if row is not None}
    try:
        values: dict[str, Any] = {
            field: record.number(field) if field in _NUMBERS else record.text(field)
            for field, record in records.items()
        }
        basis = name_key(values.pop("basis", ""))
        factor = values.pop("demand_factor", None)
        clock = "elapsed" if values.pop("clock", None) else None
        calendar = None
        if "working_hours" in values:
            fields = {"timezone": "UTC", **values, "holidays": _days(values.get("holidays", ""))}
            calendar = records["working_hours"].validate(Calendar, fields)
    except CellError as error:
        raise FileError(f"{table.place(error.field, rows[error.field] or 0)}: {error}.") from None
    week_hours = hours_per_week(calendar.working_hours if calendar else "24/7")
    return PlanBasis(calendar, factor, clock, _LOST.get(basis), week_hours)


def had_teams(table: Table) -> bool:
    """Whether the table is the export of a plan in which colleagues took some of the calls."""
    if _HANDED_OVER not in table.names:
        return False
    cells = table.cells[table.names.index(_HANDED_OVER)]
    return any(share > 0 for cell in cells for share in readings(cell).values())


def _days(text: str) -> list[str]:
    """The dates of a cell. A spreadsheet takes a single one for a date, and respells it."""
    try:
        return [_UTC.spell(read_moment(text, "holidays", _UTC, None))[:10]]
    except FileError:
        return re.findall(r"[^\s,;]+", text)


def _row_of(table: Table, field: str) -> int | None:
    """The first row that fills a field, which must be the same wherever it is filled.

    Only the clock differs between contracts, and there the stricter one counts.
    """
    cells = table.column(field)
    rows = np.flatnonzero(table.in_use).tolist()
    first_rows = {text_of(cells[row]).casefold(): row for row in reversed(rows)}
    first_rows.pop("", None)
    if field == "clock":
        return first_rows.get("elapsed")
    if len(first_rows) > 1:
        texts = [cells[row] for row in sorted(first_rows.values())]
        raise FileError(
            f"Column {table.name(field)} has {listed(texts, 3)}, but it holds for "
            "the whole plan. Write the same in every row."
        )
    return next(iter(first_rows.values()), None)

"""What a log's rows tell about each of its calls."""

from typing import NamedTuple

import numpy as np

from service.imports.call_log.moments import Moments, call_time_field
from service.imports.call_log.repair_times import repair_hours, why_untimed
from service.imports.call_log.selection import Texts
from service.imports.call_log.technicians import read_technicians
from service.imports.errors import counted
from service.imports.parameters import CallLogParameters
from service.imports.table import Table
from solver_core.arrays import Floats, Ints
from solver_core.region.calendar import WorkingCalendar


class Calls(NamedTuple):
    """The calls in use: their positions in the table, and what is known of each."""

    rows: Ints
    sites: Texts
    technicians: Texts
    opened: Floats
    arrived: Floats
    repair_hours: Floats
    response_hours: Floats


def read_calls(
    table: Table,
    moments: Moments,
    call_rows: Ints,
    sites: Texts,
    parameters: CallLogParameters,
    calendar: WorkingCalendar,
) -> Calls:
    """What the rows in use tell. `call_rows` has, for every row, the first row of its call."""
    rows = np.flatnonzero(table.in_use)

    def earliest(of_rows: Floats) -> Floats:
        of_calls = np.full(len(call_rows), np.nan)
        np.fmin.at(of_calls, call_rows, of_rows)
        return of_calls[rows]

    repairs = repair_hours(table, moments, call_rows, parameters, calendar)[rows]
    if not (repairs > 0).any():
        advice = " A plan needs them from a site table, or `assumed_repair_hours`."
        table.warnings.append(
            why_untimed(table, moments) + ("" if parameters.assumed_repair_hours else advice)
        )
    opened = moments.opened[rows]
    started = earliest(moments.started)
    source = call_time_field(table)
    is_timed = source != "started" and moments.days_only.isdisjoint((source, "started"))
    waits = np.where(
        is_timed & (started >= opened), calendar.hours_between(opened, started), np.nan
    )
    arrived = np.where(moments.opened_lacks_time[rows], np.nan, earliest(moments.arrived))
    early = arrived < opened
    if early.any() and parameters.history:
        table.warnings.append(
            f"The technician arrives before the call in {counted(early.sum(), 'row')}, first in "
            f"row {table.row_numbers[rows[np.argmax(early)]]}. These calls have no time of arrival."
        )
    arrived[early] = np.nan
    return Calls(rows, sites, read_technicians(table, rows), opened, arrived, repairs, waits)

"""What a log's rows tell about each of its calls."""

from typing import NamedTuple

import numpy as np

from service.imports.call_log.moments import Moments, call_time_field
from service.imports.call_log.repair_times import visit_hours, why_untimed
from service.imports.call_log.selection import Texts
from service.imports.call_log.technicians import read_technicians
from service.imports.errors import FileError, counted
from service.imports.parameters import CallLogParameters
from service.imports.table import Table
from solver_core.arrays import Bools, Floats, Ints
from solver_core.region.calendar import WorkingCalendar

LONGEST_HOURS = 1e5


class Marks(NamedTuple):
    """The rows that are no calls."""

    planned: Bools
    follow_up: Bools
    timesheet: Bools
    """Further lines of work on the call above."""


class Visits(NamedTuple):
    """Planned visits or return visits: the site of each, and its hours if they are known."""

    sites: Ints
    hours: Floats


class Calls(NamedTuple):
    """The calls in use: their positions in the table, and what is known of each."""

    rows: Ints
    sites: Texts
    """Its texts include the sites that have only visits."""
    site_of_row: Ints
    """For every row of the table that is in use, visits too."""
    technicians: Texts
    opened: Floats
    arrived: Floats
    repair_hours: Floats
    response_hours: Floats
    planned: Visits
    returns: Visits


def read_calls(
    table: Table,
    moments: Moments,
    call_rows: Ints,
    sites: Texts,
    marks: Marks,
    parameters: CallLogParameters,
    calendar: WorkingCalendar,
) -> Calls:
    """What the rows in use tell. `call_rows` has, for every row, the first row of its call."""
    is_call = table.in_use & ~marks.planned & ~marks.follow_up
    rows = np.flatnonzero(is_call)
    if not len(rows):
        raise FileError("No call is left: `planned` and `follow_up` mark every row.", "planned")

    def earliest(of_rows: Floats) -> Floats:
        of_calls = np.full(len(call_rows), np.nan)
        np.fmin.at(of_calls, call_rows, of_rows)
        return of_calls[rows]

    hours = visit_hours(table, moments, call_rows, parameters, calendar)
    in_use = table.in_use[call_rows]
    visits = _different_visits(hours, call_rows, moments, in_use & ~marks.timesheet)
    is_return = table.in_use & marks.follow_up
    jobs = call_rows.copy()
    if parameters.return_visits:
        later = _later_visits(visits[is_call[call_rows[visits]]], call_rows, moments)
        is_return[later] = True
        # A call's own row may be its second visit, so a return is kept apart from that row.
        jobs[later] = len(jobs) + later
    visits = np.concatenate([visits, np.flatnonzero(in_use & marks.timesheet)])
    totals = _total_hours(table, hours[visits], jobs[visits], parameters)
    repairs = totals[rows]
    planned = np.flatnonzero(table.in_use & marks.planned)
    returns = np.flatnonzero(is_return)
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
    return Calls(
        rows=rows,
        sites=Texts(sites.texts, sites.codes[rows]),
        site_of_row=sites.codes,
        technicians=read_technicians(table, rows),
        opened=opened,
        arrived=arrived,
        repair_hours=repairs,
        response_hours=waits,
        planned=Visits(sites.codes[planned], totals[planned]),
        returns=Visits(sites.codes[returns], totals[jobs[returns]]),
    )


def _different_visits(hours: Floats, calls: Ints, moments: Moments, in_use: Bools) -> Ints:
    """The rows that are visits. Of a call's rows that start together, the longest counts."""
    marks = np.where(np.isnan(moments.started), hours, moments.started)
    rows = np.flatnonzero(in_use & ~np.isnan(marks))
    rows = rows[np.argsort(-hours[rows], kind="stable")]
    shared = np.bincount(calls[rows], minlength=len(calls))[calls[rows]] > 1
    visits = np.column_stack([each[rows[shared]] for each in (calls, marks)])
    different = np.unique(visits, axis=0, return_index=True)[1]
    return np.concatenate([rows[~shared], rows[shared][different]])


def _later_visits(visits: Ints, calls: Ints, moments: Moments) -> Ints:
    """The visits after a call's first. A colleague who joins that one makes no second visit."""
    order = (visits, moments.opened[visits], moments.started[visits], calls[visits])
    visits = visits[np.lexsort(order)]
    is_first = np.diff(calls[visits], prepend=-1) != 0
    first = visits[is_first][np.cumsum(is_first) - 1]
    later: Ints = visits[~is_first & ~(moments.started[visits] < moments.finished[first])]
    return later


def _total_hours(table: Table, hours: Floats, jobs: Ints, parameters: CallLogParameters) -> Floats:
    """The hours of each job, which is a row or a row's return; NaN if none are known."""
    row_count = len(table.in_use)
    timed = ~np.isnan(hours)
    known = np.bincount(jobs[timed], minlength=2 * row_count) > 0
    totals = np.where(known, np.bincount(jobs[timed], hours[timed], 2 * row_count), np.nan)
    too_long = totals > (parameters.max_repair_hours or LONGEST_HOURS)
    if too_long.any():
        first = table.row_numbers[np.argmax(too_long) % row_count]
        table.warnings.append(
            f"Work takes longer than `max_repair_hours` in {counted(too_long.sum(), 'row')}, first "
            f"in row {first}. These are not timed."
        )
    totals[too_long] = np.nan
    return totals

"""How long the work in each row took, as far as the log shows it."""

from functools import lru_cache

import numpy as np

from service.imports.call_log.columns import (
    begins_first_visit,
    is_time_worked,
    other_meaning,
    unit_in_name,
)
from service.imports.call_log.moments import Moments, call_time_field
from service.imports.call_log.time_columns import hours_from, unused_times
from service.imports.errors import FileError, counted, listed, quoted
from service.imports.numbers import HOURS_IN, LONGEST_USUAL_HOURS, number_readers, spelled_hours
from service.imports.parameters import CallLogParameters, DurationUnit
from service.imports.table import Table
from solver_core.arrays import Bools, Floats, Ints
from solver_core.region.calendar import WorkingCalendar

UNTIMED = "The log gives call rates but no repair times"


def visit_hours(
    table: Table,
    moments: Moments,
    calls: Ints,
    parameters: CallLogParameters,
    calendar: WorkingCalendar,
) -> Floats:
    """The hours of work in each row; NaN if unknown. `calls` has each row's call, as its row."""
    rows = table.in_use[calls]
    timed = moments.days_only.isdisjoint(("started", "finished"))
    elapsed = (moments.finished - moments.started) / 3600 if timed else np.full(len(rows), np.nan)
    spans = _hours_of_work(moments, np.where(elapsed >= 0, elapsed, np.nan), calendar)
    stated = _stated_hours(table, moments, elapsed, rows, parameters, calendar)
    # A duration of 0 is what systems write until there is one.
    stated[stated <= 0] = np.nan
    differ = np.abs(stated - elapsed) > 0.02 * elapsed + 1 / 30
    prefer_stated = "duration" in table.given
    has_gaps = differ & (stated < elapsed) & _may_have_gaps(table, elapsed)
    hours = np.where(np.isnan(spans) | (differ & prefer_stated) | has_gaps, stated, spans)

    def warn(where: Bools, fault: str, consequence: str) -> None:
        if (where := where & rows).any():
            first = table.row_numbers[np.argmax(where)]
            table.warnings.append(
                f"{fault} in {counted(where.sum(), 'row')}, first in row {first}. {consequence}"
            )

    warn(np.isnan(hours) & (elapsed < 0), "Work finishes before it starts", "These are not timed.")
    fault = "The time from start to finish seems to cover several visits"
    warn(has_gaps, fault, "The duration was used.")
    differ &= ~has_gaps
    overlong = rows & (elapsed > LONGEST_USUAL_HOURS) & np.isnan(stated)
    if overlong.any() and parameters.max_repair_hours is None:
        if begins_first_visit(table.name("started")):
            cure = "These are not timed, so repair times are too short if such jobs take longer."
            warn(overlong, fault, f"{cure} Use a log with a row for each visit, or a `duration`.")
            hours[overlong] = np.nan
        elif (
            0.2 * np.nansum(hours[rows]) < hours[overlong].sum()
            and overlong.sum() < (hours[rows] > 0).sum() / 2
        ):
            warn(overlong, fault, "It counts as work unless `max_repair_hours` is set.")
    if (differ & rows).sum() > 0.2 * (rows & (stated > 0) & (elapsed >= 0)).sum():
        used = "The duration was used." if prefer_stated else "Set `duration` to it to prefer it."
        warn(differ, f"{table.name('duration')} differs from the time from start to finish", used)
    outside = (hours == 0) & (elapsed > 0)
    fault = f"Work takes over {LONGEST_USUAL_HOURS} hours, all outside the working hours,"
    warn(outside, fault, "These are not timed.")
    hours[outside] = np.nan
    if ((elapsed == 0) & (hours == 0) & rows).sum() > 0.05 * (rows & (hours >= 0)).sum():
        warn((elapsed == 0) & (hours == 0), "Work finishes as it starts", "It counts as 0 hours.")
    at_once = rows & (hours > 0) & (moments.started == moments.opened)
    if "opened" in table.fields and at_once.sum() > max(4, 0.5 * (rows & (hours > 0)).sum()):
        advice = "If the start is only a copy of that time, the repair times include waiting."
        warn(at_once, "Work starts at the very time of the call", advice)
    return np.where(rows, hours, np.nan)


def _may_have_gaps(table: Table, elapsed: Floats) -> Bools:
    """Where a duration that is shorter than the time from start to finish is the truer one."""
    is_named = "duration" in table.fields and is_time_worked(table.name("duration"))
    is_order = "started" in table.fields and begins_first_visit(table.name("started"))
    return (elapsed > LONGEST_USUAL_HOURS) | is_named | is_order


def _hours_of_work(moments: Moments, elapsed: Floats, calendar: WorkingCalendar) -> Floats:
    """The time from start to finish, less the pauses of the calendar that lie wholly within it.

    Work after closing is work, and a plan must find time for it. But a span too long for one visit
    has waited through its nights, so only its working hours count.
    """
    known = ~np.isnan(elapsed)
    if not known.any():
        return elapsed
    openings, closings = calendar.working_spans(
        moments.started[known].min() - 1, moments.finished[known].max() + 1
    )
    paused_until = np.concatenate([[0], np.cumsum(openings[1:] - closings[:-1])]) / 3600
    first = np.searchsorted(closings[:-1], moments.started)
    last = np.searchsorted(openings[1:], moments.finished, side="right")
    in_one_visit = elapsed - np.maximum(paused_until[last] - paused_until[first], 0)
    working = calendar.hours_between(moments.started, moments.finished)
    return np.where(elapsed > LONGEST_USUAL_HOURS, working, in_one_visit)


def _stated_hours(
    table: Table,
    moments: Moments,
    elapsed: Floats,
    rows: Bools,
    parameters: CallLogParameters,
    calendar: WorkingCalendar,
) -> Floats:
    """The duration column in hours, unless it turns out to hold something other than work."""
    unknown = np.full(len(rows), np.nan)
    if "duration" not in table.fields:
        return unknown
    column, given = table.names[table.fields["duration"]], "duration" in table.given
    unit = parameters.duration_unit or unit_in_name(column)
    amounts, spelled = _read_durations(table, unit or "hours", rows, parameters)
    bare = rows & ~spelled & (amounts > 0)

    def unit_that_gives(target: Floats) -> DurationUnit | None:
        compared = rows & (amounts > 0) & (target > 0)
        for each in [unit] if unit else HOURS_IN:
            hours = np.where(spelled, amounts, amounts * HOURS_IN[each])
            close = np.abs(hours - target) <= 0.1 * target
            if (close & compared).sum() > compared.sum() / 2:
                return each
        return None

    in_one_visit = np.where(elapsed > LONGEST_USUAL_HOURS, np.nan, elapsed)
    matching = unit_that_gives(elapsed) or unit_that_gives(in_one_visit)
    whole_wait = None
    if moments.days_only.isdisjoint((call_time_field(table), "finished")):
        whole_wait = unit_that_gives((moments.finished - moments.opened) / 3600) or unit_that_gives(
            calendar.hours_between(moments.opened, moments.finished)
        )
    what = other_meaning(column, table.names)
    if whole_wait and not matching:
        what = "the time from call to finish"
    elif not matching and "opened" in table.fields:
        for index in unused_times(table):
            waits = unknown.copy()
            known = hours_from(table, table.fields["opened"], index)
            waits[: len(known)] = known
            if whole_wait := unit_that_gives(waits):
                what = f"the time from the call to {quoted(table.names[index])}"
                break
    if what:
        verdict = "It was used, as asked." if given else "It was not used."
        table.warnings.append(f"Column {quoted(column)} is {what}, not repair time. {verdict}")
        if not given:
            del table.fields["duration"]
            return unknown
    unit = unit or matching or whole_wait
    if unit is None and bare.any():
        if not given and not (bare & np.isnan(elapsed)).any():
            del table.fields["duration"]
            return unknown
        _assume_hours(table, float(np.median(amounts[bare])))
    return np.where(spelled, amounts, amounts * HOURS_IN[unit or "hours"])


def _read_durations(
    table: Table, unit: DurationUnit, rows: Bools, parameters: CallLogParameters
) -> tuple[Floats, Bools]:
    """Each cell's number, and whether the cell told its own unit, so that it is in hours."""
    cells = table.column("duration")
    reader = number_readers(table, ["duration"], parameters.decimal)["duration"]

    @lru_cache(maxsize=50_000)
    def read(cell: str) -> tuple[float, bool]:
        try:
            hours = spelled_hours(cell, unit)
            amount = reader.number(cell) if hours is None else hours
        except ValueError:
            amount, hours = -1, None
        return np.nan if amount is None else amount, hours is not None

    amounts, spelled = np.fromiter(map(read, cells), (float, 2)).T
    if (faulty := rows & (amounts < 0)).any():
        position = int(np.argmax(faulty))
        table.warnings.append(
            f"{table.place('duration', position)}: {quoted(cells[position])} is not a clear length "
            f"of time, such as 1.5 or 1:30:00. It is unknown in {counted(faulty.sum(), 'row')}."
        )
    return amounts, spelled > 0


def _assume_hours(table: Table, median: float) -> None:
    doubt = f"Column {table.name('duration')} does not tell its unit; its median is {median:,g}."
    if median > LONGEST_USUAL_HOURS:
        raise FileError(f"{doubt} Set `duration_unit`.", "duration_unit", HOURS_IN)
    table.warnings.append(f"{doubt} It was read as hours of work. If not, set `duration_unit`.")


def why_untimed(table: Table, moments: Moments) -> str:
    """What a log without any repair time lacks."""
    if "started" not in table.fields:
        cause = "it has no start of work (`started`) and no `duration` of the work"
        if "finished" in table.fields:
            cause += ", and the time from call to finish includes waiting"
    elif "finished" not in table.fields:
        cause = "it has no end of work (`finished`) and no `duration` of the work"
    elif (moments.finished > moments.started).any() and moments.days_only & {"started", "finished"}:
        cause = "the start or end of work has a date but no time of day"
    elif (moments.finished > moments.started).any():
        cause = "no call has a start and an end of one visit"
    else:
        cause = "no call has a start of work and a later end"
    if "duration" in table.fields:
        cause = f"no call has a duration above 0 in {table.name('duration')}, or a start and an end"
    spare = [table.names[i] for i, kind in unused_times(table).items() if kind != "dates"]
    hint = f" Columns with times that were not read: {listed(spare)}." if spare else ""
    return f"{UNTIMED}: {cause}.{hint}"

"""From the file to the reply."""

from dataclasses import replace

import numpy as np

from service.imports.calendars import read_calendar, request_calendar
from service.imports.call_log.call_types import read_call_types
from service.imports.call_log.calls import Marks, read_calls
from service.imports.call_log.columns import CALL_LOG, SHORTHAND
from service.imports.call_log.estimates import estimate_sites
from service.imports.call_log.filters import apply_filters, marked_rows, read_filters
from service.imports.call_log.guessing import guess_columns
from service.imports.call_log.history import history_of, weekly_profile_of, with_times_of_day
from service.imports.call_log.moments import (
    Moments,
    call_time_field,
    read_moments,
    refuse_lost_dates,
)
from service.imports.call_log.other_work import telling_columns, warn_of_other_work
from service.imports.call_log.period import observed_period
from service.imports.call_log.selection import (
    Texts,
    merge_repeated_calls,
    names_in,
    timesheet_lines,
)
from service.imports.call_log.steadiness import unsteady_calls
from service.imports.call_log.tenure import find_tenures, whole_tenures
from service.imports.call_log.time_columns import kind_of_times
from service.imports.errors import FileError, FileTooLargeError, counted, listed, quoted
from service.imports.limits import LOCAL_LIMITS, Limits, set_by
from service.imports.models import CallLogImport, ObservedPeriod, Reason
from service.imports.parameters import CallLogParameters
from service.imports.records import TOTAL
from service.imports.site_columns import RATES, SITE_TABLE
from service.imports.table import Table
from solver_core.arrays import Bools
from solver_core.region.models import Assignment


def import_call_log(
    data: bytes, parameters: CallLogParameters | None = None, limits: Limits = LOCAL_LIMITS
) -> CallLogImport:
    """Read a CSV or XLSX file with one row for each call."""
    parameters = parameters or CallLogParameters()
    shorthand = {field: getattr(parameters, field) for field in SHORTHAND}
    table = Table(data, parameters, CALL_LOG, limits, shorthand)
    with table.explaining():
        return _read(table, parameters, limits)


def _read(table: Table, parameters: CallLogParameters, limits: Limits) -> CallLogImport:
    calendar = read_calendar(parameters)
    table.check_columns()
    guess_columns(table)
    filters = read_filters(table, parameters)
    sifted = {each.column for each in filters} | telling_columns(table)
    table.load({*table.fields.values(), *sifted}, count_values=True)
    refuse_lost_dates(table)
    _require_columns(table)
    moments = read_moments(table, calendar.zone, parameters.day_first)
    if moments.has_offsets and "timezone" not in parameters.model_fields_set:
        if parameters.working_hours:
            table.warnings.append("The working hours were taken as UTC. If not, set `timezone`.")
        elif moments.lacks_offsets:
            table.warnings.append(
                "Only some times have an offset. The others were taken as UTC. If they are not, "
                "set `timezone`."
            )
    sites = names_in(table, "site")
    planned = marked_rows(table, filters, "planned")
    follow_up = marked_rows(table, filters, "follow_up") & ~planned
    marks = Marks(planned, follow_up, timesheet_lines(table))
    # Orders for planned work are often made in batches, long before the visits.
    is_visited = planned & ~np.isnan(moments.started)
    moments = replace(moments, opened=np.where(is_visited, moments.started, moments.opened))
    moments.unreadable_opened[is_visited] = False

    # Rows that are filtered out still show which days the log covers.
    sound = table.in_use & ~np.isnan(moments.opened)
    sound[table.overlong] = False
    _leave_out_overlong(table)
    apply_filters(table, filters, marks.planned | marks.follow_up)
    warn_of_other_work(table, filters, table.in_use & ~marks.planned)
    _leave_out_faulty(table, sites, moments)
    _require_calls(table)
    period = observed_period(table, moments.opened, sound, parameters, calendar)
    call_rows = merge_repeated_calls(
        table, sites.codes, moments.opened, marks.planned + 2 * marks.follow_up
    )
    row_above = np.maximum.accumulate(np.where(marks.timesheet, 0, np.arange(len(call_rows))))
    call_rows = call_rows[row_above]
    start, end = calendar.zone.spell(period.start), calendar.zone.spell(period.end)
    table.leave_out(moments.opened < period.start, "before_period", f"before {start}")
    table.leave_out(moments.opened >= period.end, "after_period", f"at or after {end}")
    _require_calls(table)

    sites = _used_sites(table, sites, limits)
    calls = read_calls(table, moments, call_rows, sites, marks, parameters, calendar)
    types = read_call_types(table, calls, parameters)
    tenures = (
        whole_tenures(calls, period)
        if parameters.whole_period
        else find_tenures(table, calls, moments.opened, period, calendar)
    )
    estimates = estimate_sites(table, calls, types, tenures, period.hours, parameters)
    lacks_time = moments.opened_lacks_time[calls.rows]
    table.warnings += unsteady_calls(
        calls,
        period,
        calendar,
        types.are_on_call(),
        days_only=bool(lacks_time.all()),
        for_history=parameters.history,
    )
    if parameters.history:
        _refuse_too_many(len(calls.rows), limits)
        calls = with_times_of_day(table, calls, lacks_time, period, calendar)
        estimates["history"] = history_of(calls, types.of_calls, period)
        estimates["weekly_profile"] = weekly_profile_of(calls.opened, period, calendar.zone)
        estimates["calendar"] = request_calendar(parameters)
        estimates["assignments"] = [
            Assignment(site=each.site, technician=each.usual_technician)
            for each in estimates["estimates"]
            if each.usual_technician
        ]
    return CallLogImport(
        calls_used=len(calls.rows),
        hours_observed=period.hours,
        period=ObservedPeriod(start=start, end=end),
        **estimates,
        **table.account(),
    )


def _refuse_too_many(count: int, limits: Limits) -> None:
    if count > limits.calls:
        raise FileError(
            f"The log has {count:,} calls, and the limit for a history is {limits.calls:,} "
            "(FIELDPLAN_MAX_CALLS). Shorten the period with `from`.",
            "from",
        )


def _require_columns(table: Table) -> None:
    undated = table.fields.keys().isdisjoint(("opened", "date", "started"))
    if undated and SITE_TABLE.fields_among(table.names, {}).intersection(RATES):
        raise FileError("The table has call rates but no times. Import it as a table of sites.")
    missing = {}
    if "site" not in table.fields:
        missing["the site"] = table.missing_column("site")
    if undated:
        missing["the time of the call"] = table.missing_column("opened")
    elif (
        "date" not in table.fields
        and kind_of_times(table, table.fields[call_time_field(table)]) == "clocks"
        and missing
    ):
        missing["the date of the call"] = table.missing_column("date")
    is_timed = "duration" in table.fields or {"started", "finished"} <= table.fields.keys()
    advice = " For repair times, also name `started` and `finished`, or `duration`."
    table.refuse_missing(missing, "" if is_timed else advice)
    if others := [i for i in table.other_fits.get("site", []) if i not in table.fields.values()]:
        table.warnings.append(
            f"Column {table.name('site')} was read as the site. To plan by "
            f"{listed([table.names[index] for index in others])} instead, set `site`."
        )
    if call_time_field(table) == "started":
        table.warnings.append(
            f"No column is known as the time of the call, so {table.name('started')} dates the "
            "calls. If there is one, set `opened`."
        )


def _leave_out_overlong(table: Table) -> None:
    rows = np.zeros_like(table.in_use)
    rows[table.overlong] = True
    _leave_out_and_warn(table, rows, "malformed", "more cells than there are column names")


def _leave_out_faulty(table: Table, sites: Texts, moments: Moments) -> None:
    undated = np.isnan(moments.opened)
    totals = np.array([bool(TOTAL.fullmatch(text.rstrip(":"))) for text in sites.texts])
    table.leave_out(undated & totals[sites.codes], "total_row", "a total of other rows")
    field = call_time_field(table)
    # Odoo writes False for an empty reference.
    empty = ("", "False") if "equipment" in table.name("site").lower() else ("",)
    nowhere = np.array([text in empty for text in sites.texts])[sites.codes]
    _leave_out_and_warn(table, nowhere, "no_site", f"no site in {table.name('site')}")
    unreadable, detail = table.in_use & moments.unreadable_opened, ""
    if unreadable.any():
        cell = quoted(table.column(field)[int(np.argmax(unreadable))])
        detail = f"{table.name(field)} gives no date, as in {cell}"
    _leave_out_and_warn(table, unreadable, "unreadable_call_time", detail)
    _leave_out_and_warn(table, undated, "no_call_time", f"no date in {table.name(field)}")


def _leave_out_and_warn(table: Table, rows: Bools, reason: Reason, detail: str) -> None:
    first = table.row_numbers[np.argmax(rows & table.in_use)]
    if count := table.leave_out(rows, reason, detail):
        table.warnings.append(
            f"Left out {counted(count, 'row')} of {len(rows):,}, first row {first}: {detail}. "
            "If these are calls, the rates are too low."
        )


def _require_calls(table: Table) -> None:
    if not table.in_use.any():
        reasons = (f"{each.detail} ({counted(each.count, 'row')})" for each in table.left_out)
        raise FileError(f"No call is left. Every row was left out: {'; '.join(reasons)}.")


def _used_sites(table: Table, sites: Texts, limits: Limits) -> Texts:
    """The sites of the rows in use, sorted by id so that the order of rows does not matter."""
    codes = sites.codes[table.in_use]
    used = sorted(np.unique(codes).tolist(), key=sites.texts.__getitem__)
    if len(used) > limits.sites:
        raise FileTooLargeError(
            f"Column {table.name('site')} has {len(used):,} different sites, and the limit is "
            f"{limits.sites:,} {set_by('max_sites')}. Name another with `site`, or keep a region "
            "with `include`.",
            "site",
            table.names,
        )
    renumbered = np.zeros(len(sites.texts), dtype=np.int64)
    renumbered[used] = np.arange(len(used))
    return Texts([sites.texts[code] for code in used], renumbered[sites.codes])

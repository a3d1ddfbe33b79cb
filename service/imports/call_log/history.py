"""A log's calls as the fields of a request: when they came, and who took them."""

from datetime import UTC, datetime
from math import isnan

import numpy as np
from pydantic import ValidationError

from service.imports.call_log.calls import Calls
from service.imports.call_log.period import Period
from service.imports.call_log.selection import Texts
from service.imports.errors import FileError, counted, quoted
from service.imports.table import Table
from service.imports.times.layouts import CLOCK
from solver_core.arrays import Bools, Floats, Ints
from solver_core.region.calendar import WorkingCalendar, weekday_of
from solver_core.region.demand_models import History, RecordedCall
from solver_core.region.zones import DAY, Zone

_QUARTER_HOUR_SECONDS = 900


def with_times_of_day(
    table: Table, calls: Calls, lacks_time: Bools, period: Period, calendar: WorkingCalendar
) -> Calls:
    """The calls, with a moment for each that has only a date, and a warning if any does."""
    if not lacks_time.any():
        return calls
    opened = calls.opened.copy()
    sites = calls.sites.codes[lacks_time]
    opened[lacks_time] = _spread_over_days(opened[lacks_time], sites, period, calendar)
    which = "" if lacks_time.all() else f" for {counted(lacks_time.sum(), 'call')}"
    hours = (
        "its working hours" if calendar.shifts else "all 24 hours, since `working_hours` is unset"
    )
    table.warnings.append(
        f"The log has no time of day{which}. Each day's calls were spread at random over {hours}. "
        f"Peaks within a day are not counted, so plans may be optimistic.{_hint_at_times(table)}"
    )
    return calls._replace(opened=opened)


def _hint_at_times(table: Table) -> str:
    """Points at an unused column that may hold the times which seem to be missing."""
    for index, name in enumerate(table.names):
        cells = table.first_cells(index)
        if index not in table.fields.values() and 2 * sum(map(_has_time, cells)) > len(cells):
            return f" If column {quoted(name)} has the time of the call, set `opened` to it."
    return ""


def _has_time(cell: str) -> bool:
    return CLOCK.search(cell) is not None


def _spread_over_days(
    midnights: Floats, sites: Ints, period: Period, calendar: WorkingCalendar
) -> Floats:
    """A random moment in the working hours of each call's day, or in all of a day that has none.

    Even spacing would hide the collisions that make calls wait. The same calls get the same
    moments, in whatever order the log lists them.
    """
    zone = calendar.zone
    ends = np.minimum(zone.to_utc(zone.to_wall(midnights) + DAY), period.end)
    draws = np.empty(len(midnights))
    draws[np.lexsort((sites, midnights))] = np.random.default_rng(0).random(len(midnights))
    openings, closings = calendar.working_spans(period.start, period.end)
    worked_before_span = np.concatenate([[0], np.cumsum(closings - openings)[:-1]])
    working_seconds = 3600 * calendar.hours_between(midnights, ends)
    worked = 3600 * calendar.hours_between(period.start, midnights) + draws * working_seconds
    spans = np.searchsorted(worked_before_span, worked, side="right") - 1
    in_working_hours = openings[spans] + worked - worked_before_span[spans]
    in_whole_day = midnights + draws * (ends - midnights)
    moments: Floats = np.floor(np.where(working_seconds > 0, in_working_hours, in_whole_day))
    return moments


def history_of(calls: Calls, types: Texts, period: Period) -> History:
    """The calls in the order in which they came, to the second."""
    order = np.lexsort((calls.sites.codes, calls.opened))
    # A log whose every repair took no time has timed none.
    is_timed = (calls.repair_hours > 0).any()
    repairs = calls.repair_hours if is_timed else np.full(len(order), np.nan)
    columns: tuple[Floats | Ints, ...] = (
        calls.sites.codes,
        calls.opened,
        repairs,
        calls.technicians.codes,
        calls.arrived,
    )
    columns += (types.codes,)

    def entry(
        site: int, opened: float, repair: float, technician: int, arrived: float, call_type: int
    ) -> RecordedCall:
        call: RecordedCall = {"site": calls.sites.texts[site], "opened_at": _moment(opened)}
        if call_type:
            call["call_type"] = types.texts[call_type]
        if not isnan(repair):
            call["repair_hours"] = round(repair, 6)
        if technician:
            call["technician"] = calls.technicians.texts[technician]
        if not isnan(arrived):
            call["arrived_at"] = _moment(arrived)
        return call

    entries = list(map(entry, *(column[order].tolist() for column in columns)))
    end = _moment(np.ceil(period.end))
    try:
        # Only the period can be at fault, and validating a million calls would copy them all.
        fields = {"from": _moment(period.start), "to": end, "calls": entries[:1]}
        return History.model_validate(fields).model_copy(update={"calls": entries})
    except ValidationError as error:
        fault = error.errors()[0]
        detail = f"The log gives no history: `{fault['loc'][0]}`: {fault['msg']}."
        raise FileError(detail, "from") from None


def _moment(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds // 1, UTC)


def weekly_profile_of(opened: Floats, period: Period, zone: Zone) -> list[float]:
    """The call rate in each hour of the week over the mean rate; 1 in hours not observed."""
    # Clocks change on the quarter hour, so each quarter lies within one hour of the week.
    step = _QUARTER_HOUR_SECONDS
    quarters = np.arange(period.start // step * step, period.end, step)
    seconds = np.diff(np.clip([*quarters, period.end], period.start, period.end))
    exposure = np.bincount(_hour_of_week(quarters, zone), seconds, 168)
    expected = len(opened) * exposure / exposure.sum()
    counts = np.bincount(_hour_of_week(opened, zone), minlength=168)
    weights = np.divide(counts, expected, out=np.ones(168), where=expected > 0)
    return [round(weight, 6) for weight in weights.tolist()]


def _hour_of_week(moments: Floats, zone: Zone) -> Ints:
    wall = zone.to_wall(moments)
    return (24 * weekday_of(wall) + wall % DAY // 3600).astype(np.int64)

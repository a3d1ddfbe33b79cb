"""The working calendar that an import's parameters describe."""

from datetime import datetime

import numpy as np

from service.imports.errors import FileError, quoted
from service.imports.parameters import CallLogParameters
from service.imports.times.stamps import read_stamps
from service.imports.times.zone_names import hours_by_name
from solver_core.region.calendar import WorkingCalendar
from solver_core.region.demand_models import Calendar
from solver_core.region.shifts import Shift, read_shifts
from solver_core.region.zones import DAY, UnknownZoneError, Zone

_A_MONDAY = 4 * DAY


def read_calendar(parameters: CallLogParameters) -> WorkingCalendar:
    """The calendar that counts a log's hours."""
    try:
        zone = Zone(parameters.timezone or "UTC")
    except UnknownZoneError as error:
        detail = f"`timezone` is {quoted(parameters.timezone)}, but {error}."
        raise FileError(detail, "timezone", error.suggestions) from None
    shifts = _shifts(parameters.working_hours) if parameters.working_hours else []
    days = [read_moment(text, "holiday", zone, parameters.day_first) for text in parameters.holiday]
    holidays = {datetime.fromtimestamp(day, zone.info).date() for day in days}
    return WorkingCalendar(zone, shifts, sorted(holidays))


def request_calendar(parameters: CallLogParameters) -> Calendar | None:
    """The same as a request's field. Work around the clock in UTC needs none."""
    calendar = read_calendar(parameters)
    zone = calendar.zone.info.key
    if not (calendar.shifts or calendar.holidays or zone != "UTC"):
        return None
    return Calendar(
        timezone=zone,
        working_hours=parameters.working_hours or "24/7",
        holidays=list(calendar.holidays),
    )


def hours_per_week(working_hours: str) -> float:
    """The working hours of a week without holidays."""
    calendar = WorkingCalendar(Zone("UTC"), _shifts(working_hours))
    return float(calendar.hours_between(_A_MONDAY, _A_MONDAY + 7 * DAY)[0])


def _shifts(working_hours: str) -> list[Shift]:
    try:
        return read_shifts(working_hours)
    except ValueError as error:
        detail = f"`working_hours` is {quoted(working_hours)}, but {error}."
        raise FileError(detail, "working_hours") from None


def read_moment(text: str, parameter: str, zone: Zone, day_first: bool | None) -> float:
    """The date or time that a parameter gives, in UTC."""
    # In a URL an unescaped "+01:00" arrives as " 01:00".
    head, _, tail = text.strip().rpartition(" ")
    stamps = read_stamps(
        [f"{head}+{tail}" if ":" in head and ":" in tail else text], hours_by_name(zone)
    )
    orders = (True, False) if day_first is None else (day_first,)
    days = {day for order in orders if not np.isnan(day := float(stamps.days(order)[0]))}
    if len(days) != 1:
        detail = f"`{parameter}` is {quoted(text)}. Write it like 2026-03-04 or 2026-03-04T08:00."
        raise FileError(detail, parameter)
    written = days.pop() + np.nan_to_num(stamps.clock_seconds)
    offset = stamps.part("offset_seconds")[0]
    return float((zone.to_utc(written) if np.isnan(offset) else written - offset)[0])

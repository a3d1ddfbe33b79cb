"""The period over which a log's calls are counted. Every rate is divided by its length."""

from typing import NamedTuple

import numpy as np

from service.imports.calendars import read_moment
from service.imports.errors import FileError, counted
from service.imports.parameters import CallLogParameters
from service.imports.table import Table
from solver_core.arrays import Bools, Floats
from solver_core.region.calendar import WorkingCalendar
from solver_core.region.zones import DAY, Zone

LONG_WEEKEND_SECONDS = 4 * DAY


class Period(NamedTuple):
    """From `start` up to `end`, in UTC."""

    start: float
    end: float
    hours: float
    """The working hours in it."""


def observed_period(
    table: Table,
    opened: Floats,
    sound: Bools,
    parameters: CallLogParameters,
    calendar: WorkingCalendar,
) -> Period:
    """The period asked for, else the whole days of the sound rows, filtered out or not."""
    zone, times = calendar.zone, np.sort(opened[sound])
    midnights = zone.to_utc(zone.to_wall(times[[0, -1]]) // DAY * DAY + (0, DAY))
    start, end = (
        read_moment(text, parameter, zone, parameters.day_first) if text else float(default)
        for parameter, text, default in zip(
            ("from", "to"), (parameters.from_, parameters.to), midnights, strict=True
        )
    )
    inside = times[(times >= start) & (times < end)]
    if not len(inside):
        raise FileError(
            f"No call lies between `from` and `to`: {zone.spell(start)} up to {zone.spell(end)}. "
            f"The log runs from {zone.spell(times[0])[:10]} to {zone.spell(times[-1])[:10]}.",
            "from" if start > times[-1] else "to",
        )
    if not parameters.to:
        # The calls of a weekend alone belong to the next working day.
        ends = zone.to_utc(zone.to_wall(np.array([end])) + DAY * np.arange(8))
        end = float(ends[np.argmax(calendar.hours_between(start, ends) > 0)])
    hours = float(calendar.hours_between(start, end)[0])
    if hours < 1 / 60:
        detail = f"{zone.spell(start)} up to {zone.spell(end)} has no time in `working_hours`."
        raise FileError(detail, "working_hours")
    period = Period(start, end, hours)
    warnings = [
        None if parameters.from_ else _stray_calls(inside, "from", zone),
        None if parameters.to else _stray_calls(-inside[::-1], "to", zone),
    ]
    if not any(warnings):
        calls = np.sort(opened[table.in_use & (opened >= start) & (opened < end)])
        warnings = [_silence(calls, period, calendar)]
    table.warnings += filter(None, warnings)
    return period


def _stray_calls(times: Floats, parameter: str, zone: Zone) -> str | None:
    """A few old tickets or mistyped years stretch the period, and so lower every rate."""
    count = len(times)
    if count < 20:
        return None
    most = max(2, count // 50)
    core = times[-1 - most] - times[most]
    gap = core / (count - 2 * most)
    # How much longer the first calls take than they would at a third of the usual rate.
    excess = times[: most + 1] - times[0] - 3 * gap * np.arange(most + 1)
    strays = int(np.argmax(excess))
    if excess[strays] < max(0.03 * core, LONG_WEEKEND_SECONDS, 10 * gap):
        return None
    day = zone.to_wall(np.abs(times[[strays]]))[0] // DAY + (parameter == "to")
    better = str(np.datetime64(int(day), "D"))
    cause = (
        f"The log seems to {'begin on' if parameter == 'from' else 'end before'} {better}. Only "
        f"{counted(strays, 'row')}, as far as {zone.spell(abs(times[0]))[:10]}, add "
        f"{(times[strays] - times[0]) / DAY:,.0f} days to its period, which lowers every rate. "
        f"Set `{parameter}` to the date that is right."
    )
    if excess[strays] > core:
        raise FileError(cause, parameter, [better])
    return cause


def _silence(times: Floats, period: Period, calendar: WorkingCalendar) -> str | None:
    """The longest stretch without a call, if chance cannot explain it and it lowers the rates."""
    edges = np.concatenate([[period.start], times, [period.end]])
    gaps = calendar.hours_between(edges[:-1], edges[1:])
    longest = int(np.argmax(gaps))
    share, (first, last) = gaps[longest] / period.hours, edges[longest : longest + 2]
    by_chance = (len(times) + 1) * (1 - min(share, 1)) ** len(times)
    if share < 0.03 or last - first < LONG_WEEKEND_SECONDS or by_chance > 1e-4:
        return None
    return (
        f"The log has no call from {calendar.zone.spell(first)[:10]} to "
        f"{calendar.zone.spell(last)[:10]}, {share:.0%} of its period. If calls are missing there, "
        "every rate is too low: set `from` and `to` to a period that the log covers."
    )

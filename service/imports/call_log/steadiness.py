"""Warns where a log's calls are clearly not the steady random stream that plans assume."""

from collections.abc import Iterator

import numpy as np

from service.imports.call_log.period import Period
from solver_core.arrays import Floats, Ints
from solver_core.estimation.arrivals import (
    find_busy_days,
    find_equal_times,
    find_peak,
    find_quick_repeats,
)
from solver_core.region.calendar import WorkingCalendar, weekday_of
from solver_core.region.shifts import WEEKDAYS
from solver_core.region.zones import DAY


def unsteady_calls(
    sites: Ints, opened: Floats, period: Period, calendar: WorkingCalendar, *, days_only: bool
) -> list[str]:
    """A warning for each kind of departure."""
    signs = list(_signs(sites, opened, period, calendar, days_only))
    return [f"Calls are not Poisson, so plans will be optimistic: {sign}." for sign in signs]


def _signs(
    sites: Ints, opened: Floats, period: Period, calendar: WorkingCalendar, days_only: bool
) -> Iterator[str]:
    first, last = calendar.zone.to_wall(np.array([period.start, period.end])) // DAY
    wall = np.arange(first * 24, (last + 1) * 24 + 1) * 3600
    edges = np.clip(np.maximum.accumulate(calendar.zone.to_utc(wall)), period.start, period.end)
    hours = calendar.hours_between(edges[:-1], edges[1:]).reshape(-1, 24)
    if not days_only:
        working = calendar.hours_between(opened, opened + 1) > 0
        if (outside := 1 - working.mean()) > 0.1 and (~working).sum() >= 5:
            yield f"{outside:.0%} come outside working hours, and make a burst when work resumes"
        sites, opened = sites[working], opened[working]
    if len(opened) < 10:
        return
    slots = np.searchsorted(edges, opened, side="right") - 1
    calls = np.bincount(slots, minlength=hours.size).reshape(-1, 24)
    if not days_only and (peak := find_peak(calls.sum(axis=0), hours.sum(axis=0))):
        yield f"they peak from {peak.part:02}:00 to {peak.part + 1:02}:00, at {_times(peak.ratio)}"

    daily_calls, daily_hours = calls.sum(axis=1), hours.sum(axis=1)
    weekdays = weekday_of(wall[:-1:24]).astype(int)
    weekday_calls = np.bincount(weekdays, daily_calls, 7).astype(np.int64)
    if peak := find_peak(weekday_calls, np.bincount(weekdays, daily_hours, 7).astype(float)):
        yield f"they peak on {WEEKDAYS[peak.part]}s, at {_times(peak.ratio)}"
    if dispersion := find_busy_days(daily_calls, daily_hours):
        yield (
            f"they come in bursts or seasons; daily counts have {dispersion:.1f} times the "
            "variance of chance"
        )
    if not days_only:
        yield from _clusters(sites, opened, period, calendar)


def _clusters(
    sites: Ints, opened: Floats, period: Period, calendar: WorkingCalendar
) -> Iterator[str]:
    step = next((step for step in (60, 1) if (opened % step == 0).mean() > 0.5), 0.001) / 3600
    if equal := find_equal_times(opened, period.hours, step):
        yield (
            f"{equal.observed:.0%} have a timestamp equal to an earlier one, against "
            f"{equal.expected:.0%} by chance; they may be entered in batches, rounded or duplicated"
        )
    times = calendar.hours_between(period.start, opened)
    if quick := find_quick_repeats(sites, times, period.hours, step):
        yield (
            f"they come in bursts at a site; {quick.observed:.0%} follow the site's previous call "
            f"as closely as {quick.expected:.0%} would by chance"
        )


def _times(ratio: float) -> str:
    return f"{ratio:.1f} times the mean rate"

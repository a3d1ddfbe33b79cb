"""Warns where a log's calls are clearly not a steady random stream."""

from collections.abc import Iterator

import numpy as np

from service.imports.call_log.calls import Calls
from service.imports.call_log.period import Period
from solver_core.arrays import Bools, Floats, Ints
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
    calls: Calls,
    period: Period,
    calendar: WorkingCalendar,
    on_call: Bools,
    *,
    days_only: bool,
    for_history: bool,
) -> list[str]:
    """What rates alone would miss. A history has all that, so it warns only of a doubtful log."""
    working = days_only | (calendar.hours_between(calls.opened, calls.opened + 1) > 0)
    sites = calls.sites.codes[working]
    opened = calls.opened[working]
    outside = None
    waiting = ~working & ~on_call
    if waiting.mean() > 0.1 and waiting.sum() >= 5:
        outside = f"{waiting.mean():.0%} come outside working hours"
    has_moments = len(opened) >= 10 and not days_only
    batches = _batches(opened, period) if has_moments else None
    if for_history:
        doubts = (
            (
                outside,
                "Plans leave them until work resumes. If they do not wait, widen `working_hours`.",
            ),
            (
                batches,
                "If they are duplicates or were entered in batches, plans ask for too many people.",
            ),
        )
        return [f"Of the calls, {sign}. {advice}" for sign, advice in doubts if sign]
    signs = [
        outside and f"{outside}, and make a burst when work resumes",
        *(_peaks(opened, period, calendar, days_only) if len(opened) >= 10 else ()),
        batches,
        _bursts(sites, opened, period, calendar) if has_moments else None,
    ]
    if not any(signs):
        return []
    return [
        f"Calls are not Poisson: {'; '.join(filter(None, signs))}. A plan on steady rates will be "
        "optimistic, so plan on the log's history."
    ]


def _peaks(
    opened: Floats, period: Period, calendar: WorkingCalendar, days_only: bool
) -> Iterator[str]:
    first, last = calendar.zone.to_wall(np.array([period.start, period.end])) // DAY
    wall = np.arange(first * 24, (last + 1) * 24 + 1) * 3600
    edges = np.clip(np.maximum.accumulate(calendar.zone.to_utc(wall)), period.start, period.end)
    hours = calendar.hours_between(edges[:-1], edges[1:]).reshape(-1, 24)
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
            f"they come in bursts or seasons, with daily counts of {dispersion:.1f} times the "
            "variance of chance"
        )


def _batches(opened: Floats, period: Period) -> str | None:
    equal = find_equal_times(opened, period.hours, _precision_hours(opened))
    return equal and (
        f"{equal.observed:.0%} have a timestamp equal to an earlier one, against "
        f"{equal.expected:.0%} by chance"
    )


def _bursts(sites: Ints, opened: Floats, period: Period, calendar: WorkingCalendar) -> str | None:
    times = calendar.hours_between(period.start, opened)
    quick = find_quick_repeats(sites, times, period.hours, _precision_hours(opened))
    return quick and (
        f"they come in bursts at a site, where {quick.observed:.0%} follow the previous call "
        f"as closely as {quick.expected:.0%} would by chance"
    )


def _precision_hours(opened: Floats) -> float:
    return next((step for step in (60, 1) if (opened % step == 0).mean() > 0.5), 0.001) / 3600


def _times(ratio: float) -> str:
    return f"{ratio:.1f} times the mean rate"

"""Working hours as the kernel reads them, and what closing time does to a job.

Work begins only in working hours. The job in hand goes on into overtime, and then pauses.
"""

from typing import NamedTuple

import numpy as np

from solver_core.arrays import Floats
from solver_core.compiled import compiled, inner
from solver_core.demand.timeline import Timeline

INSTANT_HOURS = 1e-9
"""Moments this close are one, so that rounding does not decide who is done by closing time."""
_SHORTEST_NIGHT_HOURS = 5
"""After a shorter pause, such as lunch, the same working day goes on."""


class Shifts(NamedTuple):
    """Spans of working hours that repeat after a period. Without any, work never stops."""

    opens: Floats
    closes: Floats
    overtime_hours: Floats
    """How long the job in hand may go on after each closing."""
    worked_hours: Floats
    """Before each span, and lastly in the whole period."""
    day_openings: Floats
    """When each span's working day began."""
    period_hours: float

    @classmethod
    def of(cls, timeline: Timeline) -> "Shifts":
        opens = np.array(timeline.opens)
        closes = np.array(timeline.closes)
        pauses = np.r_[opens[1:], opens[0] + timeline.period_hours] - closes
        overtime = np.clip(pauses, 0, timeline.max_overtime_hours)
        worked = np.r_[0.0, np.cumsum(closes - opens)]
        begins_a_day = np.roll(pauses, 1) >= _SHORTEST_NIGHT_HOURS
        days = np.maximum.accumulate(np.where(begins_a_day, opens, -np.inf))
        return cls(opens, closes, overtime, worked, days, float(timeline.period_hours))

    @property
    def has_nights(self) -> bool:
        return bool(np.isfinite(self.day_openings).any())

    @property
    def highest_load(self) -> float:
        """The most hours of work for each working hour, with all the overtime there can be."""
        return 1 + float(self.overtime_hours.sum() / self.worked_hours[-1])


ALWAYS_OPEN = Shifts(np.empty(0), np.empty(0), np.empty(0), np.ones(1), np.empty(0), 1.0)


class WorkingMoment(NamedTuple):
    """A moment within working hours."""

    moment: float
    worked_hours: float
    """The working hours before it."""
    closing: float
    day_opening: float


@inner
def in_working_hours(shifts: Shifts, span: Floats, moment: float) -> WorkingMoment:
    """The first working moment from this one on.

    `span` remembers the last answer of `_span_at`, which is mostly the next one too.
    """
    if not len(shifts.opens):
        return WorkingMoment(moment, moment, np.inf, -np.inf)
    if not span[0] <= moment + INSTANT_HOURS < span[2]:
        span[0], span[1], span[2], span[3], span[4] = _span_at(shifts, moment + INSTANT_HOURS)
    start = max(moment, span[1])
    return WorkingMoment(start, span[3] + (start - span[1]), span[2], span[4])


@inner
def pause_and_overtime(shifts: Shifts, start: WorkingMoment, hours: float) -> tuple[float, float]:
    """The hours of each before so many hours of a job are done."""
    left = start.moment + hours - start.closing
    return _run_over(shifts, start.closing, left) if left > INSTANT_HOURS else (0.0, 0.0)


@compiled
def after_working(shifts: Shifts, hours: float) -> float:
    """The moment by which so many working hours have passed."""
    if not len(shifts.opens):
        return hours
    periods, rest = divmod(hours, shifts.worked_hours[-1])
    index = np.searchsorted(shifts.worked_hours[:-1], rest, side="right") - 1
    within = shifts.opens[index] + rest - shifts.worked_hours[index]
    return float(periods * shifts.period_hours + within)


@compiled
def _find(shifts: Shifts, moment: float) -> tuple[float, int]:
    """The period and the index of the first span that closes after the moment."""
    periods = np.floor(moment / shifts.period_hours)
    rest = moment - periods * shifts.period_hours
    index = int(np.searchsorted(shifts.closes, rest, side="right"))
    return (periods, index) if index < len(shifts.closes) else (periods + 1, 0)


@compiled
def _span_at(shifts: Shifts, moment: float) -> tuple[float, float, float, float, float]:
    """The span under way, or else the next: the closing before it, its opening, its closing, the
    working hours before it, and the opening of its day."""
    periods, index = _find(shifts, moment)
    origin = periods * shifts.period_hours
    closed = origin + shifts.closes[index - 1] - (shifts.period_hours if index == 0 else 0)
    worked = periods * shifts.worked_hours[-1] + shifts.worked_hours[index]
    day_opening = origin + shifts.day_openings[index]
    return closed, origin + shifts.opens[index], origin + shifts.closes[index], worked, day_opening


@compiled
def _run_over(shifts: Shifts, closing: float, hours: float) -> tuple[float, float]:
    """The hours of pause and of overtime of a job that has so many hours left at a closing."""
    opens, closes, allowed, worked, _, period = shifts
    index = _find(shifts, closing - INSTANT_HOURS - closing * 1e-14)[1]
    paused = overtime = 0.0
    if hours > period:
        whole = np.floor(hours / (worked[-1] + allowed.sum())) - 1
        overtime = whole * allowed.sum()
        paused = whole * (period - worked[-1]) - overtime
        hours -= whole * worked[-1] + overtime
    while hours > allowed[index] + INSTANT_HOURS:
        following = (index + 1) % len(opens)
        pause = opens[following] - closes[index] + (period if following == 0 else 0)
        paused += pause - allowed[index]
        overtime += allowed[index]
        hours -= allowed[index] + closes[following] - opens[following]
        index = following
    return paused, overtime + max(hours, 0.0)

"""The stretch of time over which calls are simulated, and its working hours."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property

import numpy as np

from solver_core.arrays import Floats
from solver_core.region.calendar import WorkingCalendar, weekday_of
from solver_core.region.demand_models import HOURS_A_WEEK, Calendar, History
from solver_core.region.zones import DAY, Zone

_WEEKS_AFTER_A_HISTORY = 26
"""The calls that still wait at its end are served by the real calendar for so long."""
_MOST_YEARS_OF_HOLIDAYS = 10


@dataclass(frozen=True, eq=False)
class Timeline:
    """Moments are elapsed hours since `origin`. The working hours repeat after `period_hours`."""

    origin: float
    """In seconds since 1970."""
    period_hours: float
    """Whole weeks."""
    opens: Floats
    closes: Floats
    max_overtime_hours: float

    @classmethod
    def of(cls, calendar: Calendar | None, history: History | None) -> "Timeline":
        """Without a history it is one week, or as many years as have holidays, from a Monday."""
        working = WorkingCalendar(Zone("UTC")) if calendar is None else calendar.working()
        if history is not None:
            origin = history.start.timestamp()
            weeks = math.ceil((history.end.timestamp() - origin) / (7 * DAY))
            weeks += _WEEKS_AFTER_A_HISTORY
        else:
            # Such weeks stand for any, so they go by the wall clock and have no summer time.
            working = WorkingCalendar(Zone("UTC"), working.shifts, working.holidays)
            origin, weeks = _weeks_of_holidays(working)
        opens, closes = working.working_spans(origin, origin + weeks * 7 * DAY)
        if not len(opens):  # Holidays fill the period.
            opens, closes = WorkingCalendar(working.zone, working.shifts).working_spans(
                origin + (weeks - 1) * 7 * DAY, origin + weeks * 7 * DAY
            )
        overtime = 0.0 if calendar is None else calendar.max_overtime_hours
        spans = (opens - origin) / 3600, (closes - origin) / 3600
        return cls(origin, float(weeks * HOURS_A_WEEK), *spans, overtime)

    @cached_property
    def is_always_open(self) -> bool:
        return len(self.opens) == 1 and bool(self.closes[0] - self.opens[0] >= self.period_hours)

    def hours_until_open(self, moments: Floats) -> Floats:
        """0 for a moment within working hours."""
        within = moments % self.period_hours
        opens = np.append(self.opens, self.opens[0] + self.period_hours)
        return np.maximum(opens[np.searchsorted(self.closes, within, side="right")] - within, 0)

    def worked_until(self, moments: Floats | float) -> Floats:
        """The working hours from the origin until each moment of the first period."""
        edges = np.column_stack([self.opens, self.closes]).ravel()
        totals = np.cumsum(self.closes - self.opens)
        return np.asarray(np.interp(moments, edges, np.append(0, np.repeat(totals, 2)[:-1])))


def _weeks_of_holidays(working: WorkingCalendar) -> tuple[float, int]:
    """The Monday on or before a New Year's Day, and the weeks that span the holidays' years."""
    years = [day.year for day in working.holidays]
    last = max(years, default=2001)
    first = min((year for year in years if year > last - _MOST_YEARS_OF_HOLIDAYS), default=last)
    start, end = (datetime(year, 1, 1, tzinfo=UTC).timestamp() for year in (first, last + 1))
    monday = start - DAY * float(weekday_of(np.array([start]))[0])
    return monday, math.ceil((end - monday) / (7 * DAY)) if years else 1

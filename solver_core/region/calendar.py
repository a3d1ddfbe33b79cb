"""When a firm works: the shifts of its week, in its time zone, less its holidays."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from solver_core.arrays import Floats
from solver_core.region.shifts import Shift
from solver_core.region.zones import DAY, Zone

_WHOLE_WEEK = [Shift(weekday, 0, DAY) for weekday in range(7)]


def weekday_of(wall: Floats) -> Floats:
    """The day of the week of each wall time. Monday is 0."""
    # 1 January 1970 was a Thursday.
    return (wall // DAY + 3) % 7


@dataclass(frozen=True)
class WorkingCalendar:
    """Tells which moments are working hours. Moments are seconds since 1970 in UTC."""

    zone: Zone
    shifts: Sequence[Shift] = ()
    """Without any, work goes on day and night."""
    holidays: Sequence[date] = ()
    """The days on which no shift begins."""

    def working_spans(self, start: float, end: float) -> tuple[Floats, Floats]:
        """The openings and the closings between two moments, with adjacent shifts merged.

        A span that is under way at either moment is cut off there. None is empty.
        """
        # A shift of the day before may run past midnight, and a zone is less than a day from UTC.
        midnights = np.arange(start // DAY - 2, end // DAY + 2) * DAY
        holidays = np.array(self.holidays, "datetime64[D]").astype(np.int64) * DAY
        midnights = midnights[~np.isin(midnights, holidays)]
        wall = np.concatenate(
            [
                midnights[weekday_of(midnights) == shift.weekday, None] + (shift.start, shift.end)
                for shift in set(self.shifts or _WHOLE_WEEK)
            ]
        )
        # The running maximum cuts off overlaps, and times that the change of clocks skips.
        edges = np.maximum.accumulate(self.zone.to_utc(wall[np.argsort(wall[:, 0])].ravel()))
        # Where edges coincide, each two of them make an empty span or an empty pause.
        distinct, counts = np.unique(np.clip(edges, start, end), return_counts=True)
        edges = distinct[counts % 2 == 1]
        return edges[::2], edges[1::2]

    def hours_between(self, starts: Floats | float, ends: Floats | float) -> Floats:
        """The working hours between moments: negative where the end is first, NaN if either is."""
        starts, ends = np.atleast_1d(starts, ends)
        known = np.concatenate([starts[~np.isnan(starts)], ends[~np.isnan(ends)]])
        if not (self.shifts or self.holidays) or not len(known):
            return (ends - starts) / 3600
        first = known.min()
        # An empty span at the first moment gives every moment an edge before it.
        spans = np.column_stack(self.working_spans(first, known.max()))
        edges = np.concatenate([[first, first], spans.ravel()])
        steps = np.diff(edges, prepend=first)
        steps[::2] = 0
        worked = np.cumsum(steps)
        return (_worked_until(ends, edges, worked) - _worked_until(starts, edges, worked)) / 3600


def _worked_until(moments: Floats, edges: Floats, worked: Floats) -> Floats:
    """The seconds worked until each moment, from those until each opening and closing."""
    last = np.searchsorted(edges, moments, side="right") - 1
    return worked[last] + np.where(last % 2 == 0, 1.0, 0.0) * (moments - edges[last])

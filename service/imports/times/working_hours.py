"""The contract's clock, which runs only in working hours."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from service.imports.errors import FileError, quoted
from service.imports.times.spelling import DAY
from service.imports.times.zones import Zone
from solver_core.arrays import Floats

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_GROUPS = {
    "weekdays": "mon-fri",
    "weekends?": "sat-sun",
    "daily|every day": "mon-sun",
    "24[/x]7": "mon-sun 0-24",
}
_TIME = r"(\d\d?)(?:[:.h]([0-5]\d))? ?([ap]m)?"
_TOKEN = re.compile(
    rf"[\s,;:&]*(?:and\b|(?P<first>[a-z]+)\.?(?: ?- ?(?P<last>[a-z]+)\.?)?|{_TIME} ?- ?{_TIME})"
)


class Shift(NamedTuple):
    """Working hours that begin on a weekday (Monday is 0), in seconds from its midnight."""

    weekday: int
    start: int
    end: int


def weekday_of(midnights: Floats) -> Floats:
    # 1 January 1970 was a Thursday.
    return (midnights // DAY + 3) % 7


def read_shifts(text: str) -> list[Shift]:
    """Read `Mon-Fri 08:00-12:00, 13:00-17:00; Sat 9-13`. Hours may run past midnight."""
    rest = re.sub(r"\s*(?:[–—−]|\bto\b)\s*", "-", " ".join(text.lower().split())).strip(" ;,.")
    for group, span in _GROUPS.items():
        rest = re.sub(rf"\b(?:{group})\b", span, rest)
    shifts: list[Shift] = []
    days: list[int] = []
    has_hours = False
    while rest:
        if not (token := _TOKEN.match(rest)):
            raise _unreadable(text, f"{quoted(rest.strip())} is neither days nor hours")
        rest = rest[token.end() :]
        if token["first"]:
            first, last = (
                _weekday(text, token[name] or token["first"]) for name in ("first", "last")
            )
            more = [(first + step) % 7 for step in range((last - first) % 7 + 1)]
            days, has_hours = more if has_hours else days + more, False
        elif token[3]:
            start, end = _seconds(*token.groups()[2:5]), _seconds(*token.groups()[5:8])
            if not days:
                raise _unreadable(text, "the days must come before the hours")
            if start >= DAY or end > DAY or start == end:
                raise _unreadable(text, f"{quoted(token[0].strip())} is not a span within a day")
            if end < start < DAY / 2 and end and not token[8]:
                raise _unreadable(text, f"{quoted(token[0].strip())} needs the 24-hour clock")
            shifts += [Shift(day, start, end + DAY * (end < start)) for day in days]
            has_hours = True
    if not has_hours:
        raise _unreadable(text, "days must be followed by hours")
    return shifts


def _weekday(text: str, word: str) -> int:
    for number, name in enumerate(WEEKDAYS):
        if len(word) > 1 and name.lower().startswith(word):
            return number
    raise _unreadable(text, f"{quoted(word)} is not a day of the week")


def _seconds(hours: str, minutes: str | None, meridiem: str | None) -> int:
    hour = int(hours) % 12 + 12 * (meridiem == "pm") if meridiem else int(hours)
    return 3600 * hour + 60 * int(minutes or 0)


def _unreadable(text: str, cause: str) -> FileError:
    example = "Mon-Fri 09:00-17:00; Sat 09:00-13:00"
    detail = f"`working_hours` is {quoted(text)}, but {cause}. Write it like '{example}'."
    return FileError(detail, "working_hours")


@dataclass(frozen=True)
class ContractClock:
    """Counts hours between times in UTC. Without shifts and holidays it counts all of them."""

    zone: Zone
    shifts: Sequence[Shift] = ()
    holidays: Sequence[float] = ()
    """The midnights, on the wall clock, of the days on which no shift begins."""

    def hours_between(self, starts: Floats | float, ends: Floats | float) -> Floats:
        """Negative where the end comes first, and NaN where either is."""
        starts, ends = np.atleast_1d(starts), np.atleast_1d(ends)
        known = np.concatenate([starts[~np.isnan(starts)], ends[~np.isnan(ends)]])
        if not (self.shifts or self.holidays) or not len(known):
            return (ends - starts) / 3600
        edges, worked = self._timeline(known.min(), known.max())
        return (_worked_until(ends, edges, worked) - _worked_until(starts, edges, worked)) / 3600

    def _timeline(self, first: float, last: float) -> tuple[Floats, Floats]:
        """The times at which work starts and stops, in turn, and the seconds worked until each."""
        midnights = np.arange(first // DAY - 9, last // DAY + 9) * DAY
        midnights = midnights[~np.isin(midnights, self.holidays)]
        shifts = self.shifts or [Shift(weekday, 0, DAY) for weekday in range(7)]
        spans = [
            midnights[weekday_of(midnights) == shift.weekday, None] + (shift.start, shift.end)
            for shift in set(shifts)
        ]
        wall = np.concatenate([[[first - 10 * DAY] * 2], *spans])
        # The running maximum cuts off overlaps, and times that the change of clocks skips.
        edges = np.maximum.accumulate(self.zone.to_utc(wall[np.argsort(wall[:, 0])].ravel()))
        steps = np.diff(edges, prepend=edges[0])
        steps[::2] = 0
        return edges, np.cumsum(steps)


def _worked_until(times: Floats, edges: Floats, worked: Floats) -> Floats:
    last = np.searchsorted(edges, times, side="right") - 1
    return worked[last] + np.where(last % 2 == 0, 1.0, 0.0) * (times - edges[last])

"""The shifts of a working week, read from a text such as `Mon-Fri 08:00-17:00`."""

import re
from typing import NamedTuple

from solver_core.region.zones import DAY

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
            raise _unreadable(f"{rest.strip()[:60]!r} is neither days nor hours")
        rest = rest[token.end() :]
        if token["first"]:
            first, last = (_weekday(token[name] or token["first"]) for name in ("first", "last"))
            more = [(first + step) % 7 for step in range((last - first) % 7 + 1)]
            days = more if has_hours else days + more
            has_hours = False
        elif token[3]:
            start = _seconds(*token.groups()[2:5])
            end = _seconds(*token.groups()[5:8])
            if not days:
                raise _unreadable("the days must come before the hours")
            # 9-9 may as well mean until 9 in the evening.
            if start >= DAY or end > DAY or (start == end and not (token[7] or token[8])):
                raise _unreadable(f"{token[0].strip()!r} is not a span within a day")
            if end < start < DAY / 2 and end and not token[8]:
                raise _unreadable(f"{token[0].strip()!r} needs the 24-hour clock")
            shifts += [Shift(day, start, end + DAY * (end <= start)) for day in days]
            has_hours = True
    if not has_hours:
        raise _unreadable("days must be followed by hours")
    return shifts


def _weekday(word: str) -> int:
    for number, name in enumerate(WEEKDAYS):
        if len(word) > 1 and name.lower().startswith(word):
            return number
    raise _unreadable(f"{word[:60]!r} is not a day of the week")


def _seconds(hours: str, minutes: str | None, meridiem: str | None) -> int:
    hour = int(hours) % 12 + 12 * (meridiem == "pm") if meridiem else int(hours)
    return 3600 * hour + 60 * int(minutes or 0)


def _unreadable(cause: str) -> ValueError:
    return ValueError(f"{cause}. Write it like 'Mon-Fri 09:00-17:00; Sat 09:00-13:00'")

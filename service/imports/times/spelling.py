"""What the text around a time of day says: the date, a.m. or p.m., and the offset from UTC.

General date parsers take some 50 µs a cell, and quietly swap day and month or fill in a missing
year. Here both readings of 03/04/2026 are kept, so that the whole file can decide between them.
"""

import re
import unicodedata
from collections.abc import Mapping
from datetime import date
from enum import IntEnum
from math import nan
from typing import NamedTuple

from solver_core.region.zones import DAY

FIRST_YEAR, LAST_YEAR = 1971, 2099
"""Systems write dates outside these years, such as 1970-01-01 and 9999-12-31, for "none"."""

_EPOCH = date(1970, 1, 1).toordinal()
_MONTH_NAMES = (
    "january januar janner janvier janv enero gennaio januari janeiro",
    "february februar fevrier fevr febrero febbraio februari fevereiro",
    "march marz maerz mrz mars marzo maart mrt marco marts",
    "april avril abril aprile",
    "may mai mayo maggio mei maio maj",
    "june juni juin junio giugno junho",
    "july juli juillet juil julio luglio julho",
    "august aout agosto augustus augusti",
    "september sept septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTHS = {
    word: month
    for month, listing in enumerate(_MONTH_NAMES, start=1)
    for name in listing.split()
    # "jui" could be juin or juillet.
    for word in {name, name[:3]} - {"jui"}
}
_FILLER = re.compile(
    r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|mo|di|mi|do|fr|sa|so"
    r"|(mon|diens|donners|frei|sams|sonn)tag|mittwoch|(lun|mar|mercre|jeu|vendre|same)di|dimanche"
    r"|lunes|martes|miercoles|jueves|viernes|sabado|domingo|(lune|marte|mercole|giove|vener)di"
    r"|sabato|domenica|(maan|dins|woens|donder|vrij|zater|zon)dag"
    r"|t|at|of|de|um|a|uhr|h|st|nd|rd|th|er"
)
_MERIDIEM = re.compile(r"^\s*([ap])\.? ?m\b\.?")
_OFFSET = re.compile(r"^\s*(?:utc|gmt)?\s*([-+])(\d{1,2})(?::?([0-5]\d))?(?![\d/.-])")
_ZONE_NAME = re.compile(r"^\s*([a-z]{1,5})\b")
_EASTERN_MERIDIEMS = {"上午": "a", "下午": "p", "午前": "a", "午後": "p", "오전": "a", "오후": "p"}


class Form(IntEnum):
    MISSING = 0
    UNREADABLE = 1
    NO_DATE = 2
    DATE = 3
    DOTTED_DATE = 4
    """Such as 03.04.2026, which no country writes month first."""
    DAY_ZERO = 5
    """Such as 1899-12-30, on which spreadsheets and databases put a bare time of day."""


class Spelling(NamedTuple):
    """The start of the day under each reading that is possible, and what modifies the time."""

    form: Form
    day_first: float = nan
    month_first: float = nan
    year_first: float = nan
    """Only where the year has two digits, as in 26-03-04."""
    meridiem_hours: float = nan
    """0 for a.m. and 12 for p.m."""
    offset_seconds: float = nan


def read_spelling(before: str, after: str, zone_hours: Mapping[str, float]) -> Spelling:
    """Read the text on both sides of a time of day. `zone_hours` has the known zone names."""
    before, after = (unicodedata.normalize("NFKC", text).lower() for text in (before, after))
    meridiem = offset = nan
    for word, letter in _EASTERN_MERIDIEMS.items():
        if word in before:
            before, after = before.replace(word, ""), f"{letter}m {after}"
    if found := _MERIDIEM.match(after):
        meridiem, after = 12 * (found[1] == "p"), after[found.end() :]
    if found := _OFFSET.match(after.replace("−", "-")):
        size = 3600 * int(found[2]) + 60 * int(found[3] or 0)
        if size > 14 * 3600:
            return Spelling(Form.UNREADABLE)
        offset = size if found[1] == "+" else -size
        # A zone's name may follow its offset.
        after = re.sub(r"^\s*(\(.*\)|\[.*\]|[a-z]{3,4}\s*$)", "", after[found.end() :])
    elif (found := _ZONE_NAME.match(after)) and found[1] in zone_hours:
        offset, after = 3600 * zone_hours[found[1]], after[found.end() :]
    return _read_date(f"{before} {after}")._replace(meridiem_hours=meridiem, offset_seconds=offset)


def _read_date(text: str) -> Spelling:
    plain = re.sub(
        "[\u0300-\u036f]", "", unicodedata.normalize("NFD", re.sub("[年月日년월일]", " ", text))
    )
    words = [word for word in re.findall(r"[^\W\d_]+", plain) if not _FILLER.fullmatch(word)]
    numbers = re.findall(r"[0-9]+", plain)
    if not words and not numbers:
        return Spelling(Form.NO_DATE)
    if not words and len(numbers) == 1 and len(digits := numbers[0]) == 8:
        numbers = [digits[:4], digits[4:6], digits[6:]]
    if len(words) + len(numbers) != 3 or any(len(each) not in (1, 2, 4) for each in numbers):
        return Spelling(Form.UNREADABLE)
    if words:
        if len(words) > 1 or words[0] not in _MONTHS:
            return Spelling(Form.UNREADABLE)
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        return _certain(year, _MONTHS[words[0]], int(day))
    first, second, third = numbers
    if len(first) == 4:
        return _certain(first, int(second), int(third))
    year = _year(third)
    if len(third) == 1 or not FIRST_YEAR <= year <= LAST_YEAR:
        return _certain(third, int(second), int(first))
    day_first = _start(year, int(second), int(first))
    month_first = _start(year, int(first), int(second))
    year_first = _start(_year(first), int(second), int(third)) if len(first) == 2 else nan
    form = Form.DOTTED_DATE if f"{first}." in plain else Form.DATE
    return Spelling(form, day_first, month_first, year_first)


def _year(digits: str) -> int:
    return int(digits) + (0 if len(digits) == 4 else 2000 if int(digits) < 69 else 1900)


def _certain(digits: str, month: int, day: int) -> Spelling:
    if len(digits) == 1:
        return Spelling(Form.UNREADABLE)
    year = _year(digits)
    if FIRST_YEAR <= year <= LAST_YEAR:
        start = _start(year, month, day)
        return Spelling(Form.DATE, start, start)
    if year in (1899, 1900, 1904):
        return Spelling(Form.DAY_ZERO)
    return Spelling(Form.MISSING if year in (0, 1, 1753, 1969, 1970, 9999) else Form.UNREADABLE)


def _start(year: int, month: int, day: int) -> float:
    try:
        return (date(year, month, day).toordinal() - _EPOCH) * DAY
    except ValueError:
        return nan

"""Columns of dates and times.

A million cells have few different dates and at most 86,400 different times of day, so each cell
is cut into these two parts, and each different part is read once.
"""

import re
import unicodedata
from array import array
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import nan

import numpy as np

from service.imports.cells import has_no_value, text_of
from service.imports.times.spelling import DAY, Form, Spelling, read_spelling
from solver_core.arrays import Bools, Floats

_CLOCK = re.compile(r"(?<![\d+])(\d\d?:\d\d(?::\d\d)?)([.,]\d+)?", re.ASCII)
_NUMBER = re.compile(r"\d+([.,]\d+)?", re.ASCII)
_OTHER_CLOCKS = (
    (re.compile(r"(?i)^(\d{8})[t ]?(\d\d)(\d\d)(\d\d)?(?!\d)"), r"\1 \2:\3:\4"),
    (re.compile(r"(?i)(^|[ t])(\d\d?)[.h](\d\d)(?:\.(\d\d))?(?![\d.])"), r"\1\2:\3:\4"),
    (re.compile(r"(?i)\b(\d\d?)( ?[ap]\.?m\b)"), r"\1:00\2"),
)
_SERIAL_OF_1970 = 25_569


@dataclass(frozen=True)
class Stamps:
    """The cells of a column, before it is settled whether days or months come first."""

    forms: Floats
    day_first: Floats
    month_first: Floats
    year_first: Floats
    clock_seconds: Floats
    """Since midnight; NaN for a bare date."""
    offset_seconds: Floats

    @property
    def dated(self) -> Bools:
        dated: Bools = ~(np.isnan(self.day_first) & np.isnan(self.month_first))
        return dated

    @property
    def clock_only(self) -> Bools:
        clock_only: Bools = (self.forms == Form.NO_DATE) & ~np.isnan(self.clock_seconds)
        return clock_only

    @property
    def missing(self) -> Bools:
        blank = (self.forms == Form.NO_DATE) & np.isnan(self.clock_seconds)
        missing: Bools = blank | (self.forms == Form.MISSING)
        return missing


class _Parts(dict[tuple[str, str], int]):
    """Numbers the different texts around the time of day, and reads each once."""

    def __init__(self, zone_hours: Mapping[str, float]) -> None:
        self._zone_hours = zone_hours
        self.spellings = [
            Spelling(Form.MISSING),
            Spelling(Form.UNREADABLE),
            Spelling(Form.NO_DATE),
            Spelling(Form.DATE, 0, 0),
            Spelling(Form.DATE, 0, 0, offset_seconds=0),
        ]

    def __missing__(self, sides: tuple[str, str]) -> int:
        spelling = read_spelling(*sides, self._zone_hours)
        if spelling.form == Form.UNREADABLE:
            return _UNREADABLE
        self[sides] = len(self.spellings)
        self.spellings.append(spelling)
        return self[sides]


_MISSING, _UNREADABLE, _FRACTION_OF_DAY, _SINCE_1970, _SINCE_1970_UTC = range(5)


class _Clocks(dict[str, float]):
    def __missing__(self, text: str) -> float:
        hours, minutes, seconds = [*map(int, text.split(":")), 0][:3]
        total = 3600 * hours + 60 * minutes + seconds
        self[text] = total if minutes < 60 and seconds <= 60 and total <= DAY else np.inf
        return self[text]


def read_stamps(cells: Sequence[str], zone_hours: Mapping[str, float]) -> Stamps:
    """Read dates, times of day, both together, spreadsheets' day numbers and Unix times."""
    parts, clocks, split = _Parts(zone_hours), _Clocks(), _CLOCK.split
    unusual: dict[str, tuple[int, float]] = {}
    codes, seconds = array("i"), array("d")
    for cell in cells:
        pieces = split(cell, 1)
        if len(pieces) == 1 or len(cell) > 100:
            if (read := unusual.get(cell)) is None:
                read = _read_unusual(cell, parts, clocks)
                if len(unusual) < 50_000:
                    unusual[cell] = read
            code, time = read
        else:
            before, clock, fraction, after = pieces
            code, time = parts[before, after], clocks[clock]
            if fraction:
                # Only seconds have decimals: 45:27.2 is a minute and a second without the hour.
                time += float("." + fraction[1:]) if len(clock) > 5 else np.inf
        codes.append(code)
        seconds.append(time)
    return _assemble(np.array(parts.spellings, dtype=float), np.array(codes), np.array(seconds))


def _read_unusual(cell: str, parts: _Parts, clocks: _Clocks) -> tuple[int, float]:
    """A cell without a time such as 10:30."""
    if _NUMBER.fullmatch(cell) and (read := _read_number(float(cell.replace(",", ".")), cell)):
        return read
    text = unicodedata.normalize("NFKC", text_of(cell))
    if has_no_value(text):
        return _MISSING, nan
    if len(text) > 100:
        return _UNREADABLE, nan
    if text != cell and _NUMBER.fullmatch(text):
        return _read_unusual(text, parts, clocks)
    for pattern, colons in _OTHER_CLOCKS:
        if not _CLOCK.search(text):
            text = pattern.sub(colons, text, count=1)
    if found := _CLOCK.search(text):
        after = text[found.end() :].removeprefix(":")
        return parts[text[: found.start()], after], clocks[found[1]]
    return parts[text, ""], nan


def _read_number(number: float, text: str) -> tuple[int, float] | None:
    if number == 0:
        return _MISSING, nan
    if number < 1 and len(text) != 4:
        return _FRACTION_OF_DAY, round(number * DAY)
    if 32_000 < number < 73_000:
        return _SINCE_1970, round((number - _SERIAL_OF_1970) * DAY)
    for per_second in (1, 1000):
        if 6e8 < number / per_second < 4e9:
            return _SINCE_1970_UTC, number / per_second
    return None


def _assemble(spellings: Floats, codes: Floats, seconds: Floats) -> Stamps:
    forms, day_first, month_first, year_first, meridiem, offsets = (
        column[codes.astype(np.intp)] for column in spellings.T
    )
    counted = (codes == _SINCE_1970) | (codes == _SINCE_1970_UTC)
    day_first[counted] = month_first[counted] = seconds[counted] // DAY * DAY
    seconds[counted] %= DAY
    # 14:30 PM is redundant but clear; 14:30 AM is neither.
    wrong = np.isinf(seconds) | ((meridiem == 0) & (seconds >= 13 * 3600))
    forms[wrong] = Form.UNREADABLE
    day_first[wrong] = month_first[wrong] = year_first[wrong] = seconds[wrong] = nan
    halved = ~np.isnan(meridiem)
    seconds[halved] = seconds[halved] % (DAY / 2) + 3600 * meridiem[halved]
    return Stamps(forms, day_first, month_first, year_first, seconds, offsets)

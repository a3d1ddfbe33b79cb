"""Columns of dates and times.

A million cells have few different dates and at most 86,400 different times of day, so each cell
is cut into these two parts, and each different part is read once.
"""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import islice
from math import nan

import numpy as np

from service.imports.cells import has_no_value, text_of
from service.imports.times.layouts import CLOCK, cut_alike
from service.imports.times.spelling import Form, Spelling, read_spelling
from solver_core.arrays import Bools, Floats, Ints
from solver_core.region.zones import DAY

MOST_REMEMBERED = 100_000
BLOCK_CELLS = 8192

_NUMBER = re.compile(r"\d+([.,]\d+)?", re.ASCII)
_OTHER_CLOCKS = (
    (re.compile(r"(?i)^(\d{8})[t ]?(\d\d)(\d\d)(\d\d)?(?!\d)"), r"\1 \2:\3:\4"),
    # As Oracle and Db2 write them.
    (re.compile(r"(?<=\d)[ -](\d\d)\.(\d\d)\.(\d\d)\.\d{3,9}"), r" \1:\2:\3"),
    (re.compile(r"(?i)(^|[ t])(\d\d?)[.h](\d\d)(?:\.(\d\d))?(?![\d.])"), r"\1\2:\3:\4"),
    (re.compile(r"(?i)\b(\d\d?)( ?[ap]\.?m\b)"), r"\1:00\2"),
)
_SERIAL_OF_1970 = 25_569
_MISSING, _UNREADABLE, _NO_DATE = range(3)


@dataclass(frozen=True)
class Stamps:
    """The cells of a column, before it is settled whether days or months come first."""

    spellings: Floats
    """A row for each different `Spelling`."""
    codes: Ints
    """Each cell's row of `spellings`."""
    clock_seconds: Floats
    """Since midnight; NaN for a bare date."""

    def part(self, name: str) -> Floats:
        """A field of `Spelling`, for each cell."""
        return self.spellings[:, Spelling._fields.index(name)][self.codes]

    def days(self, day_first: bool) -> Floats:
        """Each cell's midnight under one order; NaN if it is then no date."""
        return self.part("day_first" if day_first else "month_first")

    @cached_property
    def dated(self) -> Bools:
        return np.logical_not(np.isnan(self.days(True)) & np.isnan(self.days(False)))

    @cached_property
    def clock_only(self) -> Bools:
        return np.isin(self.part("form"), Form.NO_DATE) & ~np.isnan(self.clock_seconds)

    @cached_property
    def missing(self) -> Bools:
        return np.isin(self.part("form"), (Form.MISSING, Form.NO_DATE)) & ~self.clock_only


class _Parts(dict[tuple[str, str], int]):
    """Numbers the different texts around the time of day, and reads each once."""

    def __init__(self, zone_hours: Mapping[str, float]) -> None:
        self._zone_hours = zone_hours
        first = (Form.MISSING, Form.UNREADABLE, Form.NO_DATE)
        self.codes = {Spelling(form): code for code, form in enumerate(first)}

    def __missing__(self, sides: tuple[str, str]) -> int:
        code = self._code(read_spelling(*sides, self._zone_hours))
        if len(self) < MOST_REMEMBERED:
            self[sides] = code
        return code

    def since_1970(self, seconds: float, offset_seconds: float = nan) -> tuple[int, float]:
        day = seconds // DAY * DAY
        return self._code(Spelling(Form.DATE, day, day, nan, nan, offset_seconds)), seconds - day

    def _code(self, spelling: Spelling) -> int:
        return self.codes.setdefault(spelling, len(self.codes))


class _Clocks(dict[str, float]):
    def __missing__(self, text: str) -> float:
        hours, minutes, seconds = [*map(int, text.split(":")), 0][:3]
        total = 3600 * hours + 60 * minutes + seconds
        self[text] = total if minutes < 60 and seconds <= 60 and total <= DAY else np.inf
        return self[text]


def read_stamps(cells: Iterable[str], zone_hours: Mapping[str, float]) -> Stamps:
    """Read dates, times of day, both together, spreadsheets' day numbers and Unix times."""
    parts, clocks, remaining = _Parts(zone_hours), _Clocks(), iter(cells)
    read = lru_cache(MOST_REMEMBERED)(lambda cell: _read_cell(cell, parts, clocks))
    all_codes, all_seconds = [np.zeros(0, np.int64)], [np.zeros(0)]
    while block := list(islice(remaining, BLOCK_CELLS)):
        codes, seconds = np.full(len(block), -1), np.zeros(len(block))
        for alike in cut_alike(block):
            known = np.array([parts[sides] for sides in alike.sides])
            codes[alike.positions] = known[alike.side_codes]
            seconds[alike.positions] = alike.clock_seconds
        if others := np.flatnonzero(codes < 0).tolist():
            codes[others], seconds[others] = zip(*(read(block[i]) for i in others), strict=True)
        all_codes.append(codes)
        all_seconds.append(seconds)
    spellings = np.array(list(parts.codes), dtype=float)
    return _assemble(spellings, np.concatenate(all_codes), np.concatenate(all_seconds))


def _read_cell(cell: str, parts: _Parts, clocks: _Clocks) -> tuple[int, float]:
    pieces = CLOCK.split(cell, 1)
    if len(pieces) == 1 or len(cell) > 100:
        return _read_unusual(cell, parts, clocks)
    before, clock, fraction, after = pieces
    time = clocks[clock]
    if fraction:
        # Only seconds have decimals: 45:27.2 is a minute and a second without the hour.
        time += float("." + fraction[1:]) if len(clock) > 5 else np.inf
    return parts[before, after], time


def _read_unusual(cell: str, parts: _Parts, clocks: _Clocks) -> tuple[int, float]:
    """A cell without a time such as 10:30."""
    if _NUMBER.fullmatch(cell) and (read := _read_number(cell, parts)):
        return read
    text = unicodedata.normalize("NFKC", text_of(cell))
    if has_no_value(text):
        return _MISSING, nan
    if len(text) > 100:
        return _UNREADABLE, nan
    if text != cell and _NUMBER.fullmatch(text):
        return _read_unusual(text, parts, clocks)
    for pattern, colons in _OTHER_CLOCKS:
        if not CLOCK.search(text):
            text = pattern.sub(colons, text, count=1)
    if found := CLOCK.search(text):
        after = text[found.end() :].removeprefix(":")
        return parts[text[: found.start()], after], clocks[found[1]]
    return parts[text, ""], nan


def _read_number(text: str, parts: _Parts) -> tuple[int, float] | None:
    number = float(text.replace(",", "."))
    if number == 0:
        return _MISSING, nan
    # A spreadsheet's share of a day, unless it is a time with a point, such as 0.45.
    if number < 1 and len(text) != 4:
        return _NO_DATE, round(number * DAY)
    if 32_000 < number < 73_000:
        return parts.since_1970(round((number - _SERIAL_OF_1970) * DAY))
    for per_second in (1, 1000):
        if 6e8 < number / per_second < 4e9:
            return parts.since_1970(number / per_second, offset_seconds=0)
    return None


def _assemble(spellings: Floats, codes: Ints, seconds: Floats) -> Stamps:
    stamps = Stamps(spellings, codes, seconds)
    meridiem = stamps.part("meridiem_hours")
    # 14:30 PM is redundant but clear; 14:30 AM is neither.
    wrong = np.isinf(seconds) | ((meridiem == 0) & (seconds >= 13 * 3600))
    codes[wrong], seconds[wrong] = _UNREADABLE, nan
    halved = ~np.isnan(meridiem)
    seconds[halved] = seconds[halved] % (DAY / 2) + 3600 * meridiem[halved]
    day_zero = stamps.part("form") == Form.DAY_ZERO
    codes[day_zero] = np.where(seconds[day_zero] > 0, _NO_DATE, _MISSING)
    return stamps

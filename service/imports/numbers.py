"""Numbers and lengths of time as people write them.

A cell such as 1,5 or 1.234,5 speaks for itself. Only one like 1,250 has two readings; the other
cells of the table settle those, or else the user does.
"""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from service.imports.cells import StoredNumber, has_no_value, tidy
from service.imports.errors import FileError, quoted
from service.imports.parameters import DecimalMark, DurationUnit
from service.imports.table import Table

HOURS_IN: dict[DurationUnit, float] = {
    "seconds": 1 / 3600,
    "minutes": 1 / 60,
    "hours": 1,
    "days": 24,
}
LONGEST_USUAL_HOURS = 12
"""Repair times with a median above this are more likely not hours, or not only work."""

_MARKS: dict[DecimalMark, tuple[str, str]] = {"point": (".", ","), "comma": (",", ".")}
_FORMS = {
    name: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d{1,3})?",
        re.ASCII,
    )
    for name, (mark, group) in _MARKS.items()
}
_PLAIN = re.compile(r"\d{1,20}\.(?!\d{3}$)\d{1,20}", re.ASCII)
"""Most cells are like this, and need no closer look."""
_CLOCK = re.compile(
    r"(?:(\d+)(?: ?d,? |\.(?=\d+:\d+:)))?(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?(?: ?([hm]))?"
)
_AMOUNT = re.compile(r"([\d.,]+) ?([dhms])\b,? ?")
_UNIT_WORDS = {
    "d": "days?|tage?n?|jours?|d[ií]as?",
    "h": "hrs?|hours?|std|stunden?|heures?|horas?|or[ae]|uur|uren",
    "m": "mins?|mn|minut(?:es?|en|os?|i)|minuut|['′]",
    "s": "secs?|sek|seconds?|sekunden?|secondes?|segundos?",
}
_UNIT_WORD = re.compile(
    r"(?<![a-z])(?:"
    + "|".join(f"(?P<{letter}>{words}|{letter})" for letter, words in _UNIT_WORDS.items())
    + r")(?:\(s\))?(?![a-z])\.?"
)
_HOURS_BY_INITIAL = {unit[0]: hours for unit, hours in HOURS_IN.items()}


def readings(cell: str) -> dict[DecimalMark, float]:
    """The cell's value under each decimal mark that makes it a number."""
    if isinstance(cell, StoredNumber):
        return dict.fromkeys(_MARKS, float(cell))
    if _PLAIN.fullmatch(cell):
        return {"point": float(cell)}
    text = unicodedata.normalize("NFKC", tidy(cell)).replace("−", "-").removeprefix("'")
    text = text.strip("€$£¥° ")
    found = {}
    for name, (mark, group) in _MARKS.items():
        if len(text) < 100 and _FORMS[name].fullmatch(text):
            found[name] = float(re.sub(f"[{group} '’]", "", text).replace(mark, "."))
    return {name: value for name, value in found.items() if math.isfinite(value)}


def share_of(cell: str) -> float | None:
    """The value of such as 0.8, 0,8 or 80%; None if the cell is no number."""
    text = tidy(cell)
    values = readings(text.removesuffix("%")).values()
    return min(values) / (100 if text.endswith("%") else 1) if values else None


class NumberReader(NamedTuple):
    """Reads the cells of one column. A cell that is no number raises ValueError."""

    mark: DecimalMark
    largest: float
    """The column's largest plain number, which tells percentages from fractions."""

    def number(self, cell: str) -> float | None:
        if not (values := readings(cell)):
            if has_no_value(cell):
                return None
            raise ValueError(f"{quoted(cell)} is not a number")
        return values.get(self.mark, next(iter(values.values())))

    def hours(self, cell: str, unit: DurationUnit) -> float | None:
        """A length of time. A bare number has the column's unit."""
        if (hours := spelled_hours(cell, unit)) is not None:
            return hours
        number = self.number(cell)
        # Dividing keeps 90 minutes exactly 1.5 hours.
        return None if number is None else number / (1 / HOURS_IN[unit])


def spelled_hours(cell: str, unit: DurationUnit) -> float | None:
    """The hours in a cell that tells its own unit, such as 1:30 or 1 h 30 min."""
    if _PLAIN.fullmatch(cell):
        return None
    text = tidy(cell).lower()[:100]
    # ServiceNow writes a length of time as the moment that long after the start of 1970.
    text = re.sub(r"^1970-01-(\d\d) ", lambda day: f"{int(day[1]) - 1} days ", text)
    if iso := re.fullmatch(r"p(\d+d)?(?:t([\d.hms]+))?", text):
        text = "".join(iso.groups(""))
    # An apostrophe between digits parts thousands.
    if not re.search(r"\d'\d", text):
        text = _UNIT_WORD.sub(lambda word: str(word.lastgroup), text).replace(" and ", " ")
    text = re.sub(r"^(\d+) ?h ?([0-5]\d)$", r"\1 h \2 m", text)
    if clock := _CLOCK.fullmatch(text):
        days, hours, minutes, seconds = (float(part or 0) for part in clock.groups()[:4])
        if clock[4] is None and clock[5] == "m":
            return 24 * days + hours / 60 + minutes / 3600
        if clock[4] is None and clock[5] is None and unit in ("minutes", "seconds"):
            raise ValueError(f"{quoted(cell)} could be hours:minutes or minutes:seconds")
        return 24 * days + hours + minutes / 60 + seconds / 3600
    text = re.sub(r"(?<=[a-z])(?=\d)", " ", text)
    if not text or _AMOUNT.sub("", text):
        return None
    total = 0.0
    for amount, word in _AMOUNT.findall(text):
        if len(values := set(readings(amount).values())) != 1:
            raise ValueError(f"{quoted(cell)} is not a clear length of time")
        total += values.pop() * _HOURS_BY_INITIAL[word[0]]
    return total


def number_readers(
    table: Table, fields: Iterable[str], given: DecimalMark | None, rows: Sequence[int] = ()
) -> dict[str, NumberReader]:
    """A reader for each of these fields that the table has, for these rows or for all."""
    shown: dict[str, set[DecimalMark]] = {}
    doubtful: dict[str, str] = {}
    largest: dict[str, float] = {}
    for field in (field for field in fields if field in table.fields):
        shown[field] = set()
        largest[field] = 0
        cells = table.column(field)
        for cell in dict.fromkeys([cells[row] for row in rows] or cells):
            values = readings(cell)
            largest[field] = max(largest[field], min(values.values(), default=0))
            # A workbook's own numbers all have points, which says nothing about a typed comma.
            if len(values) == 1 and (table.format.type == "csv" or "," in cell):
                shown[field].update(values)
            elif len(set(values.values())) == 2:
                doubtful.setdefault(field, cell)
    return {
        field: NumberReader(
            given or _settle(table, field, shown, doubtful.get(field)), largest[field]
        )
        for field in shown
    }


def _settle(
    table: Table, field: str, shown: Mapping[str, set[DecimalMark]], doubtful: str | None
) -> DecimalMark:
    if doubtful is None:
        return "point"
    # No coordinate reaches a thousand.
    if field in ("lat", "lon"):
        return "comma" if "," in doubtful else "point"
    marks = shown[field] or set().union(*shown.values())
    if len(marks) == 1:
        return next(iter(marks))
    # Where commas part the cells, they are not the decimal mark.
    if not marks and table.format.separator == "comma" and "," not in doubtful:
        return "point"
    position = list(table.column(field)).index(doubtful)
    low, high = sorted(readings(doubtful).values(), key=abs)
    raise FileError(
        f"{table.place(field, position)}: {quoted(doubtful)} could be "
        f"{low:g} or {high:g}. Set `decimal` to point or comma, whichever is the decimal mark.",
        "decimal",
        _MARKS,
    )

"""Finds the row of column names, and which column holds which field."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from statistics import median_high
from typing import NamedTuple

from service.imports.cells import text_of, tidy
from service.imports.errors import FileError, quoted
from service.imports.grid import Grid

MOST_COLUMNS = 2000
_NUMBER_OR_DATE = re.compile(r"[-+]?\d[\d\s.,:/TZ+-]*")


def name_key(name: str) -> str:
    """What is left of a column's name without case, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name[:200]).casefold()))


def words_of(name: str) -> str:
    """A column's name as words in lower case, also where it runs them together as CallDate does."""
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200]))).lower()


def names(listing: str) -> tuple[str, ...]:
    """The keys of the column names in a comma-separated listing."""
    return tuple(name_key(name) for name in listing.split(","))


@dataclass(frozen=True)
class Vocabulary:
    """The fields of one kind of table, and the column names that stand for each."""

    sheet_names: tuple[str, ...]
    """In a workbook with several fitting sheets, the one with such a name is meant."""
    fields: Mapping[str, tuple[str, ...]]
    """The keys of each field's names, the most telling first."""
    required: tuple[tuple[str, ...], ...]
    """The table needs one field of each group."""
    first_named_sheet: bool = False
    """Of several sheets with such names, the first is meant."""

    def fields_among(self, cells: Sequence[str], given: Mapping[str, str]) -> set[str]:
        keys = {name_key(cell) for cell in cells[:MOST_COLUMNS]} - {""}
        known = {name for name, usual in self.fields.items() if keys.intersection(usual)}
        return known | {name for name, column in given.items() if name_key(column) in keys}


class Header(NamedTuple):
    """A row that may hold the column names."""

    grid: Grid
    row: int
    cells: list[str]
    fields: set[str]
    even_rows: int
    """How many of the first rows below it have as many cells, if that is more than one."""

    def fits(self, vocabulary: Vocabulary) -> bool:
        return all(self.fields.intersection(group) for group in vocabulary.required)

    @property
    def merit(self) -> tuple[int, int, int]:
        return len(self.fields), self.even_rows, len(self.cells)

    def column_names(self) -> list[str]:
        """A name for each column; all differ."""
        if len(self.cells) > MOST_COLUMNS:
            raise FileError(f"Row {self.row} has more than {MOST_COLUMNS:,} columns.")
        found: dict[str, None] = {}
        for number, cell in enumerate(self.cells, start=1):
            name = tidy(cell)[:200] or f"column {number}"
            while name in found:
                name += f" (column {number})"
            found[name] = None
        return list(found)


def find_header(
    grid: Grid, vocabulary: Vocabulary, given: Mapping[str, str], row: int | None
) -> Header | None:
    """The row given, else the one with most known names, else the first full row of words."""
    if not grid.head:
        return None
    usual_width = median_high(_filled(cells) for _, cells in grid.head)

    def merit(cells: list[str]) -> tuple[int, int]:
        known = len(vocabulary.fields_among(cells, given))
        worded = not any(_NUMBER_OR_DATE.fullmatch(cell.strip()) for cell in cells)
        # A line such as "Site: all" above the table has a known name too, but is narrow.
        full = worded and _filled(cells) >= usual_width * 0.75
        return known if known > 1 or full else 0, full

    if row is None:
        row, cells = max(grid.head[:50], key=lambda each: merit(each[1]))
    else:
        cells = next((cells for number, cells in grid.rows() if number == row), [])
        if not cells:
            return None
    even = sum(len(other) == len(cells) > 1 for number, other in grid.head if number > row)
    return Header(grid, row, cells, vocabulary.fields_among(cells, given), even)


def _filled(cells: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def given_columns(entries: Sequence[str], vocabulary: Vocabulary) -> dict[str, str]:
    """The `column` parameter, as column names by field."""
    given = {}
    for entry in entries:
        name, colon, column = (part.strip() for part in entry.partition(":"))
        if not colon or name not in vocabulary.fields:
            raise FileError(
                f"`column` is {quoted(entry)}, but must be field:column name, with one of the "
                f"fields {', '.join(vocabulary.fields)}.",
                "column",
            )
        given[name] = column
    return given


def find_column(columns: Sequence[str], name: str) -> int | None:
    """The column of that very name, else one that differs only in case and punctuation."""
    if tidy(name) in columns:
        return columns.index(tidy(name))
    key = name_key(name)
    return next((i for i, column in enumerate(columns) if key and name_key(column) == key), None)


@dataclass
class Matching:
    """The columns of the fields."""

    columns: dict[str, int] = field(default_factory=dict)
    others: dict[str, list[int]] = field(default_factory=dict)
    """Further columns whose names fit a field."""


def match_columns(header: Header, vocabulary: Vocabulary, given: Mapping[str, str]) -> Matching:
    """Given names are taken first. Among the usual ones, a column that is mostly filled wins."""
    columns, keys = header.column_names(), [name_key(cell) for cell in header.cells]
    below = [cells for number, cells in header.grid.head if number > header.row]

    def is_sparse(index: int) -> bool:
        return 2 * sum(index < len(row) and bool(text_of(row[index])) for row in below) < len(below)

    matching = Matching()
    for name, column in given.items():
        if column and (index := find_column(columns, column)) is not None:
            matching.columns[name] = index
    for name, usual in vocabulary.fields.items():
        taken = matching.columns.values()
        fitting = [
            i for key in usual for i, own in enumerate(keys) if own == key and i not in taken
        ]
        if fitting and name not in given:
            matching.columns[name], *matching.others[name] = sorted(
                dict.fromkeys(fitting), key=is_sparse
            )
    return matching

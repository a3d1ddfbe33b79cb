"""The rows of an XLSX workbook, as text."""

import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, timedelta
from functools import cache, lru_cache, partial
from typing import Any, NamedTuple

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum
from python_calamine import SheetVisibleEnum as Visibility

from service.imports.cells import StoredNumber
from service.imports.errors import FileError, FileTooLargeError, quoted
from service.imports.grid import HEAD_ROWS, Grid, Layout, Row
from service.imports.hidden_cells import HIDDEN, hidden_cells
from service.imports.limits import Limits, set_by

MOST_CELLS = 28_000_000
"""The reader holds the whole rectangle around a sheet's cells, at 32 bytes each."""

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)
_FILLED_CELL_BEYOND_Z = re.compile(rb' r="([A-Z]{2,3})\d+"[^<>]{0,200}(?<!/)>')
_FORMULA_WITHOUT_VALUE = re.compile(rb'<f(?<!t="str"><f)>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
_ROW_NUMBER = re.compile(rb'row r="(\d{1,12})"')


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


class Workbook(NamedTuple):
    """The sheet that was named, else all visible ones; and the names of all sheets."""

    grids: list[Grid]
    sheet_names: list[str]
    warning: str | None


def open_workbook(data: bytes, sheet: str | None, limits: Limits) -> Workbook:
    try:
        pads_numbers, hides, blanks = _inspect(data, limits)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except (CalamineError, *_DAMAGE) as error:
        raise _damaged(error) from None
    sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    names = [each.name for each in sheets]
    if sheet is None:
        chosen = [each.name for each in sheets if each.visible == Visibility.Visible]
    else:
        chosen = [name for name in names if name.strip().casefold() == sheet.strip().casefold()][:1]
        if not chosen:
            detail = f"`sheet` is {quoted(sheet)}, but the sheets are {', '.join(names)}."
            raise FileError(detail, "sheet", names)

    # One sheet at a time stays in memory.
    @lru_cache(maxsize=1)
    def load(name: str) -> tuple[CalamineSheet, dict[int, int]]:
        try:
            return book.get_sheet_by_name(name), _padding(data, name) if pads_numbers else {}
        except (CalamineError, LookupError, SyntaxError, TypeError, *_DAMAGE) as error:
            raise _damaged(error) from None

    @cache
    def layout(name: str) -> Layout:
        sheet = load(name)[0]
        first = sheet.start[1] if sheet.start else 0
        try:
            rows, columns = hidden_cells(data, name) if hides else ([], [])
        except (LookupError, SyntaxError, *_DAMAGE) as error:
            raise _damaged(error) from None
        merged = [
            (left - first, range(top + 2, bottom + 2))
            for (top, left), (bottom, _) in sheet.merged_cell_ranges or ()
            if bottom > top and left >= first
        ]
        return Layout(rows, [range(run.start - first, run.stop - first) for run in columns], merged)

    def rows(name: str) -> Iterator[Row]:
        return _with_merged_cells(_rows(load, name), layout(name).merged)

    grids = [
        Grid(name, partial(rows, name), load.cache_clear, partial(layout, name)) for name in chosen
    ]
    warning = f"The workbook has {', and '.join(sorted(blanks))}. They count as empty."
    return Workbook(grids, names, warning if blanks else None)


def _damaged(error: Exception) -> FileError:
    return FileError(f"The workbook is damaged or incomplete ({error}). Save it again as XLSX.")


def _inspect(data: bytes, limits: Limits) -> tuple[bool, bool, set[str]]:
    """Refuse what is too large.

    Tells if a format pads with zeros, if anything is hidden, and which cells lack a value.
    """
    blanks: set[str] = set()
    hides = False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise FileError(
                "The file is a ZIP archive, but not an XLSX workbook. Unpack it, or save the "
                "table as CSV or XLSX."
            )
        size = sum(part.file_size for part in archive.infolist())
        if size > (most := limits.unpacked_bytes(len(data))):
            raise FileTooLargeError(
                f"The workbook unpacks to {size / 2**20:,.1f} MB, and the limit is "
                f"{most / 2**20:,.1f} MB {set_by('max_body_mb')}. Save the table as CSV, or remove "
                "what is not needed."
            )
        # Reading a part to its end also proves that its size is the one declared.
        for part in archive.infolist():
            with archive.open(part) as stream:
                part_hides, part_blanks = _scan(iter(partial(stream.read, 2**22), b""))
            hides |= part_hides
            blanks |= part_blanks
        styles = archive.read("xl/styles.xml") if "xl/styles.xml" in archive.namelist() else b""
    return re.search(rb'formatCode="00+"', styles) is not None, hides, blanks


def _scan(blocks: Iterator[bytes]) -> tuple[bool, set[str]]:
    """Refuse a sheet that spans too many cells. Tells if it hides any, and which lack a value."""
    hides = False
    rows, columns, overlap, blanks = 0, 26, b"", set()
    for block in blocks:
        text, overlap = overlap + block, block[-300:]
        hides |= HIDDEN.search(text) is not None
        if b' t="e"' in text:
            blanks.add("cells with errors, such as #N/A or #DIV/0!")
        if _FORMULA_WITHOUT_VALUE.search(text):
            blanks.add("formulas that no spreadsheet program has calculated and saved")
        rows = max([rows, *map(int, _ROW_NUMBER.findall(text))])
        for letters in set(_FILLED_CELL_BEYOND_Z.findall(text)):
            number = sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))
            columns = max(columns, number)
    if rows * columns > MOST_CELLS:
        raise FileTooLargeError(
            f"A sheet spans {rows:,} rows and {columns:,} columns, which is more than "
            f"{MOST_CELLS:,} cells. Delete stray cells far from the table, or save it as CSV."
        )
    return hides, blanks


def _padding(data: bytes, sheet: str) -> dict[int, int]:
    """For each column that shows 7 as 007, its digits. The fast reader does not tell formats."""
    import openpyxl

    with warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True)
        book[sheet].reset_dimensions()
        digits = {
            cell.column - 1: len(cell.number_format)
            for row in book[sheet].iter_rows(max_row=HEAD_ROWS)
            for cell in row
            if isinstance(cell.value, int) and re.fullmatch("00+", cell.number_format)
        }
    book.close()
    return digits


def _rows(load: Callable[[str], tuple[CalamineSheet, dict[int, int]]], name: str) -> Iterator[Row]:
    sheet, padding = load(name)
    if sheet.start is None:
        return
    # The reader gives the empty rows above the first cell, but not the columns to its left.
    first_column = sheet.start[1]
    for number, values in enumerate(_values(sheet), start=1):
        cells = [value if type(value) is str else _text(value) for value in values]
        for column, digits in padding.items():
            index = column - first_column
            if 0 <= index < len(cells) and isinstance(values[index], int | float):
                cells[index] = (
                    cells[index].zfill(digits) if cells[index].isdigit() else cells[index]
                )
        if "".join(cells).strip():
            yield number, cells


def _with_merged_cells(rows: Iterator[Row], merged: Sequence[tuple[int, range]]) -> Iterator[Row]:
    """A sheet stores a merged cell only in its first row, but it holds for all that it covers."""
    starting: dict[int, list[tuple[int, range]]] = {}
    for column, later_rows in merged:
        starting.setdefault(later_rows.start - 1, []).append((column, later_rows))
    latest: dict[int, tuple[range, str]] = {}
    for number, cells in rows:
        for column, (later_rows, cell) in latest.items():
            if number in later_rows:
                cells[column] = cell
        for column, later_rows in starting.get(number, ()):
            if column < len(cells):
                latest[column] = later_rows, cells[column]
        yield number, cells


def _values(sheet: CalamineSheet) -> Iterator[list[Any]]:
    try:
        yield from sheet.iter_rows()
    except OverflowError:
        detail = f"Sheet {quoted(sheet.name)} has a huge number formatted as a time. Correct it."
        raise FileError(detail) from None


def _text(value: Any) -> str:
    if isinstance(value, datetime):
        return value.isoformat(" ")
    if isinstance(value, float):
        if value.is_integer():
            return str(int(value))
        text = repr(value)
        return StoredNumber(text) if text[-4:-3] == "." else text
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(abs(value.total_seconds())), 60)
        return f"{'-' * (value.days < 0)}{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(value)

"""Tables as bytes. Text stays text, and numbers keep every digit."""

import csv
import io
from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from itertools import chain, islice
from tempfile import TemporaryDirectory
from typing import Any

import xlsxwriter

from service.imports.cells import protect
from service.results.table import Row, Table, Value

_WIDEST_COLUMN = 50
_ROWS_ON_A_SHEET = 1_048_575
"""Excel's limit, less the header. XlsxWriter drops further rows without an error."""
_MOST_RECORDS_IN_MEMORY = 50_000
"""More go through temporary files, since a million rows would take gigabytes."""


def csv_bytes(sheet: Table[Any]) -> bytes:
    """RFC 4180, in UTF-8."""
    header, text = sheet.header(), io.StringIO()
    writer = csv.writer(text)
    writer.writerow(header)
    writer.writerows([_csv_cell(row.get(name)) for name in header] for row in sheet.rows())
    content = text.getvalue()
    # Excel needs the byte-order mark to see UTF-8, but scripts stumble over it.
    return content.encode("ascii" if content.isascii() else "utf-8-sig")


def _csv_cell(value: Value) -> Value:
    if isinstance(value, bool):
        return str(value).lower()
    return protect(value, from_formulas=True) if isinstance(value, str) else value


class _EveryDigit(float):
    """XlsxWriter formats numbers to 16 digits, and some need 17 to be read back unchanged."""

    def __format__(self, spec: str) -> str:
        return repr(float(self)).removesuffix(".0")


def xlsx_bytes(sheets: Mapping[str, Table[Any]]) -> bytes:
    """A workbook with a sheet for each table. A very long table goes on in `name_2`, and so on."""
    content = io.BytesIO()
    is_large = any(len(table.records) > _MOST_RECORDS_IN_MEMORY for table in sheets.values())
    options = {"constant_memory" if is_large else "in_memory": True}
    with (
        TemporaryDirectory() if is_large else nullcontext() as folder,
        xlsxwriter.Workbook(content, options | {"tmpdir": folder}) as book,
    ):
        for name, table in sheets.items():
            header, rows = table.header(), table.rows()
            _write_sheet(book, name, header, islice(rows, _ROWS_ON_A_SHEET))
            for part, first in enumerate(rows, start=2):
                more = chain([first], islice(rows, _ROWS_ON_A_SHEET - 1))
                _write_sheet(book, f"{name}_{part}", header, more)
    return content.getvalue()


def _write_sheet(book: Any, name: str, header: list[str], rows: Iterator[Row]) -> None:
    # Without the text format, editing a cell would turn 007 into 7, and =1+1 into 2.
    as_text = book.add_format({"num_format": "@"})
    page = book.add_worksheet(name)
    page.freeze_panes(1, 0)
    page.write_row(0, 0, header, book.add_format({"bold": True, "bottom": 1}))
    widths, number = [len(title) + 2 for title in header], 0
    for number, row in enumerate(rows, start=1):
        for column, value in enumerate(map(row.get, header)):
            if isinstance(value, bool):
                page.write_boolean(number, column, value)
            elif isinstance(value, int | float):
                page.write_number(number, column, _EveryDigit(value))
            elif value:
                page.write_string(number, column, protect(value, from_formulas=False), as_text)
                widths[column] = max(widths[column], len(value))
    page.autofilter(0, 0, number, len(header) - 1)
    for column, width in enumerate(widths):
        page.set_column(column, column, min(max(width, 9) + 2, _WIDEST_COLUMN))

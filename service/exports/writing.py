"""Tables as bytes. Text stays text, and numbers keep every digit."""

import csv
import io
from collections.abc import Mapping
from typing import Any

import xlsxwriter

from service.imports.cells import protect
from service.results.table import Table, Value

_WIDEST_COLUMN = 50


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
    """A workbook with a sheet for each table."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True, "bottom": 1})
        # Without the text format, editing a cell would turn 007 into 7, and =1+1 into 2.
        as_text = book.add_format({"num_format": "@"})
        for name, sheet in sheets.items():
            page, header = book.add_worksheet(name), sheet.header()
            rows = list(sheet.rows())
            page.freeze_panes(1, 0)
            page.autofilter(0, 0, len(rows), len(header) - 1)
            for column, title in enumerate(header):
                page.write_string(0, column, title, bold)
                width = len(title) + 2
                for number, row in enumerate(rows, start=1):
                    value = row.get(title)
                    if isinstance(value, bool):
                        page.write_boolean(number, column, value)
                    elif isinstance(value, int | float):
                        page.write_number(number, column, _EveryDigit(value))
                    elif value:
                        page.write_string(
                            number, column, protect(value, from_formulas=False), as_text
                        )
                        width = max(width, len(value))
                page.set_column(column, column, min(max(width, 9) + 2, _WIDEST_COLUMN))
    return content.getvalue()

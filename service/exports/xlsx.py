"""Tables as a workbook. Text stays text, and numbers keep every digit.

XlsxWriter makes the workbook, with empty sheets. Their rows are then written straight into the
archive, since the library takes several times as long for a cell and rounds to 16 digits.
"""

import io
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import chain, islice
from typing import Any, NamedTuple
from xml.sax.saxutils import escape

import xlsxwriter
from xlsxwriter.utility import xl_col_to_name

from service.imports.cells import protect
from service.results.table import Row, Table

_WIDEST_COLUMN = 50
_WIDEST_LAST_COLUMN = 120
_ROWS_ON_A_SHEET = 1_048_575
"""Excel's limit, less the header."""
_ROWS_AT_ONCE = 1000
"""So many are written together, and so many decide the width of a column."""
_NEEDS_A_CODE = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_TIME = re.compile("[0-9][-+:.T0-9]*")
_DIMENSION = re.compile('<dimension ref="[^"]*"/>')


class _Sheet(NamedTuple):
    header: Sequence[str]
    rows: Iterator[Row]
    length: int


def xlsx_bytes(tables: Mapping[str, Table[Any]]) -> bytes:
    """A workbook with a sheet for each table. A very long table goes on in `name_2`, and so on."""
    frame = io.BytesIO()
    with xlsxwriter.Workbook(frame, {"in_memory": True}) as book:
        # Without the text format, editing a cell would turn 007 into 7, and =1+1 into 2.
        as_text = book.add_format({"num_format": "@"})
        title = book.add_format({"bold": True, "bottom": 1, "num_format": "@"})
        sheets = [
            sheet
            for name, table in tables.items()
            for sheet in _add_sheets(book, name, table, as_text, title)
        ]
    parts = {f"xl/worksheets/sheet{number}.xml": each for number, each in enumerate(sheets, 1)}
    content = io.BytesIO()
    with (
        zipfile.ZipFile(frame) as source,
        zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=2) as archive,
    ):
        for name in source.namelist():
            pieces = iter([source.read(name).decode()])
            if name in parts:
                pieces = _filled(next(pieces), parts[name], as_text.xf_index or 0)
            with archive.open(name, "w") as stream:
                stream.writelines(piece.encode() for piece in pieces)
    return content.getvalue()


def _add_sheets(book: Any, name: str, table: Table[Any], as_text: Any, title: Any) -> list[_Sheet]:
    header, total = table.extent()
    sample = list(islice(table.rows(), _ROWS_AT_ONCE))
    rows = table.rows()
    sheets = []
    for part, start in enumerate(range(0, max(total, 1), _ROWS_ON_A_SHEET), start=1):
        count = min(total - start, _ROWS_ON_A_SHEET)
        page = book.add_worksheet(name + (f"_{part}" if part > 1 else ""))
        page.freeze_panes(1, 0)
        page.autofilter(0, 0, count, len(header) - 1)
        for column, field in enumerate(header):
            page.write_string(0, column, protect(field, from_formulas=False), title)
            lengths = [len(text) for row in sample if isinstance(text := row.get(field), str)]
            widest = _WIDEST_LAST_COLUMN if field == header[-1] else _WIDEST_COLUMN
            width = min(max(9, len(field) + 2, *lengths) + 2, widest)
            is_text = bool(lengths) or field in table.text_fields
            page.set_column(column, column, width, as_text if is_text else None)
        sheets.append(_Sheet(header, islice(rows, count), count))
    return sheets


def _filled(empty: str, sheet: _Sheet, text_style: int) -> Iterator[str]:
    """The XML of a sheet, with its rows after the header."""
    letters = [xl_col_to_name(column) for column in range(len(sheet.header))]
    dimension = f'<dimension ref="A1:{letters[-1]}{sheet.length + 1}"/>'
    before, end, after = _DIMENSION.sub(dimension, empty, 1).partition("</sheetData>")

    def row_xml(number: int, row: Row) -> str:
        cells = []
        for letter, value in zip(letters, map(row.get, sheet.header), strict=True):
            if isinstance(value, str):
                if value:
                    cells.append(f'<c r="{letter}{number}" s="{text_style}" {_text_xml(value)}')
            elif isinstance(value, bool):
                cells.append(f'<c r="{letter}{number}" t="b"><v>{value:d}</v></c>')
            elif value is not None:
                cells.append(f'<c r="{letter}{number}"><v>{value}</v></c>')
        return f'<row r="{number}">{"".join(cells)}</row>'

    lines = (row_xml(number, row) for number, row in enumerate(sheet.rows, start=2))
    batches = iter(lambda: "".join(islice(lines, _ROWS_AT_ONCE)), "")
    return chain([before], batches, [end, after])


@lru_cache(maxsize=20_000)
def _text_xml(text: str) -> str:
    # A history has millions of times, each different, and none needs protection.
    if not _TIME.fullmatch(text):
        text = escape(protect(text, from_formulas=False))
        text = _NEEDS_A_CODE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)
    return f't="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>'

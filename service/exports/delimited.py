"""A table as CSV. Text stays text, and numbers keep every digit."""

import csv
import io
from typing import Any

from service.imports.cells import protect
from service.results.table import Table, Value


def csv_bytes(sheet: Table[Any]) -> bytes:
    """RFC 4180, in UTF-8."""
    header, _ = sheet.extent()
    text = io.StringIO()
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

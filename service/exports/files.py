"""A job's result as a file for a spreadsheet."""

from typing import Literal, NamedTuple

from service.exports.writing import csv_bytes, xlsx_bytes
from service.results.kinds import document_of, kind_of
from service.results.table import Table
from solver_core.schema import Model, Request

Format = Literal["csv", "xlsx"]

_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


class Export(NamedTuple):
    """A file. Its name holds none of the user's text, so it is safe in a header."""

    content: bytes
    media_type: str
    filename: str


class UnknownTableError(ValueError):
    """The job has no table of that name."""


def export(request: Request, result: Model, format: Format, table: str | None = None) -> Export:
    """The table that is named. By default CSV gives the first table, and XLSX all."""
    document = document_of(request, result)
    items = [*document.facts.items(), *(("warning", each) for each in document.warnings)]
    items += [("note", note) for note in request.notes]
    summary = Table(items, (), ("item", "value"), lambda row: [{"item": row[0], "value": row[1]}])
    sheets = {**document.sheets, "summary": summary}
    if table is not None and table not in sheets:
        raise UnknownTableError(f"there is no table {table!r}, only {', '.join(sheets)}")
    stem, first = kind_of(request).replace("_", "-"), table or next(iter(sheets))
    if format == "csv":
        return Export(csv_bytes(sheets[first]), "text/csv; charset=utf-8", f"{stem}-{first}.csv")
    if table is None:
        return Export(xlsx_bytes(sheets), _XLSX, f"{stem}.xlsx")
    return Export(xlsx_bytes({table: sheets[table]}), _XLSX, f"{stem}-{table}.xlsx")

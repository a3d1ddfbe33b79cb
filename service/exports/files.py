"""A job's result as a file for a spreadsheet."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from service.exports.plans import assignment_sheets, evaluation_sheets, simulation_sheets
from service.exports.sheet import Sheet
from service.exports.studies import comparison_sheets, flexibility_sheets
from service.exports.writing import csv_bytes, xlsx_bytes
from solver_core.kinds import KINDS
from solver_core.schema import Model, Request

Format = Literal["csv", "xlsx"]

_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_SHEETS: dict[str, Callable[[Any, Any], dict[str, Sheet]]] = {
    "assignment": assignment_sheets,
    "evaluation": evaluation_sheets,
    "simulation": simulation_sheets,
    "flexibility_study": flexibility_sheets,
    "crew_comparison": comparison_sheets,
}


class Export(NamedTuple):
    """A file. Its name holds none of the user's text, so it is safe in a header."""

    content: bytes
    media_type: str
    filename: str


class UnknownTableError(ValueError):
    """The job has no table of that name."""


def export(request: Request, result: Model, format: Format, table: str | None = None) -> Export:
    """The table that is named. By default CSV gives the first table, and XLSX all."""
    kind = next(kind for kind in KINDS.values() if type(request) is kind.request)
    sheets = _SHEETS[kind.name](request, result)
    notes = [{"item": "note", "value": note} for note in request.notes]
    sheets["summary"] = sheets["summary"]._replace(rows=[*sheets["summary"].rows, *notes])
    if table is not None and table not in sheets:
        raise UnknownTableError(f"there is no table {table!r}, only {', '.join(sheets)}")
    stem, first = kind.name.replace("_", "-"), table or next(iter(sheets))
    if format == "csv":
        return Export(csv_bytes(sheets[first]), "text/csv; charset=utf-8", f"{stem}-{first}.csv")
    if table is None:
        return Export(xlsx_bytes(sheets), _XLSX, f"{stem}.xlsx")
    return Export(xlsx_bytes({table: sheets[table]}), _XLSX, f"{stem}-{table}.xlsx")

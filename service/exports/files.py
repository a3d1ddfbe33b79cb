"""A job's result as a file for a spreadsheet or a map program."""

from typing import Literal, NamedTuple

from service.exports.delimited import csv_bytes
from service.exports.project import project_bytes, template_bytes
from service.exports.variants import variant_plans
from service.exports.xlsx import xlsx_bytes
from service.results.document import Document
from service.results.kinds import document_of, kind_of
from service.results.table import Table
from solver_core.region.models import Region
from solver_core.schema import Model, Request

Format = Literal["csv", "xlsx", "geojson"]

_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


class Export(NamedTuple):
    """A file. Its name holds none of the user's text, so it is safe in a header."""

    content: bytes
    media_type: str
    filename: str


class ExportError(ValueError):
    """The job has nothing of what was asked for."""

    def __init__(self, parameter: Literal["table", "format"], detail: str) -> None:
        super().__init__(detail)
        self.parameter = parameter


def export(request: Request, result: Model, format: Format, table: str | None = None) -> Export:
    """The table that is named. By default CSV gives the first table, and XLSX the whole project.

    A plan within a scenario comparison or a quote is named like a table, and is exported as an
    assignment is.
    """
    stem = kind_of(request).replace("_", "-")
    plans = variant_plans(request, result)
    if table in plans:
        file = export(plans[table].request(), plans[table].result, format)
        return file._replace(filename=f"{stem}-{table}.{format}")
    document = document_of(request, result)
    if format == "geojson":
        if plans:
            raise ExportError("table", f"GeoJSON holds one plan; name one of {', '.join(plans)}")
        return Export(_map(request, document, table), "application/geo+json", f"{stem}.geojson")
    items = [*document.facts.items(), *(("warning", each) for each in document.warnings)]
    items += [("note", note) for note in request.notes]
    summary = Table(items, (), ("item", "value"), lambda row: [{"item": row[0], "value": row[1]}])
    sheets = {**document.sheets, "summary": summary}
    if table is not None and table not in sheets:
        known = ", ".join([*sheets, *plans])
        raise ExportError("table", f"there is no table {table!r}, only {known}")
    first = table or next(iter(sheets))
    if format == "csv":
        return Export(csv_bytes(sheets[first]), "text/csv; charset=utf-8", f"{stem}-{first}.csv")
    if table is None and plans:
        return Export(xlsx_bytes(sheets), _XLSX, f"{stem}.xlsx")
    if table is None:
        return Export(project_bytes(kind_of(request), request, sheets), _XLSX, f"{stem}.xlsx")
    return Export(xlsx_bytes({table: sheets[table]}), _XLSX, f"{stem}-{table}.xlsx")


def template() -> Export:
    """An empty workbook for a whole project."""
    return Export(template_bytes(), _XLSX, "project.xlsx")


def _map(request: Request, document: Document, table: str | None) -> bytes:
    from service.exports.geojson import geojson_bytes

    if table is not None:
        raise ExportError("table", "GeoJSON holds the map, not a table")
    if not isinstance(request, Region) or not any(site.location for site in request.sites):
        raise ExportError("format", "GeoJSON needs a plan whose sites have coordinates")
    plan, loads = (
        {str(row["id"]): row for row in document.sheets[name].rows()}
        for name in ("plan", "technicians")
    )
    return geojson_bytes(request, plan, loads)

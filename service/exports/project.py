"""The workbook of a whole project: the tables of a result, and its request in editable sheets."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from service.exports.xlsx import xlsx_bytes
from service.results.table import Table
from service.workbook.sheets import Sheet, request_sheets, template_sheets
from solver_core.schema import Request

_KEYS = {
    "levels": ("within_hours", "probability", "call_type"),
    "call_types": ("id",),
    "teams": ("technicians",),
}
"""A result's table of such a name has rows for some of the request's, which these fields match."""


def project_bytes(kind: str, request: Request, results: Mapping[str, Table[Any]]) -> bytes:
    """Where a result has a table of the same name, one sheet holds both."""
    tables = dict(results)
    for name, sheet in request_sheets(
        kind, request, "plan" if "plan" in results else "sites"
    ).items():
        if name not in results:
            tables[name] = _table(sheet)
        elif name in _KEYS:
            tables[name] = _joined(_table(sheet), results[name], _KEYS[name])
        else:
            tables[name] = replace(results[name], text_fields=sheet.text_fields)
    return xlsx_bytes(tables)


def template_bytes() -> bytes:
    """An empty workbook to fill in."""
    return xlsx_bytes({name: _table(sheet) for name, sheet in template_sheets().items()})


def _table(sheet: Sheet) -> Table[Any]:
    return Table(sheet.records, (), sheet.fields, sheet.rows, text_fields=sheet.text_fields)


def _joined(given: Table[Any], found: Table[Any], keys: tuple[str, ...]) -> Table[Any]:
    figures = {tuple(map(row.get, keys)): row for row in found.rows()}
    rows = [{**figures.get(tuple(map(row.get, keys)), {}), **row} for row in given.rows()]
    fields = list(dict.fromkeys([*found.extent()[0], *given.fields]))
    return Table(rows, (), fields, lambda row: [row], text_fields=given.text_fields)

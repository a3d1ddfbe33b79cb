"""A request as the sheets of a workbook."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from pydantic import BaseModel

from service.workbook import layout
from service.workbook.columns import Column
from service.workbook.layout import CONTRACTS, DAYS, OWNER, SITES, TARGETS, RecordSheet
from service.workbook.values import Value, cells_of
from solver_core.assignment.models import AssignmentRequest
from solver_core.schema import Request

Row = Mapping[str, Value]

_HOW_IT_IS_READ = (
    "The sheets and columns that are listed here are the request: edit them, and import the "
    "workbook again. Any others, such as targets and technicians, are results and are not read. "
    "An empty cell means the default."
)
_FORMS = {
    "flag": "TRUE or FALSE.",
    "texts": "Put semicolons between entries.",
    "numbers": "Put spaces between numbers.",
    "duration": "The mean; the columns beside it give its distribution and standard deviation.",
}
_GRIDS = {
    "travel_times": "Optional, for site_to_site: hours from each row's site to each column's.",
    "weekly_profile": "Optional: a weight for every hour of the week, if calls have peaks.",
    "notes": "Remarks on the input, which reports print.",
}


class Sheet(NamedTuple):
    """The columns that it always has, and the rows that each of its records gives."""

    fields: Sequence[str]
    records: Sequence[Any]
    rows: Callable[[Any], Iterable[Row]] = lambda row: [row]
    text_fields: Collection[str] = ()
    """The columns in which a spreadsheet must not turn 017 into 17."""


def request_sheets(kind: str, request: Request, sites_sheet: str = "sites") -> dict[str, Sheet]:
    """Every sheet that this kind of request can fill, and a guide to them.

    A job that has a plan replaces the sites by its own table, and tells that table's name.
    """
    sheets = {
        sites_sheet if sheet is SITES else sheet.name: _records(sheet, request)
        for sheet in layout.record_sheets(kind)
    }
    values = request.model_dump(include=_setting_fields(kind), exclude={"history": {"calls"}})
    for name, columns in layout.setting_columns(kind).items():
        sheets[name] = _settings(values | {"kind": kind}, columns)
    if layout.has_field(kind, "travel"):
        ids = [site.id for site in getattr(request, "sites", ())]
        sheets["travel_times"] = _travel_times(ids, values["travel"].get("matrix_hours") or [])
        sheets["weekly_profile"] = _profile(getattr(request, "weekly_profile", None))
    sheets["notes"] = Sheet(
        ["note"], [{"note": note} for note in request.notes], text_fields=["note"]
    )
    guide = list(_guide(kind, sites_sheet, sheets))
    return sheets | {"guide": Sheet(["sheet", "column", "meaning"], guide)}


def template_sheets() -> dict[str, Sheet]:
    """An empty workbook that asks for the smallest crew."""
    empty: dict[str, Any] = {"contracts": [], "sites": [], "technicians": []}
    return request_sheets(
        "assignment", AssignmentRequest.model_construct(objective="min_crew", **empty)
    )


def site_cells(site: BaseModel) -> dict[str, Value]:
    """A site in the columns from which it imports again."""
    cells = cells_of(site.model_dump(), SITES.columns)
    return {name: value for name, value in cells.items() if (name, value) != ("optional", False)}


def _setting_fields(kind: str) -> set[str]:
    return {column.path[0] for each in layout.setting_columns(kind).values() for column in each}


def _records(sheet: RecordSheet, request: Request) -> Sheet:
    records: Any = request
    for step in sheet.path:
        records = getattr(records, step, None)
    columns = _columns(sheet)
    rows = {SITES: _site_rows, CONTRACTS: _contract_rows}.get(sheet, partial(_rows, columns))
    fields = [name for column in columns for name in column.usual_names]
    texts = {name for column in (*columns, *sheet.columns) for name in column.text_names}
    return Sheet(fields, records or [], rows, texts)


def _columns(sheet: RecordSheet) -> list[Column]:
    if sheet is SITES:
        return [OWNER if each.path == ("current_technician",) else each for each in sheet.columns]
    if sheet is CONTRACTS:
        return [sheet.columns[0], *TARGETS.columns, *sheet.columns[1:]]
    return sheet.columns


def _rows(columns: Sequence[Column], record: Any) -> list[Row]:
    return [cells_of(record if isinstance(record, dict) else record.model_dump(), columns)]


def _site_rows(site: Any) -> list[Row]:
    cells = site_cells(site)
    cells[OWNER.name] = cells.pop("previous_technician", None)
    return [cells]


def _contract_rows(contract: Any) -> list[Row]:
    """What holds for the whole contract stands once, in its first row."""
    first, *others = [cells_of(t.model_dump(), TARGETS.columns) for t in contract.targets] or [{}]
    terms = cells_of(contract.model_dump(), CONTRACTS.columns)
    return [terms | first, *({"id": contract.id, **target} for target in others)]


def _settings(values: Mapping[str, Any], columns: Sequence[Column]) -> Sheet:
    rows: list[Row] = []
    for column in columns:
        cells = dict.fromkeys(column.usual_names) | cells_of(values, [column])
        for name, value in cells.items():
            meaning = _meaning(column) if name == column.name else None
            rows.append({"setting": name, "value": value, "meaning": meaning})
    return Sheet(["setting", "value", "meaning"], rows, text_fields=["value"])


def _travel_times(ids: Sequence[str], matrix: Sequence[Sequence[float]]) -> Sheet:
    corner = "from \\ to"
    while corner in ids:
        corner += "."

    def rows(index: int) -> list[Row]:
        return [{corner: ids[index], **dict(zip(ids, matrix[index], strict=True))}]

    return Sheet([corner], range(len(matrix)), rows, [corner])


def _profile(weights: Sequence[float] | None) -> Sheet:
    rows = [
        {"hour": hour, **dict(zip(DAYS, (weights or [])[hour::24], strict=False))}
        for hour in range(24)
    ]
    return Sheet(["hour", *DAYS], rows)


def _meaning(column: Column) -> str:
    form = _FORMS.get(column.form, "")
    if column.form == "entries":
        form = f"Write {':'.join(column.keys)}, with semicolons between entries."
    return f"{column.meaning} {form}".replace("`", "").strip()


def _guide(kind: str, sites_sheet: str, sheets: Mapping[str, Sheet]) -> Iterator[Row]:
    yield {"meaning": _HOW_IT_IS_READ}
    for sheet in layout.record_sheets(kind):
        name = sites_sheet if sheet is SITES else sheet.name
        yield {"sheet": name, "meaning": sheet.meaning}
        for column in _columns(sheet):
            yield {"sheet": name, "column": column.name, "meaning": _meaning(column)}
    for name in layout.setting_columns(kind):
        yield {"sheet": name, "meaning": "A row for each setting, with its meaning."}
    yield from ({"sheet": name, "meaning": text} for name, text in _GRIDS.items() if name in sheets)

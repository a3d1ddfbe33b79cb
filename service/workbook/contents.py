"""All that a workbook holds, in the fields of requests. Nothing is validated yet."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, get_args

from service.imports.cells import text_of
from service.imports.errors import FileError, listed, quoted
from service.workbook import layout
from service.workbook.book import Book, NoProjectError, key_of
from service.workbook.columns import Column
from service.workbook.grids import read_profile, read_travel_times
from service.workbook.layout import CONTRACTS, OWN_CONTRACT, OWNER, SITES, TARGETS, RecordSheet
from service.workbook.models import WorkbookKind
from service.workbook.places import Places, cell_place, refusal
from service.workbook.totals import without_totals
from service.workbook.values import CellError, Cells, put, record_of
from solver_core.schema import MOST_FAULTS

Record = dict[str, Any]


class Contents:
    """Reading goes on after a faulty cell, so that one refusal lists them all."""

    def __init__(self, book: Book) -> None:
        self.book = book
        self.places = Places()
        self.fields: Record = {}
        self.plan: list[Record] = []
        """An assignment for each site that has a technician."""
        self._faults: list[str] = []
        self._setting_cells: dict[str, str] = {}
        self.kind = self._read_settings()
        if layout.has_field(self.kind, "sites"):
            self._read_region()
        else:
            self._read_list(layout.STUDY_CREW)
        notes = [(n, cells) for n, cells in book.rows("notes", "note".__eq__) if "note" in cells]
        self.fields["notes"] = [text_of(cells["note"]) for _, cells in notes]
        self.places.add_list(("notes",), "notes", [], [("notes", number) for number, _ in notes])
        if self._faults:
            raise refusal(self._faults)

    def _fail(self, place: str, detail: object) -> None:
        self._faults.append(f"{place}: {detail}")
        if len(self._faults) >= MOST_FAULTS:
            raise refusal(self._faults)

    def _read_settings(self) -> WorkbookKind:
        found = {sheet: self._settings_of(sheet) for sheet in layout.SETTING_SHEETS}
        if "kind" not in found["settings"][1]:
            raise NoProjectError
        kinds: Sequence[WorkbookKind] = get_args(WorkbookKind)
        kind = next((k for k in kinds if k == key_of(found["settings"][0].get("kind", ""))), None)
        if kind is None:
            raise FileError(f"Sheet settings: the kind of job must be one of {', '.join(kinds)}.")
        for sheet, (cells, rows) in found.items():
            # Whoever changes the kind may keep or add the settings of another.
            columns = list(
                {
                    column.name: column
                    for each in (*kinds, kind)
                    for column in layout.setting_columns(each).get(sheet, [])
                }.values()
            )
            self.places.add_settings(sheet, columns, rows)
            self._setting_cells |= cells
            for name in cells:
                if not any(column.has(name) for column in columns):
                    self._fail(f"Sheet {sheet}, row {rows[name]}", f"{quoted(name)} is no setting")
            try:
                self.fields |= record_of(cells, columns)
            except CellError as error:
                self._fail(f"Sheet {sheet}, row {rows[error.name]}, setting {error.name}", error)
        del self.fields["kind"]
        return kind

    def _settings_of(self, sheet: str) -> tuple[Cells, Mapping[str, int]]:
        values: dict[str, str] = {}
        rows: dict[str, int] = {}
        for number, cells in self.book.rows(sheet, ("setting", "value", "meaning").__contains__):
            name = key_of(cells.get("setting", ""))
            if name and rows.setdefault(name, number) != number:
                self._fail(cell_place(sheet, number, None), f"{name} is also in row {rows[name]}")
            if "value" in cells:
                values[name] = cells["value"]
                rows.setdefault(name, number)
        return values, rows

    def _read_region(self) -> None:
        for sheet in layout.RECORD_SHEETS:
            if sheet is SITES:
                self._read_sites(layout.PLAN if layout.PLAN.name in self.book else SITES)
            elif sheet is CONTRACTS:
                self._read_contracts()
            else:
                self._read_list(sheet)
        self.places.add_list(("weekly_profile",), "weekly_profile", [], [])
        self.places.add_list(("travel", "matrix_hours"), "travel_times", [], [])
        if profile := read_profile(self.book):
            self.fields["weekly_profile"] = profile
        ids = [site.get("id", "") for site in self.fields.get("sites", [])]
        if not self._faults and (matrix := read_travel_times(self.book, ids)):
            if self.fields.get("travel", {}).get("type") == "site_to_site":
                self.fields["travel"]["matrix_hours"] = matrix
            else:
                self.book.warnings.append("Only site_to_site travel uses the sheet travel_times.")

    def _records(
        self, sheet: RecordSheet, columns: Sequence[Column]
    ) -> Iterator[tuple[tuple[str, int], Cells, Record]]:
        def is_known(name: str) -> bool:
            is_result = any(name == each or name.startswith(f"{each}_") for each in sheet.results)
            return is_result or any(column.has(name) for column in columns)

        warnings = self.book.warnings
        for part in self.book.parts(sheet.name):
            for number, cells in without_totals(part, self.book.rows(part, is_known), warnings):
                try:
                    if record := record_of(cells, columns):
                        yield (part, number), cells, record
                except CellError as error:
                    self._fail(cell_place(part, number, error.name), error)

    def _read_list(self, sheet: RecordSheet) -> None:
        rows = []
        records = []
        for row, _, record in self._records(sheet, sheet.columns):
            rows.append(row)
            records.append(record)
        self.places.add_list(sheet.path, sheet.name, sheet.columns, rows)
        if records:
            put(self.fields, sheet.path, records)

    def _read_sites(self, sheet: RecordSheet) -> None:
        """Without a column for the previous technician, the sheet shows the current plan."""
        is_current = not self.book.has_column(sheet.name, "previous_technician")
        rows = []
        served_rows = []
        changed: set[str] = set()
        for row, cells, site in self._records(sheet, [*sheet.columns, OWNER, OWN_CONTRACT]):
            assignment = {"site": site.get("id"), "technician": site.pop(OWNER.name, None)}
            if own := site.pop(OWN_CONTRACT.name, None):
                assignment["contract"] = site.get("contract")
                site["contract"] = own
            if assignment["technician"]:
                self.plan.append(assignment)
                served_rows.append(row)
                if is_current:
                    site["current_technician"] = assignment["technician"]
            rows.append(row)
            self.fields.setdefault("sites", []).append(site)
            changed |= {
                name
                for name in layout.COPIED_SETTINGS
                if name in cells
                and _words(cells[name]) != _words(self._setting_cells.get(name, ""))
            }
        owner = Column(OWNER.name, ("current_technician",), "text")
        self.places.add_list(sheet.path, sheet.name, [owner, *sheet.columns], rows)
        self.places.add_list(("assignments",), sheet.name, [OWNER, *sheet.columns], served_rows)
        if changed:
            self.book.warnings.append(
                f"Sheet {sheet.name} has other values for {listed(sorted(changed))} than the "
                "sheets calendar and settings, which are the ones that count."
            )

    def _read_contracts(self) -> None:
        contracts: dict[str, Record] = {}
        first_rows = []
        target_rows: dict[str, list[tuple[str, int]]] = {}
        target_fields = {column.path[0] for column in TARGETS.columns}
        for row, _, record in self._records(CONTRACTS, [*CONTRACTS.columns, *TARGETS.columns]):
            name = record.get("id", "")
            if name not in contracts:
                contracts[name] = {"targets": []}
                first_rows.append(row)
                target_rows[name] = []
            if target := {field: record.pop(field) for field in target_fields & record.keys()}:
                contracts[name]["targets"].append(target)
                target_rows[name].append(row)
            for field, value in record.items():
                if contracts[name].setdefault(field, value) != value:
                    detail = "holds for the whole contract, but an earlier row has another value"
                    self._fail(cell_place(*row, field), detail)
        self.places.add_list(CONTRACTS.path, CONTRACTS.name, CONTRACTS.columns, first_rows)
        for index, rows in enumerate(target_rows.values()):
            path = ("contracts", index, "targets")
            self.places.add_list(path, CONTRACTS.name, TARGETS.columns, rows)
        if contracts:
            self.fields["contracts"] = list(contracts.values())


def _words(cell: str) -> list[str]:
    return cell.replace(";", " ").split()

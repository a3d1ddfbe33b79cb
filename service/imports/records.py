"""Tables with one row for each site or technician.

A plan that lacks a site is a wrong plan, so a faulty row is refused here, not left out.
"""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import Any, TypeVar

import numpy as np
from pydantic import ValidationError

from service.imports.cells import list_of, text_of
from service.imports.errors import FileError, FileTooLargeError, counted, listed, quoted
from service.imports.header import Vocabulary, name_key
from service.imports.numbers import NumberReader, readings, share_of
from service.imports.parameters import DurationUnit
from service.imports.table import Table
from solver_core.schema import MOST_FAULTS, Model

Made = TypeVar("Made", bound=Model)

SPARE_ROWS = 100
"""Room above a limit for totals and notes."""

TOTAL = re.compile(
    r"(grand |sub-? ?)?totals?|sum|(zwischen|gesamt)?summe|gesamt(ergebnis)?|tota(al|le|lt)"
    r"|total g[ée]n[ée]ral|итого|合計|合计|总计|합계",
    re.IGNORECASE,
)
_AVERAGE = re.compile(r"average|avg|mean|mittelwert|durchschnitt|moyenne|promedio", re.IGNORECASE)
_YES = ("yes", "true", "y", "x", "1")


class CellError(Exception):
    """What is wrong with one field of a row."""

    def __init__(self, field: str, cause: str) -> None:
        super().__init__(cause)
        self.field = field


class Record:
    """One row. A field that the table lacks reads as empty."""

    def __init__(self, table: Table, readers: Mapping[str, NumberReader], position: int) -> None:
        self.table, self._readers, self.position = table, readers, position

    def cell(self, field: str) -> str:
        return self.table.column(field)[self.position] if field in self.table.fields else ""

    def text(self, field: str) -> str | None:
        return text_of(self.cell(field)) or None

    def entries(self, field: str) -> list[str]:
        return list_of(text_of(self.cell(field)))

    def number(self, field: str, unit: DurationUnit | None = None) -> float | None:
        """The field's number; with a unit, its length of time in hours."""
        if field not in self._readers:
            return None
        reader, cell = self._readers[field], self.cell(field)
        try:
            return reader.number(cell) if unit is None else reader.hours(cell, unit)
        except ValueError as error:
            raise CellError(field, str(error)) from None

    def rate(self, field: str, hours_in: Mapping[str, float]) -> float | None:
        """Per working hour, from a field whose name ends in its period."""
        number = self.number(field)
        return None if number is None else number / hours_in[field.rpartition("_")[2]]

    def share(self, field: str) -> float | None:
        """0.8 or 80%; also 80, if the column's name says that it holds percentages."""
        if self.cell(field).rstrip().endswith("%") and (share := share_of(self.cell(field))):
            return share
        number = self.number(field) if share_of(self.cell(field)) != 0 else 0
        if number and re.search(r"(?i)%|per ?cent|\bpct", self.table.name(field)):
            # A workbook stores 80% as 0.8, whatever the column is called.
            is_fraction = number <= 1 and self._readers[field].largest <= 1
            return number if is_fraction else number / 100
        return number

    def flag(self, field: str, *, default: bool = False) -> bool:
        text = (self.text(field) or "").lower()
        if text not in ("", *_YES, "no", "false", "n", "0"):
            raise CellError(field, f"{quoted(text)} is neither yes nor no")
        return text in _YES if text else default

    def location(self) -> dict[str, float] | None:
        lat, lon = self.number("lat"), self.number("lon")
        if lat is None and lon is None:
            return None
        if lat is None or lon is None:
            raise CellError("lat" if lat is None else "lon", "a location needs both lat and lon")
        return {"lat": lat, "lon": lon}

    def validate(self, model: type[Made], values: dict[str, Any], **sources: str) -> Made:
        """The model of these values. `sources` has the field behind a value of another name."""
        try:
            return model.model_validate({k: v for k, v in values.items() if v is not None})
        except ValidationError as error:
            fault = error.errors()[0]
            steps = [sources.get(str(step), str(step)) for step in reversed(fault["loc"])]
            field = next((step for step in steps if step in self.table.fields), steps[-1])
            cause = f"{quoted(self.cell(field))} is not allowed: {fault['msg'].lower()}"
            raise CellError(field, cause if self.text(field) else "is empty") from None


def require_id(table: Table) -> None:
    """Check the columns. Names serve as ids in a table that has none."""
    table.check_columns()
    if "id" not in table.fields:
        if "name" not in table.fields:
            raise table.missing_column("id", "the id")
        table.fields["id"] = table.fields.pop("name")


def load_records(table: Table, vocabulary: Vocabulary, most: int, amounts: Sequence[str]) -> None:
    """Read the rows, and set aside totals of the `amounts` and remarks."""
    table.load(range(len(table.names)), most + SPARE_ROWS)
    if table.overlong:
        raise FileError(
            f"Row {table.row_numbers[table.overlong[0]]} has more cells than there are column "
            "names. Put quotation marks around values that contain the separator, such as 1,5."
        )
    rows = [[text_of(cell) for cell in row] for row in zip(*table.cells.values(), strict=True)]
    remarks = [i for i, row in enumerate(rows) if _is_remark(row, len(vocabulary.required) > 1)]
    table.leave_out(remarks, "note", "a remark, not a row of the table")
    table.leave_out(_totals(table, rows, amounts), "total_row", "a total of other rows")
    if aside := [str(number) for number in table.row_numbers[~table.in_use]]:
        table.warnings.append(
            f"Left out as totals, remarks or repeated column names: row {', '.join(aside[:20])}."
        )
    if not table.in_use.any():
        raise FileError("The table has only totals and remarks below its column names.")
    if table.in_use.sum() > most:
        raise FileTooLargeError(f"The table has more than {most:,} rows, the limit.")
    _warn_of_near_misses(table, vocabulary)


def _is_remark(row: list[str], needs_more_than_id: bool) -> bool:
    texts = [text for text in row if text]
    if len(texts) != 1:
        return not texts
    sentence = len(texts[0].split()) > 5 or re.match(r"\(\d+ rows|[^:]+: ", texts[0])
    return texts[0].startswith(("```", "# ")) or (needs_more_than_id and bool(sentence))


def _totals(table: Table, rows: list[list[str]], amounts: Sequence[str]) -> list[int]:
    """The rows that say "Total" or "Average" and are that, since a client may be called so too."""
    columns = [table.column(field) for field in amounts if field in table.fields]
    found: list[int] = []
    # By column and decimal mark: the sums of all rows so far, and of those since the last total.
    whole: dict[tuple[int, str], float] = {}
    part: dict[tuple[int, str], float] = {}
    for position, row in enumerate(rows):
        values = {
            (index, mark): value
            for index, cells in enumerate(columns)
            for mark, value in readings(cells[position]).items()
        }
        if any(map(_AVERAGE.fullmatch, row)) and (count := position - len(found)):
            means = ((value, whole.get(key, 0) / count) for key, value in values.items())
            if any(math.isclose(*pair, rel_tol=0.02) for pair in means):
                found.append(position)
                continue
        if label := _total_label(row):
            sums = (
                (value, above.get(key, 0))
                for key, value in values.items()
                for above in (whole, part)
            )
            adds_up = any(math.isclose(*pair, rel_tol=0.005) for pair in sums)
            if adds_up or (not values and TOTAL.fullmatch(label)):
                found.append(position)
                part.clear()
                continue
            if TOTAL.fullmatch(label) and len(table.warnings) < 10:
                table.warnings.append(
                    f"Row {table.row_numbers[position]} says {quoted(label)} but is not the sum of "
                    "the rows above, so it was kept. Delete it if it is a total."
                )
        for above in (whole, part):
            above.update({key: above.get(key, 0) + value for key, value in values.items()})
    return found


def _total_label(row: list[str]) -> str | None:
    """The row's one text besides numbers, if it is such as "Total" or "Total north"."""
    texts = [text.rstrip(":") for text in row if text]
    label = next((text for text in texts if TOTAL.match(text)), "")
    words = (label, label.partition(" ")[0])
    if any(map(TOTAL.fullmatch, words)) and all(text == label or readings(text) for text in texts):
        return label
    return None


def _warn_of_near_misses(table: Table, vocabulary: Vocabulary) -> None:
    """A misspelt optional column would otherwise change the plan without a word."""
    absent = {
        key: field
        for field, keys in vocabulary.fields.items()
        if field not in table.fields and field not in table.given
        for key in keys
    }
    used = {key for field in table.fields for key in vocabulary.fields[field]}
    for index, name in enumerate(table.names):
        close = get_close_matches(name_key(name), [*absent, *used], n=1, cutoff=0.85)
        if index not in table.fields.values() and close and close[0] in absent:
            table.warnings.append(
                f"The column {quoted(name)} was not used. If it is {absent[close[0]]}, set "
                f"`column` to '{absent[close[0]]}:{name}'."
            )


def read_records(
    table: Table, readers: Mapping[str, NumberReader], make: Callable[[Record], Made]
) -> list[Made]:
    """What `make` makes of each row, or a refusal that lists the faulty cells."""
    made: list[Made] = []
    faults: list[str] = []
    rows_by_id: dict[str | None, int] = {}
    for position in np.flatnonzero(table.in_use).tolist():
        record, row = Record(table, readers, position), int(table.row_numbers[position])
        try:
            if (name := record.text("id")) is None:
                raise CellError("id", "is empty; fill it in, or delete the row if it is no entry")
            if rows_by_id.setdefault(name, row) != row:
                raise CellError("id", f"{quoted(name)} is also in row {rows_by_id[name]}")
            made.append(make(record))
        except CellError as error:
            known = error.field in table.fields
            faults.append(
                f"{table.place(error.field, position) if known else f'Row {row}'}: {error}."
            )
    if faults:
        more = f" Faults in {counted(len(faults) - 1, 'more row')} follow." if faults[1:] else ""
        raise FileError(faults[0] + more, faults=faults[:MOST_FAULTS])
    warn_of_doubtful_ids(table, filter(None, rows_by_id))
    return made


def id_key(name: str) -> str:
    """What ids have in common that differ only in case or leading zeros."""
    return name.casefold().lstrip("0")


def warn_of_doubtful_ids(table: Table, ids: Iterable[str]) -> None:
    """Ids are taken as they are, but some show that they were typed twice or mangled."""
    first: dict[str, str] = {}
    twins: list[str] = []
    numbers = []
    for name in ids:
        if (other := first.setdefault(id_key(name), name)) != name:
            twins += [name] if other in twins[-6:] else [other, name]
        if re.fullmatch(r"\d+\.0|\d[.,]\d+E\+\d+", name):
            numbers.append(name)
    if twins:
        table.warnings.append(
            "Some ids differ only in case or leading zeros, and were kept apart: "
            f"{listed(twins, 6)}."
        )
    if numbers:
        table.warnings.append(
            f"Some ids look as if a spreadsheet had turned them into numbers: {listed(numbers, 3)}."
        )

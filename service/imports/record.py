"""One row of a table, read field by field."""

import re
from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import ValidationError

from service.imports.cells import entries_of, says_unknown, text_of
from service.imports.coordinates import degrees_of, place_of
from service.imports.errors import quoted
from service.imports.numbers import NumberReader, share_of
from service.imports.parameters import DurationUnit
from service.imports.table import Table
from solver_core.schema import Model

Made = TypeVar("Made", bound=Model)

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
        cell = self.cell(field)
        if field != "id" and not self.table.is_export and says_unknown(cell):
            return None
        return text_of(cell) or None

    def entries(self, field: str) -> list[str]:
        """A list, from this row and those in which the record goes on."""
        entries = entries_of(self.cell(field)) if self.text(field) else []
        if field not in self.table.fields:
            return entries
        for position in self.table.further_rows.get(self.position, ()):
            entries += [
                each
                for each in entries_of(self.table.column(field)[position])
                if each not in entries
            ]
        return entries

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
        if self.text("coordinates"):
            place = place_of(self.cell("coordinates"), self.table.name("coordinates"))
            if place is None or abs(place[0]) > 90 or abs(place[1]) > 180:
                cause = "is not a latitude and a longitude, such as 53.35, -6.26"
                raise CellError("coordinates", f"{quoted(self.cell('coordinates'))} {cause}")
            return {"lat": place[0], "lon": place[1]}
        lat = self._degrees("lat", "NS")
        lon = self._degrees("lon", "EW")
        if lat is None and lon is None:
            return None
        if lat is None or lon is None:
            raise CellError("lat" if lat is None else "lon", "a location needs both lat and lon")
        return {"lat": lat, "lon": lon}

    def _degrees(self, field: str, sides: str) -> float | None:
        try:
            return self.number(field)
        except CellError:
            if (degrees := degrees_of(self.cell(field), sides)) is None:
                raise
            return degrees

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

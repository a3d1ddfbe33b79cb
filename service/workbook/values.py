"""A record as the cells of a row, and back."""

import re
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any

from service.imports.cells import list_of, list_text, text_of
from service.imports.errors import quoted
from service.imports.numbers import readings
from service.workbook.columns import SPREADS, Column, Path

Value = str | float | bool | None
Cells = Mapping[str, str]
"""The filled cells of a row as they were read, by the names of their columns."""

_SAMPLES_PER_CELL = 1200
"""A cell holds 32,767 characters, and a number takes up to 25."""
_YES = ("true", "yes", "y", "x", "1")
_NO = ("false", "no", "n", "0")


class CellError(ValueError):
    """A cell that cannot be read."""

    def __init__(self, name: str, detail: str) -> None:
        super().__init__(detail)
        self.name = name


def cells_of(record: Mapping[str, Any], columns: Iterable[Column]) -> dict[str, Value]:
    """The cells for those fields that a dumped model has."""
    cells: dict[str, Value] = {}
    for column in columns:
        value: Any = record
        for step in column.path:
            value = None if value is None else value.get(step)
        if column.is_duration and isinstance(value, dict):
            cells |= _duration_cells(value, column)
        elif value is not None:
            cells[column.name] = _cell(value, column)
    return cells


def record_of(cells: Cells, columns: Iterable[Column]) -> dict[str, Any]:
    """The fields that these cells give, not yet validated."""
    record: dict[str, Any] = {}
    for column in columns:
        value = _duration(cells, column) if column.is_duration else _value(cells, column)
        if value is not None:
            put(record, column.path, value)
    return record


def put(record: dict[str, Any], path: Path, value: object) -> None:
    """Set a nested field."""
    for step in path[:-1]:
        record = record.setdefault(step, {})
    record[path[-1]] = value


def number(cell: str, name: str) -> float:
    """A number, also where it was typed as text: `1,5` or `90%`."""
    try:
        return float(cell)
    except ValueError:
        text = cell.strip()
    values = set(readings(text.removesuffix("%").strip()).values())
    if len(values) != 1:
        cause = "can be read as two numbers" if values else "is not a number"
        raise CellError(name, f"{quoted(text)} {cause}")
    return values.pop() / (100 if text.endswith("%") else 1)


def _cell(value: Any, column: Column) -> Value:
    if column.form == "texts":
        return list_text([str(each) for each in value])
    if column.form == "numbers":
        return _numbers_text(value)
    if column.form == "entries":
        name, amount = column.keys
        return list_text([f"{each[name]}:{each[amount]!r}" for each in value]) or "[]"
    cell: Value = value.isoformat() if isinstance(value, date) else value
    return cell


def _numbers_text(numbers: Iterable[float]) -> str:
    # Adding zero turns a negative zero, which would start a formula, into a plain one.
    return " ".join(repr(each + 0) for each in numbers)


def _duration_cells(duration: Mapping[str, Any], column: Column) -> dict[str, Value]:
    cells: dict[str, Value] = {column.shape_name: duration["type"]}
    for key, value in duration.items():
        if key in ("mean", "value"):
            cells[column.name] = value
        elif key == "samples":
            for part, start in enumerate(range(0, len(value), _SAMPLES_PER_CELL), start=1):
                name = _samples_name(column, part)
                cells[name] = _numbers_text(value[start : start + _SAMPLES_PER_CELL])
        elif key != "type":
            cells[f"{column.name}_{key}"] = value
    return cells


def _samples_name(column: Column, part: int) -> str:
    return f"{column.name}_samples" + (f"_{part}" if part > 1 else "")


def _value(cells: Cells, column: Column) -> object:
    name = column.name
    if name not in cells or not (text := text_of(cells[name])):
        return None
    match column.form:
        case "number":
            return number(cells[name], name)
        case "flag" if text.lower() in (*_YES, *_NO):
            return text.lower() in _YES
        case "flag":
            raise CellError(name, f"{quoted(text)} is neither yes nor no")
        case "texts":
            return list_of(text)
        case "numbers":
            return _numbers(text, name)
        case "entries":
            return [_entry(entry, column) for entry in list_of(text)]
    return text


def _numbers(text: str, name: str) -> list[float]:
    return [number(word, name) for word in re.split(r",?[\s;]+", text) if word]


def _entry(entry: str, column: Column) -> dict[str, object]:
    name, colon, amount = entry.rpartition(":")
    if not colon:
        raise CellError(column.name, f"{quoted(entry)} is not {':'.join(column.keys)}")
    return dict(zip(column.keys, (name, number(amount, column.name)), strict=True))


def _duration(cells: Cells, column: Column) -> object:
    names = {"mean": column.name} | {key: f"{column.name}_{key}" for key in SPREADS[:-1]}
    fields: dict[str, Any] = {
        key: number(cells[name], name)
        for key, name in names.items()
        if text_of(cells.get(name, ""))
    }
    for name, cell in cells.items():
        if name.startswith(_samples_name(column, 1)):
            fields.setdefault("samples", []).extend(_numbers(cell, name))
    shape = text_of(cells.get(column.shape_name, "")).lower()
    if not shape and not fields:
        return None
    if not shape and column.form == "mean" and fields.keys() == {"mean"}:
        return fields["mean"]
    shape = shape or _likely_shape(fields, column)
    if shape == "fixed" and "mean" in fields:
        fields["value"] = fields.pop("mean")
    return {"type": shape, **fields}


def _likely_shape(fields: Mapping[str, Any], column: Column) -> str:
    """As in a site table, and for the trip of uniform travel as on the command line."""
    shapes = {"samples": "empirical", "min": "uniform", "max": "uniform", "sd": "lognormal"}
    bare = "fixed" if column.path == ("travel", "hours") else "exponential"
    return next((shape for key, shape in shapes.items() if key in fields), bare)

"""A table of a result: its records, with columns for people and fields for programs."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, Literal, TypeVar

from service.results.wording import NOTHING
from solver_core.queueing.models import Interval

Record = TypeVar("Record")
Tone = Literal["good", "caution", "bad"]
Value = str | float | bool | None
Row = Mapping[str, Value]


@dataclass(frozen=True)
class Cell:
    """What people read in a table, perhaps with a lesser remark or the colour of a verdict."""

    text: str
    remark: str = ""
    tone: Tone | None = None

    def __str__(self) -> str:
        return f"{self.text} ({self.remark})" if self.remark else self.text


@dataclass(frozen=True)
class Column(Generic[Record]):
    """A column for people. Numbers align right, terms stay on one line, and prose gets room."""

    title: str
    cell: Callable[[Record], str | Cell]
    holds: Literal["name", "term", "number", "prose"] = "number"
    detail: bool = False
    """A detail is left out where there is little room, as on a terminal."""


@dataclass(frozen=True)
class Table(Generic[Record]):
    """People read the `columns`, rounded and in words. An export has the `fields`, unrounded."""

    records: Sequence[Record]
    columns: Sequence[Column[Record]] = ()
    fields: Sequence[str] = ()
    """These are exported even if there are no records. A row may bring further ones."""
    values: Callable[[Record], Iterable[Row]] = lambda _: ()
    """The exported rows of a record."""
    featured: Sequence[Record] | None = None
    """The records that people see, if not all in their order. A long table shows its top first."""
    text_fields: Collection[str] = ()
    """A workbook marks these columns as text even while they are empty."""
    is_regular: bool = False
    """Whether each record gives one row of just the `fields`, which spares a long table a pass."""

    def shown(self, details: bool = True) -> tuple[list[Column[Record]], list[list[Cell]]]:
        """The columns that say something about any record, and a row of cells for each record."""
        records = self.records if self.featured is None else self.featured
        columns, cells = [], []
        for column in self.columns:
            if details or not column.detail:
                found = [Cell(c) if isinstance(c, str) else c for c in map(column.cell, records)]
                if any(cell.remark or cell.text not in ("", NOTHING) for cell in found):
                    columns.append(column)
                    cells.append(found)
        return columns, [list(row) for row in zip(*cells, strict=True)]

    def rows(self) -> Iterator[Row]:
        """The exported rows."""
        return (row for record in self.records for row in self.values(record))

    def extent(self) -> tuple[list[str], int]:
        """The fields and after them any others that a row has, and the number of rows."""
        if self.is_regular:
            return list(self.fields), len(self.records)
        names: dict[str, object] = dict.fromkeys(self.fields)
        count = 0
        for row in self.rows():
            names.update(row)
            count += 1
        return list(names), count


def fields_of(model: object, names: Iterable[str]) -> dict[str, Value]:
    """Values that are named like the model's fields. A model of None gives empty ones."""
    return {name: None if model is None else getattr(model, name) for name in names}


def interval_fields(name: str, interval: Interval | None) -> dict[str, Value]:
    """The ends of an interval. Only estimates have these fields."""
    return {} if interval is None else {f"{name}_low": interval.low, f"{name}_high": interval.high}

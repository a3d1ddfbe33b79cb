"""A table to export."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from solver_core.queueing.models import Interval

Cell = str | float | bool | None
Row = Mapping[str, Cell]


class Sheet(NamedTuple):
    """Rows by column name. The `columns` are there even if there are no rows."""

    columns: Sequence[str]
    rows: Sequence[Row]

    def header(self) -> list[str]:
        """The columns, and after them any others that a row has."""
        return list(dict.fromkeys([*self.columns, *(name for row in self.rows for name in row)]))


def fields_of(model: object, names: Iterable[str]) -> dict[str, Cell]:
    """Cells that are named like the model's fields. A model of None gives empty ones."""
    return {name: None if model is None else getattr(model, name) for name in names}


def interval_cells(name: str, interval: Interval | None) -> dict[str, Cell]:
    """The ends of an interval. Only simulated results have these columns."""
    return {} if interval is None else {f"{name}_low": interval.low, f"{name}_high": interval.high}


def summary_sheet(facts: Row, warnings: Iterable[str]) -> Sheet:
    pairs = [*facts.items(), *(("warning", warning) for warning in warnings)]
    return Sheet(("item", "value"), [{"item": item, "value": value} for item, value in pairs])

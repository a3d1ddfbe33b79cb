"""What CSV files and workbooks have in common."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple

Row = tuple[int, list[str]]
"""A row's number, counted from 1 as in a spreadsheet, and its cells."""

HEAD_ROWS = 200


class Layout(NamedTuple):
    """What a sheet shows otherwise than its cells say. Columns are positions in a row's cells."""

    hidden_rows: Sequence[int] = ()
    hidden_columns: Sequence[range] = ()
    merged: Sequence[tuple[int, range]] = ()
    """For each cell that spans several rows, its column and the rows after its first."""


@dataclass
class Grid:
    """One way to see a file as rows: a sheet of a workbook, or a text cut at one separator."""

    name: str
    rows: Callable[[], Iterator[Row]]
    release: Callable[[], None] = lambda: None
    """Frees the memory that reading the rows took."""
    layout: Callable[[], Layout] = Layout

    @cached_property
    def head(self) -> list[Row]:
        """The first rows that are not empty."""
        return list(islice(self.rows(), HEAD_ROWS))

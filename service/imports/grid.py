"""What CSV files and workbooks have in common."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

Row = tuple[int, list[str]]
"""A row's number, counted from 1 as in a spreadsheet, and its cells."""

HEAD_ROWS = 200


@dataclass
class Grid:
    """One way to see a file as rows: a sheet of a workbook, or a text cut at one separator."""

    name: str
    rows: Callable[[], Iterator[Row]]
    release: Callable[[], None] = lambda: None
    """Frees the memory that reading the rows took."""

    @cached_property
    def head(self) -> list[Row]:
        """The first rows that are not empty."""
        return list(islice(self.rows(), HEAD_ROWS))

"""A CSV file or a sheet, read into named columns, with an account of every row."""

from array import array
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, MutableSequence, Sequence
from contextlib import contextmanager
from itertools import islice
from statistics import mode
from typing import Any

import numpy as np

from service.imports.cells import text_of
from service.imports.column import BLOCK_ROWS, Column
from service.imports.decoding import find_encoding
from service.imports.delimited import csv_grids
from service.imports.errors import FileError, FileTooLargeError, counted, listed, quoted
from service.imports.grid import Row
from service.imports.header import (
    Header,
    Vocabulary,
    find_header,
    given_columns,
    match_columns,
    name_key,
)
from service.imports.limits import Limits
from service.imports.models import FileColumn, FileFormat, Reason, RowsLeftOut, ValueCount
from service.imports.parameters import FileParameters
from service.imports.workbook import is_workbook, open_workbook
from solver_core.arrays import Bools, Ints

MOST_VALUES = 100


class Table:
    """Opening finds the column names; `load` then reads the rows."""

    def __init__(
        self,
        data: bytes,
        parameters: FileParameters,
        vocabulary: Vocabulary,
        limits: Limits,
        shorthand: Mapping[str, str | None] = {},
    ) -> None:
        """`shorthand` has the fields whose columns are named by parameters of their own."""
        self.warnings: list[str] = []
        self.given = given_columns(parameters.column, vocabulary)
        self.given |= {name: column for name, column in shorthand.items() if column is not None}
        self._shorthand = shorthand
        self._header, self.format = self._open(data, parameters, vocabulary, limits)
        self.names = self._header.column_names()
        matching = match_columns(self._header, vocabulary, self.given)
        self.fields, self.other_fits = matching.columns, matching.others
        self.row_numbers: Ints = np.zeros(0, dtype=np.int64)
        self.in_use: Bools = np.zeros(0, dtype=np.bool_)
        self.cells: dict[int, Column] = {}
        self.overlong: list[int] = []
        """The positions of rows with more cells than there are column names."""
        self._counts: dict[int, Counter[str]] = {}
        self.left_out: list[RowsLeftOut] = []

    def _open(
        self, data: bytes, parameters: FileParameters, vocabulary: Vocabulary, limits: Limits
    ) -> tuple[Header, FileFormat]:
        if len(data) > limits.file_bytes:
            raise FileTooLargeError(f"The file has more than {limits.file_bytes / 2**20:,g} MB.")
        sheets = encoding = None
        if is_workbook(data):
            grids, sheets, warning = open_workbook(data, parameters.sheet, limits)
        else:
            encoding, warning = find_encoding(data, parameters.encoding)
            grids = csv_grids(data, encoding, parameters.separator)
        self.warnings += [warning] if warning else []
        headers, errors = [], []
        for grid in grids:
            try:
                headers.append(find_header(grid, vocabulary, self.given, parameters.header_row))
            except FileError as error:
                errors.append(error)
        found = [header for header in headers if header is not None]
        # Under a wrong separator sound quotes can look open, so that alone is no fault.
        if errors and (sheets or not any(header.even_rows for header in found)):
            raise errors[0]
        if not found and parameters.header_row is not None:
            raise FileError(f"`header_row` is {parameters.header_row}, an empty row.", "header_row")
        if not found:
            raise FileError("The file is empty.")
        if sheets:
            header = _choose_sheet(found, vocabulary)
            return header, FileFormat(
                type="xlsx", sheet=header.grid.name, sheets=sheets, header_row=header.row
            )
        header = max(found, key=lambda header: header.merit)
        return header, FileFormat(
            type="csv", encoding=encoding, separator=header.grid.name, header_row=header.row
        )

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Adds the file's columns to a refusal, so that the user can choose among them."""
        try:
            yield
        except FileError as error:
            error.columns = self.describe_columns()
            raise

    def column_error(self, field: str, cause: str, among: Iterable[str] | None = None) -> FileError:
        """A refusal that is settled by naming the field's column."""
        choices = list(self.names if among is None else among)
        if field in self._shorthand:
            return FileError(f"{cause} Name its column with `{field}`.", field, choices)
        detail = f"{cause} Name its column with `column`, as in '{field}:{choices[0]}'."
        return FileError(detail, "column", (f"{field}:{name}" for name in choices))

    def missing_column(self, field: str, what: str) -> FileError:
        unused = [name for i, name in enumerate(self.names) if i not in self.fields.values()]
        cause = f"No column of row {self.format.header_row} is known as {what}."
        return self.column_error(field, f"{cause} It has {listed(self.names)}.", unused or None)

    def check_columns(self) -> None:
        """Refuse a given name that no column has, and a field with two columns of one name."""
        for field, column in self.given.items():
            if column and field not in self.fields:
                cause = (
                    f"There is no column {quoted(column)} for {field}, only {listed(self.names)}."
                )
                raise self.column_error(field, cause)
        keys = [name_key(cell) for cell in self._header.cells]
        for field, others in self.other_fits.items():
            index = self.fields[field]
            if twins := [other for other in others if keys[other] == keys[index]]:
                cause = f"Several columns are called {quoted(self.names[index])}; one is {field}."
                raise self.column_error(field, cause, [self.names[i] for i in (index, *twins)])

    def load(
        self, columns: Iterable[int], most_rows: int | None = None, count_values: bool = False
    ) -> None:
        """Read the rows. Only these columns are kept, since a log may have a million rows."""
        self.cells = {index: Column() for index in columns}
        self._counts = {index: Counter() for index in range(len(self.names)) if count_values}
        numbers = array("q")
        rows = self._even_rows(numbers)
        while chunk := list(islice(rows, BLOCK_ROWS)):
            for index, cells in enumerate(zip(*chunk, strict=True)):
                if index in self._counts:
                    self._counts[index].update(cells)
                    if len(self._counts[index]) > 10 * MOST_VALUES:
                        del self._counts[index]
                if index in self.cells:
                    self.cells[index].extend(cells)
            if most_rows is not None and len(numbers) > most_rows:
                raise FileTooLargeError(f"The table has more than {most_rows:,} rows, the limit.")
        self._header.grid.release()
        if not numbers:
            raise FileError(f"There are no rows below the column names in row {self._header.row}.")
        self.row_numbers = np.array(numbers)
        self.in_use = np.ones(len(numbers), dtype=np.bool_)
        repeats = np.ones(len(numbers), dtype=np.bool_)
        for index, kept in self.cells.items():
            if repeats.any():
                repeats &= np.fromiter(map(self._header.cells[index].__eq__, kept), np.bool_)
        self.leave_out(repeats & (len(self.cells) > 1), "repeated_header", "column names again")

    def _below_header(self, rows: Iterable[Row]) -> Iterator[Row]:
        return (row for row in rows if row[0] > self._header.row)

    def _even_rows(self, numbers: MutableSequence[int]) -> Iterator[list[str]]:
        width = len(self.names)
        usual = mode([len(row[1]) for row in self._below_header(self._header.grid.head)] or [width])
        uneven = []
        for number, cells in self._below_header(self._header.grid.rows()):
            if len(cells) != width:
                if "".join(cells[width:]).strip():
                    self.overlong.append(len(numbers))
                elif len(cells) > 1 and not width < len(cells) == usual:
                    uneven.append(number)
                cells = (cells + [""] * width)[:width]
            numbers.append(number)
            yield cells
        if uneven:
            self.warnings.append(
                f"The number of cells differs from that of the column names in "
                f"{counted(len(uneven), 'row')}, first in row {uneven[0]}. Check that no value "
                "has slipped into another column."
            )

    def column(self, field: str) -> Column:
        return self.cells[self.fields[field]]

    def name(self, field: str) -> str:
        """The name of a field's column, in quotes."""
        return quoted(self.names[self.fields[field]])

    def place(self, field: str, position: int) -> str:
        return f"Row {self.row_numbers[position]}, column {self.name(field)}"

    def leave_out(self, rows: Bools | Sequence[int], reason: Reason, detail: str) -> int:
        """Set these rows aside, unless they are already. Gives the number of new ones."""
        chosen = np.zeros_like(self.in_use)
        chosen[rows] = True
        numbers = self.row_numbers[chosen & self.in_use]
        self.in_use &= ~chosen
        if len(numbers):
            first = numbers[:100].tolist()
            self.left_out.append(
                RowsLeftOut(reason=reason, detail=detail, count=len(numbers), rows=first)
            )
        return len(numbers)

    def first_cells(self, index: int) -> list[str]:
        """A column's cells in the first rows, which are known before `load`."""
        head = self._below_header(self._header.grid.head)
        return [cells[index] for _, cells in head if index < len(cells)]

    def describe_columns(self) -> list[FileColumn]:
        field_of = {index: field for field, index in reversed(self.fields.items())}
        described = []
        for index, name in enumerate(self.names):
            texts = dict.fromkeys(text_of(cell)[:100] for cell in self.first_cells(index))
            described.append(
                FileColumn(
                    name=name,
                    field=field_of.get(index),
                    examples=[text for text in texts if text][:3],
                    values=self.values(index),
                )
            )
        return described

    def values(self, index: int) -> list[ValueCount] | None:
        """The values of a column with their counts, if they were counted and are few."""
        counts: Counter[str] = Counter()
        for cell, rows in self._counts.get(index, {}).items():
            counts[text_of(cell)] += rows
        if not 0 < len(counts) <= MOST_VALUES or max(map(len, counts)) > 500:
            return None
        return [ValueCount(value=value, rows=rows) for value, rows in counts.most_common()]

    def account(self) -> dict[str, Any]:
        """The fields that every reply has."""
        return {
            "warnings": self.warnings,
            "file": self.format,
            "columns": self.describe_columns(),
            "rows_read": len(self.row_numbers),
            "left_out": self.left_out,
        }


def _choose_sheet(headers: list[Header], vocabulary: Vocabulary) -> Header:
    fitting = [header for header in headers if header.fits(vocabulary)]
    named = [header for header in fitting if name_key(header.grid.name) in vocabulary.sheet_names]
    if len(fitting) > 1 and len(named) != 1:
        sheets = [header.grid.name for header in fitting]
        detail = f"The sheets {listed(sheets)} all have such a table. Name one with `sheet`."
        raise FileError(detail, "sheet", sheets)
    return max(named or fitting or headers, key=lambda header: header.merit)

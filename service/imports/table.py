"""A CSV file or a sheet, read into named columns, with an account of every row."""

from array import array
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, MutableSequence, Sequence
from contextlib import contextmanager
from itertools import islice
from statistics import mode
from typing import Any

import numpy as np

from service.imports.cells import is_error, text_of
from service.imports.column import BLOCK_ROWS, Column
from service.imports.errors import FileError, counted, listed, quoted
from service.imports.grid import Layout, Row
from service.imports.header import (
    Vocabulary,
    given_columns,
    match_columns,
    name_key,
)
from service.imports.limits import Limits, RowLimit
from service.imports.models import (
    FileColumn,
    MissingColumn,
    Reason,
    RowsLeftOut,
    ValueCount,
)
from service.imports.opening import open_table
from service.imports.parameters import FileParameters
from solver_core.arrays import Bools, Ints

MOST_VALUES = 100
GUESSED = "Columns were guessed from what they hold"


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
        self.given = given_columns(parameters.column, vocabulary)
        self.given |= {name: column for name, column in shorthand.items() if column is not None}
        self._shorthand = shorthand
        opened = open_table(data, parameters, vocabulary, self.given, limits)
        self._header, self.format, self.warnings = opened
        self.names = self._header.column_names()
        self.is_export = not {"previous_technician", "replayed_technician"}.isdisjoint(self.names)
        """Whether fieldplan wrote the table, so that its names are meant to the letter."""
        matching = match_columns(self._header, vocabulary, self.given)
        self.fields, self.other_fits = matching.columns, matching.others
        self.guessed: set[str] = set()
        """The fields whose columns were chosen by what they hold."""
        self.further_rows: dict[int, list[int]] = {}
        """For a record that goes on in later rows, their positions."""
        self.row_numbers: Ints = np.zeros(0, dtype=np.int64)
        self.in_use: Bools = np.zeros(0, dtype=np.bool_)
        self.cells: dict[int, Column] = {}
        self.overlong: list[int] = []
        """The positions of rows with more cells than there are column names."""
        self._layout = Layout()
        self._counts: dict[int, Counter[str]] = {}
        self.left_out: list[RowsLeftOut] = []

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Adds the file's columns to a refusal, so that the user can choose among them."""
        try:
            yield
        except FileError as error:
            error.columns = self.describe_columns()
            if any(self.name(field) in error.detail for field in self.guessed & self.fields.keys()):
                error.detail = " ".join([error.detail, *self.guesses()])
            raise

    def column_error(self, field: str, cause: str, among: Iterable[str] | None = None) -> FileError:
        """A refusal that is settled by naming the field's column."""
        choices = list(self.names if among is None else among)
        if field in self._shorthand:
            return FileError(f"{cause} Name its column with `{field}`.", field, choices)
        detail = f"{cause} Name its column with `column`, as in '{field}:{choices[0]}'."
        return FileError(detail, "column", (f"{field}:{name}" for name in choices))

    def missing_column(self, field: str, fields: Sequence[str] = ()) -> MissingColumn:
        """How a field's column can be named. `fields` are its forms, if it has several."""
        known = {index for name, index in self.fields.items() if name not in self.guessed}
        columns = [name for i, name in enumerate(self.names) if i not in known] or self.names
        if field in self._shorthand:
            return MissingColumn(field=field, parameter=field, choices=columns)
        choices = [f"{each}:{name}" for name in columns for each in fields or [field]]
        return MissingColumn(field=field, parameter="column", choices=choices)

    def refuse_missing(self, missing: Mapping[str, MissingColumn], advice: str = "") -> None:
        """One refusal for all that the table lacks, by the words for each."""
        if not missing:
            return
        first = next(iter(missing.values()))
        cures = " and ".join(
            f"`column` as '{each.field}:NAME'" if each.parameter == "column" else f"`{each.field}`"
            for each in missing.values()
        )
        error = FileError(
            f"No column of row {self.format.header_row} is known as {', or as '.join(missing)}. It "
            f"has {listed(self.names, 200)}. Name {'its column' if len(missing) == 1 else 'them'} "
            f"with {cures}.{advice}",
            first.parameter,
            first.choices,
        )
        error.missing = list(missing.values())
        raise error

    def unused(self) -> list[int]:
        """The columns that are read as no field."""
        used = set(self.fields.values())
        return [index for index in range(len(self.names)) if index not in used]

    def guess(self, field: str, index: int) -> None:
        """Read a column as this field for what it holds."""
        self.fields[field] = index
        self.guessed.add(field)

    def guesses(self) -> Iterator[str]:
        """A warning that tells what was guessed, if anything was."""
        fields = [field for field in self.fields if field in self.guessed]
        if fields:
            guesses = ", ".join(f"{self.name(field)} as {field}" for field in fields)
            ways = [field if field in self._shorthand else "column" for field in fields]
            cures = ", ".join(f"`{way}`" for way in dict.fromkeys(ways))
            yield f"{GUESSED}: {guesses}. To name others, set {cures}."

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
        self, columns: Iterable[int], most: RowLimit | None = None, count_values: bool = False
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
            if most is not None:
                most.check(len(numbers))
        self._layout = self._header.grid.layout()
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
        self.warnings += [*self._layout_warnings(), *self._error_warnings()]

    def _error_warnings(self) -> Iterator[str]:
        """A failed formula would otherwise pass for an empty cell, and so for the default."""
        errors = [
            (position, field, cell)
            for field, index in self.fields.items()
            if index in self.cells
            for position, cell in self.cells[index].containing("#")
            if is_error(cell)
        ]
        if errors:
            position, field, cell = min(errors)
            yield (
                f"{self.place(field, position)}: {quoted(cell)} is a spreadsheet's error, and "
                f"counts as empty. The table has {counted(len(errors), 'such cell')}."
            )

    def _layout_warnings(self) -> Iterator[str]:
        hidden = self.row_numbers[np.isin(self.row_numbers, self._layout.hidden_rows)]
        if len(hidden):
            yield (
                f"The sheet has {counted(len(hidden), 'hidden or filtered row')}, first row "
                f"{hidden[0]}. They were read too. Delete those that should not count."
            )
        used = sorted(set(self.fields.values()))
        runs = self._layout.hidden_columns
        if names := [self.names[index] for index in used if any(index in run for run in runs)]:
            yield f"These hidden columns were read too: {listed(names, 5)}."
        spanning = {index for index, rows in self._layout.merged if rows[0] > self._header.row + 1}
        if names := [self.names[index] for index in used if index in spanning]:
            yield f"A merged cell in {listed(names, 5)} holds in full for each row that it covers."

    def merged_with_above(self, field: str) -> Bools:
        """The rows in which this field's cell is one with that of the row above."""
        merged = np.zeros_like(self.in_use)
        for index, rows in self._layout.merged:
            if index == self.fields[field]:
                merged[slice(*np.searchsorted(self.row_numbers, (rows.start, rows.stop)))] = True
        merged[0] = False
        return merged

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
        return [cells[index] if index < len(cells) else "" for _, cells in head]

    def describe_columns(self) -> list[FileColumn]:
        field_of = {index: field for field, index in reversed(self.fields.items())}
        described = []
        for index, name in enumerate(self.names):
            texts = dict.fromkeys(text_of(cell)[:100] for cell in self.first_cells(index))
            described.append(
                FileColumn(
                    name=name,
                    field=field_of.get(index),
                    guessed=field_of.get(index) in self.guessed or None,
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
            "warnings": [*self.guesses(), *self.warnings],
            "file": self.format,
            "columns": self.describe_columns(),
            "rows_read": len(self.row_numbers),
            "left_out": self.left_out,
        }

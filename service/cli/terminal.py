"""Paragraphs and tables, for a terminal or a pipe."""

import re
import sys
from collections.abc import Iterable, Iterator
from typing import Any

from rich import table as rich_table
from rich.console import Console
from rich.text import Text

from service.results.document import Document
from service.results.table import Cell, Table

_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")
_MOST_ROWS_ON_A_TERMINAL = 30
_WIDTH_OF_A_PIPE = 10**9
_STYLES = {None: "", "good": "green", "caution": "yellow", "bad": "bold red"}

Block = str | Table[Any]


def printable(text: str) -> str:
    """Users' text with control characters spelled out, so that it cannot steer the terminal."""
    return _CONTROLS.sub(lambda found: ascii(found[0]).strip("'"), text)


def summary(document: Document) -> Iterator[Block]:
    """The answer, then the tables, then the warnings."""
    yield str(document.answer)
    for section in document.sections:
        if section.table is not None:
            yield from (f"{section.title}:", section.table)
    yield from (f"Warning: {warning}" for warning in document.warnings)


def show(blocks: Iterable[Block]) -> None:
    """Print paragraphs and tables. A terminal gets them fitted; a pipe gets every row, unbroken."""
    fitted = sys.stdout.isatty()
    console = Console(force_terminal=fitted, width=None if fitted else _WIDTH_OF_A_PIPE)
    parts = []
    for block in blocks:
        with console.capture() as part:
            if isinstance(block, str):
                console.print(_text(Cell(block)))
            else:
                _print_table(console, block)
        parts.append("\n".join(line.rstrip() for line in part.get().splitlines()))
    print("\n\n".join(filter(None, parts)), flush=True)


def _print_table(console: Console, table: Table[Any]) -> None:
    columns, rows = table.shown(details=False)
    grid = rich_table.Table(box=None, pad_edge=False)
    for column in columns:
        justify: Any = "right" if column.holds == "number" else "left"
        grid.add_column(_text(Cell(column.title)), justify=justify, overflow="fold")
    if console.is_terminal:
        for row in rows[:_MOST_ROWS_ON_A_TERMINAL]:
            grid.add_row(*map(_text, row))
    elif rows:
        # Nothing wraps in a pipe, so a column can be one tall cell, which rich lays out faster.
        grid.add_row(*(Text("\n").join(map(_text, cells)) for cells in zip(*rows, strict=True)))
    console.print(grid)
    if console.is_terminal and (hidden := len(rows) - grid.row_count):
        console.print(Text(f"... and {hidden:,} more. A pipe, --export and --json get them all."))


def _text(cell: Cell) -> Text:
    """Text in which no markup acts, and which the output's encoding can hold."""
    text = printable(str(cell))
    encoding = sys.stdout.encoding
    return Text(text.encode(encoding, "backslashreplace").decode(encoding), _STYLES[cell.tone])

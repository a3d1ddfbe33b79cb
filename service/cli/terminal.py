"""Plain text for a terminal or a pipe: paragraphs and aligned tables."""

import re
import shutil
import sys
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from rich.cells import cell_len

_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")
_MOST_ROWS_ON_A_TERMINAL = 30
_GAP = "  "


class Table(NamedTuple):
    """Rows of text. A heading that starts with `>` marks a column of numbers."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]


Block = str | Table


def printable(text: str) -> str:
    """Users' text with control characters spelled out, so that it cannot steer the terminal."""
    return _CONTROLS.sub(lambda found: ascii(found[0]).strip("'"), text)


def show(blocks: Iterable[Block]) -> None:
    """Print paragraphs and tables. A terminal gets them fitted; a pipe gets every row, unbroken."""
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else None
    parts = [
        _wrapped(printable(block), width) if isinstance(block, str) else _table_lines(block, width)
        for block in blocks
        if isinstance(block, str) or block.rows
    ]
    text = "\n\n".join("\n".join(lines) for lines in parts)
    encoding = sys.stdout.encoding
    print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)


def _wrapped(text: str, width: int | None) -> list[str]:
    if width is None:
        return [text]
    return textwrap.wrap(text, width, break_on_hyphens=False, break_long_words=False) or [""]


def _table_lines(table: Table, width: int | None) -> Iterator[str]:
    shown = table.rows if width is None else table.rows[:_MOST_ROWS_ON_A_TERMINAL]
    numeric = [heading.startswith(">") for heading in table.headings]
    rows = [[heading.removeprefix(">") for heading in table.headings]]
    rows += [[printable(cell) for cell in row] for row in shown]
    sizes = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    indent = sum(sizes[:-1]) + len(_GAP) * (len(sizes) - 1)
    for row in rows:
        cells = [_padded(*each) for each in zip(row, sizes, numeric, strict=True)]
        # Only the last column holds prose, so only it is wrapped.
        room = None if width is None or numeric[-1] else max(24, width - indent)
        first, *others = _wrapped(cells[-1].rstrip(), room)
        yield _GAP.join([*cells[:-1], first]).rstrip()
        yield from (" " * indent + line for line in others)
    if hidden := len(table.rows) - len(shown):
        yield f"... and {hidden:,} more. A pipe, --export and --json get them all."


def _padded(text: str, size: int, to_the_right: bool) -> str:
    padding = " " * (size - cell_len(text))
    return padding + text if to_the_right else text + padding

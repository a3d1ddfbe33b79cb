"""The rows of a CSV file."""

import csv
import io
import re
from collections import deque
from collections.abc import Iterator
from functools import cache, partial

from service.imports.errors import FileError
from service.imports.grid import Grid, Row

SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|"}


def csv_grids(data: bytes, encoding: str, separator: str | None) -> list[Grid]:
    """The text cut at the separator that is given or that the file declares, else at each."""
    start = _lines(data, encoding).read(200).lstrip()
    if re.match(r"(?i)<(\?xml|!doctype|html|table)|[\[{]\s*[\[{]|\{\s*\"", start):
        kind = "HTML or XML" if start.startswith("<") else "JSON"
        raise FileError(f"The file is {kind}, not a table. Save the table as CSV or XLSX.")
    declared = re.match(r'(?i)"?sep=(.)', start)
    if separator is None and declared:
        separator = next((name for name, sign in SEPARATORS.items() if sign == declared[1]), None)
    names = [separator] if separator else SEPARATORS
    return [Grid(name, partial(_rows, data, encoding, SEPARATORS[name])) for name in names]


def _lines(data: bytes, encoding: str) -> io.TextIOWrapper:
    return io.TextIOWrapper(
        io.BytesIO(data), "utf-8-sig" if encoding == "utf-8" else encoding, newline=""
    )


def _rows(data: bytes, encoding: str, sign: str) -> Iterator[Row]:
    @cache
    def quotes_are_sound() -> bool:
        lines = _lines(data, encoding)
        try:
            deque(csv.reader(lines, delimiter=sign, skipinitialspace=True, strict=True), maxlen=0)
        except csv.Error:
            return False
        return True

    # Strict reading would refuse harmless things, such as padding after a closing quote.
    reader = csv.reader(_lines(data, encoding), delimiter=sign, skipinitialspace=True)
    number = line = width = 0
    try:
        for number, cells in enumerate(reader, start=1):
            line += 1
            if reader.line_num != line:
                line = reader.line_num
                if _holds_rows(cells, sign, width) and not quotes_are_sound():
                    raise _open_quote(number)
            if "".join(cells).strip(" \t\r\n\xa0\x00\x1a"):
                if len(cells) > width:
                    width = len(cells)
                yield number, cells
    except csv.Error:
        raise _open_quote(number + 1) from None


def _holds_rows(cells: list[str], sign: str, width: int) -> bool:
    """Whether a cell with line breaks seems to have swallowed the rows below it."""
    later_lines = (line for cell in cells for line in cell.splitlines()[1:])
    return len(cells) < width or any(line.count(sign) >= (width - 1) / 2 for line in later_lines)


def _open_quote(number: int) -> FileError:
    return FileError(
        f"Row {number} has a quotation mark that is not closed, or a cell of more than "
        f"{csv.field_size_limit():,} characters. Close or remove the quotation mark."
    )

"""The sheets that are grids of numbers: travel times, and the weekly profile."""

from collections.abc import Sequence

from service.imports.cells import text_of
from service.imports.errors import FileError, listed, quoted
from service.workbook.book import Book
from service.workbook.layout import DAYS
from service.workbook.places import cell_place
from service.workbook.values import CellError, number


def read_travel_times(book: Book, site_ids: Sequence[str]) -> list[list[float]]:
    """The matrix in the order of the sites, which may have been sorted or fewer by now."""
    sheet = "travel_times"
    grid = book.grid(sheet)
    header = [text_of(cell) for cell in next(grid, (0, []))[1]]
    rows = [(text_of(cells[0]), row, cells) for row, cells in grid]
    if not rows:
        return []
    columns = _positions(header[1:], site_ids, "column")
    matrix = []
    for origin, position in enumerate(_positions([row[0] for row in rows], site_ids, "row")):
        _, row, cells = rows[position]
        times = [cells[1 + column] for column in columns]
        times[origin] = times[origin] or "0"
        matrix.append([_number(*cell, sheet, row) for cell in zip(times, site_ids, strict=True)])
    return matrix


def read_profile(book: Book) -> list[float]:
    """The weights from Monday 00:00 on, or none if the grid is empty."""
    sheet = "weekly_profile"
    days = [day.lower() for day in DAYS]
    rows = list(book.rows(sheet, ["hour", *days].__contains__))
    if not any(day in cells for _, cells in rows for day in days):
        return []
    hours = [_number(cells.get("hour", ""), "hour", sheet, row) for row, cells in rows]
    if sorted(hours) != list(range(24)):
        raise FileError(f"Sheet {sheet} needs one row for each hour from 0 to 23.")
    in_order = [rows[hours.index(hour)] for hour in range(24)]
    return [_number(cells.get(day, ""), day, sheet, row) for day in days for row, cells in in_order]


def _positions(names: Sequence[str], site_ids: Sequence[str], line: str) -> list[int]:
    positions: dict[str, int] = {}
    for position, name in enumerate(names):
        if name and positions.setdefault(name, position) != position:
            raise FileError(f"Sheet travel_times has two {line}s for site {quoted(name)}.")
    if missing := [site for site in site_ids if site not in positions]:
        raise FileError(
            f"Sheet travel_times has no {line} for {listed(missing, 5)}. Add the times, or empty "
            "the sheet and give a speed in sheet travel."
        )
    return [positions[site] for site in site_ids]


def _number(cell: str, column: str, sheet: str, row: int) -> float:
    try:
        return number(cell, column)
    except CellError as error:
        detail = error if cell.strip() else "needs a number"
        raise FileError(f"{cell_place(sheet, row, column)}: {detail}.") from None

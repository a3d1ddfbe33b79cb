"""The row of totals that someone has put under a sheet's sites or crew."""

import math
from collections.abc import Iterable, Iterator, Sequence

from service.imports.cells import text_of
from service.imports.errors import quoted
from service.imports.records import TOTAL
from service.workbook.values import CellError, Cells, number


def without_totals(
    sheet: str, rows: Iterable[tuple[int, Cells]], warnings: list[str]
) -> Iterator[tuple[int, Cells]]:
    """Leave out a row that says "Total" and is one, since a client may be called so too."""
    above: list[Cells] = []
    for row, cells in rows:
        name = text_of(cells.get("id", ""))
        if TOTAL.fullmatch(name.rstrip(":")):
            if any(_adds_up(cells, above, column) for column in cells):
                warnings.append(f"Sheet {sheet}, row {row} is left out as a total of other rows.")
                continue
            warnings.append(
                f"Sheet {sheet}, row {row} says {quoted(name)} but is not the sum of the rows "
                "above, so it was kept. Delete it if it is a total."
            )
        if name:
            above.append(cells)
        yield row, cells


def _adds_up(total: Cells, above: Sequence[Cells], column: str) -> bool:
    try:
        parts = [number(cells[column], column) for cells in above if column in cells]
        return sum(map(bool, parts)) > 1 and math.isclose(
            number(total[column], column), sum(parts), rel_tol=0.005
        )
    except CellError:
        return False

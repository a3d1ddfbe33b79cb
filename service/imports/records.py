"""Tables with one row for each site or technician.

A plan that lacks a site is a wrong plan, so a faulty row is refused here, not left out.
"""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from difflib import get_close_matches

import numpy as np

from service.imports.cells import text_of
from service.imports.errors import FileError, counted, listed, quoted
from service.imports.header import Vocabulary, name_key, words_of
from service.imports.limits import RowLimit
from service.imports.models import MissingColumn
from service.imports.numbers import NumberReader, readings
from service.imports.places import find_coordinates
from service.imports.record import CellError, Made, Record
from service.imports.table import Table
from solver_core.schema import MOST_FAULTS

ROWS_PER_RECORD = 5
"""Room for records that go on in further rows."""
SPARE_ROWS = 100
"""Room above a limit for totals and notes."""

TOTAL = re.compile(
    r"(grand |sub-? ?)?totals?|sum|(zwischen|gesamt)?summe|gesamt(ergebnis)?|tota(al|le|lt)"
    r"|total g[ée]n[ée]ral|итого|合計|合计|总计|합계",
    re.IGNORECASE,
)
_AVERAGE = re.compile(r"average|avg|mean|mittelwert|durchschnitt|moyenne|promedio", re.IGNORECASE)
_LIKE_ID = re.compile(
    r"\b(id|no|nr|number|code|ref|reference|key|name|address|building|location|account|asset"
    r"|equipment|employee|mechanic|resource)$"
)
_LISTS = ("skills", "offers", "call_mix")


def find_id(table: Table) -> dict[str, MissingColumn]:
    """Check the columns, and tell if the id's is missing.

    Names serve as ids in a table that has none, and failing those a column that is called like an
    id and never repeats itself.
    """
    table.check_columns()
    find_coordinates(table)
    if "id" not in table.fields and "name" in table.fields:
        table.fields["id"] = table.fields.pop("name")
    if "id" not in table.fields and "id" not in table.given:
        for index in table.unused():
            texts = [text_of(cell) for cell in table.first_cells(index)]
            is_unique = len(set(texts) - {""}) == len(texts) > 1
            if is_unique and _LIKE_ID.search(words_of(table.names[index])):
                table.guess("id", index)
                break
    return {} if "id" in table.fields else {"the id": table.missing_column("id")}


def load_records(
    table: Table, vocabulary: Vocabulary, most: RowLimit, amounts: Sequence[str]
) -> None:
    """Read the rows, and set aside totals of the `amounts` and remarks."""
    spare_rows = (ROWS_PER_RECORD - 1) * most.rows + SPARE_ROWS
    table.load(range(len(table.names)), most._replace(spare_rows=spare_rows))
    if table.overlong:
        raise FileError(
            f"Row {table.row_numbers[table.overlong[0]]} has more cells than there are column "
            "names. Put quotation marks around values that contain the separator, such as 1,5."
        )
    rows = [[text_of(cell) for cell in row] for row in zip(*table.cells.values(), strict=True)]
    remarks = [i for i, row in enumerate(rows) if _is_remark(row, len(vocabulary.required) > 1)]
    table.leave_out(remarks, "note", "a remark, not a row of the table")
    table.leave_out(_totals(table, rows, amounts), "total_row", "a total of other rows")
    if aside := [str(number) for number in table.row_numbers[~table.in_use]]:
        table.warnings.append(
            f"Left out as totals, remarks or repeated column names: row {', '.join(aside[:20])}."
        )
    if not table.in_use.any():
        raise FileError("The table has only totals and remarks below its column names.")
    _join_rows(table, rows)
    most.check(int(table.in_use.sum()))
    _warn_of_unread_columns(table, vocabulary)


def _join_rows(table: Table, rows: list[list[str]]) -> None:
    """A record goes on in rows that add to its lists and say nothing else of their own.

    Odoo leaves their other cells empty. A database's join, or merged cells, repeat them.
    """
    lists = [table.fields[field] for field in _LISTS if field in table.fields]
    singles = [index for index in table.fields.values() if index not in lists]
    first_rows: dict[str | None, int] = {}
    further = []
    above = None
    is_merged = table.merged_with_above("id")
    for position in np.flatnonzero(table.in_use).tolist():
        row = rows[position]
        name = Record(table, {}, position).text("id")
        first = first_rows.setdefault(name, position) if name else above
        if first is not None and first != position:
            adds = not name or is_merged[position] or any(row[i] != rows[first][i] for i in lists)
            if adds and all(not row[i] or (name and row[i] == rows[first][i]) for i in singles):
                table.further_rows.setdefault(first, []).append(position)
                further.append(position)
        above = first
    if further:
        table.in_use[further] = False
        table.warnings.append(
            f"Read {counted(len(further), 'row')} as going on from an earlier one, first row "
            f"{table.row_numbers[further[0]]}. They add only to its lists, such as skills."
        )


def _is_remark(row: list[str], needs_more_than_id: bool) -> bool:
    texts = [text for text in row if text]
    if len(texts) != 1:
        return not texts
    sentence = len(texts[0].split()) > 5 or re.match(r"\(\d+ rows|[^:]+: ", texts[0])
    return texts[0].startswith(("```", "# ")) or (needs_more_than_id and bool(sentence))


def _totals(table: Table, rows: list[list[str]], amounts: Sequence[str]) -> list[int]:
    """The rows that say "Total" or "Average" and are that, since a client may be called so too."""
    columns = [table.column(field) for field in amounts if field in table.fields]
    found: list[int] = []
    # By column and decimal mark: the sums of all rows so far, and of those since the last total.
    whole: dict[tuple[int, str], float] = {}
    part: dict[tuple[int, str], float] = {}
    for position, row in enumerate(rows):
        values = {
            (index, mark): value
            for index, cells in enumerate(columns)
            for mark, value in readings(cells[position]).items()
        }
        if any(map(_AVERAGE.fullmatch, row)) and (count := position - len(found)):
            means = ((value, whole.get(key, 0) / count) for key, value in values.items())
            if any(math.isclose(*pair, rel_tol=0.02) for pair in means):
                found.append(position)
                continue
        if label := _total_label(row):
            sums = (
                (value, above.get(key, 0))
                for key, value in values.items()
                for above in (whole, part)
            )
            adds_up = any(math.isclose(*pair, rel_tol=0.005) for pair in sums)
            if adds_up or (not values and TOTAL.fullmatch(label)):
                found.append(position)
                part.clear()
                continue
            if TOTAL.fullmatch(label) and len(table.warnings) < 10:
                table.warnings.append(
                    f"Row {table.row_numbers[position]} says {quoted(label)} but is not the sum of "
                    "the rows above, so it was kept. Delete it if it is a total."
                )
        for above in (whole, part):
            above.update({key: above.get(key, 0) + value for key, value in values.items()})
    return found


def _total_label(row: list[str]) -> str | None:
    """The row's one text besides numbers, if it is such as "Total" or "Total north"."""
    texts = [text.rstrip(":") for text in row if text]
    label = next((text for text in texts if TOTAL.match(text)), "")
    words = (label, label.partition(" ")[0])
    if any(map(TOTAL.fullmatch, words)) and all(text == label or readings(text) for text in texts):
        return label
    return None


def _warn_of_unread_columns(table: Table, vocabulary: Vocabulary) -> None:
    """A column that is misspelt, or not understood, would otherwise be lost without a word."""
    absent = {
        key: field
        for field, keys in vocabulary.fields.items()
        if field not in table.fields and field not in table.given
        for key in keys
    }
    used = {key for field in table.fields for key in vocabulary.fields[field]}
    unread = []
    for index in table.unused():
        name = table.names[index]
        close = get_close_matches(name_key(name), [*absent, *used], n=1, cutoff=0.85)
        if close and close[0] in absent:
            table.warnings.append(
                f"The column {quoted(name)} was not used. If it is {absent[close[0]]}, set "
                f"`column` to '{absent[close[0]]}:{name}'."
            )
        elif any(map(text_of, table.cells[index])) and "_hours_samples_" not in name:
            unread.append(name)
    # An export's other columns are its results.
    if table.is_export:
        unread = [
            name
            for name in unread
            if not re.fullmatch("[a-z]+(_[a-z]+)+|met|share|unassigned", name)
        ]
    if unread:
        table.warnings.append(
            f"These columns were not read, and do not bear on the plan: {listed(unread, 30)}. To "
            "read one as a field, set `column`."
        )


def read_records(
    table: Table, readers: Mapping[str, NumberReader], make: Callable[[Record], Made]
) -> list[Made]:
    """What `make` makes of each row, or a refusal that lists the faulty cells."""
    made: list[Made] = []
    faults: list[str] = []
    rows_by_id: dict[str | None, int] = {}
    for position in np.flatnonzero(table.in_use).tolist():
        record, row = Record(table, readers, position), int(table.row_numbers[position])
        try:
            if (name := record.text("id")) is None:
                raise CellError("id", "is empty; fill it in, or delete the row if it is no entry")
            if rows_by_id.setdefault(name, row) != row:
                raise CellError("id", f"{quoted(name)} is also in row {rows_by_id[name]}")
            made.append(make(record))
        except CellError as error:
            known = error.field in table.fields
            faults.append(
                f"{table.place(error.field, position) if known else f'Row {row}'}: {error}."
            )
    if faults:
        more = f" Faults in {counted(len(faults) - 1, 'more row')} follow." if faults[1:] else ""
        raise FileError(faults[0] + more, faults=faults[:MOST_FAULTS])
    warn_of_doubtful_ids(table, filter(None, rows_by_id))
    return made


def id_key(name: str) -> str:
    """What ids have in common that differ only in case or leading zeros."""
    return name.casefold().lstrip("0")


def warn_of_doubtful_ids(table: Table, ids: Iterable[str]) -> None:
    """Ids are taken as they are, but some show that they were typed twice or mangled."""
    first: dict[str, str] = {}
    twins: list[str] = []
    numbers = []
    for name in ids:
        if (other := first.setdefault(id_key(name), name)) != name:
            twins += [name] if other in twins[-6:] else [other, name]
        if re.fullmatch(r"\d+\.0|\d[.,]\d+E\+\d+", name):
            numbers.append(name)
    if twins:
        table.warnings.append(
            "Some ids differ only in case or leading zeros, and were kept apart: "
            f"{listed(twins, 6)}."
        )
    if numbers:
        table.warnings.append(
            f"Some ids look as if a spreadsheet had turned them into numbers: {listed(numbers, 3)}."
        )

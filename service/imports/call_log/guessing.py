"""Finds a log's columns by what they hold, where their names are not among the usual ones.

The site and the time of the call are needed, so one plausible column is enough for each. A wrong
start, end or duration would give wrong repair times, so these also need a word in their names.
"""

import re
from collections.abc import Iterable

import numpy as np

from service.imports.call_log.columns import is_time_worked, unit_in_name
from service.imports.call_log.split_times import pair_dates_and_times
from service.imports.call_log.time_columns import (
    first_stamps,
    hours_from,
    kind_of_times,
    unused_times,
)
from service.imports.cells import has_no_value, text_of
from service.imports.grid import HEAD_ROWS
from service.imports.header import words_of
from service.imports.numbers import readings, spelled_hours
from service.imports.places import find_coordinates, holds_places
from service.imports.table import Table

_CALL = r"call|report|open|creat|receiv|request|logged|raised|alarm|incident|fault|dispatch|meld"
_START = r"\b(arriv|start|beg[iau]n|on ?s(ite|cene)|attend|check(ed)? ?in\b|ankunft)"
_END = r"\b(finish|end(e|ed)?\b|complet|clos|clear|resolv|fixed|sign(ed)? ?off|check(ed)? ?out)"
_WORK = (
    r"duration|spent|worked|labou?r|repair|on ?site|dauer|dur[ée]e|arbeitszeit|^(hours|minutes)$"
)
_NOT_FACT = (
    r"sched|plan|estim|\bdue|target|sla\b|expect|promis|window|deadline|updat|modif|export|install"
    r"|contract|warrant|invoic|shift|earliest|latest"
)
_NOT_WORK = rf"{_NOT_FACT}|travel|driv|respon|wait|down|outage|total|business|cost|rate|hold|pause"
_PLACE = (
    r"\b(site|equip|asset|unit|machine|building|bldg|bl id|address|location|premises|propert|store"
    r"|customer|client|account|station|facilit|branch|lift|elevator|device|serial|anlage|standort)"
)
_NO_PLACE = (
    r"type|status|state|priorit|descr|categor|class|reason|cause|problem|note|comment|summary|year"
    r"|month|day|hour|time|date|tech|engineer|mechanic|\bby\b|cost|price|count\b|phone|mail|contact"
)
_MOSTLY = 0.8
_FIRST_CALLS_OF_A_DAY_SECONDS = 7 * 3600


def guess_columns(table: Table) -> None:
    """Fill the fields that neither the user nor a usual name has settled."""
    pair_dates_and_times(table)
    _guess_call_time(table)
    _guess_work(table)
    pair_dates_and_times(table)
    _guess_site(table)


def _is_open(table: Table, field: str) -> bool:
    return field not in table.fields and field not in table.given


def _called(table: Table, columns: Iterable[int], words: str, unless: str = "$^") -> list[int]:
    names = {index: words_of(table.names[index]) or "-" for index in columns}
    return [
        i for i, name in names.items() if re.search(words, name) and not re.search(unless, name)
    ]


def _follows(table: Table, earlier: int, later: int, most_hours: float = np.inf) -> bool:
    hours = hours_from(table, earlier, later)
    hours = hours[~np.isnan(hours)]
    return bool(((hours >= 0) & (hours < most_hours)).sum() >= _MOSTLY * len(hours))


def _guess_call_time(table: Table) -> None:
    """The earliest of the columns with a time of day, and the date that such a time may need."""
    kinds = unused_times(table)
    plausible = _called(table, kinds, "", f"{_NOT_FACT}|{_START}|{_END}|{_WORK}")
    opened = table.fields.get("opened")
    has_clock = opened is not None and kind_of_times(table, opened) != "dates"
    date = table.fields.get("date", None if has_clock else opened)
    if date is None and "date" not in table.given:
        dates = [index for index in plausible if kinds[index] == "dates"]
        dates = _called(table, dates, _CALL) or dates
        date = dates[0] if len(dates) == 1 else None
    clock = None
    if not has_clock and "opened" not in table.given:
        timed = [index for index in plausible if kinds[index] != "dates"]
        is_known = date is not None and date in table.fields.values()
        clock = _earliest(table, [i for i in timed if _may_date_calls(table, i, date, is_known)])
    if clock is not None:
        table.guess("opened", clock)
    needs_date = "opened" not in table.fields or (
        kind_of_times(table, table.fields["opened"]) == "clocks"
    )
    if date is not None and needs_date and _is_open(table, "date"):
        table.guess("date", date)


def _may_date_calls(table: Table, column: int, date: int | None, date_is_known: bool) -> bool:
    stamps = first_stamps(table, column)
    different = len(set(table.first_cells(column)))
    if (
        (~stamps.missing).mean() < _MOSTLY
        or different < min(len(stamps.codes) / 10, 5)
        or (different == 1 < len(stamps.codes))
    ):
        return False
    if "started" in table.fields and not _follows(table, column, table.fields["started"]):
        return False
    if kind_of_times(table, column) == "clocks":
        # A length of time such as 1:30 looks like a time of day, but stays short.
        is_late = np.nanmax(stamps.clock_seconds) >= _FIRST_CALLS_OF_A_DAY_SECONDS
        return date is not None and bool(is_late or _called(table, [column], _CALL))
    if date is None or not date_is_known:
        return True
    return kind_of_times(table, date) == "dates" and _follows(table, date, column, 24)


def _earliest(table: Table, columns: list[int]) -> int | None:
    columns = (_called(table, columns, _CALL) or columns)[:20]
    return next((one for one in columns if all(_follows(table, one, i) for i in columns)), None)


def _guess_work(table: Table) -> None:
    call = table.fields.get("opened", table.fields.get("date"))
    if call is None:
        return
    for field, words in (("started", _START), ("finished", _END)):
        timed = [index for index, kind in unused_times(table).items() if kind != "dates"]
        others = f"{_NOT_FACT}|travel|trip|driv|{_END if field == 'started' else _START}"
        after = table.fields.get("started", call)
        columns = [i for i in _called(table, timed, words, others) if _follows(table, after, i)]
        if _is_open(table, field) and len(columns) == 1:
            table.guess(field, columns[0])
    columns = [i for i in _called(table, table.unused(), _WORK, _NOT_WORK) if _is_length(table, i)]
    if {"started", "finished"} <= table.fields.keys():
        columns = [index for index in columns if is_time_worked(table.names[index])]
    if _is_open(table, "duration") and len(columns) == 1:
        table.guess("duration", columns[0])


def _is_length(table: Table, column: int) -> bool:
    """Whether the cells are lengths of time whose unit they or the column's name tell."""
    cells = [cell for cell in table.first_cells(column) if not has_no_value(cell)]
    has_unit = unit_in_name(table.names[column]) is not None
    try:
        lengths = [spelled_hours(cell, "hours") or (has_unit and readings(cell)) for cell in cells]
    except ValueError:
        return False
    is_clock = kind_of_times(table, column) == "clocks" and (
        np.nanmedian(first_stamps(table, column).clock_seconds) >= _FIRST_CALLS_OF_A_DAY_SECONDS
    )
    return not is_clock and sum(map(bool, lengths)) > len(cells) / 2


def _guess_site(table: Table) -> None:
    """The one column that repeats names. Coordinates are the site only if nothing else is."""
    find_coordinates(table)
    site = table.fields.get("site")
    if "site" in table.given or (site is not None and not holds_places(table, site)):
        return
    usual = [i for i in table.other_fits.get("site", ()) if not holds_places(table, i)]
    if usual:
        table.fields["site"] = usual[0]
        return
    times = unused_times(table)
    columns = _called(table, (i for i in table.unused() if i not in times), "", _NO_PLACE)
    repeating = [index for index in columns if _repeats_names(table, index)]
    worded = [i for i in repeating if not all(map(readings, table.first_cells(i)))]
    named = [i for i in _called(table, columns, _PLACE) if any(map(text_of, table.first_cells(i)))]
    # The first rows of a long log may all be of one site, or each of another.
    is_long = len(table.first_cells(0)) > HEAD_ROWS / 2
    columns = [i for i in named if i in repeating] or (named if is_long else []) or worded
    if len(columns) == 1:
        table.guess("site", columns[0])
    elif site is None and not columns and "coordinates" in table.fields:
        table.guess("site", table.fields["coordinates"])


def _repeats_names(table: Table, column: int) -> bool:
    cells = table.first_cells(column)
    texts = [text for text in map(text_of, cells) if text]
    if len(texts) < _MOSTLY * len(cells) or any(re.fullmatch(r"-?\d+[.,]\d+", t) for t in texts):
        return False
    names = {text.casefold() for text in texts}
    is_flag = names <= {"yes", "no", "y", "n", "true", "false", "0", "1"}
    return 1 < len(names) < len(texts) and not is_flag

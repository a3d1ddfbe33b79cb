"""When each call came in, and when the work on it started and finished."""

import re
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from service.imports.call_log.day_order import settle_day_order
from service.imports.errors import FileError, counted, quoted
from service.imports.table import Table
from service.imports.times.stamps import Stamps, read_stamps
from service.imports.times.zone_names import hours_by_name
from solver_core.arrays import Bools, Floats
from solver_core.region.zones import DAY, Zone

TIME_FIELDS = ("date", "opened", "arrived", "started_date", "started", "finished_date", "finished")
LONGEST_WRAP_SECONDS = 20 * 3600
"""A time of day just before the previous one is a slip, not a wait of almost a day."""

_MINUTES_ONLY = re.compile(r"\s*(\d\d:\d\d[.,]\d|#{3,})\s*")


@dataclass(frozen=True)
class Moments:
    """In UTC, for every row of the table."""

    opened: Floats
    started: Floats
    finished: Floats
    arrived: Floats
    """The start of work, unless a column tells the arrival; NaN without a time of day."""
    opened_lacks_time: Bools
    """Whether the call has only a date."""
    unreadable_opened: Bools
    days_only: set[str]
    """The fields whose columns have dates but no times of day."""
    has_offsets: bool
    lacks_offsets: bool
    """Whether some, and whether not all, times of day have an offset from UTC."""


class _Written(NamedTuple):
    """Times as the file writes them, with their offsets where it gives any."""

    seconds: Floats
    offsets: Floats

    def in_utc(self, zone: Zone, *, later: bool = False) -> Floats:
        local = zone.to_utc(self.seconds, later=later)
        return np.where(np.isnan(self.offsets), local, self.seconds - self.offsets)


def read_moments(table: Table, zone: Zone, day_first: bool | None) -> Moments:
    """Read the table's time columns. A time of day alone is its next instance after the call."""
    stamps = _readable_columns(table, zone)
    day_first = settle_day_order(table, stamps, day_first)
    unknown = np.full(len(table.in_use), np.nan)
    previous, previous_utc = _Written(unknown, unknown), unknown
    utc = dict.fromkeys(TIME_FIELDS, unknown)
    days_only = {field for field, each in stamps.items() if _has_days_only(each)}
    has_offsets = lacks_offsets = False
    for field, each in stamps.items():
        written = _written(each, day_first, previous)
        if field in ("started_date", "finished_date"):
            midnights = written._replace(seconds=written.seconds // DAY * DAY)
            previous = _where(each.dated, midnights, previous)
            continue
        offsets = written.offsets[each.clock_seconds > 0]
        has_offsets |= not np.isnan(written.offsets).all()
        lacks_offsets |= bool(np.isnan(offsets).any())
        if field == "opened" and "date" in stamps:
            # A call with a date but no time of day is still a call.
            written = _where(each.missing, previous, written)
        utc[field] = written.in_utc(zone)
        if (early := utc[field] < previous_utc).any() and field != "opened":
            second_instance = written.in_utc(zone, later=True)
            utc[field] = np.where(early, np.fmax(second_instance, utc[field]), utc[field])
        if field == "arrived":
            # Work starts before the arrival in a log that counts the trip as work.
            continue
        previous = _where(np.isnan(written.seconds), previous, written)
        previous_utc = np.where(np.isnan(utc[field]), previous_utc, utc[field])
    if "finished_date" not in stamps:
        _warn_of_twelve_hour_clock(table, stamps, (utc["finished"] - utc["started"]) / 3600)
    source = call_time_field(table)
    if np.isnan(utc[source]).all():
        raise _without_dates(table, source, stamps[source])
    # Among timestamps a bare date is no midnight, except in a workbook, which stores it so.
    for field in ({"arrived", "started", "finished"} & stamps.keys()) - days_only - {source}:
        if table.format.type == "csv":
            utc[field][np.isnan(stamps[field].clock_seconds)] = np.nan
    lacks_time = np.isnan(stamps[source].clock_seconds) & (table.format.type == "csv")
    arrival = "arrived" if "arrived" in stamps else "started"
    return Moments(
        utc[source],
        utc["started"],
        utc["finished"],
        unknown if arrival == source or arrival in days_only else utc[arrival],
        lacks_time | (source in days_only),
        np.isnan(utc[source]) & ~stamps[source].missing,
        days_only,
        has_offsets,
        lacks_offsets,
    )


def _warn_of_twelve_hour_clock(table: Table, stamps: dict[str, Stamps], hours: Floats) -> None:
    """From 11:30 to 1:00 is 13½ hours, unless the log leaves out a.m. and p.m."""
    clocks = np.concatenate([each.clock_seconds[each.clock_only] for each in stamps.values()])
    if len(clocks) and clocks.min() >= 3600 and clocks.max() < 13 * 3600 and (hours > 12).any():
        table.warnings.append(
            f"Every time of day lies between 1:00 and 12:59, and the work in row "
            f"{table.row_numbers[np.argmax(hours > 12)]} takes over 12 hours. If the log uses a "
            "12-hour clock, its repair times are wrong: add a.m. and p.m."
        )


def _has_days_only(stamps: Stamps) -> bool:
    """Databases write dates with 00:00:00, but one or two such times may be real."""
    clocks = stamps.clock_seconds[~np.isnan(stamps.clock_seconds)]
    return not clocks.any() and len(clocks) not in (1, 2)


def call_time_field(table: Table) -> str:
    """The field that dates the calls."""
    return next(field for field in ("opened", "date", "started") if field in table.fields)


def refuse_lost_dates(table: Table) -> None:
    """Spreadsheets show a timestamp with decimals as 45:27.2, and save what they show."""
    for field in (field for field in TIME_FIELDS if field in table.fields):
        filled = [
            (i, cell) for i, cell in enumerate(islice(table.column(field), 1000)) if cell.strip()
        ]
        lost = [(i, cell) for i, cell in filled if _MINUTES_ONLY.fullmatch(cell)]
        if len(lost) > len(filled) / 2:
            usual = max(lost[:20], key=lambda each: sum(each[1] == cell for _, cell in lost))
            raise FileError(
                f"{table.place(field, usual[0])}: {quoted(usual[1].strip())} has no date, like "
                "most of the column. A spreadsheet program such as Excel has reduced the dates to "
                "what it showed of them, and they cannot be recovered. Export the log again, "
                "and upload it without saving it from the spreadsheet."
            )


def _readable_columns(table: Table, zone: Zone) -> dict[str, Stamps]:
    readable: dict[str, Stamps] = {}
    for field in (field for field in TIME_FIELDS if field in table.fields):
        cells = table.column(field)
        stamps = readable[field] = read_stamps(cells, hours_by_name(zone))
        faulty = table.in_use & ~(stamps.dated | stamps.clock_only | stamps.missing)
        if not faulty.any():
            continue
        position = int(np.argmax(faulty))
        fault = f"{table.place(field, position)}: {quoted(cells[position])} is not a date or time"
        if faulty.sum() > (table.in_use & ~stamps.missing).sum() / 2:
            if field in table.given or field == call_time_field(table):
                cause = f"{fault}, like most of the column. Write it like 2026-03-04 14:30."
                raise table.column_error(field, f"{cause} Or is {field} elsewhere?")
            table.warnings.append(f"{fault}, like most of the column, which was not used.")
            del readable[field], table.fields[field]
        elif field in ("arrived", "started", "finished"):
            table.warnings.append(f"{fault}. It is unknown in {counted(faulty.sum(), 'row')}.")
    # Beside full timestamps a date column adds nothing, and it may be some other date.
    if "date" in readable and "opened" in readable:
        opened = readable["opened"]
        if not opened.clock_only.any() and opened.dated.any() and "date" not in table.given:
            del readable["date"], table.fields["date"]
    return readable


def _written(stamps: Stamps, day_first: bool, previous: _Written) -> _Written:
    days = stamps.days(day_first)
    same_day = previous.seconds // DAY * DAY + stamps.clock_seconds
    behind = previous.seconds - same_day
    next_day = behind > DAY - LONGEST_WRAP_SECONDS
    offsets = stamps.part("offset_seconds")
    return _where(
        stamps.clock_only,
        _Written(same_day + DAY * next_day, np.where(np.isnan(offsets), previous.offsets, offsets)),
        _Written(days + np.nan_to_num(stamps.clock_seconds), offsets),
    )


def _where(rows: Bools, chosen: _Written, other: _Written) -> _Written:
    return _Written(*(np.where(rows, a, b) for a, b in zip(chosen, other, strict=True)))


def _without_dates(table: Table, field: str, stamps: Stamps) -> FileError:
    if stamps.clock_only.any():
        cause = f"The column {table.name(field)} has times of day, and the date is missing."
        return table.column_error("date", cause)
    return table.column_error(field, f"The column {table.name(field)} gives no time for any call.")

"""Whether a log writes the day or the month first."""

from collections.abc import Mapping

import numpy as np

from service.imports.errors import FileError, quoted
from service.imports.table import Table
from service.imports.times.spelling import Form
from service.imports.times.stamps import Stamps
from solver_core.arrays import Bools, Floats
from solver_core.region.zones import DAY


def settle_day_order(table: Table, stamps: Mapping[str, Stamps], given: bool | None) -> bool:
    """True for day first. Dates that can be read only one way decide for all the others."""

    def example(rows: Mapping[str, Bools]) -> str:
        field = next(field for field in rows if rows[field].any())
        position = int(np.argmax(rows[field]))
        return f"{table.place(field, position)}: {quoted(table.column(field)[position].strip())}"

    only = {
        order: {
            field: each.dated & np.isnan(each.days(not order)) for field, each in stamps.items()
        }
        for order in (True, False)
    }
    counts = {order: sum(int(rows.sum()) for rows in only[order].values()) for order in only}
    day_first = counts[True] >= counts[False] if given is None else given
    _refuse_year_first(table, stamps, day_first)
    if counts[not day_first] > counts[day_first] / 100:
        first = "month" if day_first else "day"
        if not counts[day_first]:
            detail = f"{example(only[not day_first])} has the {first} first, against `day_first`."
            raise FileError(detail, "day_first", [str(not day_first).lower()])
        raise FileError(
            f"The dates mix two orders. {example(only[True])} has the day first. "
            f"{example(only[False])} has the month first. Export the log again in one order."
        )
    doubtful = {
        field: (each.part("form") == Form.DATE) & (np.abs(each.days(True) - each.days(False)) > 0)
        for field, each in stamps.items()
    }
    if given is None and not counts[day_first] and any(rows.any() for rows in doubtful.values()):
        raise FileError(
            f"{example(doubtful)} is ambiguous: it could have the day or the month first, and no "
            "date in the file shows which. Set `day_first` to true or false.",
            "day_first",
            ["true", "false"],
        )
    for field, each in stamps.items():
        if _is_half_converted(each, only[day_first][field], doubtful[field]):
            raise FileError(
                f"{example({field: only[day_first][field]})} is text, as are all dates after the "
                "12th, while the earlier ones were converted: a spreadsheet has probably swapped "
                "their days and months. Use the original export."
            )
    return day_first


def _refuse_year_first(table: Table, stamps: Mapping[str, Stamps], day_first: bool) -> None:
    """Read with the year last, the dates 26-03-01 to 26-03-31 would span thirty years."""
    for field, each in stamps.items():
        usual = each.days(day_first)
        known = ~np.isnan(usual)
        if known.any() and not np.isnan(each.part("year_first")[known]).any():
            span = np.ptp(usual[known])
            if span > 360 * DAY and span > 3 * np.ptp(each.part("year_first")[known]):
                position = int(np.argmax(known))
                raise FileError(
                    f"{table.place(field, position)}: {quoted(table.column(field)[position])} "
                    "seems to begin with a year of two digits. Save the years with four."
                )


def _is_half_converted(stamps: Stamps, after_12th: Bools, doubtful: Bools) -> bool:
    """A spreadsheet that expects the other order converts, wrongly, just the dates that it can."""
    converted = stamps.days(True)[stamps.days(True) == stamps.days(False)]
    if doubtful.any() or not after_12th.any() or not len(converted):
        return False
    months, days = _months_and_days(converted)
    return bool(days.max() <= 12 and (days != months).sum() >= 3)


def _months_and_days(midnights: Floats) -> tuple[Floats, Floats]:
    dates = (midnights // DAY).astype(np.int64).astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    return months.astype(float) % 12 + 1, (dates - months).astype(float) + 1

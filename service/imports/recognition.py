"""Tells a call log from a site table."""

from typing import NamedTuple

from service.imports.call_log.columns import CALL_LOG
from service.imports.header import Vocabulary
from service.imports.limits import LOCAL_LIMITS
from service.imports.parameters import FileParameters
from service.imports.site_columns import RATES, SITE_TABLE
from service.imports.table import Table
from service.imports.times.stamps import read_stamps

_EITHER = Vocabulary(
    sheet_names=SITE_TABLE.sheet_names + CALL_LOG.sheet_names,
    fields={**SITE_TABLE.fields, **CALL_LOG.fields},
    required=((*RATES, "opened", "date", "started"),),
    # An export may have both, and begins with the one that it is about.
    first_named_sheet=True,
)


class LogSigns(NamedTuple):
    """What speaks for a file being a call log. Of two files, the one with the greater is."""

    lacks_rates: bool
    has_times: bool
    has_times_of_day: bool
    repeats_sites: bool

    @property
    def is_log(self) -> bool:
        """The verdict on a file that stands alone."""
        return self.lacks_rates and self.has_times


def log_signs(data: bytes, parameters: FileParameters) -> LogSigns:
    """Look at the column names and the first rows. `column` may name fields of either kind."""
    table = Table(data, parameters, _EITHER, LOCAL_LIMITS)
    columns = [table.first_cells(index) for index in range(len(table.names))]
    # A spreadsheet's day number or a Unix time could as well be a postcode or an id.
    stamps = [read_stamps([c for c in cells if not c.strip().isdigit()], {}) for cells in columns]
    dated = (each.dated.sum() > len(cells) / 2 for each, cells in zip(stamps, columns, strict=True))
    site = next((table.fields[name] for name in ("site", "id") if name in table.fields), None)
    return LogSigns(
        lacks_rates=table.fields.keys().isdisjoint(RATES),
        has_times=not table.fields.keys().isdisjoint(("opened", "date")) or any(dated),
        has_times_of_day=any((each.clock_seconds > 0).any() for each in stamps),
        repeats_sites=site is not None and len(set(columns[site])) < len(columns[site]),
    )

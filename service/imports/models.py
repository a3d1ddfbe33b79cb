"""What an import replies: the sites or technicians, and an account of how the file was read."""

from typing import Literal

from solver_core.queueing.models import Interval
from solver_core.region.distributions import Distribution
from solver_core.region.models import Location, Site, Technician
from solver_core.schema import Id, Model, Rate, Text

Reason = Literal[
    "total_row",
    "repeated_header",
    "note",
    "malformed",
    "filtered",
    "no_site",
    "no_call_time",
    "unreadable_call_time",
    "before_period",
    "after_period",
    "repeated_call_id",
]


class ValueCount(Model):
    """A value of a column, and how many rows have it."""

    value: str
    rows: int


class FileColumn(Model):
    """A column of the file, and what was made of it."""

    name: str
    field: str | None = None
    """The field that it was read as. Absent if the column was not used."""
    examples: list[str]
    values: list[ValueCount] | None = None
    """For `include` and `exclude`: in a call log, every value of a column that has at most 100,
    the most frequent first, counted before any filter."""


class FileFormat(Model):
    """How the file was understood."""

    type: Literal["csv", "xlsx"]
    encoding: str | None = None
    separator: str | None = None
    sheet: str | None = None
    sheets: list[str] | None = None
    header_row: int
    """The row of the column names. Rows count from 1, as in a spreadsheet."""


class RowsLeftOut(Model):
    """The rows that were left out for one reason."""

    reason: Reason
    detail: str
    count: int
    rows: list[int]
    """The numbers of the first 100."""


class FileImport(Model):
    """What every import tells about its file."""

    warnings: list[str]
    file: FileFormat
    columns: list[FileColumn]
    rows_read: int
    """The rows below the column names that are not empty. Each is either used or left out."""
    left_out: list[RowsLeftOut]


class SiteImport(FileImport):
    """The sites of a site table."""

    sites: list[Site]


class TechnicianImport(FileImport):
    """The technicians of a technician table."""

    technicians: list[Technician]


class LoggedSite(Model):
    """A site of a call log. With `repair_hours`, it can go into a request as it is."""

    id: Id
    name: Text | None = None
    calls_per_hour: Rate
    repair_hours: Distribution | None = None
    """Absent if the log times no repair and none is assumed."""
    location: Location | None = None


class SiteEstimate(Model):
    """The evidence behind a site's rate and repair time."""

    site: str
    calls: int
    calls_per_hour_interval: Interval
    repairs_timed: int
    observed_mean_repair_hours: float | None = None
    """Of the site's own repairs, before any borrowing from the other sites."""
    own_weight: float | None = None
    """The weight of the site's own repairs in its mean; the rest is the mean of all sites."""
    mean_response_hours: float | None = None
    """From the call to the start of work, as it was in the log."""


class ObservedPeriod(Model):
    """The time over which calls were counted. ISO 8601, with the time zone's offset."""

    start: str
    end: str


class CallLogImport(FileImport):
    """The sites of a call log. Hours are working hours if `working_hours` is given."""

    sites: list[LoggedSite]
    estimates: list[SiteEstimate]
    """In the order of `sites`."""
    calls_used: int
    hours_observed: float
    period: ObservedPeriod
    repairs_timed: int
    repair_hours: Distribution | None = None
    """The repair time over all sites, if the log times any."""
    mean_response_hours: float | None = None
    """From the call to the start of work, over all sites."""

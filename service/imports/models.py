"""What an import replies: the sites or technicians, and an account of how the file was read."""

from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from solver_core.queueing.models import Interval
from solver_core.region.checks import repeated_ids
from solver_core.region.demand_models import Calendar, History
from solver_core.region.distributions import Distribution
from solver_core.region.models import Assignment, Location, Site, Technician
from solver_core.region.work_models import CallShare, CallType, PlannedWork, ReturnVisits
from solver_core.schema import Id, MemberId, Model, PositiveHours, Rate, Text, refuse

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
    guessed: bool | None = None
    """True if the field was told from what the column holds, and so deserves a look."""
    examples: list[str]
    values: list[ValueCount] | None = None
    """For `include` and `exclude`: in a call log, every value of a column that has at most 100,
    the most frequent first, counted before any filter."""


class MissingColumn(Model):
    """A field that the table needs, and how to name its column."""

    field: str
    parameter: str
    choices: list[str]
    """Values for that parameter."""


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


class SiteTableImport(FileImport):
    """What an exported plan records beside its sites."""

    calendar: Calendar | None = None
    demand_factor: float | None = None
    clock: Literal["elapsed"] | None = None
    """Present if any site's contract counted elapsed hours."""
    call_types: list[CallType] | None = None
    """The types that the column `call_mix` names, if there is one."""


class SiteImport(SiteTableImport):
    """The sites of a site table."""

    sites: list[Site]


class ListedWork(PlannedWork):
    """Planned visits whose time a call log can give."""

    hours: Distribution | None = None  # type: ignore[assignment]


class ListedSite(Site):
    """A site of a table that goes with a call log, which can give the rate and the repair time."""

    calls_per_hour: Rate | None = None  # type: ignore[assignment]
    repair_hours: Distribution | None = None  # type: ignore[assignment]
    planned_work: ListedWork | None = None


class SiteListImport(SiteTableImport):
    """The sites of a table that goes with a call log."""

    sites: list[ListedSite]


class TechnicianImport(FileImport):
    """The technicians of a technician table."""

    technicians: list[Technician]
    bases_are_homes: bool = False
    """Whether the columns call the bases homes, which suggests `site_to_site` travel."""


class TravelTimeImport(FileImport):
    """The mean trips between sites, for `site_to_site` travel."""

    sites: list[str]
    matrix_hours: list[list[float | None]]
    """Rows from and columns to, both in the order of `sites`. Null where the file has no time."""


class LoggedSite(Model):
    """A site of a call log. With `repair_hours`, it can go into a request as it is."""

    id: Id
    name: Text | None = None
    calls_per_hour: Rate
    repair_hours: Distribution | None = None
    """Absent if the log times no repair and none is assumed."""
    location: Location | None = None
    call_mix: list[CallShare] | None = None
    """With `call_type`. The request then needs the log's `call_types` too."""
    planned_work: PlannedWork | None = None
    return_visits: ReturnVisits | None = None


class SiteEstimate(Model):
    """The evidence behind a site's rate and repair time."""

    site: str
    calls: int
    hours_observed: float | None = None
    """The hours behind its rate, if it joined or left during the log."""
    calls_per_hour_interval: Interval
    repairs_timed: int
    observed_mean_repair_hours: float | None = None
    """Of the site's own repairs, before any borrowing from the other sites."""
    own_weight: float | None = None
    """The weight of the site's own repairs in its mean; the rest is the mean of all sites."""
    mean_response_hours: float | None = None
    """From the call to the start of work, as it was in the log."""
    usual_technician: MemberId | None = None
    """Who took most of the site's calls; of several, whoever took one last."""


class ObservedPeriod(Model):
    """The time over which calls were counted. ISO 8601, with the time zone's offset."""

    start: str
    end: str


class CallLogImport(FileImport):
    """The sites of a call log. Rates and waits count working hours if `working_hours` is given."""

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
    call_types: list[CallType] | None = None
    """With `call_type`: the region's types, the most urgent first."""
    planned_visits: int | None = None
    """How many planned visits the log has in its period, if any rows were marked so."""
    planned_hours: Distribution | None = None
    """Their time over all sites."""
    assumed_planned_work: PlannedWork | None = None
    """With `assumed_visits_per_year`: what a site without visits of its own gets."""
    return_visits: int | None = None
    """How many return visits it has, if they were asked for."""
    return_hours: Distribution | None = None
    """Their time over all sites."""
    history: History | None = None
    """The calls. This and the fields below come only with `history=true`."""
    weekly_profile: list[float] | None = None
    """The rate in each hour of the week over the mean. A request takes this or `history`."""
    calendar: Calendar | None = None
    """Absent if no working hours, holidays or zone other than UTC were given."""
    assignments: list[Assignment] | None = None
    """Each site's usual technician, as far as the log names any."""


class LogSummary(Model):
    """The reply of a call log's import. Only these of its fields are read."""

    model_config = ConfigDict(extra="ignore")

    sites: list[LoggedSite] = Field(min_length=1)
    estimates: list[SiteEstimate]
    hours_observed: PositiveHours
    repair_hours: Distribution | None = None
    call_types: list[CallType] | None = None
    planned_hours: Distribution | None = None
    assumed_planned_work: PlannedWork | None = None
    return_visits: Annotated[int, Field(ge=0)] | None = None
    return_hours: Distribution | None = None


class SiteCombination(Model):
    """The sites of a table and those of a call log, to be combined."""

    sites: list[ListedSite] = []
    """From `import_site_list`."""
    call_log: LogSummary

    @model_validator(mode="after")
    def _check_ids(self) -> Self:
        refuse(repeated_ids("sites", (site.id for site in self.sites)))
        return self


class CombinedSites(Model):
    """Sites that go into a request together with the log's `history`."""

    sites: list[Site]
    call_types: list[CallType] | None = None
    warnings: list[str]

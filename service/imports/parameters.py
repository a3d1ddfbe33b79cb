"""The parameters of an import. Routes and command line take the same ones."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from solver_core.region.distributions import Exponential, Lognormal
from solver_core.region.work_models import PlannedWork
from solver_core.schema import Fault, Model, refuse

WEEKS_A_YEAR = 365.25 / 7

Words = Annotated[str, Field(max_length=1000)]
WordList = Annotated[list[Words], Field(max_length=500)]
SomeHours = Annotated[float, Field(ge=1e-6, le=1e6)]

DecimalMark = Literal["point", "comma"]
DurationUnit = Literal["seconds", "minutes", "hours", "days"]


class FileParameters(Model):
    """How to read a file, where that cannot be told from the file itself."""

    column: WordList = []
    """`field:column name` reads that column as the field; `field:` reads none. Repeatable."""
    encoding: Words | None = None
    """Of a CSV file, such as `cp1250` or `cp932`."""
    separator: Literal["comma", "semicolon", "tab", "pipe"] | None = None
    """What parts the cells of a CSV file."""
    decimal: DecimalMark | None = None
    """The decimal mark, which settles numbers such as 1,250."""
    sheet: Words | None = None
    """The name of a workbook's sheet."""
    header_row: Annotated[int, Field(ge=1, le=10_000)] | None = None
    """The row of the column names, counted from 1."""


class TravelTimeParameters(FileParameters):
    """The parameters of a table of travel times."""

    duration_unit: DurationUnit | None = None
    """The unit of the numbers, if the name of their column or the corner cell does not tell."""


class RepairParameters(FileParameters):
    """Adds what the file does not tell about the work."""

    assumed_repair_hours: SomeHours | None = None
    """The mean repair time wherever the file gives none."""
    assumed_repair_hours_sd: Annotated[float, Field(ge=0, le=1e6)] | None = None
    """Its standard deviation. The time is lognormal with it, and exponential without."""
    assumed_visits_per_year: Annotated[float, Field(gt=0, le=10_000)] | None = None
    """The planned visits of every site for which the file gives none."""
    assumed_visit_hours: SomeHours | None = None
    """The mean time of a planned or return visit wherever the file gives none."""
    interruptible: bool = False
    """A technician leaves a planned visit for a call at once, unless the file says otherwise."""

    @model_validator(mode="after")
    def _check_mean(self) -> Self:
        if self.assumed_repair_hours is None and self.assumed_repair_hours_sd is not None:
            refuse([Fault(("assumed_repair_hours",), "a standard deviation needs its mean")])
        if self.assumed_visits_per_year and self.assumed_visit_hours is None:
            refuse([Fault(("assumed_visit_hours",), "the assumed visits need their time")])
        return self

    def assumed_planned_work(self, hours_per_week: float) -> PlannedWork | None:
        """The assumed planned visits, if there are any, under these working hours."""
        if self.assumed_visits_per_year is None or self.assumed_visit_hours is None:
            return None
        return PlannedWork(
            visits_per_hour=self.assumed_visits_per_year / (hours_per_week * WEEKS_A_YEAR),
            hours=Exponential(mean=self.assumed_visit_hours),
            interruptible=self.interruptible,
        )

    def assumed_repair(self) -> Exponential | Lognormal | None:
        """The assumed repair time, if there is one."""
        if self.assumed_repair_hours is None:
            return None
        if self.assumed_repair_hours_sd is None:
            return Exponential(mean=self.assumed_repair_hours)
        return Lognormal(mean=self.assumed_repair_hours, sd=self.assumed_repair_hours_sd)


class SiteTableParameters(RepairParameters):
    """The parameters of a site table."""

    hours_per_week: Annotated[float, Field(ge=1, le=168)] = 168
    """The hours in a week that the contract counts. Converts rates per day, week, month or year."""
    working_hours: Words | None = None
    """The working hours, such as `Mon-Fri 09:00-17:00`, from which `hours_per_week` follows."""


class CallLogParameters(RepairParameters):
    """The parameters of a call log. An empty column name means that no column is read as that."""

    site: Words | None = None
    """The column that tells the site."""
    opened: Words | None = None
    """The column of the time of the call."""
    started: Words | None = None
    """The column of the start of work."""
    finished: Words | None = None
    """The column of the end of work."""
    arrived: Words | None = None
    """The column of the arrival at the site, if that is not the start of work."""
    duration: Words | None = None
    """The column of the time that the work took."""
    date: Words | None = None
    """The column of the call's date, where the others hold times of day."""
    call_id: Words | None = None
    """The column of the call's id. Rows of one site that share an id are one call."""
    technician: Words | None = None
    """The column of who took the call."""
    call_type: Words | None = None
    """The column of the call's priority or type, which gives `call_types`."""
    priority: WordList = []
    """A call type, the most urgent first. Repeatable. By default their names tell, as P1 does."""
    on_call: WordList = []
    """A call type that the on-call crew takes outside the working hours. Repeatable."""
    planned: WordList = []
    """`column:value` marks rows as planned visits, which give `planned_work`. Repeatable."""
    return_visits: bool = False
    """Later visits under one call id are return visits, and no part of the repair time."""
    follow_up: WordList = []
    """`column:value` marks rows as return visits that have ids of their own. Repeatable."""
    from_: Words | None = Field(default=None, alias="from")
    """The start of the period observed, such as `2026-01-01` or `2026-01-01T08:00`. By default,
    the start of the first call's day."""
    to: Words | None = None
    """The end of the period, which is not part of it: `2026-02-01` ends with 31 January. By
    default, the end of the last call's day."""
    whole_period: bool = False
    """Count every site over the whole period, also those that seem to have joined or left."""
    timezone: Words = "UTC"
    """The zone, such as `Europe/Dublin`, of the working hours and of times without an offset."""
    working_hours: Words | None = None
    """The working hours, such as `Mon-Fri 09:00-17:00; Sat 09:00-13:00`. By
    default, all hours."""
    holiday: WordList = []
    """A date, such as `2026-12-25`, that has no working hours. Repeatable."""
    day_first: bool | None = None
    """Whether 03/04/2026 is 3 April. Needed only if no date in the file shows it."""
    duration_unit: DurationUnit | None = None
    """The unit of the numbers in the `duration` column, if its name does not tell."""
    max_repair_hours: SomeHours | None = None
    """Longer repairs, such as those of tickets closed late, count as calls but are not timed."""
    include: WordList = []
    """`column:value` keeps only such rows. Repeatable: a row needs one of the values given for
    each column."""
    exclude: WordList = []
    """`column:value` leaves such rows out. Repeatable. In a value, * stands for any text."""
    history: bool = False
    """Adds the calls themselves, their weekly profile, the calendar and each site's usual
    technician, as fields for a request."""

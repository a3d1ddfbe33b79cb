"""The sites and the calls of a site table, a call log, or both."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

from service.imports.calendars import request_calendar
from service.imports.call_log.reading import import_call_log
from service.imports.call_log.repair_times import UNTIMED
from service.imports.combination import combine_sites
from service.imports.errors import FileError, counted, listed
from service.imports.limits import LOCAL_LIMITS, Limits
from service.imports.models import CallLogImport, LogSummary, SiteImport, SiteListImport
from service.imports.parameters import CallLogParameters, FileParameters, SiteTableParameters
from service.imports.sites import import_site_list, import_sites
from service.imports.table import GUESSED
from solver_core.region.demand_models import Calendar, History
from solver_core.region.models import Site
from solver_core.region.work_models import CallType

Parameters = TypeVar("Parameters", bound=FileParameters)


@dataclass(frozen=True)
class Source(Generic[Parameters]):
    """A file, and how to read it."""

    name: str
    data: bytes
    parameters: Parameters


class ImportedRegion(NamedTuple):
    """What the files give to a request."""

    sites: list[Site]
    history: History | None
    calendar: Calendar | None
    demand_factor: float | None
    clock: str | None
    """This and the demand factor come from an exported plan."""
    sources: list[str]
    """Sentences on where the figures come from."""
    warnings: list[str]
    call_types: list[CallType] | None = None


def read_region(
    table: Source[SiteTableParameters] | None,
    log: Source[CallLogParameters] | None,
    working_week: CallLogParameters,
    limits: Limits = LOCAL_LIMITS,
) -> ImportedRegion:
    """Read either file or both.

    The zone, working hours and holidays of `working_week` go before those of an exported plan.
    """
    sites: SiteImport | SiteListImport | None = None
    warnings = []
    if table is not None:
        with naming(table.name):
            sites = (import_site_list if log else import_sites)(table.data, table.parameters)
        warnings += [f"In {table.name}: {each}" if log else each for each in sites.warnings]
    recorded = sites.calendar if sites else None
    week = _calendar_parameters(recorded) | working_week.model_dump(
        include={"timezone", "working_hours", "holiday", "day_first"}, exclude_unset=True
    )
    calendar = request_calendar(CallLogParameters(**week))
    if calendar and recorded:
        calendar.max_overtime_hours = recorded.max_overtime_hours
    factor = sites.demand_factor if sites else None
    clock = sites.clock if sites else None
    if log is None:
        assert isinstance(sites, SiteImport)
        return ImportedRegion(
            sites.sites, None, calendar, factor, clock, [], warnings, sites.call_types
        )

    with naming(log.name):
        calls = import_call_log(log.data, log.parameters.model_copy(update=week), limits)
    warnings += [f"In {log.name}: {each}" if table else each for each in calls.warnings]
    listed_sites = sites.sites if isinstance(sites, SiteListImport) else []
    try:
        combined = combine_sites(
            listed_sites, LogSummary.model_validate(calls, from_attributes=True)
        )
    except FileError as error:
        # What the log lacks, and what was guessed of it, show the cure.
        telling = [each for each in calls.warnings if each.startswith((UNTIMED, GUESSED))]
        error.faults = [error.detail, *telling]
        raise
    sources = [_source_sentence(log.name, calls)]
    warnings += combined.warnings
    return ImportedRegion(
        combined.sites,
        calls.history,
        calendar,
        factor,
        clock,
        sources,
        warnings,
        combined.call_types,
    )


@contextmanager
def naming(file_name: str) -> Iterator[None]:
    """Tells a refusal which file it is about."""
    try:
        yield
    except FileError as error:
        error.file_name = file_name
        raise


def _calendar_parameters(calendar: Calendar | None) -> dict[str, Any]:
    if calendar is None:
        return {}
    return {
        "timezone": calendar.timezone,
        "working_hours": calendar.working_hours,
        "holiday": [day.isoformat() for day in calendar.holidays],
    }


def _source_sentence(name: str, log: CallLogImport) -> str:
    repairs = f" Repair times come from {counted(log.repairs_timed, 'repair')}."
    visits = [
        counted(count, f"{kind} visit")
        for kind, count in (("planned", log.planned_visits), ("return", log.return_visits))
        if count
    ]
    also = f" It also has {' and '.join(visits)}." if visits else ""
    if unread := [column.name for column in log.columns if column.field is None]:
        also += f" Not read as a field: {listed(unread)}."
    return (
        f"Rates come from {counted(log.calls_used, 'call')} in {name}, over "
        f"{log.hours_observed:,.0f} hours from {log.period.start[:10]} up to "
        f"{log.period.end[:10]}.{repairs if log.repairs_timed else ''}{also}"
    )

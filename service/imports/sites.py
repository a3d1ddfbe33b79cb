"""A site table becomes sites."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from statistics import median
from typing import Any

from service.imports.call_log.columns import CALL_LOG
from service.imports.call_types import types_of_mixes
from service.imports.errors import FileError, counted, quoted
from service.imports.header import name_key
from service.imports.letter_case import spell_alike
from service.imports.limits import LOCAL_LIMITS, Limits, RowLimit
from service.imports.models import ListedSite, SiteImport, SiteListImport
from service.imports.numbers import LONGEST_USUAL_HOURS, number_readers
from service.imports.parameters import SiteTableParameters
from service.imports.places import stray_places
from service.imports.plan_basis import had_teams, read_plan_basis
from service.imports.record import CellError, Record
from service.imports.records import find_id, load_records, read_records
from service.imports.site_columns import (
    PLANNED,
    RATES,
    REPAIR,
    RETURN,
    SITE_LIST,
    SITE_TABLE,
    VISIT_RATES,
    WEEKS_IN,
)
from service.imports.site_times import one_of
from service.imports.site_work import call_mix, planned_work, return_visits
from service.imports.table import Table
from solver_core.region.models import Site

_NUMERIC = (
    *(*RATES, *VISIT_RATES, "return_probability", "lat", "lon"),
    *(*REPAIR.numeric, *PLANNED.numeric, *RETURN.numeric),
)


def import_sites(
    data: bytes, parameters: SiteTableParameters | None = None, limits: Limits = LOCAL_LIMITS
) -> SiteImport:
    """Read a CSV or XLSX file with one row for each site."""
    return SiteImport(**_read(Site, data, parameters or SiteTableParameters(), limits))


def import_site_list(
    data: bytes, parameters: SiteTableParameters | None = None, limits: Limits = LOCAL_LIMITS
) -> SiteListImport:
    """Read a site table that goes with a call log, and so needs no rates or repair times."""
    return SiteListImport(**_read(ListedSite, data, parameters or SiteTableParameters(), limits))


def _read(
    model: type[Site], data: bytes, parameters: SiteTableParameters, limits: Limits
) -> dict[str, Any]:
    stands_alone = model is Site
    vocabulary = SITE_TABLE if stands_alone else SITE_LIST
    table = Table(data, parameters, vocabulary, limits)
    with table.explaining():
        for times in (REPAIR, PLANNED, RETURN):
            times.find_bare_mean(table)
        if stands_alone:
            _check_columns(table, parameters)
        else:
            table.refuse_missing(find_id(table))
        REPAIR.find_bare_spread(table)
        _find_client(table)
        load_records(table, vocabulary, RowLimit(limits.sites, "max_sites"), RATES)
        basis = read_plan_basis(table, parameters)
        week_hours = basis.hours_per_week(parameters)
        hours_in = {period: week_hours * weeks for period, weeks in WEEKS_IN.items()}
        # An exported plan keeps its number of calls if it is read under other working hours.
        hours_in["hour"] = week_hours / (basis.exported_week_hours or week_hours)
        readers = number_readers(table, _NUMERIC, parameters.decimal)
        reader = _SiteReader(model, parameters, hours_in)
        sites = read_records(table, readers, reader.site)
    if not table.is_export:
        table.warnings += spell_alike(sites, [])
    if reader.assumed_count:
        where = counted(reader.assumed_count, "site")
        table.warnings.append(f"The assumed repair time stands at {where}.")
    if PLANNED.are_in(table) and table.fields.keys().isdisjoint(VISIT_RATES):
        table.warnings.append(
            "The table times planned visits but does not say how many there are, so none count. "
            "Name that column with `column`, as in 'planned_visits_per_year:Visits'."
        )
    call_types, type_warnings = types_of_mixes(sites) if stands_alone else (None, [])
    table.warnings += type_warnings
    if "calls_per_day" in table.fields and week_hours != 168:
        table.warnings.append(
            "Calls per day count for all 7 days of a week. If they are per working day, give "
            "calls per week instead."
        )
    if stands_alone and basis.lost:
        table.warnings.append(
            f"This plan was made on {basis.lost}, which the table does not hold. On its steady "
            "rates alone, figures will be optimistic and crews too small. Add the call log."
        )
    if had_teams(table):
        table.warnings.append(
            "This plan was made with cross-cover teams, which the table does not hold. A check of "
            "it has every technician work alone, and so shows worse service."
        )
    table.warnings += _doubts(sites)
    recorded = {name: getattr(basis, name) for name in ("calendar", "demand_factor", "clock")}
    return {"sites": sites, "call_types": call_types, **recorded, **table.account()}


def _doubts(sites: list[Site]) -> Iterator[str]:
    means = [getattr(site.repair_hours, "mean", 0) for site in sites]
    if (usual := median(means)) > LONGEST_USUAL_HOURS:
        yield f"Half of the sites have repairs of {usual:,.0f} hours or more. Check their unit."
    yield from stray_places({site.id: site.location for site in sites})


def _check_columns(table: Table, parameters: SiteTableParameters) -> None:
    has_rate = not table.fields.keys().isdisjoint(RATES)
    like_log = {"site", "opened"} <= CALL_LOG.fields_among(table.names, {})
    if like_log and not has_rate and not table.given:
        raise FileError(
            "The table has times of calls but no call rate. Import it as a call log, which gives "
            "a table of sites. If it is one, name the rate's column with `column`."
        )
    missing = find_id(table)
    advice = ""
    if not has_rate:
        what = "a call rate (calls_per_hour, _day, _week, _month or _year)"
        missing[what] = table.missing_column("calls_per_week", RATES)
        advice += " Or add a call log, which gives the rates."
    if not REPAIR.are_in(table) and parameters.assumed_repair_hours is None:
        what = "a repair time (repair_hours or repair_minutes)"
        if not missing and not table.unused():
            detail = f"The table has no column for {what}. Add one, or set `assumed_repair_hours`."
            raise FileError(detail, "assumed_repair_hours")
        missing[what] = table.missing_column("repair_hours", list(REPAIR.means))
        advice += " Without a column of repair times, set `assumed_repair_hours`."
    table.refuse_missing(missing, advice)


@dataclass
class _SiteReader:
    """Makes the site of each row."""

    model: type[Site]
    parameters: SiteTableParameters
    hours_in: Mapping[str, float]
    """The working hours in each period by which rates are given."""
    assumed_count: int = 0
    call_types: set[str] = field(default_factory=set)

    def site(self, record: Record) -> Site:
        stands_alone = self.model is Site
        rates = {name: record.rate(name, self.hours_in) for name in RATES}
        rate_field, rate = one_of(record, rates)
        if rate is None and stands_alone:
            raise CellError(rate_field, "has no call rate; write 0 if the site has no calls")
        repair: object
        repair, sources = REPAIR.read(record)
        if repair is None and stands_alone:
            if (repair := self.parameters.assumed_repair()) is None:
                cause = "has no repair time, and `assumed_repair_hours` is unset"
                raise CellError(sources["mean"], cause)
            self.assumed_count += 1
        planned = planned_work(record, self.hours_in, self.parameters, stands_alone=stands_alone)
        values = {
            **{
                name: record.text(name)
                for name in ("id", "name", "contract", "current_technician", "client")
            },
            "calls_per_hour": rate,
            "repair_hours": repair,
            "location": record.location(),
            "skills": record.entries("skills"),
            "optional": record.flag("optional"),
            "offers": [_offer(entry) for entry in record.entries("offers")] or None,
            "call_mix": call_mix(record, self.call_types),
            "planned_work": planned,
            "return_visits": return_visits(record, self.parameters),
        }
        return record.validate(self.model, values, **sources, calls_per_hour=rate_field)


def _find_client(table: Table) -> None:
    """A column `client` holds the ids, unless another does; then it says whose sites they are."""
    for index, name in enumerate(table.names):
        if name_key(name) == "client" and index not in table.fields.values():
            table.fields.setdefault("client", index)


def _offer(entry: str) -> dict[str, object]:
    contract, _, revenue = entry.rpartition(":")
    try:
        return {"contract": contract, "revenue": float(revenue)}
    except ValueError:
        raise CellError("offers", f"{quoted(entry)} is not contract:revenue") from None

"""A technician table becomes technicians."""

from collections.abc import Mapping
from functools import partial

from service.imports.errors import listed, quoted
from service.imports.header import Vocabulary, name_key, names
from service.imports.letter_case import spell_alike
from service.imports.limits import LOCAL_LIMITS, Limits, RowLimit
from service.imports.models import TechnicianImport
from service.imports.numbers import number_readers, share_of
from service.imports.parameters import DurationUnit, FileParameters
from service.imports.places import COORDINATES, LATITUDE, LONGITUDE, stray_places
from service.imports.record import CellError, Record
from service.imports.records import find_id, load_records, read_records
from service.imports.site_times import combined, one_of
from service.imports.table import Table
from solver_core.region.models import Technician

_NUMBERS = ("count", "cost", "repair_time_factor", "max_sites")
_COMMUTE = "max commute, maximum commute, longest commute, max commute time, longest trip from home"
_COMMUTES: dict[str, DurationUnit] = {
    "max_commute_hours": "hours",
    "max_commute_minutes": "minutes",
}

TECHNICIAN_TABLE = Vocabulary(
    sheet_names=names("technicians, crew"),
    fields={
        "id": names("id, technician id, technician, engineer id, engineer, employee id"),
        "name": names("name, technician name, full name"),
        "count": names("count, number of people, people, headcount, how many"),
        "cost": names("cost, cost each, cost per person, annual cost, salary"),
        "repair_time_factor": names("repair time factor"),
        "max_sites": names("max sites, most sites, maximum sites"),
        "max_utilization": combined(
            "max, maximum, highest", "utilization, utilisation, load", ", percent, in percent, pct"
        ),
        "fte": combined(
            "fte, full time equivalent, full time share, part time share, part time factor, "
            "part time, employment, employment level",
            ", percent, in percent, pct",
        ),
        "max_commute_hours": combined(_COMMUTE, "hours, h, hrs, in hours"),
        "max_commute_minutes": combined(_COMMUTE, "minutes, min, mins, in minutes"),
        "lat": LATITUDE + combined("base, home, depot", "lat, latitude"),
        "lon": LONGITUDE + combined("base, home, depot", "lon, longitude, lng, long"),
        "coordinates": COORDINATES,
        "skills": names("skills, skill"),
    },
    required=(("id", "name"),),
)


def import_technicians(
    data: bytes, parameters: FileParameters | None = None, limits: Limits = LOCAL_LIMITS
) -> TechnicianImport:
    """Read a CSV or XLSX file with one row for each technician, or for several alike."""
    parameters = parameters or FileParameters()
    table = Table(data, parameters, TECHNICIAN_TABLE, limits)
    with table.explaining():
        table.refuse_missing(find_id(table))
        _pass_over_part_time_flags(table)
        load_records(
            table,
            TECHNICIAN_TABLE,
            RowLimit(limits.technicians, "max_technicians"),
            ("count", "cost"),
        )
        numeric = (*_NUMBERS, *_COMMUTES, "max_utilization", "fte", "lat", "lon")
        readers = number_readers(table, numeric, parameters.decimal)
        shares: dict[str, float] = {}
        technicians = read_records(table, readers, partial(_technician, shares))
    table.warnings += spell_alike([], technicians)
    _warn_of_part_time(table, shares)
    _warn_of_missing_costs(table, technicians)
    table.warnings += stray_places({each.id: each.base for each in technicians})
    at_home = any(
        "home" in table.name(f).lower() for f in ("lat", "coordinates") if f in table.fields
    )
    return TechnicianImport(technicians=technicians, bases_are_homes=at_home, **table.account())


def _warn_of_missing_costs(table: Table, technicians: list[Technician]) -> None:
    """Beside salaries, the default cost of 1 would make a technician all but free."""
    unpriced = [each.id for each in technicians if "cost" not in each.model_fields_set]
    if 0 < len(unpriced) < len(technicians):
        table.warnings.append(f"No cost is given for {listed(unpriced, 5)}, so it counts as 1.")


def _pass_over_part_time_flags(table: Table) -> None:
    """A column called Part-time may say yes or no, or 1 or 0, in place of a share."""
    if "fte" not in table.fields or "fte" in table.given:
        return
    shares = {share_of(cell) for cell in table.first_cells(table.fields["fte"])}
    if name_key(table.name("fte")) in ("parttime", "employment") and shares <= {None, 0, 1}:
        table.warnings.append(
            f"Column {table.name('fte')} gives no shares of full time, so everyone counts in "
            "full. Add a column FTE with such as 0.6."
        )
        del table.fields["fte"]


def _warn_of_part_time(table: Table, shares: Mapping[str, float]) -> None:
    if part_time := [name for name, share in shares.items() if share < 1]:
        table.warnings.append(
            f"Column {table.name('fte')} limits the load of {listed(part_time, 5)} to that share "
            "of a full load. Their days off are not modelled: the figures hold only if they, or "
            "a stand-in, can be called in all working hours."
        )


def _technician(full_time_shares: dict[str, float], record: Record) -> Technician:
    commutes = {field: record.number(field, unit) for field, unit in _COMMUTES.items()}
    commute_field, commute_hours = one_of(record, commutes)
    values = {
        "id": record.text("id"),
        "name": record.text("name"),
        **{field: record.number(field) for field in _NUMBERS},
        "max_utilization": record.share("max_utilization"),
        "max_commute_hours": commute_hours,
        "base": record.location(),
        "skills": record.entries("skills"),
    }
    technician = record.validate(Technician, values, max_commute_hours=commute_field)
    share = full_time_shares[technician.id] = _full_time_share(record, technician.count)
    if share == 0:
        technician.max_sites = 0
    elif share < 1:
        technician.max_utilization = share * (technician.max_utilization or 1)
    return technician


def _full_time_share(record: Record, count: int) -> float:
    """Of each person. A row of several may give their sum, and a column may hold percentages."""
    share = record.share("fte")
    if share is None:
        return 1
    if 1 < share <= count:
        return share / count
    if 10 <= share <= 100:
        return share / 100
    if not 0 <= share <= 1:
        cause = "is no share of full time, such as 0.6 or 60%; for several people, give a count"
        raise CellError("fte", f"{quoted(record.cell('fte'))} {cause}")
    return share

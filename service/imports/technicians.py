"""A technician table becomes technicians."""

from service.imports.errors import listed
from service.imports.header import Vocabulary, names
from service.imports.limits import LOCAL_LIMITS, Limits
from service.imports.models import TechnicianImport
from service.imports.numbers import number_readers, readings
from service.imports.parameters import FileParameters
from service.imports.places import LATITUDE, LONGITUDE, stray_places
from service.imports.records import Record, load_records, read_records, require_id
from service.imports.table import Table
from solver_core.region.models import Technician

_NUMBERS = ("count", "cost", "repair_time_factor", "max_sites")

TECHNICIAN_TABLE = Vocabulary(
    sheet_names=names("technicians, crew"),
    fields={
        "id": names("id, technician id, technician, engineer id, engineer, employee id"),
        "name": names("name, technician name, full name"),
        **{field: names(field) for field in _NUMBERS},
        "max_utilization": names("max utilization, max utilisation"),
        "lat": LATITUDE + names("base lat, base latitude, home lat, home latitude"),
        "lon": LONGITUDE + names("base lon, base longitude, base lng, home lon, home longitude"),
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
        require_id(table)
        load_records(table, TECHNICIAN_TABLE, limits.technicians, ("count", "cost"))
        numeric = (*_NUMBERS, "max_utilization", "lat", "lon")
        readers = number_readers(table, numeric, parameters.decimal)
        technicians = read_records(table, readers, _technician)
    _warn_of_missing_costs(table, technicians)
    table.warnings += stray_places({each.id: each.base for each in technicians})
    return TechnicianImport(technicians=technicians, **table.account())


def _warn_of_missing_costs(table: Table, technicians: list[Technician]) -> None:
    """Beside salaries, the default cost of 1 would make a technician all but free."""
    unpriced = [each.id for each in technicians if "cost" not in each.model_fields_set]
    if 0 < len(unpriced) < len(technicians):
        table.warnings.append(f"No cost is given for {listed(unpriced, 5)}, so it counts as 1.")


def _technician(record: Record) -> Technician:
    values = {
        "id": record.text("id"),
        "name": record.text("name"),
        **{field: record.number(field) for field in _NUMBERS},
        "max_utilization": _share(record, "max_utilization"),
        "base": record.location(),
        "skills": record.entries("skills"),
    }
    return record.validate(Technician, values)


def _share(record: Record, field: str) -> float | None:
    text = record.text(field) or ""
    if text.endswith("%") and (percent := readings(text[:-1])):
        return min(percent.values()) / 100
    return record.number(field)

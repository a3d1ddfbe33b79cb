"""The usual column names of call logs.

The vendors' names are those of their field references (Salesforce's WorkOrder and
ServiceAppointment, Dynamics 365's work order and booking, ServiceNow's task) and of the source of
Odoo's maintenance request, both as labels and as technical names.
"""

import re

from service.imports.call_log.split_times import DATE_FIELDS
from service.imports.header import Vocabulary, name_key, names
from service.imports.parameters import DurationUnit
from service.imports.places import COORDINATES, LATITUDE, LONGITUDE

SHORTHAND = (
    *("site", "opened", "started", "finished", "duration", "date", "call_id"),
    *("arrived", "technician", "call_type"),
)
"""The fields that have a parameter of their own."""

_UNIT_WORDS: dict[DurationUnit, tuple[str, ...]] = {
    "seconds": ("seconds", "secs", "sec"),
    "minutes": ("minutes", "mins", "min", "minute"),
    "hours": ("hours", "hrs", "hour"),
    "days": ("days",),
}


def _with_units(*stems: str) -> str:
    """Such as "Duration (mins)", "Duration in hours" and "Duration h"."""
    words = [word for unit in ("hours", "minutes", "seconds") for word in _UNIT_WORDS[unit]]
    units = [*words, *(f"in {word}" for word in words), "h"]
    return ", ".join(f"{stem} {unit}" for stem in stems for unit in units)


_WORKED = "time spent, time worked, work time, duration of work, labour time, labor time"
_SALESFORCE = {
    "site": "LocationId, AccountId, AssetId, Location: Location Name, Account: Account Name, "
    "Asset: Asset Name",
    "opened": "CreatedDate",
    "started": "ActualStartTime, Actual Start",
    "finished": "ActualEndTime, Actual End",
    "duration": "ActualDuration, Actual Duration (Minutes)",
    "call_id": "WorkOrderNumber, AppointmentNumber",
    "technician": "ServiceResourceId, Service Resource, Service Resource: Name, Assigned Resource",
}
_DYNAMICS = {
    "site": "msdyn_serviceaccount, Service Account, msdyn_functionallocation, Functional Location, "
    "msdyn_customerasset, Customer Asset, _msdyn_serviceaccount_value, "
    "_msdyn_functionallocation_value, _msdyn_customerasset_value, "
    "Service Account (Work Order) (Work Order)",
    "opened": "createdon",
    "started": "msdyn_firstarrivedon, First Arrived On, msdyn_actualarrivaltime, "
    "Actual Arrival Time",
    "finished": "msdyn_completedon, Completed On",
    "duration": "msdyn_totaldurationinprogress, Total Duration In Progress",
    "call_id": "msdyn_name, Work Order Number",
    "technician": "Bookable Resource, Resource",
    "lat": "msdyn_latitude",
    "lon": "msdyn_longitude",
}
_SERVICENOW = {
    "site": "Location, cmdb_ci, Configuration item",
    "opened": "opened_at, Opened, sys_created_on, Created",
    "started": "work_start, Actual work start, Actual start",
    "finished": "work_end, Actual work end, Actual end",
    "duration": "work_duration, Actual work duration",
    "call_id": "Number, sys_id",
    "technician": "assigned_to",
}
_ODOO = {
    "site": "equipment_id, Equipment, equipment_id/id, equipment_id/name",
    "opened": "request_date, create_date",
    "finished": "close_date",
    "technician": "Responsible",
}
# When a ticket was closed is the weakest sign of when the work ended, so such names come last.
_PLAIN_FIRST = {
    "site": "site, site id, site code, site name",
    "opened": "opened, opened at, call time, called, called at, time of call, "
    "time of the call, reported, reported at, received, received at, logged, logged at",
    "started": "started, started at, work started, start of work, repair start",
    "finished": "finished, finished at, work finished, end of work, repair end",
    "duration": f"{_with_units('repair', 'repair time', 'repair duration')}, repair time, "
    f"repair duration, {_WORKED}, {_with_units(*_WORKED.split(', '))}, "
    "hours worked, minutes worked, hours spent, minutes spent",
    "date": "date, call date, date of the call, day",
    "started_date": "date of the start",
    "finished_date": "date of the end",
    "call_id": "call id, call number, call no, ticket id, ticket number, ticket no, ticket",
    "name": "site name",
    # Without a column for the start of work, that field has taken one of these before.
    "arrived": "arrived, arrived at, arrival, arrival time, msdyn_actualarrivaltime, "
    "Actual Arrival Time, arrival at the site",
    "technician": "technician, technician id, technician name, tech, engineer, engineer id, "
    "engineer name, mechanic, assigned technician, assigned engineer, attended by, assignee",
}
_PLAIN_LAST = {
    "site": "location name, account name, account, customer id, customer, customer name, client, "
    "client id, building, building id, station, station name, store, asset, asset name, "
    "machine, machine id, elevator, lift, device, address, site address",
    "opened": "created at, date created, date opened, opened date, open date, date/time opened, "
    "date reported, reported date, date requested, requested, timestamp, date time, time",
    "started": "start, start time, arrived, arrived at, arrival, arrival time, start date",
    "finished": "end, end time, ended, finish, finish time, completed, completed at, "
    "date completed, end date, resolved, resolved at, closed, closed at, closed on, date closed",
    "duration": f"duration, {_with_units('duration')}, duration s, time on site, "
    + _with_units("time on site"),
    "call_id": "work order, work order id, case number, case id, incident id, incident number, "
    "job id, job number, request id, id",
}


def _fields(*listings: dict[str, str]) -> dict[str, tuple[str, ...]]:
    fields: dict[str, tuple[str, ...]] = dict.fromkeys(
        (*SHORTHAND, *DATE_FIELDS.values(), "name"), ()
    )
    fields |= {"lat": LATITUDE, "lon": LONGITUDE, "coordinates": COORDINATES}
    for listing in listings:
        for field, usual in listing.items():
            fields[field] += names(usual)
    return fields


CALL_LOG = Vocabulary(
    sheet_names=names("calls, call log, log"),
    fields=_fields(_PLAIN_FIRST, _DYNAMICS, _SALESFORCE, _SERVICENOW, _ODOO, _PLAIN_LAST),
    required=(("site",), ("opened", "date", "started")),
)


def unit_in_name(column: str) -> DurationUnit | None:
    """The unit of a duration column, if its name tells."""
    # Salesforce's spelling has no space. ServiceNow's "Actual duration" is not in minutes.
    if column.lower() == "actualduration" or name_key(column).endswith("totaldurationinprogress"):
        return "minutes"
    if column.lower() in ("work_duration", "actual work duration", "time_worked"):
        return "seconds"
    key, letter = name_key(column), re.search(r"[\W_]([hms])\W*$", column.lower())
    for unit, words in _UNIT_WORDS.items():
        if key.endswith(words) or key.startswith(unit) or (letter and letter[1] == unit[0]):
            return unit
    return None


def is_time_worked(column: str) -> bool:
    """Whether a duration's name says that it holds the work alone, over however many visits."""
    return re.search("work|spent|labou?r|inprogress", name_key(column)) is not None


def begins_first_visit(column: str) -> bool:
    """Whether a start of work is that of a whole work order, which ends with its last visit."""
    return re.search("firstarriv|workstart$", name_key(column)) is not None


def other_meaning(column: str, columns: list[str]) -> str | None:
    """What a column called Duration holds in a vendor's export, if it is not the time worked."""
    keys, key = set(map(name_key, columns)), name_key(column)
    salesforce = "durationtype" in keys or {"workordernumber", "createddate"} <= keys
    if salesforce and key in ("duration", "durationinminutes"):
        return "Salesforce's estimate"
    if {"number", "opened"} <= keys and key == "duration":
        return "ServiceNow's time from opening to resolution"
    return None

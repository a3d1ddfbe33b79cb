"""The usual column names of call logs.

The vendors' names are those of their field references (Salesforce's WorkOrder and
ServiceAppointment, Dynamics 365's work order, ServiceNow's task) and of the source of Odoo's
maintenance request, both as labels and as technical names.
"""

from service.imports.header import Vocabulary, name_key, names
from service.imports.parameters import DurationUnit
from service.imports.sites import LATITUDE, LONGITUDE

SHORTHAND = ("site", "opened", "started", "finished", "duration", "date", "call_id")
"""The fields that have a parameter of their own."""

_SALESFORCE = {
    "site": "LocationId, AccountId, AssetId",
    "opened": "CreatedDate",
    "started": "ActualStartTime, Actual Start",
    "finished": "ActualEndTime, Actual End",
    "duration": "ActualDuration, Actual Duration (Minutes)",
    "call_id": "WorkOrderNumber, AppointmentNumber",
}
_DYNAMICS = {
    "site": "msdyn_serviceaccount, Service Account, msdyn_functionallocation, Functional Location, "
    "msdyn_customerasset, Customer Asset, _msdyn_serviceaccount_value, "
    "_msdyn_functionallocation_value, _msdyn_customerasset_value",
    "opened": "createdon",
    "started": "msdyn_firstarrivedon, First Arrived On",
    "finished": "msdyn_completedon, Completed On",
    "call_id": "msdyn_name, Work Order Number",
    "lat": "msdyn_latitude",
    "lon": "msdyn_longitude",
}
_SERVICENOW = {
    "site": "Location, cmdb_ci, Configuration item",
    "opened": "opened_at, Opened, sys_created_on, Created",
    "started": "work_start, Actual work start, Actual start",
    "finished": "work_end, Actual work end, Actual end",
    "duration": "Actual work duration",
    "call_id": "Number, sys_id",
}
_ODOO = {
    "site": "equipment_id, Equipment",
    "opened": "request_date",
    "finished": "close_date",
}
# When a ticket was closed is the weakest sign of when the work ended, so such names come last.
_PLAIN_FIRST = {
    "site": "site, site id, site code, site name",
    "opened": "opened, opened at, call time, called, called at, time of call, reported, "
    "reported at, received, received at, logged, logged at",
    "started": "started, started at, work started, start of work, repair start",
    "finished": "finished, finished at, work finished, end of work, repair end",
    "duration": "repair hours, repair minutes, repair time, repair duration",
    "date": "date, call date, day",
    "call_id": "call id, call number, call no, ticket id, ticket number, ticket no, ticket",
    "name": "site name",
}
_PLAIN_LAST = {
    "site": "location name, account name, account, customer id, customer, customer name, client, "
    "client id, building, building id, station, station name, store, asset, asset name, "
    "machine, machine id, elevator, lift, device",
    "opened": "created at, date created, date opened, opened date, open date, date/time opened, "
    "date reported, reported date, date requested, requested, timestamp, date time, time",
    "started": "start, start time, arrived, arrived at, arrival, arrival time, start date",
    "finished": "end, end time, ended, finish, finish time, completed, completed at, "
    "date completed, end date, resolved, resolved at, closed, closed at, closed on, date closed",
    "duration": "duration, duration hours, duration h, duration in hours, duration minutes, "
    "duration min, duration in minutes, duration seconds, duration s, repair time hours, "
    "repair time h, repair time minutes, repair time min",
    "call_id": "work order, work order id, case number, case id, incident id, incident number, "
    "job id, job number, request id, id",
}


def _fields(*listings: dict[str, str]) -> dict[str, tuple[str, ...]]:
    fields: dict[str, tuple[str, ...]] = dict.fromkeys((*SHORTHAND, "name"), ())
    fields |= {"lat": LATITUDE, "lon": LONGITUDE}
    for listing in listings:
        for field, usual in listing.items():
            fields[field] += names(usual)
    return fields


CALL_LOG = Vocabulary(
    sheet_names=names("calls, call log, log"),
    fields=_fields(_PLAIN_FIRST, _DYNAMICS, _SALESFORCE, _SERVICENOW, _ODOO, _PLAIN_LAST),
    required=(("site",), ("opened", "date", "started")),
)

_UNIT_WORDS: dict[DurationUnit, tuple[str, ...]] = {
    "seconds": ("seconds", "secs", "sec", "durations"),
    "minutes": ("minutes", "mins", "min"),
    "hours": ("hours", "hrs", "durationh", "timeh"),
    "days": ("days",),
}


def unit_in_name(column: str) -> DurationUnit | None:
    """The unit of a duration column, if its name tells."""
    # Salesforce's own spelling. ServiceNow's "Actual duration" is not in minutes.
    if column == "ActualDuration":
        return "minutes"
    key = name_key(column)
    for unit, words in _UNIT_WORDS.items():
        if key.endswith(words) or key.startswith(unit):
            return unit
    return None


def is_estimate(column: str, columns: list[str]) -> bool:
    """The Duration of a Salesforce work order, which has a Duration Type, is only an estimate."""
    keys = set(map(name_key, columns))
    salesforce = "durationtype" in keys or {"workordernumber", "createddate"} <= keys
    return salesforce and name_key(column) in ("duration", "durationinminutes")

"""The usual column names of site tables."""

from dataclasses import replace

from service.imports.header import Vocabulary, names
from service.imports.parameters import WEEKS_A_YEAR
from service.imports.places import COORDINATES, LATITUDE, LONGITUDE
from service.imports.site_times import TimeColumns, combined

WEEKS_IN = {"day": 1 / 7, "week": 1, "month": WEEKS_A_YEAR / 12, "year": WEEKS_A_YEAR}
RATES = tuple(f"calls_per_{period}" for period in ("hour", *WEEKS_IN))
VISIT_RATES = tuple(f"planned_visits_per_{period}" for period in ("hour", *WEEKS_IN))
PLAN_FIELDS = (
    *("basis", "demand_factor", "clock"),
    *("working_hours", "timezone", "holidays", "max_overtime_hours"),
)
"""What an exported plan rested on, which it repeats in every row."""

_PERIODS = (
    ("hour, hr, h", "hourly"),
    ("day", "daily"),
    ("week, wk", "weekly"),
    ("month, mo", "monthly"),
    ("year, yr, annum", "annual"),
)
_VISITS = (
    "planned visits, planned work visits, maintenance visits, service visits, pm visits, "
    "ppm visits, visits"
)

REPAIR = TimeColumns(
    "repair",
    "repair, repair time, mean repair, mean repair time, average repair time, avg repair time",
)
PLANNED = TimeColumns(
    "planned",
    "planned, planned work, planned visit, planned visit time, visit, visit time, visit duration, "
    "maintenance visit, pm visit, ppm visit",
)
RETURN = TimeColumns(
    "return", "return, return visit, return visits, return visit time, second visit"
)


def _rate_names(fields: tuple[str, ...], things: str) -> dict[str, tuple[str, ...]]:
    return {
        field: combined(things, "per, a, ", periods) + combined(adjective, things)
        for field, (periods, adjective) in zip(fields, _PERIODS, strict=True)
    }


def _planned_names() -> dict[str, tuple[str, ...]]:
    fields = PLANNED.vocabulary()
    for field, unit in PLANNED.means.items():
        fields[field] += combined(f"{unit} per", "visit, planned visit")
    return fields


SITE_TABLE = Vocabulary(
    sheet_names=names("sites, plan"),
    fields={
        "id": names("id, site id, site, site code, site number, customer id, customer, client"),
        "name": names("name, site name, customer name"),
        **_rate_names(RATES, "calls, callouts, breakdowns"),
        **REPAIR.vocabulary(),
        "lat": LATITUDE,
        "lon": LONGITUDE,
        "coordinates": COORDINATES,
        "contract": names("contract, contract id"),
        # Its usual name is also one for the id, so it is looked for once that is settled.
        "client": (),
        "skills": names("skills, skill, required skills, skills needed"),
        "current_technician": names(
            "current technician, technician, technician id, owner, engineer"
        ),
        "optional": names("optional"),
        "offers": names("offers"),
        "call_mix": names("call mix"),
        **_rate_names(VISIT_RATES, _VISITS),
        **_planned_names(),
        "planned_interruptible": combined("planned, planned work, ", "interruptible"),
        "return_probability": combined(RETURN.usual_names, "probability, share"),
        **RETURN.vocabulary(),
        **{field: names(field) for field in PLAN_FIELDS},
    },
    required=(("id", "name"), RATES),
)
SITE_LIST = replace(SITE_TABLE, required=SITE_TABLE.required[:1])
"""A table that goes with a call log needs only ids."""

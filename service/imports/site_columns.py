"""The usual column names of site tables."""

from dataclasses import replace
from itertools import product

from service.imports.header import Vocabulary, names
from service.imports.parameters import DurationUnit
from service.imports.places import LATITUDE, LONGITUDE

WEEKS_IN = {"day": 1 / 7, "week": 1, "month": 365.25 / 12 / 7, "year": 365.25 / 7}
RATES = ("calls_per_hour", *(f"calls_per_{period}" for period in WEEKS_IN))
MEANS: dict[str, DurationUnit] = {"repair_hours": "hours", "repair_minutes": "minutes"}
SPREADS: dict[str, DurationUnit] = {f"{name}_sd": unit for name, unit in MEANS.items()}
RANGE = ("repair_hours_min", "repair_hours_max")
SAMPLES = "repair_hours_samples"
"""Recorded times that do not fit one cell go on in `repair_hours_samples_2` and so on."""
PLAN_FIELDS = (
    *("basis", "demand_factor", "clock"),
    *("working_hours", "timezone", "holidays", "max_overtime_hours"),
)
"""What an exported plan rested on, which it repeats in every row."""


def _combined(*parts: str) -> tuple[str, ...]:
    return tuple("".join(keys) for keys in product(*map(names, parts)))


_PERIODS = (
    ("hour, hr, h", "hourly"),
    ("day", "daily"),
    ("week, wk", "weekly"),
    ("month, mo", "monthly"),
    ("year, yr, annum", "annual"),
)
_REPAIR = "repair, repair time, mean repair, mean repair time, average repair time, avg repair time"
_UNITS = {"hours": "hours, h, hrs, in hours", "minutes": "minutes, min, mins, in minutes"}
_SD = "sd, std, stdev, std dev, standard deviation"
BARE_SPREAD = _combined(f"{_REPAIR}, ", _SD)
"""The names of a standard deviation that tell no unit."""

SITE_TABLE = Vocabulary(
    sheet_names=names("sites, plan"),
    fields={
        "id": names("id, site id, site, site code, site number, customer id, customer, client"),
        "name": names("name, site name, customer name"),
        **{
            rate: _combined("calls per, calls", periods) + names(f"{adjective} calls")
            for rate, (periods, adjective) in zip(RATES, _PERIODS, strict=True)
        },
        **{field: _combined(_REPAIR, _UNITS[unit]) for field, unit in MEANS.items()},
        **{
            field: _combined(_REPAIR, _UNITS[unit], _SD) + _combined(_REPAIR, _SD, _UNITS[unit])
            for field, unit in SPREADS.items()
        },
        "lat": LATITUDE,
        "lon": LONGITUDE,
        "contract": names("contract, contract id"),
        "skills": names("skills, skill, required skills"),
        "current_technician": names("current technician, technician, technician id"),
        **{field: names(field) for field in ("repair_distribution", *RANGE, SAMPLES)},
        "optional": names("optional"),
        "offers": names("offers"),
        **{field: names(field) for field in PLAN_FIELDS},
    },
    required=(("id", "name"), RATES),
)
SITE_LIST = replace(SITE_TABLE, required=SITE_TABLE.required[:1])
"""A table that goes with a call log needs only ids."""

"""What a site table says of planned visits, return visits and the mix of call types."""

import math
from collections.abc import Mapping
from typing import Any

from service.imports.errors import quoted
from service.imports.models import ListedWork
from service.imports.numbers import share_of
from service.imports.parameters import SiteTableParameters
from service.imports.record import CellError, Record
from service.imports.site_columns import PLANNED, RETURN, VISIT_RATES
from service.imports.site_times import one_of
from solver_core.region.work_models import MOST_CALL_TYPES, CallShare, PlannedWork, ReturnVisits


def planned_work(
    record: Record,
    hours_in: Mapping[str, float],
    parameters: SiteTableParameters,
    *,
    stands_alone: bool,
) -> PlannedWork | None:
    """The row's planned visits. Beside a call log, they need no time and may be none."""
    field, rate = one_of(record, {field: record.rate(field, hours_in) for field in VISIT_RATES})
    hours, sources = PLANNED.read(record)
    if rate is None:
        # A call log may show the site's visits, and otherwise brings the assumed ones itself.
        return parameters.assumed_planned_work(hours_in["week"]) if stands_alone else None
    if rate == 0 and hours is None and stands_alone:
        return None
    hours = hours or _assumed(parameters)
    if hours is None and stands_alone:
        raise CellError(
            field, "the visits have no planned_hours, and `assumed_visit_hours` is unset"
        )
    values = {
        "visits_per_hour": rate,
        "hours": hours,
        "interruptible": record.flag("planned_interruptible", default=parameters.interruptible),
    }
    model = PlannedWork if stands_alone else ListedWork
    return record.validate(model, values, **sources, visits_per_hour=field)


def return_visits(record: Record, parameters: SiteTableParameters) -> ReturnVisits | None:
    field = "return_probability"
    probability = record.share(field)
    hours, sources = RETURN.read(record)
    if probability is None or (probability == 0 and hours is None):
        return None
    hours = hours or _assumed(parameters)
    if hours is None:
        raise CellError(
            field, "the visits have no return_hours, and `assumed_visit_hours` is unset"
        )
    values = {"probability": probability, "hours": hours}
    return record.validate(ReturnVisits, values, **sources, probability=field)


def _assumed(parameters: SiteTableParameters) -> dict[str, Any] | None:
    mean = parameters.assumed_visit_hours
    return None if mean is None else {"type": "exponential", "mean": mean}


def call_mix(record: Record, known_types: set[str]) -> list[CallShare] | None:
    """From a cell such as `urgent:30%; routine:70%`. Its types join those known so far."""
    mix = []
    for entry in record.entries("call_mix"):
        name, _, text = entry.rpartition(":")
        if not name or (share := share_of(text)) is None:
            raise CellError("call_mix", f"{quoted(entry)} is not type:share")
        values = {"call_type": name.strip(), "share": share}
        mix.append(record.validate(CallShare, values, call_type="call_mix", share="call_mix"))
    total = sum(each.share for each in mix)
    if mix and not math.isclose(total, 1, abs_tol=1.001e-3):
        raise CellError("call_mix", f"the shares sum to {total:g}, not to 1")
    known_types.update(each.call_type for each in mix)
    if mix and len(known_types) > MOST_CALL_TYPES:
        raise CellError("call_mix", f"the table names more than {MOST_CALL_TYPES} call types")
    return mix or None

"""Call types, visits and absence: their checks, their table and the headcount."""

import math
from fractions import Fraction

import numpy as np
import pytest
from pydantic import ValidationError

from solver_core.assignment.models import AssignmentRequest
from solver_core.region.absence import headcount
from solver_core.region.firm import Firm
from solver_core.region.jobs import JobTable
from solver_core.region.options import Options
from solver_core.region.work_models import Absence


def fixed(value):
    return {"type": "fixed", "value": value}


def lift_firm():
    targets = [{"within_hours": 4, "probability": 0.9, "call_type": "trapped"}]
    site = {
        "id": "s",
        "contract": "gold",
        "calls_per_hour": 0.1,
        "repair_hours": fixed(1),
        "planned_work": {"visits_per_hour": 0.01, "hours": fixed(3)},
        "return_visits": {"probability": 0.2, "hours": fixed(4)},
    }
    return {
        "objective": "min_crew",
        "call_types": [
            {"id": "trapped", "share": 0.25, "repair_hours": fixed(0.5)},
            {"id": "lamp", "share": 0.75, "priority": 5},
        ],
        "contracts": [
            {"id": "plain", "targets": targets, "priority": 3},
            {"id": "gold", "max_mean_hours": 3},
        ],
        "sites": [site],
        "technicians": [{"id": "slow", "repair_time_factor": 2}],
    }


def test_the_table_resolves_rates_times_and_priorities():
    pairs = [{"site": "s", "technician": "slow", "repair_hours": fixed(1.5)}]
    more = {"pairs": pairs, "demand_factor": 2, "travel": {"type": "uniform", "hours": fixed(0.1)}}
    table = JobTable(Firm(AssignmentRequest.model_validate(lift_firm() | more)))
    rates = [0.05, 0.15, 0.01, 0.04]
    hours = [1, 1.5, 6, 8]
    assert table.streams.rates[0] == pytest.approx(rates)
    assert table.mean_hours(np.array([0]), 0)[1][0] == pytest.approx(hours)
    assert table.streams.ranks.tolist() == [[1, 3, 4, 4], [0, 2, 4, 4]]
    assert Options(table).loads[0, 0] == pytest.approx(np.dot(rates, hours) + 0.025)


def mix(*shares):
    return [{"call_type": name, "share": share} for name, share in shares]


def history_of(call_type):
    call = {"site": "s", "opened_at": "2026-03-02T08:00:00Z", "call_type": call_type}
    return {"from": "2026-03-02T00:00:00Z", "to": "2026-03-03T00:00:00Z", "calls": [call]}


@pytest.mark.parametrize(
    ("field", "value", "place", "cause"),
    [
        ("call_types/0/share", 0.3, "call_types", "sum to 1, not 1.05"),
        ("call_types/1/id", "trapped", "call_types/1/id", "also at call_types/0"),
        ("call_types/0/out_of_hours", "on_call", "call_types/0/out_of_hours", "needs a calendar"),
        ("contracts/0/targets/0/call_type", "x", "contracts/0/targets/0/call_type", "unknown"),
        ("sites/0/call_mix", mix(("lamp", 0.5)), "sites/0/call_mix", "not 0.5"),
        ("sites/0/call_mix", mix(("x", 1)), "sites/0/call_mix/0/call_type", "unknown"),
        ("sites/0/call_mix", mix(*[("lamp", 0.5)] * 2), "sites/0/call_mix/1/call_type", "twice"),
        ("history", history_of("x"), "history/calls/0/call_type", "'trapped', 'lamp'"),
        ("technicians/0/max_commute_hours", 1, "technicians/0/max_commute_hours", "applies only"),
        ("method", "bandwidth", "call_types", "use method 'exact'"),
    ],
)
def test_a_fault_is_named_with_its_place(field, value, place, cause):
    part = body = lift_firm()
    *path, last = field.split("/")
    for step in path:
        part = part[int(step) if step.isdigit() else step]
    part[last] = value
    with pytest.raises(ValidationError) as refusal:
        AssignmentRequest.model_validate(body)
    first = refusal.value.errors()[0]
    assert "/".join(map(str, first["loc"])) == place
    assert cause in first["msg"]


@pytest.mark.parametrize("crew", [1, 7, 18, 20])
@pytest.mark.parametrize(("planned", "unplanned"), [(0, 0), (12, 4), (28, 0), (50, 30)])
def test_the_headcount_is_the_least_that_staffs_every_patch(crew, planned, unplanned):
    def staffed(people):
        present = people - math.ceil(Fraction(planned, 100) * people)
        ill = Fraction(unplanned, 100)
        return sum(
            math.comb(present, well) * (1 - ill) ** well * ill ** (present - well)
            for well in range(crew, present + 1)
        )

    least = next(people for people in range(200) if staffed(people) >= Fraction(95, 100))
    absence = Absence(planned_share=planned / 100, unplanned_share=unplanned / 100)
    assert headcount(absence, crew) == least

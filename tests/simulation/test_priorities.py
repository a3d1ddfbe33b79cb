"""Priorities, call types and visits, against Cobham's means and other closed forms."""

import math

import numpy as np
import pytest

from solver_core.budget import Budget
from solver_core.comparison.erlang import erlang_c
from solver_core.queueing.models import EvaluationRequest
from solver_core.simulation.engine import measure
from solver_core.simulation.state import POOL, Routing
from tests.simulation.plans import (
    agrees,
    contract,
    group_of,
    history,
    plan,
    simulated,
    site,
    team_plan,
)

OFFICE = {"timezone": "UTC", "working_hours": "Mon-Fri 09:00-17:00"}


def fixed(hours):
    return {"type": "fixed", "value": hours}


def ranked(sites, **more):
    """Sites whose contracts have priorities in their order."""
    contracts = [contract(name=each["id"], priority=1 + i) for i, each in enumerate(sites)]
    return plan(
        {"t": [each | {"contract": each["id"]} for each in sites]}, contracts=contracts, **more
    )


@pytest.mark.parametrize("rates", [[0.4, 0.1, 0.3], [0.6, 0.2, 0], [0, 0.3, 0.01]], ids=str)
def test_a_lone_technician_with_three_priorities(rates):
    hours = np.array([0.5, 2, 1])
    sites = [site(f"s{i}", rates[i], fixed(hours[i])) for i in range(3)]
    spare = 1 - np.r_[0, np.cumsum(rates * hours)]
    expected = rates @ hours**2 / 2 / (spare[:-1] * spare[1:])
    for found, wait in zip(simulated(ranked(sites)).sites, expected, strict=True):
        assert agrees(found.mean_response_interval, wait)
        assert found.mean_response_hours == pytest.approx(wait, rel=0.04)


def test_a_pool_with_two_priorities():
    request = ranked([site("urgent", 0.9), site("routine", 1.2)])
    group = group_of(EvaluationRequest.model_validate(request))
    found = measure(group, Routing(POOL, 3), 1_000_000, [1], Budget()).response_hours.value
    first = erlang_c(3, 2.1) / 3 / (1 - 0.3)
    assert found == pytest.approx([first, first / (1 - 0.7)], rel=0.03)


def test_each_site_gets_the_types_of_its_own_mix():
    """With like exponential jobs, the first priority waits with chance ρ, at a rate of 1 − λ."""
    targets = [
        {"within_hours": 2, "probability": 0.5, "call_type": "urgent"},
        {"within_hours": 2, "probability": 0.5, "call_type": "routine"},
        {"within_hours": 2, "probability": 0.5},
    ]
    sites = [site("mixed", 0.4), site("calm", 0.2, call_mix=[{"call_type": "routine", "share": 1}])]
    types = [{"id": "urgent", "share": 0.25}, {"id": "routine", "share": 0.75, "priority": 2}]
    request = plan({"t": sites}, call_types=types, contracts=[{"id": "c", "targets": targets}])
    mixed, calm = simulated(request).sites
    urgent, routine, overall = (each.achieved for each in mixed.targets)
    assert agrees(mixed.targets[0].achieved_interval, 1 - 0.6 * math.exp(-2 * 0.9))
    assert overall == pytest.approx(0.25 * urgent + 0.75 * routine, abs=0.002)
    assert [each.achieved for each in calm.targets] == pytest.approx([1, routine, routine])
    assert calm.met
    assert agrees(calm.mean_response_interval, 0.6 / 0.9 / 0.4)
    assert agrees(mixed.mean_response_interval, 0.6 / 0.9 * (0.25 + 0.75 / 0.4))


@pytest.mark.parametrize("rate", [0.3, 0])
@pytest.mark.parametrize("interruptible", [False, True])
def test_a_call_waits_for_the_visit_in_hand_unless_that_is_left(rate, interruptible):
    planned = {"visits_per_hour": 0.1, "hours": fixed(2.5), "interruptible": interruptible}
    returns = {"probability": 0.2, "hours": fixed(1.5)}
    patch = [site("s", rate, fixed(0.5), planned_work=planned, return_visits=returns)]
    result = simulated(plan({"t": patch}, travel={"type": "uniform", "hours": fixed(0.5)}))
    residual = (rate + 0.2 * rate * 2**2 + 0.1 * 3**2 * (not interruptible)) / 2
    assert agrees(result.sites[0].mean_response_interval, 0.5 + residual / (1 - rate), 1e-9)
    load = rate + 0.4 * rate + 0.3
    assert dict(result.technicians[0].time_split) == pytest.approx(
        {
            "calls": 0.5 * rate,
            "planned_work": 0.25 + 0.3 * rate,
            "travel": 0.05 + 0.6 * rate,
            "slack": 1 - load,
        }
    )


@pytest.mark.parametrize("teams", [[], [{"technicians": ["t0", "t1"]}]])
def test_planned_work_can_overload_a_technician_whose_calls_are_in_time(teams):
    request = team_plan([0.2, 0.2], {}, contracts=[contract(20)]) | {"teams": teams}
    request["sites"][0]["planned_work"] = {"visits_per_hour": 0.9, "hours": fixed(1)}
    result = simulated(request, calls=100_000)
    assert [each.met for each in result.technicians] == [False, True]
    assert result.technicians[0].mean_wait_hours is None


def test_a_history_keeps_its_recorded_types_as_far_as_the_mix_allows():
    """Two routine calls and then an urgent one come each day. Urgent calls wait for one job."""
    calls = history([("s", 24 * day + hour) for day in range(12) for hour in (1, 1.5, 2)], 288)
    for index, call in enumerate(calls["calls"]):
        call["call_type"] = "urgent" if index % 3 == 2 else "routine"
    targets = [{"within_hours": 2, "probability": 0.4, "call_type": "routine"}]

    def result(share):
        types = [
            {"id": "urgent", "share": share, "repair_hours": fixed(1)},
            {"id": "routine", "share": 1 - share, "priority": 2},
        ]
        patch = {"t": [site("s", 1 / 8, fixed(2))]}
        contracts = [{"id": "c", "targets": targets}]
        return simulated(plan(patch, history=calls, call_types=types, contracts=contracts))

    target = result(1 / 3).sites[0].targets[0]
    assert (target.achieved, target.achieved_on_own_calls) == pytest.approx((0.5, 0.5))
    assert result(0.8).technicians[0].utilization == pytest.approx((0.8 + 0.4) / 8, abs=0.001)


def test_each_day_starts_at_home():
    """Home is an hour away. The day's second job is at the same site, also after lunch."""
    calls = [("s", 24 * day + hour) for day in range(5) for hour in (9, 14)]
    request = plan(
        {"t": [site("s", 10 / 35, fixed(1), location={"lat": 0, "lon": 0})]},
        technicians=[{"id": "t", "base": {"lat": 0, "lon": 1}}],
        travel={"type": "site_to_site", "speed_kmh": 6371.0088 * math.pi / 180},
        calendar={"timezone": "UTC", "working_hours": "Mon-Fri 09:00-12:00; Mon-Fri 13:00-17:00"},
        history=history(calls, 168),
    )
    result = simulated(request, calls=1000)
    assert result.sites[0].mean_response_hours == pytest.approx(0.5)
    assert result.technicians[0].time_split.travel == pytest.approx(5 / 35)

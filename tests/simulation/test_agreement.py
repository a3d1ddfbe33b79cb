"""The simulator against the exact evaluator, Markov chains, the flexibility study and Ciw."""

import math

import numpy as np
import pytest

from solver_core.evaluation import evaluate
from solver_core.flexibility.models import FlexibilityStudyRequest
from solver_core.flexibility.study import study_flexibility
from solver_core.queueing.models import EvaluationRequest
from tests.simulation.oracles import ciw_lognormal, ciw_simulation, finished_calls, team_chain
from tests.simulation.plans import (
    REPAIRS,
    TRAVELS,
    agrees,
    contract,
    plan,
    simulated,
    site,
    team_plan,
)


@pytest.mark.parametrize("travel", TRAVELS, ids=lambda each: f"{each['type']}{len(each)}")
def test_lone_technicians_get_what_the_exact_evaluator_says(travel):
    clocks = ["departure", "arrival", "completion"]
    sites = [
        site(f"s{i}", 0.02 * (1 + i % 4), repair, contract=clocks[i % 3])
        | {"location": {"lat": 52 + 0.01 * i, "lon": 5}}
        for i, repair in enumerate(REPAIRS * 2)
    ]
    pairs = [{"site": "s2", "technician": "a", "repair_hours": REPAIRS[4]}]
    if travel["type"] != "none":
        pairs += [
            {"site": "s1", "technician": "a", "travel_hours": 0.9},
            {"site": "s8", "technician": "b", "travel_hours": REPAIRS[1]},
        ]
    base = {"lat": 52, "lon": 5.1}
    request = plan(
        {"a": sites[:7], "b": sites[7:]},
        contracts=[contract(3, 0.5, each, each, max_mean_hours=30) for each in clocks],
        technicians=[
            {"id": "a", "base": base},
            {"id": "b", "base": base, "repair_time_factor": 1.3},
        ],
        travel=travel,
        pairs=pairs,
    )
    exact = evaluate(EvaluationRequest.model_validate(request))
    result = simulated(request, calls=1_000_000)
    for found, true in zip(result.sites, exact.sites, strict=True):
        assert agrees(found.targets[0].achieved_interval, true.targets[0].achieved)
        assert found.targets[0].achieved == pytest.approx(true.targets[0].achieved, abs=0.01)
        assert agrees(found.mean_response_interval, true.mean_response_hours)
        assert (found.id, found.technician, found.rank) == (true.id, true.technician, true.rank)
        for field in ("share", "bandwidth", "mean_bandwidth"):
            assert (getattr(found, field) or -1) == pytest.approx(getattr(true, field) or -1, 1e-4)
    for found, true in zip(result.technicians, exact.technicians, strict=True):
        assert agrees(found.utilization_interval, true.utilization)
        assert agrees(found.mean_wait_interval, true.mean_wait_hours)


def test_site_to_site_trips_start_where_the_previous_call_was():
    """Against Lindley's recursion, with a trip that is longer one way than the other."""
    trips, rates, rng = np.array([[0, 3.0], [0.5, 0]]), [0.3, 0.1], np.random.default_rng(1)
    callers = rng.choice(2, 300_000, p=np.array(rates) / 0.4)
    drives = trips[np.roll(callers, 1), callers]
    walk = np.r_[0, np.cumsum(drives + 0.5 - rng.exponential(1 / 0.4, len(callers)))[:-1]]
    responses = walk - np.minimum.accumulate(walk) + drives
    sites = [
        site(name, rate, {"type": "fixed", "value": 0.5})
        for name, rate in zip("ab", rates, strict=True)
    ]
    travel = {"type": "site_to_site", "matrix_hours": trips.tolist()}
    result = simulated(plan({"t": sites}, travel=travel, contracts=[contract(3.2)]))
    for index, found in enumerate(result.sites):
        own = responses[callers == index]
        assert found.targets[0].achieved == pytest.approx(np.mean(own <= 3.2), abs=0.008)
        assert found.mean_response_hours == pytest.approx(own.mean(), rel=0.025)


@pytest.mark.parametrize(
    "rule",
    [
        {"min_difference": 1},
        {"min_difference": 2},
        {"min_difference": 1, "min_own_calls": 3, "max_colleague_calls": 1},
    ],
    ids=str,
)
def test_a_team_with_skills_and_exclusions_follows_its_markov_chain(rule):
    request = plan(
        {
            "a": [site("open", 0.3), site("skilled", 0.1, skills=["gas"]), site("silent", 0)],
            "b": [site("private", 0.1), site("other", 0.3)],
            "c": [],
        },
        contracts=[contract(1.5)],
        technicians=[
            {"id": "a", "skills": ["gas"]},
            {"id": "b"},
            {"id": "c", "skills": ["gas"], "repair_time_factor": 1.25},
        ],
        pairs=[{"site": "private", "technician": each, "rule": "excluded"} for each in "ac"],
        teams=[{"technicians": ["a", "b", "c"], "rule": rule}],
    )
    sites = [(0.3, 0, None), (0.1, 0, [2]), (0, 0, None), (0.1, 1, []), (0.3, 1, None)]
    in_time, handed_over = team_chain(sites, [1, 1, 0.8], rule, 1.5, longest=11)
    result = simulated(request, calls=1_000_000)
    for found, true, ratio in zip(result.sites, in_time, handed_over, strict=True):
        assert agrees(found.targets[0].achieved_interval, true, slack=1e-4)
        assert found.handed_over_ratio == pytest.approx(ratio, abs=0.004)
    assert result.sites[3].handed_over_ratio == 0
    overall = np.average(handed_over, weights=[rate for rate, _, _ in sites])
    assert agrees(result.teams[0].flexibility_ratio_interval, overall, slack=1e-4)
    assert [(each.id, len(each.sites)) for each in result.technicians] == [
        ("a", 3),
        ("b", 2),
        ("c", 0),
    ]


def test_a_team_gets_the_values_of_the_flexibility_study():
    members = [{"id": f"t{i}", "calls_per_hour": 0.6, "mean_service_hours": 1} for i in range(3)]
    study = FlexibilityStudyRequest(technicians=members, response_limit_hours=3, budgets=[0.1])
    policy = study_flexibility(study).points[0].threshold
    request = team_plan([0.6] * 3, {"min_difference": policy.longer_by}, contracts=[contract(3)])
    result = simulated(request, calls=2_000_000)
    assert agrees(result.teams[0].flexibility_ratio_interval, policy.flexibility_ratio, slack=1e-4)
    late = np.mean([1 - each.targets[0].achieved for each in result.sites])
    assert late == pytest.approx(policy.late_probability, abs=0.002)
    wait = np.mean([each.mean_wait_hours for each in result.technicians])
    assert wait == pytest.approx(policy.mean_wait_hours, rel=0.01)


def test_a_pair_with_lognormal_repairs_agrees_with_ciw():
    rates, rule = [0.5, 0.3], {"min_difference": 2}
    simulation = ciw_simulation(rates, ciw_lognormal(1.5, 0.75), rule)
    simulation.simulate_until_max_customers(40_000)
    homes, takers, waits = finished_calls(simulation)
    request = team_plan(rates, rule, contracts=[contract(2)])
    for each in request["sites"]:
        each["repair_hours"] = {"type": "lognormal", "mean": 1.5, "sd": 0.75}
    for home, found in enumerate(simulated(request).sites):
        own = homes == home
        for ours, theirs in [
            (found.targets[0].achieved, waits[own] <= 2),
            (found.mean_response_hours, waits[own]),
            (found.handed_over_ratio, takers[own] != home),
        ]:
            batches = [batch.mean() for batch in np.array_split(theirs, 20)]
            assert abs(ours - theirs.mean()) < 4 * np.std(batches, ddof=1) / math.sqrt(20)


def test_a_colleague_comes_with_their_own_trip():
    """The colleague is always idle when called on, and too far away to be in time."""
    request = plan(
        {"near": [site("s", 0.01, {"type": "fixed", "value": 2})], "far": []},
        contracts=[contract(1)],
        travel={"type": "round_trip"},
        pairs=[
            {"site": "s", "technician": "near", "travel_hours": 0.5},
            {"site": "s", "technician": "far", "travel_hours": 1.5},
        ],
        teams=[{"technicians": ["near", "far"], "rule": {"min_difference": 1}}],
    )
    found = simulated(request).sites[0]
    blocked = 0.03 / 1.03  # Erlang B for the owner, whose jobs take 3 hours.
    assert found.handed_over_ratio == pytest.approx(blocked, abs=0.002)
    assert found.targets[0].achieved == pytest.approx(1 - blocked, abs=0.002)

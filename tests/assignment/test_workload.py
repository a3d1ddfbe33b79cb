"""Plans with call types, priorities, visits, absence and commutes."""

import itertools

import numpy as np
import pytest

from solver_core.assignment.local.calibration import QuickModel
from solver_core.assignment.local.pressure import highest_loads, make_workspace
from solver_core.assignment.models import AssignmentRequest
from solver_core.assignment.problem import Problem
from solver_core.evaluation import evaluate
from solver_core.queueing.models import EvaluationRequest
from tests.assignment.plain_regions import region, solve
from tests.queueing.priority_oracles import Stream, in_time, time_of
from tests.queueing.test_priorities import fixed, gamma, random_region, target, two_types

TRAVELS = {
    "none": {"type": "none"},
    "uniform": {"type": "uniform", "hours": gamma(0.4, 0.2)},
    "round_trip": {"type": "round_trip", "speed_kmh": 40, "cv": 0.3},
    "site_to_site": {"type": "site_to_site", "speed_kmh": 30},
}


def scaled(body, factor):
    def site_scaled(site):
        visits = site["planned_work"]
        return site | {
            "calls_per_hour": factor * site["calls_per_hour"],
            "planned_work": visits | {"visits_per_hour": factor * visits["visits_per_hour"]},
        }

    return body | {"sites": [site_scaled(site) for site in body["sites"]]}


@pytest.mark.parametrize("travel", TRAVELS)
@pytest.mark.parametrize("seed", range(3))
def test_the_quick_measure_finds_the_highest_load_within_one_percent(seed, travel):
    rng = np.random.default_rng(seed)
    body = random_region(rng, ["gamma", "lognormal"][seed % 2])
    body["travel"] = TRAVELS[travel]
    body["technicians"] = [{"id": "t", "base": {"lat": 52, "lon": 5}}]
    for site in body["sites"]:
        site["location"] = {"lat": 52 + rng.uniform(-0.1, 0.1), "lon": 5 + rng.uniform(-0.1, 0.1)}
    for contract in body["contracts"]:
        contract["max_mean_hours"] = 3 if seed == 2 else None
    problem = Problem(AssignmentRequest.model_validate(body | {"objective": "min_crew"}))
    tables = QuickModel(problem).tables
    both = np.array([[0, 1]])
    highest = highest_loads(tables, make_workspace(2), both, both, np.zeros(1, np.int64))[0]
    load = problem.utilization(both[0], 0)
    plan = {"assignments": [{"site": site["id"], "technician": "t"} for site in body["sites"]]}
    for factor, is_met in ((0.99, True), (1.01, False)):
        request = EvaluationRequest.model_validate(scaled(body, factor * highest / load) | plan)
        assert evaluate(request).all_met == is_met


@pytest.mark.parametrize("seed", range(3))
def test_a_small_plan_has_the_least_cost_of_all_that_the_transform_allows(seed):
    rng = np.random.default_rng(seed)
    rates = rng.uniform(0.1, 0.3, 6).tolist()
    means = rng.uniform(0.8, 1.6, 6).tolist()
    costs = rng.integers(1, 20, (6, 3)) + 10 * np.arange(3)
    visits = {"visits_per_hour": 0.02, "hours": gamma(2, 1)}
    body = two_types(gamma(0.75, 0.5), gamma(1, 1), hours=(2.5, 9))
    body["sites"] = [
        {"id": f"s{i}", "calls_per_hour": x, "repair_hours": gamma(m, 1), "planned_work": visits}
        for i, (x, m) in enumerate(zip(rates, means, strict=True))
    ]
    body["technicians"] = [{"id": f"t{j}"} for j in range(3)]
    body["pairs"] = [
        {"site": f"s{i}", "technician": f"t{j}", "cost": int(cost)}
        for (i, j), cost in np.ndenumerate(costs)
    ]

    def holds(patch):
        streams = [Stream(3, 0.02 * len(patch), time_of(gamma(2, 1)))]
        streams += [Stream(1, 0.3 * rates[i], time_of(gamma(0.75, 0.5))) for i in patch]
        streams += [Stream(2, 0.7 * rates[i], time_of(gamma(means[i], 1))) for i in patch]
        is_stable = sum(each.rate * each.job.mean for each in streams) < 1
        return is_stable and min(in_time(streams, 1, 2.5), in_time(streams, 2, 9)) >= 0.9

    subsets = (each for size in range(7) for each in itertools.combinations(range(6), size))
    feasible = set(filter(holds, subsets))
    best = min(
        costs[range(6), plan].sum()
        for plan in itertools.product(range(3), repeat=6)
        if all(tuple(i for i in range(6) if plan[i] == j) in feasible for j in range(3))
    )
    result = solve(body | {"objective": "min_cost"})
    assert (result.outcome, result.objective_value) == ("optimal", best)


def test_priorities_save_technicians():
    body = two_types(gamma(0.75, 0.5), gamma(1.5, 1), rate=0.02)
    body["sites"] = [body["sites"][0] | {"id": f"s{i}"} for i in range(66)]
    body |= {"objective": "min_crew", "technicians": [{"id": "t", "count": 20}]}
    body["travel"] = {"type": "uniform", "hours": gamma(0.5, 0.25)}
    trip = time_of(gamma(0.5, 0.25))
    jobs = trip + time_of(gamma(0.75, 0.5)), trip + time_of(gamma(1.5, 1))

    def most_sites(routine_rank):
        for count in range(28, 0, -1):
            streams = [
                Stream(1, 0.006 * count, jobs[0]),
                Stream(routine_rank, 0.014 * count, jobs[1]),
            ]
            if min(in_time(streams, 1, 4, trip), in_time(streams, routine_rank, 16, trip)) >= 0.9:
                return count
        return 0

    crews = []
    for priority in (2, 1):
        body["call_types"][1]["priority"] = priority
        crews.append(solve(body, time_limit_seconds=60).crew_size)
        assert crews[-1] == -(-66 // most_sites(priority))
    assert crews[0] < crews[1]


def test_nothing_is_proven_where_an_offer_buys_priority():
    body = region([0.6, 0.6], crew=1, objective="max_revenue")
    body["contracts"] = [
        {"id": "gold", "targets": [target(6)]},
        {"id": "plain", "targets": [target(60)], "priority": 2},
    ]
    for site in body["sites"]:
        site["offers"] = [{"contract": "gold", "revenue": 5}, {"contract": "plain", "revenue": 2}]
    result = solve(body)
    streams = [Stream(k, body["sites"][0]["calls_per_hour"], time_of(gamma(1, 1))) for k in (1, 2)]
    assert min(in_time(streams, 1, 6), in_time(streams, 2, 60)) > 0.9
    assert in_time([streams[0]] * 2, 1, 6) < 0.9
    assert (result.outcome, result.bound, result.objective_value) == ("feasible", None, 7)


def test_planned_work_that_overloads_is_given_as_the_reason():
    body = region([0.1, 0.1], crew=1)
    body["sites"][0]["planned_work"] = {"visits_per_hour": 0.6, "hours": fixed(2)}
    result = solve(body)
    assert result.outcome == "infeasible"
    assert "planned work alone takes 120%" in result.unassigned[0].detail
    for site in body["sites"]:
        site["planned_work"] = {"visits_per_hour": 0.3, "hours": fixed(2)}
    result = solve(body)
    assert result.outcome == "infeasible"
    assert "planned work alone needs 1.2 technicians" in result.unassigned[0].detail


def test_a_site_that_is_too_busy_is_told_what_it_could_keep():
    body = region([2.0])
    body["call_types"] = [{"id": "a", "share": 0.5}, {"id": "b", "share": 0.5, "priority": 2}]
    assert "can be kept with" in solve(body).unassigned[0].detail


def test_the_headcount_stands_beside_the_crew():
    result = solve(region([0.9, 0.9], absence={"planned_share": 0.2, "unplanned_share": 0.1}))
    # Two of three are well on 97.2% of days, and one of four is on leave.
    assert (result.crew_size, result.headcount, result.evaluation.headcount) == (2, 4, 4)


@pytest.mark.parametrize("travel", ["round_trip", "site_to_site"])
def test_nobody_owns_a_site_beyond_their_commute(travel):
    body = region([0.1, 0.1, 0.1])
    body["travel"] = {"type": travel, "speed_kmh": 111.195}
    for site, lat in zip(body["sites"], [0.1, 0.5, 1], strict=True):
        site["location"] = {"lat": lat, "lon": 0}
    body["technicians"] = [
        {"id": name, "base": {"lat": lat, "lon": 0}, "max_commute_hours": 0.25}
        for name, lat in (("north", 0.6), ("south", 0))
    ]
    result = solve(body)
    assert [each.technician for each in result.assignments] == ["south", "north"]
    assert "'north', is 0.40 hours away" in result.unassigned[0].detail

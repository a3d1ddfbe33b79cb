"""Plans on a history hold on its calls, and on calls that the search has not seen."""

import math

import numpy as np
import pytest

import fieldplan
from tests.history.logs import CONTRACT, HOUR, WEEK, calls, in_time, owners_of, plan_of, region

OFFICE = {"timezone": "UTC", "working_hours": "Mon-Fri 09:00-17:00"}


def assign(request, objective="min_crew"):
    solver = {"time_limit_seconds": 300}
    return fieldplan.assign(
        fieldplan.AssignmentRequest(**request, objective=objective, solver=solver)
    )


def evaluate(request, assignments, **changes):
    request = fieldplan.EvaluationRequest(**request | changes, assignments=assignments)
    return fieldplan.evaluate(request)


def reported(evaluation):
    return np.mean([site.targets[0].achieved for site in evaluation.sites])


@pytest.fixture(scope="module")
def stormy():
    seen = calls(1, 60, 8, 2, storms=True)
    request = region(*seen, 8 * WEEK)
    return seen, request, assign(request)


def test_a_plan_holds_on_its_own_history_and_on_unseen_weeks(stormy):
    seen, request, plan = stormy
    owners = owners_of(plan)
    assert (plan.outcome, plan.bound, plan.evaluation.basis) == ("feasible", None, "history")
    assert min(in_time(*seen, owners).values()) > 0.89
    unseen = calls(2, 60, 60, len(seen[0]) / (8 * WEEK), storms=True)
    later = np.mean(list(in_time(*unseen, owners, runs=5).values()))
    assert later > 0.89
    assert later == pytest.approx(reported(plan.evaluation), abs=0.02)
    # An M/M/1 queue keeps 90% in 4 hours up to a load of 0.566.
    workload = sum(site["calls_per_hour"] for site in request["sites"])
    assert math.ceil(workload / 0.566) == plan.steady_crew_size < plan.crew_size


def test_a_plan_sent_back_is_met_and_no_worse_than_it_said(stormy):
    seen, request, plan = stormy
    again = evaluate(request, plan.assignments)
    shares = in_time(*seen, owners_of(plan))
    assert again.all_met
    for site, before in zip(again.sites, plan.evaluation.sites, strict=True):
        target = site.targets[0]
        assert target.achieved >= before.targets[0].achieved
        assert target.achieved == pytest.approx(shares[int(site.technician[2:]) - 1], abs=0.012)
        assert target.achieved_interval.low < target.achieved < target.achieved_interval.high


def test_a_replan_without_moves_keeps_the_plan(stormy):
    _, request, plan = stormy
    sites = [
        site | {"current_technician": each.technician}
        for site, each in zip(request["sites"], plan.assignments, strict=True)
    ]
    assert assign(request | {"sites": sites, "max_moves": 0}).assignments == plan.assignments


def test_a_plan_holds_in_a_replay_with_the_recorded_repair_times():
    """Long repairs come in runs here, which drawn times of the same law know nothing of."""
    moments, sites = calls(8, 20, 8, 1)
    request = region(moments, sites, 8 * WEEK)
    repairs = np.sort(np.random.default_rng(0).exponential(1, (8, -(-len(moments) // 8)))).ravel()
    for call, hours in zip(request["history"]["calls"], repairs.tolist(), strict=False):
        call["repair_hours"] = hours
    owners = owners_of(assign(request))[sites]
    for owner in np.unique(owners):
        free, waits = 0, []
        for moment, hours in zip(
            moments[owners == owner], repairs[: len(sites)][owners == owner], strict=True
        ):
            waits.append(max(free - moment, 0))
            free = max(free, moment) + hours
        assert np.mean(np.array(waits) <= 4) >= 0.9


def test_a_poisson_history_needs_the_steady_crew():
    plan = assign(region(*calls(3, 40, 20, 2.05), 20 * WEEK))
    assert plan.crew_size == plan.steady_crew_size == 4


def test_calls_that_never_met_by_luck_do_not_make_a_smaller_crew():
    """These sites call in pairs, and only the plan that parts every pair is never late."""
    moments = np.repeat(np.arange(0, 4 * WEEK, 6.0), 2)
    sites = np.arange(len(moments)) % 16
    request = region(moments, sites, 4 * WEEK, repair={"type": "fixed", "value": 5})
    lucky = evaluate(request, plan_of(np.arange(16) % 2))
    assert (lucky.all_met, reported(lucky)) == (True, 1)
    assert any("chosen on this history" in warning for warning in lucky.warnings)
    for site, each in zip(request["sites"], plan_of(np.arange(16) % 2), strict=True):
        site["current_technician"] = each["technician"]
    assert assign(request).crew_size > 2


def test_figures_repeat_for_a_seed_and_a_shorter_history_has_wider_intervals():
    def target(weeks, seed=0):
        request = region(*calls(4, 2, weeks, 0.5, storms=True), weeks * WEEK)
        return evaluate(request, plan_of([0, 0]), seed=seed).sites[0].targets[0]

    assert target(6) == target(6) != target(6, seed=1)
    short, long = (each.achieved_interval for each in (target(6), target(100)))
    assert short.high - short.low > 2 * (long.high - long.low)


@pytest.mark.parametrize("objective", ["min_cost", "min_crew_cost", "max_revenue"])
def test_every_objective_and_rule_holds_on_a_history(objective):
    seen = calls(5, 12, 6, 0.9, storms=True)
    request = region(*seen, 6 * WEEK, crew=2)
    request["technicians"] += [{"id": "u", "cost": 3, "skills": ["x"], "max_sites": 3, "count": 2}]
    request["sites"][0]["skills"] = ["x"]
    for index, site in enumerate(request["sites"] if objective == "max_revenue" else []):
        site |= {"offers": [{"contract": "c", "revenue": 1 + index}], "optional": index > 3}
    request["pairs"] = [{"site": "s1", "technician": "t-2", "rule": "required"}]
    request["pairs"] += [{"site": f"s{i}", "technician": "u", "cost": 1} for i in range(2, 12)]
    plan = assign(request, objective)
    names = {each.site: each.technician for each in plan.assignments}
    assert (plan.outcome, names["s0"][0], names["s1"]) == ("feasible", "u", "t-2")
    assert max(map(list(names.values()).count, ["u-1", "u-2"])) <= 3
    numbers = {name: number for number, name in enumerate(set(names.values()))}
    owners = np.array([numbers.get(names.get(f"s{i}"), 9 + i) for i in range(12)])
    assert min(in_time(*seen, owners).values()) > 0.89


def test_a_site_that_no_plan_can_serve_is_named_but_not_proven_so():
    moments, sites = calls(6, 4, 6, 0.3)
    burst = np.repeat(np.arange(0, 6 * WEEK, 48.0), 15)
    plan = assign(region(np.r_[moments, burst], np.r_[sites, [4] * len(burst)], 6 * WEEK))
    (left_out,) = plan.unassigned
    assert (plan.outcome, left_out.site) == ("unknown", "s4")
    assert "to itself it would get" in left_out.detail


def test_an_elapsed_promise_that_nights_make_hopeless_says_so():
    request = region(*calls(7, 4, 4, 0.1), 4 * WEEK) | {"calendar": OFFICE}
    plan = assign(request | {"contracts": [CONTRACT | {"clock": "elapsed"}]})
    assert "before work begins" in plan.unassigned[0].detail


def plain(**changes):
    sites = [{"id": f"s{i}", "calls_per_hour": 0.11, "repair_hours": HOUR} for i in range(10)]
    technicians = [{"id": "t", "count": 10}]
    return {"contracts": [CONTRACT], "sites": sites, "technicians": technicians} | changes


def test_a_daytime_peak_costs_people_that_a_flat_week_does_not():
    # All calls in half of each week: nearly M/M/1 at twice the rate, which carries 2 sites, not 5.
    peak = assign(plain(weekly_profile=[1] * 84 + [0] * 84))
    assert (peak.steady_crew_size, peak.crew_size, peak.evaluation.all_met) == (2, 5, True)
    assert assign(plain(weekly_profile=[1] * 168)).crew_size == 2


def test_a_calendar_keeps_its_proofs_only_without_overtime():
    exact = assign(plain(calendar=OFFICE | {"max_overtime_hours": 0}))
    simulated = assign(plain(calendar=OFFICE))
    assert (exact.outcome, exact.crew_size) == ("optimal", 2)
    assert (simulated.outcome, simulated.crew_size, simulated.bound) == ("feasible", 2, None)

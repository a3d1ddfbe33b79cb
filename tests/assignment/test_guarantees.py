"""What holds of every answer, however soon the search is ended. Work stands in for the clock."""

import itertools
import threading

import numpy as np
import pytest

from benchmarks.regions import city, countryside, firm_with_bases
from solver_core.assignment import dedicated
from solver_core.assignment.strategies import opening
from solver_core.budget import Budget, StoppedError
from solver_core.evaluation import evaluate
from solver_core.queueing.models import EvaluationRequest
from tests.assignment.plain_regions import owners, reasons, region, set_on_sites, solve

each_effort = pytest.mark.parametrize("steps", [0, 6])
each_region = pytest.mark.parametrize("make", [city, firm_with_bases, countryside])


@pytest.fixture(autouse=True, scope="module")
def _compiled():
    dedicated.warm_up()


@pytest.fixture
def solve_in(monkeypatch):
    """Solves with time for so many looks at the clock."""

    def run(steps, body):
        looks = itertools.count()

        def is_over(budget):
            if over := next(looks) >= steps:
                budget.note_cut()
            return over

        monkeypatch.setattr(Budget, "is_over", is_over)
        return solve(body)

    return run


def check(body, plan):
    """An evaluation by itself."""
    fields = {name: body[name] for name in ("contracts", "sites", "technicians", "travel")}
    assignments = [{"site": site, "technician": name} for site, name in plan.items()]
    return evaluate(EvaluationRequest(**fields, assignments=assignments))


def assert_nobody_idle_could_help(body, result):
    people = [f"{each['id']}-{n + 1}" for each in body["technicians"] for n in range(each["count"])]
    for name in set(people) - set(owners(result).values()):
        for site in reasons(result):
            alone = check(body, {site: name})
            assert not alone.all_met or any("Skills" in each for each in alone.warnings)


@each_effort
@each_region
def test_with_people_to_spare_the_plan_is_whole_and_evaluated(solve_in, make, steps):
    body = make(150, seed=steps)
    body["technicians"] = [each | {"count": 40} for each in body["technicians"]]
    result = solve_in(steps, body)
    assert result.unassigned == []
    assert result.evaluation.all_met
    assert result.evaluation == check(body, owners(result))


@pytest.mark.parametrize("max_moves", [None, 3])
def test_balance_uses_everyone_that_the_moves_allow_however_soon_it_ends(solve_in, max_moves):
    body = region([0.02] * 20, crew=7, objective="balance", max_moves=max_moves)
    set_on_sites(body, "current_technician", [f"{body['technicians'][0]['id']}-1"] * 20)
    result = solve_in(0, body)
    assert result.crew_size == 7 if max_moves is None else 1 < result.crew_size <= 4
    assert result.moved_sites <= (max_moves or 20)


@pytest.mark.parametrize("seed", [1, 2])
def test_a_first_plan_is_near_the_estimate_where_bases_are_short_of_people(solve_in, seed):
    result = solve_in(0, firm_with_bases(1_500, seed))
    assert result.unassigned == []
    assert result.crew_size <= 1.15 * result.bound_estimate


def test_a_first_plan_has_room_for_sites_that_no_idle_technician_can_reach(solve_in):
    assert solve_in(0, firm_with_bases(5_000, seed=1)).unassigned == []


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("is_compiled", [True, False])
def test_no_site_is_left_out_while_someone_idle_could_serve_it(
    solve_in, monkeypatch, seed, is_compiled
):
    body = firm_with_bases(100, seed)
    rng = np.random.default_rng(seed)
    body["travel"]["speed_kmh"] = 9
    body["technicians"][0] |= {"count": 2, "skills": ["lifts"]}
    body["technicians"][1] |= {"count": 16}
    set_on_sites(body, "skills", [["lifts"] * int(rng.random() < 0.3) for _ in range(100)])
    if not is_compiled:
        monkeypatch.setattr(opening.FirstPlan, "improve", lambda *_: None)
    result = solve_in(0, body)
    assert result.unassigned
    assert result.evaluation.all_met
    assert_nobody_idle_could_help(body, result)


@each_effort
@each_region
@pytest.mark.parametrize("max_moves", [0, 5])
def test_the_answer_is_never_worse_than_todays_plan(solve_in, make, max_moves, steps):
    body = make(100)
    today = solve_in(8, body)
    set_on_sites(body, "current_technician", owners(today).values())
    result = solve_in(steps, body | {"max_moves": max_moves})
    assert (result.unassigned, result.missed_today) == ([], 0)
    assert result.crew_size <= today.crew_size
    assert result.moved_sites <= max_moves


def test_patches_that_are_full_to_the_brim_are_kept(solve_in):
    body = region([0.24999] * 16, crew=6, max_moves=0)
    body["sites"][0]["repair_hours"] = {"type": "gamma", "mean": 1, "sd": 0.999}
    today = [f"t-{1 + n // 4}" for n in range(16)]
    result = solve_in(0, set_on_sites(body, "current_technician", today))
    assert list(owners(result).values()) == today


@each_effort
def test_the_contracts_that_today_misses_are_counted(solve_in, steps):
    """The first technician has 120% of what the contract allows, and the others 90%."""
    body = region([0.3] * 13, crew=6, max_moves=0)
    set_on_sites(body, "current_technician", ["t-1", *(f"t-{1 + n // 3}" for n in range(12))])
    result = solve_in(steps, body)
    assert result.missed_today == 4
    assert "Today's plan misses the contracts of 4 of its 13 sites." in result.warnings
    assert list(reasons(result).values()) == ["no_capacity"]


def test_a_site_is_out_of_time_only_if_there_is_room_for_it(solve_in):
    """Taking the largest first wastes room, though the sites fit in threes."""
    shares = [0.44, 0.3, 0.25] * 6
    assert set(reasons(solve_in(0, region(shares, crew=6))).values()) == {"out_of_time"}
    assert set(reasons(solve_in(0, region(shares, crew=5))).values()) == {"no_capacity"}
    assert solve_in(10**9, region(shares, crew=6)).unassigned == []


def test_the_limit_is_not_blamed_for_a_search_that_ended_long_before_it(solve_in):
    warnings = " ".join(solve_in(3, city(60)).warnings)
    assert "A step of the search ran out of time" in warnings
    assert "The time limit ended" not in warnings


@each_effort
@each_region
def test_nobody_is_hired_who_is_dearer_than_an_idle_equal(solve_in, make, steps):
    body = make(100, seed=steps) | {"objective": "min_crew_cost"}
    costs = {f"paid{cost}": cost for cost in np.random.default_rng(steps).permutation(40) + 50.0}
    like = body["technicians"][0] | {"count": 1}
    body["technicians"] = [like | {"id": name, "cost": cost} for name, cost in costs.items()]
    result = solve_in(steps, body)
    assert result.objective_value == sum(sorted(costs.values())[: result.crew_size])


def test_without_compiled_code_patches_are_compact(monkeypatch):
    """Two sites taken at random from this square are 16 km apart, which is half an hour."""
    over = threading.Event()

    def hang():
        over.wait()
        raise StoppedError

    monkeypatch.setattr(opening, "warm_up", hang)
    try:
        result = solve(countryside(400), time_limit_seconds=0.01)
    finally:
        over.set()
    crew = result.evaluation.technicians
    assert (result.unassigned, result.evaluation.all_met) == ([], True)
    travel = sum(each.time_split.travel for each in crew)
    assert travel / sum(each.calls_per_hour for each in crew) < 0.12

"""The objective `balance`, and technicians who have left."""

import itertools

import numpy as np
import pytest
from pydantic import ValidationError

from benchmarks.regions import countryside, firm_with_bases
from tests.assignment.plain_regions import (
    LIMITS,
    each_method,
    owners,
    reasons,
    region,
    set_on_sites,
    solve,
)


def loads(result):
    return [each.utilization for each in result.evaluation.technicians]


@each_method
@pytest.mark.parametrize("seed", range(8))
def test_small_plans_are_those_of_an_enumeration(seed, method):
    """Technicians are alike, so a patch is allowed while its shares sum to 1."""
    rng = np.random.default_rng(seed)
    shares = rng.uniform(0.05, 0.4, 7)
    today = np.array([0, 0, 1, 1, -1, -1, -1])
    max_moves = [None, 0, 1, 2][seed % 4]
    body = region(shares.tolist(), 3, method, objective="balance", max_moves=max_moves)
    set_on_sites(body, "current_technician", [f"t-{each + 1}" for each in today[:4]])
    ranks = []
    for plan in map(np.array, itertools.product(range(3), repeat=7)):
        moves = int((plan != today)[:4].sum())
        highest = np.bincount(plan, shares).max()
        if highest <= 1 and moves <= (7 if max_moves is None else max_moves):
            ranks.append((-len(set(plan)), round(highest * LIMITS[method], 12), moves))
    crew, highest, moves = min(ranks)
    result = solve(body, name=["auto", "highs"][seed // 4])
    assert (result.outcome, result.crew_size, result.moved_sites) == ("optimal", -crew, moves)
    assert [result.objective_value, result.bound, max(loads(result))] == pytest.approx(
        [highest] * 3
    )


def test_equal_sites_are_shared_evenly_and_that_is_proven():
    result = solve(region([0.1] * 60, crew=12, objective="balance"))
    assert result.outcome == "optimal"
    assert loads(result) == pytest.approx([0.5 * LIMITS["exact"]] * 12)


def test_a_planted_even_plan_is_all_but_reached():
    shares = 0.6 * np.random.default_rng(0).dirichlet([3] * 8, size=6).ravel()
    result = solve(region(shares.tolist(), crew=6, objective="balance"))
    assert result.bound == pytest.approx(0.6 * LIMITS["exact"])
    assert result.objective_value == pytest.approx(result.bound, rel=2e-3)


def test_a_newcomer_gets_work_although_one_site_sets_the_highest_load():
    body = region([0.9] + [0.05] * 14, crew=3, objective="balance")
    result = solve(set_on_sites(body, "current_technician", ["t-1"] + ["t-2"] * 14))
    assert (result.outcome, result.crew_size, result.moved_sites) == ("optimal", 3, 1)


@pytest.mark.parametrize("make", [firm_with_bases, countryside])
def test_with_travel_everyone_works_about_as_much(make):
    body = make(50) | {"objective": "balance"}
    body["technicians"][0]["count"] = 6
    result = solve(body)
    assert (result.crew_size, result.evaluation.all_met) == (6, True)
    assert result.objective_value == pytest.approx(max(loads(result)))
    assert max(loads(result)) < 1.03 * np.mean(loads(result))


def test_on_a_weekly_profile_the_loads_are_even_too():
    body = region([0.05] * 12, crew=3, objective="balance", weekly_profile=[1, 2] * 84)
    result = solve(body)
    assert [len(each.sites) for each in result.evaluation.technicians] == [4, 4, 4]


def test_those_without_work_are_counted():
    result = solve(region([0.3] * 2, crew=3, objective="balance"))
    assert result.crew_size == 2
    assert any("No work was found for 1 of the technicians" in each for each in result.warnings)


@pytest.mark.parametrize("leaver", ["gone", "t-1"])
@pytest.mark.parametrize("size", [2, 6])
def test_a_leavers_sites_are_handed_over_without_using_up_moves(leaver, size):
    body = region([0.45 / size] * (3 * size), crew=3, max_moves=0, leavers=[leaver])
    set_on_sites(body, "current_technician", [leaver] * size + ["t-2"] * size + ["t-3"] * size)
    result = solve(body)
    assert set(owners(result).values()) == {"t-2", "t-3"}
    assert [(each.site, each.from_technician) for each in result.moves] == [
        (f"s{n}", leaver) for n in range(size)
    ]


def test_a_leavers_client_goes_before_a_new_one():
    body = region([0.6, 0.7], leavers=["gone"], technicians=[{"id": "t"}])
    assert list(reasons(solve(set_on_sites(body, "current_technician", [None, "gone"])))) == ["s0"]


def test_a_site_that_requires_a_leaver_is_told_so():
    pairs = [{"site": "s0", "technician": "t-1", "rule": "required"}]
    (site,) = solve(region([0.3, 0.3], leavers=["t-1"], pairs=pairs)).unassigned
    assert "'t-1' is among the leavers" in site.detail


def test_an_unknown_technician_is_refused_with_a_hint():
    with pytest.raises(ValidationError, match="add them to leavers"):
        solve(set_on_sites(region([0.3]), "current_technician", ["gone"]))

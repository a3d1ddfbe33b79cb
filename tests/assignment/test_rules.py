"""Planners' rules, contracts and offers, on regions whose best plan can be worked out on paper."""

from collections import Counter

import pytest

from tests.assignment.plain_regions import (
    LIMITS,
    contract,
    each_method,
    exact_limit,
    owners,
    reasons,
    region,
    set_on_sites,
    solve,
)

pytestmark = pytest.mark.usefixtures("both_ways")


@each_method
def test_a_site_goes_to_someone_with_all_its_skills(method):
    crew = [
        {"id": "ann", "skills": ["lifts"]},
        {"id": "bob", "skills": ["doors"]},
        {"id": "cy", "skills": ["lifts", "doors"], "cost": 5},
    ]
    body = region([0.2] * 3, method=method, technicians=crew, objective="min_crew_cost")
    result = solve(set_on_sites(body, "skills", [["lifts"], ["doors"], []]))
    assert (result.objective_value, owners(result)["s0"], owners(result)["s1"]) == (2, "ann", "bob")
    result = solve(set_on_sites(body, "skills", [["lifts", "doors"]]))
    assert (result.objective_value, set(owners(result).values())) == (5, {"cy"})


@each_method
def test_required_and_excluded_pairs_overrule_costs(method):
    pairs = [
        {"site": "s0", "technician": "t-2", "cost": 7, "rule": "required"},
        {"site": "s1", "technician": "t-1", "cost": 1, "rule": "excluded"},
        {"site": "s1", "technician": "t-2", "cost": 4},
        {"site": "s1", "technician": "t-3", "cost": 3},
    ]
    result = solve(region([0.2, 0.2], method=method, objective="min_cost", pairs=pairs))
    assert (owners(result), result.objective_value) == ({"s0": "t-2", "s1": "t-3"}, 10)


@each_method
@pytest.mark.parametrize(
    ("rule", "crew"),
    [({}, 1), ({"max_sites": 2}, 3), ({"max_utilization": 0.35}, 2), ({"max_sites": 1}, 6)],
    ids=str,
)
def test_limits_of_a_technician_raise_the_crew(method, rule, crew):
    result = solve(region([0.15] * 6, method=method, technicians=[{"id": "t", "count": 9, **rule}]))
    assert (result.outcome, result.crew_size) == ("optimal", crew)


@each_method
def test_a_quicker_technician_carries_more(method):
    crew = [{"id": "t", "count": 3}, {"id": "quick", "repair_time_factor": 0.5}]
    result = solve(region([0.6] * 3, method=method, technicians=crew))
    assert set(owners(result).values()) == {"quick"}
    assert result.evaluation.technicians[0].utilization == pytest.approx(0.9 * LIMITS[method])


@each_method
def test_equally_good_plans_differ_in_even_loads(method):
    result = solve(region([0.4, 0.3, 0.2, 0.2, 0.2, 0.1], method=method))
    loads = [each.utilization / LIMITS[method] for each in result.evaluation.technicians]
    assert loads == pytest.approx([0.7, 0.7])


@pytest.mark.parametrize(
    ("promise", "highest_load"),
    [
        ({"max_mean_hours": 1}, 0.5),
        ({"max_mean_hours": 30}, exact_limit()),
        (
            {"targets": [*contract()["targets"], {"within_hours": 2, "probability": 0.8}]},
            exact_limit(2, 0.8),
        ),
        ({"targets": [], "max_mean_hours": 3, "response_to": "completion"}, 2 / 3),
    ],
    ids=["mean binds", "target binds", "second target binds", "mean to completion"],
)
def test_the_strictest_promise_of_a_contract_sets_the_limit(promise, highest_load):
    for part, crew in ((0.999, 1), (1.001, 2)):
        shares = [part * highest_load / LIMITS["exact"] / 3] * 3
        result = solve(region(shares, contracts=[contract(**promise)]))
        assert (result.outcome, result.crew_size) == ("optimal", crew)


@pytest.mark.parametrize(("method", "crew"), [("exact", 1), ("bandwidth", 2)])
def test_only_exact_mixes_contracts_in_a_patch(method, crew):
    body = region([0.1, 0.1], method=method, contracts=[contract("gold", 4), contract("plain")])
    assert solve(set_on_sites(body, "contract", ["gold", "plain"])).crew_size == crew


@each_method
def test_revenue_weighs_a_stricter_contract_against_a_further_client(method):
    # Under gold a technician carries two of these sites, under plain four.
    contracts = [contract("gold", 4), contract("plain")]
    body = region([0.24] * 5, 1, method, objective="max_revenue", contracts=contracts)
    set_on_sites(body, "optional", [True] * 5)
    in_gold = 3 if method == "exact" else 2
    for gold, revenue, chosen in ((11, 40, {"plain": 4}), (25, 25 * in_gold, {"gold": in_gold})):
        offers = [{"contract": "gold", "revenue": gold}, {"contract": "plain", "revenue": 10}]
        result = solve(set_on_sites(body, "offers", [offers] * 5))
        assert (result.outcome, result.objective_value) == ("optimal", revenue)
        assert Counter(each.contract for each in result.assignments) == chosen
        assert set(reasons(result).values()) == {"declined"}


@each_method
def test_an_optional_site_is_served_only_if_it_needs_no_further_technician(method):
    body = set_on_sites(region([0.6, 0.3, 0.6], method=method), "optional", [True, True])
    result = solve(body)
    assert (result.outcome, result.crew_size, reasons(result)) == ("optimal", 1, {"s0": "declined"})


def test_optional_sites_fill_a_technician_who_costs_nothing():
    crew = [{"id": "free", "cost": 0}, {"id": "paid"}]
    body = region([0.3] * 4, objective="min_crew_cost", technicians=crew)
    body["sites"][0]["repair_hours"] = {"type": "fixed", "value": 1}
    result = solve(set_on_sites(body, "optional", [True] * 4))
    assert (result.objective_value, list(owners(result).values())) == (0, ["free"] * 3)


def test_site_to_site_patches_stay_within_a_town():
    body = region([0.2] * 6, crew=6, travel={"type": "site_to_site", "speed_kmh": 40})
    places = [{"lat": 52 + n % 2, "lon": 5 + 0.01 * n} for n in range(6)]
    result = solve(set_on_sites(body, "location", places))
    patches = sorted(each.sites for each in result.evaluation.technicians)
    assert patches == [["s0", "s2", "s4"], ["s1", "s3", "s5"]]
    assert any("approximation" in each for each in result.warnings)


def test_a_site_that_fails_alone_is_served_where_a_neighbour_shortens_its_trips():
    # The trip from s0 to itself is too long for the contract, but most calls start at s1.
    travel = {"type": "site_to_site", "matrix_hours": [[9, 0], [0, 0]]}
    result = solve(region([0.005, 0.3], travel=travel))
    assert (result.outcome, result.crew_size, result.unassigned) == ("optimal", 1, [])

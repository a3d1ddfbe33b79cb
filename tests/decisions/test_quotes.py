"""A quote gives who takes a prospect's sites, and what that costs."""

import math

import pytest
from pydantic import ValidationError

import fieldplan
from tests.decisions.regions import base, contract, site


def quote(region, sites, *promises, **fields):
    request = fieldplan.QuoteRequest(base=region, sites=sites, promises=list(promises), **fields)
    return fieldplan.quote(request)


def test_a_loose_promise_needs_nobody_and_a_tight_one_a_hire():
    """Two technicians carry 0.5 each. With 0.56, a tenth of the calls wait over 3.92 hours."""
    promises = contract(8, "loose"), contract(0.5, "tight")
    result = quote(base(people=2), [site("new", 0.06)], *promises, max_moves=0)
    loose, tight = result.quotes
    assert (loose.hires, loose.marginal_cost, loose.payroll) == ([], 0, 2000)
    assert loose.safe_within_hours == pytest.approx(math.log(5.6) / 0.44, rel=2e-3)
    assert (tight.hires, tight.marginal_cost, tight.moved_sites) == (["hire-1"], 1000, 0)
    assert tight.sites[0].technician == "hire-1"
    assert 0 < loose.full_cost < tight.full_cost


def test_full_costs_go_by_capacity_and_sum_to_the_payroll_with_relief():
    absence = {"planned_share": 0.1, "unplanned_share": 0.05}
    (found,) = quote(base(absence=absence), [site("new", 0.25)], contract()).quotes
    costs = [each.full_cost for each in found.result.evaluation.sites]
    assert sum(costs) == pytest.approx(found.payroll) == 1000 * found.result.headcount
    assert found.full_cost == pytest.approx(found.payroll * 0.25 / 1.25)


def test_a_tender_without_a_hire_still_costs_penalties_to_the_firms_own_clients():
    """A client with a call a quarter misses a quarter about as often as it has a late call."""
    review = {"period_hours": 2191.5, "penalty": 100}
    region = base(contracts=[contract(review=review)], sites=[site("old", 1 / 2191.5)])
    offer = contract(4, "offer", review=review)
    (found,) = quote(region, [site("new", 0.55)], offer).quotes
    chance = 1 - math.exp(-0.55 * math.exp(-4 * 0.45))
    assert found.marginal_cost == 0
    assert found.expected_penalty_per_year > 50
    assert found.own_penalty_change == pytest.approx(400 * chance, abs=400 * 0.02)


def test_a_promise_that_nobody_can_keep_has_no_price():
    (found,) = quote(base(), [site("new", 0.5)], contract(1, "rash")).quotes
    assert (found.can_be_kept, found.marginal_cost, found.full_cost) == (False, None, None)
    assert found.sites[0].technician is None


def test_a_hire_has_the_skills_that_the_prospect_needs_unless_hires_are_given():
    sites = [site("new", skills=["escalator"])]
    assert quote(base(), sites, contract()).quotes[0].sites[0].technician == "hire-1"
    assert not quote(base(), sites, contract(), hires=[]).quotes[0].can_be_kept


@pytest.mark.parametrize(
    ("sites", "promise", "path"),
    [
        ([site("s1")], contract(), ("sites", 0, "id")),
        ([site("new")], contract(2), ("promises", 0, "id")),
    ],
)
def test_a_fault_names_its_place_in_the_tender(sites, promise, path):
    with pytest.raises(ValidationError) as raised:
        quote(base(), sites, promise)
    assert [error["loc"] for error in raised.value.errors()] == [path]

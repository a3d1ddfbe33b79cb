"""`safe_within_hours` is the limit at which a target is just kept."""

import math

import pytest

import fieldplan
from tests.decisions.regions import contract, one_patch, site

TYPES = [{"id": "urgent", "share": 0.3}, {"id": "routine", "share": 0.7, "priority": 2}]
REPAIRS = [
    {"type": "lognormal", "mean": 1.2, "sd": 0.9},
    {"type": "fixed", "value": 1},
    {"type": "empirical", "samples": [0.3, 0.7, 1.1, 2.9]},
]


def targets(request, function=fieldplan.evaluate, kind=fieldplan.EvaluationRequest):
    return [target for each in function(kind(**request)).sites for target in each.targets]


@pytest.mark.parametrize("hours", [0.05, 1, 4, 30, 5000])
@pytest.mark.parametrize("load", [0.05, 0.3, 0.55, 0.95])
def test_it_is_the_quantile_of_the_wait_in_closed_form(load, hours):
    (target,) = targets(one_patch([site("a", load)], contract(hours)))
    expected = max(math.log(load / 0.1) / (1 - load), 0)
    assert target.safe_within_hours == pytest.approx(expected, rel=2e-3)


def test_an_overloaded_technician_keeps_no_limit():
    assert targets(one_patch([site("a", 1.2)], contract()))[0].safe_within_hours is None


@pytest.mark.parametrize("types", [[], TYPES])
def test_a_quiet_site_is_safe_within_its_trip_and_no_sooner(types):
    trip = {"type": "uniform", "hours": {"type": "fixed", "value": 0.37}}
    (target,) = targets(one_patch([site("a", 0.01)], contract(), travel=trip, call_types=types))
    assert 0.37 - 1e-9 <= target.safe_within_hours <= 0.37 * 1.02


@pytest.mark.parametrize("types", [[], TYPES])
@pytest.mark.parametrize("event", ["arrival", "completion"])
@pytest.mark.parametrize("repair", REPAIRS, ids=lambda each: each["type"])
def test_a_contract_at_that_limit_is_just_kept(repair, event, types):
    def request(hours):
        trip = {"type": "uniform", "hours": {"type": "gamma", "mean": 0.4, "sd": 0.2}}
        sites = [site("a", 0.2, repair_hours=repair), site("b", 0.1)]
        return one_patch(sites, contract(hours, response_to=event), travel=trip, call_types=types)

    safe = targets(request(12))[0].safe_within_hours
    assert targets(request(1.003 * safe))[0].met
    assert not targets(request(0.997 * safe))[0].met


@pytest.mark.parametrize("hours", [2, 4, 8])
def test_a_simulation_comes_near_the_closed_form(hours):
    request = one_patch([site("a", 0.3), site("b", 0.25)], contract(hours))
    for target in targets(request, fieldplan.simulate, fieldplan.SimulationRequest):
        assert target.safe_within_hours == pytest.approx(math.log(5.5) / 0.45, rel=0.06)
        assert (target.safe_within_hours <= hours) == target.met

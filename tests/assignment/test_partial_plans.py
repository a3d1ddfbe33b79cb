"""What is served, and what is said, when not every site can be."""

import math
import re

import pytest

from tests.assignment.plain_regions import (
    LIMITS,
    contract,
    each_method,
    owners,
    reasons,
    region,
    set_on_sites,
    solve,
)

pytestmark = pytest.mark.usefixtures("both_ways")


@each_method
def test_the_most_sites_are_served_and_each_other_has_its_reason(method):
    body = region([0.1, 1.2, 0.9, 0.3, 0.3, 0.3], 1, method)
    result = solve(set_on_sites(body, "skills", [["lifts"]]))
    assert (result.outcome, result.bound, result.gap) == ("infeasible", None, None)
    assert set(owners(result)) == {"s3", "s4", "s5"}
    assert reasons(result) == {
        "s0": "no_eligible_technician",
        "s1": "too_busy_for_any_technician",
        "s2": "no_capacity",
    }
    assert "'lifts'" in result.unassigned[0].detail
    assert "one more technician" in result.unassigned[2].detail
    assert "longer time limit" not in result.unassigned[2].detail
    assert result.evaluation.all_met


@each_method
def test_a_site_that_is_too_busy_is_told_what_it_could_get(method):
    load = 1.2 * LIMITS[method]
    detail = solve(region([1.2], method=method)).unassigned[0].detail
    level = float(re.search(r"([\d.]+)% within 8 h", detail)[1]) / 100
    rate = float(re.search(r"up to ([\d.]+) calls", detail)[1])
    assert 0 <= 1 - load * math.exp(-8 * (1 - load)) - level < 1e-3
    assert 0 <= LIMITS[method] - rate < 1e-3


def test_a_site_that_only_bandwidth_refuses_is_pointed_to_exact():
    result = solve(region([1.02], method="bandwidth"))
    assert "method 'exact' would serve it" in result.unassigned[0].detail


def test_fewer_calls_are_not_advised_where_the_repair_alone_is_too_long():
    # One repair in e takes more than an hour.
    result = solve(region([0.01], contracts=[contract(within_hours=1, response_to="completion")]))
    assert "Fewer calls would not help" in result.unassigned[0].detail
    assert (result.outcome, result.crew_size, result.evaluation) == ("infeasible", 0, None)


@each_method
def test_a_required_technician_without_room_is_named(method):
    pairs = [{"site": site, "technician": "t-1", "rule": "required"} for site in ("s0", "s1")]
    result = solve(region([0.6, 0.6], method=method, pairs=pairs))
    assert result.outcome == "infeasible"
    assert "required 't-1' has no room" in result.unassigned[0].detail


@each_method
def test_an_optional_site_that_nobody_can_serve_leaves_the_plan_optimal(method):
    result = solve(set_on_sites(region([1.2, 0.5], method=method), "optional", [True]))
    assert (result.outcome, reasons(result)) == ("optimal", {"s0": "too_busy_for_any_technician"})

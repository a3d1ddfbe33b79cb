"""A proof must not overlook a patch in which a site has less than its best offer."""

from solver_core.assignment.incumbent import Incumbent
from solver_core.assignment.models import AssignmentRequest
from solver_core.assignment.problem import MISSING, Problem
from solver_core.assignment.programs.full_program import full_program, prove_stage
from solver_core.budget import Budget
from tests.assignment.plain_regions import contract, region


def test_a_refused_offer_does_not_prove_that_the_site_must_be_left_out():
    """The far site's trip is too long for gold. With gold and plain the load is under 2%."""
    body = region([0.002, 0.002], objective="max_revenue", technicians=[{"id": "t"}])
    body["contracts"] = [contract("gold", 2), contract("plain", 24)]
    gold = {"contract": "gold", "revenue": 10}
    body["sites"][0]["offers"] = [gold]
    body["sites"][1]["offers"] = [gold, {"contract": "plain", "revenue": 5}]
    body["travel"] = {"type": "round_trip"}
    body["pairs"] = [
        {"site": "s0", "technician": "t", "travel_hours": 0.1},
        {"site": "s1", "technician": "t", "travel_hours": 3},
    ]
    problem = Problem(AssignmentRequest.model_validate(body))
    incumbent = Incumbent(problem, Budget())
    _, bound = prove_stage(
        incumbent, Budget(60), full_program(incumbent, problem.relaxation), MISSING
    )
    assert bound <= 0

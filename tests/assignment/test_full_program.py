"""The bound of the whole region's program is a proof, also after patches have been cut off."""

from solver_core.assignment.incumbent import Incumbent
from solver_core.assignment.models import AssignmentRequest
from solver_core.assignment.problem import MISSING, OBJECTIVE, Problem
from solver_core.assignment.programs.full_program import full_program, prove_stage
from solver_core.budget import Budget
from tests.assignment.plain_regions import contract, region


def test_a_patch_in_which_one_site_settles_for_a_milder_offer_is_not_cut_off():
    """The short repair earns 10 and the long one 1. The program can only give both the same."""
    offers = [{"contract": "mild", "revenue": 1}, {"contract": "strict", "revenue": 10}]
    site = {"calls_per_hour": 0.01, "offers": offers}
    request = AssignmentRequest(
        objective="max_revenue",
        contracts=[
            {
                "id": name,
                "targets": [{"within_hours": hours, "probability": 0.9}],
                "response_to": "completion",
            }
            for name, hours in [("mild", 40), ("strict", 4)]
        ],
        sites=[
            site | {"id": f"s{n}", "repair_hours": {"type": "fixed", "value": n}} for n in (1, 5)
        ],
        technicians=[{"id": "t"}],
    )
    problem = Problem(request)
    incumbent = Incumbent(problem, Budget())
    both_mild = problem.empty_plan()
    both_mild.owners[:] = 0
    assert incumbent.offer(both_mild)
    prove_stage(incumbent, Budget(), full_program(incumbent, problem.relaxation), OBJECTIVE)
    assert -20.001 <= incumbent.bound <= -11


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

"""The checker has the last word, even where the quick measure would never propose the patch."""

import pytest

from solver_core.assignment.checking import Candidate, Checker
from solver_core.assignment.models import AssignmentRequest
from solver_core.assignment.problem import Problem

HOUR = {"type": "exponential", "mean": 1}
LOOSE = {"targets": [{"within_hours": 100, "probability": 0.9}]}


def problem(rates, contract=LOOSE, technician=None, **fields):
    sites = [
        {"id": f"s{i}", "calls_per_hour": r, "repair_hours": HOUR} for i, r in enumerate(rates)
    ]
    request = AssignmentRequest(
        objective="min_crew",
        contracts=[{"id": "c", **contract}],
        sites=sites,
        technicians=[{"id": "t", **(technician or {})}],
        **fields,
    )
    return Problem(request)


def checker_allows(problem, *sites):
    return Checker(problem).allows([Candidate(0, sites, (0,) * len(sites))])[0]


@pytest.mark.parametrize(
    "limit",
    [
        # The mean wait of M/M/1 is ρ / (1 − ρ), which is 1 at a load of a half.
        {"contract": LOOSE | {"max_mean_hours": 1}},
        {"technician": {"max_utilization": 0.5}},
    ],
)
def test_the_checker_holds_a_load_to_its_limit(limit):
    region = problem([0.25, 0.25, 0.2501], **limit)
    assert checker_allows(region, 0, 1)
    assert not checker_allows(region, 0, 2)


def test_the_checker_passes_a_patch_with_a_site_more_only_if_the_model_is_not_monotone():
    # From its own site the trip takes 5 hours, and from the other one no time at all.
    travel = {"type": "site_to_site", "matrix_hours": [[5, 0], [0, 0]]}
    contract = {"targets": [{"within_hours": 4, "probability": 0.9}]}
    region = problem([0.002, 0.2], contract, travel=travel)
    assert not checker_allows(region, 0)
    assert checker_allows(region, 0, 1)
    assert not region.relaxation.is_monotone

"""The shares behind `bound` never overstate a patch, and come close to its true limit."""

import numpy as np
import pytest

from solver_core.assignment.models import AssignmentRequest
from solver_core.assignment.problem import Problem
from solver_core.queueing.workload import Workload, serve
from solver_core.region.firm import Patch

SITES = 30


def repair(rng, is_wild):
    mean = rng.uniform(0.2, 3) if is_wild else rng.uniform(0.8, 2)
    laws = [
        {"type": "lognormal", "mean": mean, "sd": mean * rng.uniform(0.4, 0.8)},
        {"type": "exponential", "mean": mean},
        {"type": "fixed", "value": mean},
        {"type": "uniform", "min": mean / 2, "max": 1.5 * mean},
    ]
    return laws[rng.integers(len(laws)) if is_wild else 0]


def problem_of(rng, clock, within_hours, *, is_wild):
    def place():
        return {"lat": 52 + rng.uniform(0, 0.1), "lon": 5 + rng.uniform(0, 0.15)}

    target = {"within_hours": within_hours, "probability": 0.9}
    sites = [
        {"id": f"s{n}", "calls_per_hour": 0.02, "repair_hours": repair(rng, is_wild)}
        for n in range(SITES)
    ]
    request = AssignmentRequest(
        objective="min_crew",
        contracts=[{"id": "c", "targets": [target], "response_to": clock}],
        sites=[site | {"location": place()} for site in sites],
        technicians=[{"id": name, "base": place()} for name in "ab"],
        travel={"type": "round_trip", "speed_kmh": 40},
    )
    return Problem(request)


def shares_of_full_patches(problem, rng):
    """Their sums, for random mixes of one to four sites at the load that the evaluator allows."""
    shares = problem.relaxation.rows(0)[0]
    workloads, sums = [], []
    for size in [1] * 20 + [2] * 30 + [4] * 10:
        group = rng.integers(2)
        sites = rng.choice(np.flatnonzero(problem.allowed[:, group]), size, replace=False)
        factors = rng.dirichlet(np.ones(size))
        own = Workload.of(problem.table, Patch(group, tuple(sites), (0,) * size))
        workloads.append(Workload(factors * own.rates, own.jobs, own.contracts))
        sums.append(factors @ shares[sites, group] / workloads[-1].queue.load)
    highest = [each.highest_loads.min() for each in serve(workloads, find_loads=True)]
    return np.multiply(sums, highest)


@pytest.mark.parametrize("is_wild", [False, True])
@pytest.mark.parametrize(
    ("clock", "within_hours"), [("departure", 1), ("arrival", 3), ("arrival", 8), ("completion", 9)]
)
def test_no_patch_that_keeps_its_contract_has_shares_above_one(clock, within_hours, is_wild):
    rng = np.random.default_rng(within_hours)
    problem = problem_of(rng, clock, within_hours, is_wild=is_wild)
    assert 0.6 < shares_of_full_patches(problem, rng).max() <= 1


def test_the_typical_full_patch_of_like_jobs_has_shares_within_five_percent_of_one():
    rng = np.random.default_rng(0)
    problem = problem_of(rng, "departure", 4, is_wild=False)
    assert np.median(shares_of_full_patches(problem, rng)) > 0.95

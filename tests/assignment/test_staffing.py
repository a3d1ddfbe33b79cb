"""Crews by base from the transportation program, and patches in rings."""

from collections import Counter

import numpy as np
import pytest

from benchmarks.regions import firm_with_bases
from solver_core.assignment.local.calibration import QuickModel
from solver_core.assignment.local.rings import in_rings
from solver_core.assignment.local.staffing import Staffing
from solver_core.assignment.models import AssignmentRequest
from solver_core.assignment.problem import Plan, Problem
from solver_core.budget import Budget
from solver_core.queueing.workload import CalibratedShares, Workload
from tests.assignment.plain_regions import contract, each_method, region, set_on_sites


def two_towns(shares, latitudes, **fields):
    """Each town has a base with four technicians. The towns are an hour apart."""
    crew = [{"id": f"t{lat}", "count": 4, "base": {"lat": lat, "lon": 5}} for lat in (52, 53)]
    body = region(
        shares, technicians=crew, travel={"type": "round_trip", "speed_kmh": 111}, **fields
    )
    set_on_sites(body, "location", [{"lat": lat, "lon": 5} for lat in latitudes])
    return Problem(AssignmentRequest.model_validate(body))


@each_method
def test_each_base_is_staffed_for_the_work_of_its_town(method):
    contracts = [contract(response_to="departure")]
    problem = two_towns([0.1] * 37, [52] * 28 + [53] * 9, method=method, contracts=contracts)
    quick = QuickModel(problem)
    staffing = Staffing(problem, quick.tables, quick.shares, Budget())
    assert staffing.least_cost == pytest.approx(3.7, rel=0.01)
    owners = staffing.plan(cost_cap=4).owners
    assert Counter(problem.groups.of_technician[np.unique(owners)].tolist()) == {0: 3, 1: 1}
    assert problem.groups.of_technician[owners].tolist() == [0] * 28 + [1] * 9


def test_rings_put_the_far_sites_together_and_keep_the_crew():
    problem = two_towns([0.1] * 4, [52.01, 52.2, 51.8, 51.99])
    plan = Plan(np.array([1, 1, 3, 3]), np.zeros(4, dtype=np.int64))
    assert in_rings(problem, plan, np.ones((4, 2))).owners.tolist() == [1, 3, 3, 1]


def test_the_shares_of_a_large_region_allow_for_what_a_long_trip_takes_of_the_limit():
    problem = Problem(AssignmentRequest.model_validate(firm_with_bases(1_700)))
    quick = QuickModel(problem)
    sites = np.arange(0, 1_700, 50)
    groups = quick.tables.choices[sites, 5]
    leaders = problem.groups.leaders[groups].tolist()
    jobs = [problem.table.of_patch([i], j)[0] for i, j in zip(sites, leaders, strict=True)]
    alone = Workload(problem.firm.rates[sites], jobs, problem.firm.contracts * len(jobs))
    ratios = quick.shares.rows(0)[0, sites, groups] / CalibratedShares()(alone)
    assert np.median(ratios) == pytest.approx(1, abs=0.01)

"""The quick measure that steers the search is close to the accurate one, where a patch is full."""

import numpy as np
import pytest

from solver_core.assignment.local.annealer import Annealer
from solver_core.assignment.local.calibration import QuickModel
from solver_core.assignment.models import AssignmentRequest
from solver_core.assignment.problem import Problem
from solver_core.region.firm import patches_of
from tests.assignment.enumeration import TRAVELS, random_request


def one_patch(request, factor):
    """The first technician owns every site, with no rule in the way and rates times a factor."""
    technician = request.technicians[0].model_dump(include={"id", "base", "repair_time_factor"})
    sites = [site.model_dump(exclude={"skills", "current_technician"}) for site in request.sites]
    fields = request.model_dump(include={"objective", "method", "contracts", "travel"})
    if request.method == "bandwidth":
        sites = [site | {"contract": sites[0]["contract"]} for site in sites]
    request = AssignmentRequest(
        **fields, sites=sites, technicians=[technician], demand_factor=factor
    )
    problem = Problem(request)
    plan = problem.empty_plan()
    plan.owners[:] = 0
    return problem, plan


def is_allowed(request, factor):
    problem, plan = one_patch(request, factor)
    return problem.model.assess(patches_of(plan.owners, plan.contracts))[0].met.all()


def pressure(request, factor):
    problem, plan = one_patch(request, factor)
    annealer = Annealer(problem, QuickModel(problem).tables, 0)
    return annealer.working_plan(plan, np.ones(1)).patches["pressure"][0]


@pytest.mark.parametrize("travel", TRAVELS)
@pytest.mark.parametrize("method", ["exact", "bandwidth"])
def test_a_patch_at_a_pressure_of_one_is_within_a_percent_of_its_true_limit(method, travel):
    tested = 0
    for seed in range(6):
        request, factor = random_request(seed, "min_crew", method, travel), 0.05
        if not is_allowed(request, factor):
            continue
        for _ in range(5):
            factor /= pressure(request, factor)
        assert is_allowed(request, 0.99 * factor)
        assert not is_allowed(request, 1.01 * factor)
        tested += 1
    assert tested >= 3

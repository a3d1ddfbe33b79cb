"""Plans, proofs and bounds against the enumeration of every plan."""

import itertools
import math

import numpy as np
import pytest

from solver_core.assignment.dedicated import plan_dedicated
from solver_core.assignment.problem import Problem
from solver_core.queueing.verdict import CAPACITY
from tests.assignment.enumeration import OBJECTIVES, TRAVELS, Enumeration, random_request
from tests.assignment.plain_regions import each_method, region, solve
from tests.assignment.solvers import SOLVERS

NAMES = ["auto", "highs", "cbc", "glpk"]

each_objective = pytest.mark.parametrize("objective", OBJECTIVES)


def check_claims(request, result):
    """Gives the rank of the result and the best one."""
    enumeration = Enumeration(request)
    found, best = enumeration.rank_of(result), enumeration.best()
    sign = -1 if request.objective == "max_revenue" else 1
    assert found is not None, "the plan breaks a contract or a rule"
    assert not result.assignments or result.evaluation.all_met
    assert sign * result.objective_value == pytest.approx(found[2])
    assert (result.outcome in ("optimal", "feasible")) == (found[0] == 0)
    assert result.outcome != "infeasible" or best[0] > 0
    assert result.outcome != "optimal" or found[2] == best[2]
    assert result.bound is None or best[0] > 0 or sign * result.bound <= best[2] + 1e-9
    listed = [each.site for each in [*result.assignments, *result.unassigned]]
    assert sorted(listed) == sorted(site.id for site in request.sites)
    return found, best


@pytest.mark.parametrize("solver", SOLVERS)
@each_method
@each_objective
def test_a_small_region_gets_the_best_plan_with_a_proof(objective, method, solver):
    for seed, travel in enumerate(TRAVELS, 4 * NAMES.index(solver)):
        request = random_request(seed, objective, method, travel, 4, solver)
        result = plan_dedicated(request)
        found, best = check_claims(request, result)
        assert found == pytest.approx(best, abs=1e-7)
        assert result.outcome == ("infeasible" if best[0] else "optimal")


@pytest.mark.usefixtures("as_if_large")
@pytest.mark.parametrize("solver", SOLVERS)
@each_method
@each_objective
def test_the_search_finds_the_best_value_and_claims_no_more(objective, method, solver):
    travel = TRAVELS[(NAMES.index(solver) + OBJECTIVES.index(objective)) % len(TRAVELS)]
    request = random_request(20, objective, method, travel, 5, solver)
    found, best = check_claims(request, plan_dedicated(request))
    assert found[:3] == best[:3]


@pytest.mark.parametrize("travel", TRAVELS)
@each_method
def test_no_feasible_patch_exceeds_the_limits_behind_the_bounds(method, travel):
    for seed in range(30, 33):
        request = random_request(seed, "max_revenue", method, travel, 4)
        problem, enumeration = Problem(request), Enumeration(request)
        relaxation, feasible = problem.relaxation, 0
        for size, contract, owner in itertools.product((2, 3, 4), (0, 1), (0, 1)):
            for sites in itertools.combinations(np.flatnonzero(problem.offered[:, contract]), size):
                if enumeration.posting(owner, sites, (contract,) * size):
                    rows = relaxation.rows(contract)[:, sites, problem.groups.of_technician[owner]]
                    assert rows.sum(axis=1).max() <= CAPACITY
                    feasible += 1
        assert feasible


def best_by_subsets(enumeration, most_sites):
    """The best rank, from the best way to serve each set of sites with one technician more."""
    sites = range(len(enumeration.homes))
    patches = [each for k in range(most_sites) for each in itertools.combinations(sites, k + 1)]
    ways = {frozenset(): ((0, 0, 0), (-1,) * len(sites))}
    for owner in range(len(enumeration.names)):
        before = list(ways.items())
        for patch in patches:
            if (found := enumeration.best_posting(owner, patch)) is None:
                continue
            moves = sum(enumeration.homes[site] not in (None, owner) for site in patch)
            for served, ((cost, moved, squares), owners) in before:
                if served.isdisjoint(patch):
                    key = round(cost + found[0], 6), moved + moves, squares + found[1] ** 2
                    way = key, tuple(owner if site in patch else owners[site] for site in sites)
                    ways[served.union(patch)] = min(way, ways.get(served.union(patch), way))
    return min(enumeration.rank(owners) for _, owners in ways.values())


@each_objective
def test_ten_sites_are_proven_whatever_the_travel(objective):
    travel = TRAVELS[OBJECTIVES.index(objective)]
    request = random_request(40, objective, "exact", travel, 10)
    request.max_moves = None
    for site in request.sites:
        site.calls_per_hour *= 2  # so that contracts limit the patches too
    for technician in request.technicians:
        technician.max_sites = 4
    result, enumeration = plan_dedicated(request), Enumeration(request)
    best = best_by_subsets(enumeration, most_sites=4)
    assert enumeration.rank_of(result) == pytest.approx(best, abs=1e-7)
    expected = ("infeasible", None) if best[0] else ("optimal", result.objective_value)
    assert (result.outcome, result.bound) == expected


@each_method
def test_a_proof_goes_beyond_the_sum_of_shares(method):
    # The shares sum to 3.5, but no three of them fit together.
    result = solve(region([0.35] * 10, crew=9, method=method))
    assert (result.outcome, result.crew_size, result.bound, result.gap) == ("optimal", 5, 5, 0)
    assert solve(region([0.35] * 10, crew=4, method=method)).outcome == "infeasible"


@pytest.mark.usefixtures("both_ways")
@pytest.mark.parametrize(
    ("method", "total", "crew"),
    [
        ("bandwidth", 1, 1),
        ("bandwidth", 1 + 1e-7, 2),
        ("exact", 1 - 2e-5, 1),
        ("exact", 1 + 2e-5, 2),
    ],
)
def test_a_capacity_is_used_to_its_edge_and_no_further(method, total, crew):
    result = solve(region([0.2 * total, 0.3 * total, 0.5 * total], method=method))
    assert (result.outcome, result.crew_size) == ("optimal", crew)


@pytest.mark.parametrize("solver", SOLVERS)
@each_method
def test_a_region_cut_from_full_patches_is_put_together_again(method, solver):
    shares = 0.97 * np.random.default_rng(0).dirichlet([3] * 5, 8).ravel()
    result = solve(region(shares.tolist(), crew=20, method=method), name=solver)
    assert (result.outcome, result.crew_size) == ("optimal", math.ceil(8 * 0.97))

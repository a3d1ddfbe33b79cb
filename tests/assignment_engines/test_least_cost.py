"""The least-cost search against enumeration and an integer program."""

import itertools
import math

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from solver_core.assignment.knapsack import fill, workspace
from solver_core.assignment.least_cost.cheapest_plan import search_least_cost
from solver_core.assignment.least_cost.diver import Diver
from solver_core.assignment.least_cost.root import study
from solver_core.budget import Budget


@pytest.mark.parametrize("seed", range(10))
def test_the_knapsack_is_the_best_subset(seed):
    rng = np.random.default_rng(seed)
    subsets = np.array(list(itertools.product([0, 1], repeat=11)))
    for _ in range(20):
        shares = rng.integers(1, 30, 11) / 64 if seed % 2 else rng.uniform(0.01, 0.5, 11)
        profits = shares + rng.random(11) * rng.choice([0.02, 1])
        order = np.argsort(-profits / shares)
        shares, profits, chosen = shares[order], profits[order], np.zeros(11, dtype=bool)
        best = (subsets @ profits)[subsets @ shares <= 1].max()
        assert fill(profits, shares, 11, 1.0, 0.0, chosen, *workspace()) == pytest.approx(best)
        assert profits[chosen].sum() == pytest.approx(best)
        assert shares[chosen].sum() <= 1


def test_a_knapsack_with_too_many_states_still_gives_a_bound_and_a_choice_that_fits():
    shares = np.random.default_rng(0).uniform(0.05, 0.2, 16)
    sums = np.array(list(itertools.product([0, 1], repeat=16))) @ shares
    chosen = np.zeros(16, dtype=bool)
    assert fill(shares, shares, 16, 1.0, 0.0, chosen, *workspace()) >= sums[sums <= 1].max()
    assert 0.99 < shares[chosen].sum() <= 1


def problem(seed, sites, technicians):
    rng = np.random.default_rng(seed)
    shape = sites, technicians
    shares = rng.uniform(0.2, 1, shape) * rng.uniform(1.2, 2.3) * technicians / sites
    costs = [
        rng.integers(0, 20, shape) * 1.0,
        np.round(10 / shares + rng.random(shape), 1),
        rng.random(shape) * 10.0 ** rng.integers(-4, 9),
        np.zeros(shape),
        rng.integers(0, 3, shape) * 500.0,
    ][seed % 5]
    return costs, np.where(rng.random(shape) < 0.15, np.inf, shares)


def solved(costs, shares, seed=0):
    """The result, once every report on the way has been found sound."""
    reports = []
    found = search_least_cost(costs, shares, Budget(), seed, reports.append)
    rows = np.arange(len(costs))
    for report in reports:
        assert report.bound <= found.value * (1 + 1e-9)
        if report.owners is not None:
            assert np.bincount(report.owners, shares[rows, report.owners]).max() <= 1 + 1e-9
            assert report.value == pytest.approx(costs[rows, report.owners].sum())
    assert found.value == found.bound
    return found


@pytest.mark.parametrize("seed", range(100))
def test_small_problems_match_enumeration(seed):
    sites, technicians = 1 + seed % 8, 1 + seed % 3 + (seed % 7 > 3)
    costs, shares = problem(seed, sites, technicians)
    plans = np.array(list(itertools.product(range(technicians), repeat=sites)))
    used, totals = shares[np.arange(sites), plans], costs[np.arange(sites), plans].sum(axis=1)
    loads = np.array([np.where(plans == each, used, 0).sum(axis=1) for each in range(technicians)])
    best = totals[loads.max(axis=0) <= 1].min(initial=math.inf)
    assert solved(costs, shares).value == pytest.approx(best, rel=1e-8, abs=0)


@pytest.mark.parametrize("seed", range(10))
def test_larger_problems_match_the_integer_program_and_repeat(seed):
    costs, shares = problem(seed, 20, 4)
    allowed = np.isfinite(shares)
    loads = np.tile(np.eye(4), 20) * np.where(allowed, shares, 0).ravel()
    rows = [LinearConstraint(np.kron(np.eye(20), np.ones(4)), 1, 1), LinearConstraint(loads, ub=1)]
    scale = costs.max() or 1
    best = milp(
        costs.ravel() / scale,
        constraints=rows,
        integrality=1,
        bounds=Bounds(0, allowed.ravel()),
        options={"mip_rel_gap": 0},
    )
    found = solved(costs, shares, seed)
    assert found.value == pytest.approx(best.fun * scale if best.success else math.inf)
    assert np.array_equal(found.owners, solved(costs, shares, seed).owners)


@pytest.mark.parametrize("seed", range(5))
def test_a_dive_gives_a_plan_within_the_capacities_and_near_the_proven_least(seed):
    costs, shares = problem(5 * seed, 24, 8)
    best = solved(costs, shares).value
    allowed = np.isfinite(shares)
    rng = np.random.default_rng(seed)
    root = study(np.where(allowed, costs, np.inf), np.where(allowed, shares, 1), Budget(), rng)
    owners = Diver(root, rng, Budget()).advance(6_000_000)
    sites = np.arange(len(costs))
    assert np.bincount(owners, shares[sites, owners]).max() <= 1 + 1e-9
    assert best <= costs[sites, owners].sum() <= 1.1 * best

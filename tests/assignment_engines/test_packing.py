"""The packing search against enumeration and planted optima."""

import functools
import math

import numpy as np
import pytest

from solver_core.assignment.packing.patterns import Patterns
from solver_core.assignment.packing.smallest_crew import counting_bound, first_fit, search_packing
from solver_core.budget import Budget


def smallest_crew(shares):
    @functools.cache
    def best(left):
        """The fewest full technicians, and then the lightest last one, for a set of sites."""
        options = []
        for site in left:
            crew, load = best(left - {site})
            fits = load + shares[site] <= 1 + 1e-9
            options.append((crew, load + shares[site]) if fits else (crew + 1, shares[site]))
        return min(options, default=(1, 0))

    return best(frozenset(range(len(shares))))[0]


def solved(shares, seed=0):
    found = search_packing(shares, Budget(120), seed, lambda found: None)
    assert np.bincount(found.owners, shares).max() <= 1 + 1e-9
    assert found.value == found.bound == len(set(found.owners))
    return found


@pytest.mark.parametrize("seed", range(60))
def test_plans_and_bounds_match_enumeration(seed):
    rng = np.random.default_rng(seed)
    shares = rng.uniform(*[(0, 0.8), (0.2, 0.55), (0.3, 1)][seed % 3], 1 + seed % 10)
    shares = np.round(shares * 12) / 12 if seed % 2 else shares
    best = smallest_crew(shares)
    assert counting_bound(shares) <= best
    assert solved(shares).value == best
    patterns = Patterns(shares, np.arange(len(shares)), rng)
    for _, plan in zip(range(50), patterns.plans(), strict=False):
        assert patterns.bound <= best
        assert plan is None or np.bincount(first_fit(shares, plan), shares).max() <= 1 + 1e-9


def test_patches_that_are_all_exactly_full_are_found_again_for_the_same_seed():
    rng = np.random.default_rng(1)
    first = rng.integers(380, 491, 15)
    second = rng.integers(250, (1000 - first) // 2 + 1)
    shares = np.concatenate([first, second, 1000 - first - second]) / 1000
    assert solved(shares).value == 15
    assert np.array_equal(solved(shares, 3).owners, solved(shares, 3).owners)


def test_a_site_that_fits_nobody_is_proven_infeasible():
    assert search_packing(np.array([0.2, 1.01]), Budget(), 0, print).bound == math.inf

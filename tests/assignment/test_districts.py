"""Patches drawn on the map, for site-to-site travel."""

import numpy as np
import pytest

from solver_core.assignment.local.districts import districts


def test_towns_of_equal_work_become_a_district_each():
    rng = np.random.default_rng(0)
    towns = rng.permutation(np.repeat(np.arange(3), 40))
    places = np.array([[0, 0], [10, 1], [4, 9]])[towns] + rng.normal(0, 0.3, (120, 2))
    found = districts(places, np.ones(120), 3)
    assert len(set(zip(towns.tolist(), found.tolist(), strict=True))) == len(set(found)) == 3


@pytest.mark.parametrize("seed", range(3))
def test_districts_have_even_work_and_are_about_as_round_as_squares(seed):
    rng = np.random.default_rng(seed)
    places, shares = rng.random((6_000, 2)), rng.uniform(0.5, 1.5, 6_000)
    found = districts(places, shares, 40)
    assert np.bincount(found, shares) == pytest.approx(shares.sum() / 40, rel=0.08)
    # In a square of area A, the mean squared distance from the centre is A / 6.
    spread = np.mean([places[found == each].var(axis=0).sum() for each in range(40)])
    assert spread < 1.05 / 40 / 6


@pytest.mark.parametrize("count", [1, 2, 5])
def test_sites_at_one_place_without_calls_get_districts_too(count):
    assert set(districts(np.ones((5, 2)), np.zeros(5), count)) <= set(range(count))

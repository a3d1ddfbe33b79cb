"""Patches drawn on the map, for site-to-site travel."""

import numpy as np
import pytest

from solver_core.assignment.local.districts import districts
from tests.assignment.plain_regions import region, set_on_sites, solve


def test_towns_of_equal_work_become_a_district_each():
    rng = np.random.default_rng(0)
    towns = rng.permutation(np.repeat(np.arange(3), 40))
    places = np.array([[0, 0], [10, 1], [4, 9]])[towns] + rng.normal(0, 0.3, (120, 2))
    found = districts(places, np.ones(120), 3)
    assert len(set(zip(towns.tolist(), found.tolist(), strict=True))) == len(set(found)) == 3


@pytest.mark.parametrize("seed", range(3))
def test_districts_have_even_work_and_are_rounder_than_a_grid(seed):
    rng = np.random.default_rng(seed)
    places, shares = rng.random((6_000, 2)), rng.uniform(0.5, 1.5, 6_000)
    found = districts(places, shares, 40)
    assert np.bincount(found, shares) == pytest.approx(shares.sum() / 40, rel=0.08)
    # A rectangle's mean squared distance from its centre is its squared diagonal over 12.
    spread = np.mean([places[found == each].var(axis=0).sum() for each in range(40)])
    assert spread < (1 / 8**2 + 1 / 5**2) / 12


@pytest.mark.parametrize("count", [1, 2, 5])
def test_sites_at_one_place_without_calls_get_districts_too(count):
    assert set(districts(np.ones((5, 2)), np.zeros(5), count)) <= set(range(count))


def test_large_patches_get_the_least_crew_and_each_lies_in_one_town():
    # Six towns, hours apart, each with 0.9 of a technician's work.
    towns = np.random.default_rng(0).permutation(np.repeat(np.arange(6), 30))
    body = region([0.03] * 180, crew=12, travel={"type": "site_to_site", "speed_kmh": 40})
    set_on_sites(body, "location", [{"lat": 50.0 + t // 3, "lon": 5.0 + t % 3} for t in towns])
    result = solve(body)
    assert result.crew_size == 6
    assert len({(t, a.technician) for t, a in zip(towns, result.assignments, strict=True)}) == 6

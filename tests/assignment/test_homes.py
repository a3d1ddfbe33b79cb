"""Under site-to-site travel, patches go to those who live near them."""

import numpy as np
import pytest

from tests.assignment.plain_regions import owners, region, set_on_sites, solve


def towns(count, seed=0, sites_each=4):
    """Towns 140 km apart that each need one technician; `home<n>` lives in town n."""
    places = [{"lat": 52.0, "lon": 2.0 * n} for n in range(count)]
    body = region([0.7 / sites_each] * (count * sites_each))
    body["travel"] = {"type": "site_to_site", "speed_kmh": 40}
    order = np.random.default_rng(seed).permutation(count).tolist()
    body["technicians"] = [{"id": f"home{n}", "base": places[n]} for n in order]
    return set_on_sites(body, "location", places * sites_each)


def at_home(count, sites_each=4):
    return [f"home{n}" for n in range(count)] * sites_each


@pytest.mark.parametrize("count", [2, 3, 4])
@pytest.mark.parametrize("objective", ["min_crew", "min_crew_cost", "balance"])
def test_each_town_goes_to_whoever_lives_in_it(count, objective):
    result = solve(towns(count, seed=count) | {"objective": objective})
    assert list(owners(result).values()) == at_home(count)


def test_those_who_live_far_off_or_nowhere_stay_idle():
    body = towns(3)
    body["technicians"][:0] = [{"id": "far", "base": {"lat": 40, "lon": 0}}, {"id": "unknown"}]
    assert list(owners(solve(body)).values()) == at_home(3)


def test_homes_count_with_a_matrix_of_trips_too():
    body = towns(3, seed=1)
    hours = [[4.0 * (i % 3 != j % 3) for j in range(12)] for i in range(12)]
    body["travel"] = {"type": "site_to_site", "matrix_hours": hours}
    assert list(owners(solve(body)).values()) == at_home(3)


def test_no_site_is_moved_for_the_sake_of_a_home():
    body = set_on_sites(towns(3), "current_technician", ["home1"])
    result = solve(body)
    assert list(owners(result).values())[:3] == ["home1", "home0", "home2"]
    assert result.moved_sites == 0


def test_a_limit_on_commuting_holds_although_breaking_it_would_shorten_the_sum():
    body = towns(2)
    body["technicians"] = [
        {"id": "near", "base": {"lat": 52.0, "lon": 0.8}, "max_commute_hours": 2.2},
        {"id": "free", "base": {"lat": 52.0, "lon": 0.0}},
    ]
    body["travel"]["detour_factor"] = 1.3
    assert list(owners(solve(body)).values())[:2] == ["near", "free"]


def test_with_a_calendar_each_town_goes_to_whoever_lives_in_it():
    body = towns(3, seed=1, sites_each=2)
    body["calendar"] = {"timezone": "UTC", "working_hours": "Mon-Fri 08:00-17:00"}
    for site in body["sites"]:
        site["calls_per_hour"] *= 0.7
    result = solve(body)
    assert list(owners(result).values()) == at_home(3, sites_each=2)
    assert result.evaluation.all_met

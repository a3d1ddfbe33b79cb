"""Crew comparisons against the paper's Example 2, closed forms and the M/M/c chain."""

import math

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.integrate import quad
from scipy.special import gammainc

from solver_core.comparison.crews import compare_crews
from solver_core.comparison.erlang import late_probability
from solver_core.comparison.models import CrewComparisonRequest
from solver_core.cross_cover.warm_up import warm_up
from solver_core.schema import UnsolvableError
from tests.simulation.plans import site

EXAMPLE_2 = [0.05] * 30 + [0.1] * 20 + [0.2] * 10 + [0.3] * 10


@pytest.fixture(scope="module", autouse=True)
def _compiled():
    warm_up()


def compared(sites, levels, **more):
    levels = [{"within_hours": hours, "probability": share} for hours, share in levels]
    solver = {"time_limit_seconds": 900}
    return compare_crews(CrewComparisonRequest(sites=sites, levels=levels, solver=solver, **more))


def like_sites(count, rate, *repair, **more):
    return [site(f"s{i}", rate, *repair, **more) for i in range(count)]


def late_by_chain(size, workload, hours):
    """From the birth-and-death chain: a call behind k others waits for k + 1 departures."""
    chances = np.cumprod(np.r_[1, workload / np.minimum(np.arange(1, 3000), size)])
    ahead = np.arange(3000 - size)
    return chances[size:] @ (1 - gammainc(ahead + 1, size * hours)) / chances.sum()


def pool_by_chain(workload, hours, share):
    sizes = range(math.floor(workload) + 1, 100)
    return next(size for size in sizes if late_by_chain(size, workload, hours) <= 1 - share)


@pytest.mark.parametrize(("size", "workload"), [(1, 0.5), (4, 3.0), (9, 8.5), (300, 280)])
def test_erlang_c_with_and_without_the_repair(size, workload):
    waiting = late_probability(size, workload, 0.7, to_completion=False)
    assert waiting == pytest.approx(late_by_chain(size, workload, 0.7), rel=1e-8)
    after = quad(lambda s: math.exp(-s) * late_by_chain(size, workload, 2 - s), 0, 2)[0]
    whole = late_probability(size, workload, 2, to_completion=True)
    assert whole == pytest.approx(math.exp(-2) + after, rel=1e-6)


def test_example_2_of_the_paper():
    levels = [(4, 0.9), (8, 0.8), (8, 0.95)]
    result = compared([site(f"s{i}", rate) for i, rate in enumerate(EXAMPLE_2)], levels)
    assert result.workload == pytest.approx(8.5)
    for (hours, share), found in zip(levels, result.levels, strict=True):
        assert found.bandwidth_bound == math.ceil(8.5 / (1 + math.log(1 - share) / hours))
        assert (found.pooled, found.pooled_method) == (pool_by_chain(8.5, hours, share), "erlang_c")
        # Rates are multiples of 0.05, and the small sites let every patch be filled to its limit.
        loads = np.arange(1, 20) * 0.05
        most = loads[loads * np.exp(-(1 - loads) * hours) <= 1 - share].max()
        assert found.dedicated == math.ceil(8.5 / most - 1e-9)


def test_a_simulated_pool_is_that_of_erlang_c_where_jobs_are_exponential():
    """Here the trip is the exponential part, which hides that Erlang C would apply."""
    levels = [(0.2, 0.9), (0.5, 0.8), (4, 0.9)]
    result = compared(
        like_sites(60, 0.1, {"type": "fixed", "value": 0}),
        levels,
        travel={"type": "uniform", "hours": {"type": "exponential", "mean": 1}},
        response_to="departure",
    )
    assert [each.pooled for each in result.levels] == [pool_by_chain(6, *each) for each in levels]
    assert {each.pooled_method for each in result.levels} == {"simulation"}
    assert result.warnings == []


def test_cross_cover_crews_lie_in_between():
    level = compared(like_sites(28, 0.1), [(2, 0.85)], budgets=[0.5, 0]).levels[0]
    # Alone, a load of 0.4 is late 12% of the time and 0.5 is late 18%.
    assert level.dedicated == 7
    assert [each.budget for each in level.cross_cover] == [0.5, 0]
    assert level.pooled <= level.cross_cover[0].crew_size < level.cross_cover[1].crew_size == 7


def test_a_level_that_trips_alone_break_has_no_crew():
    sites = like_sites(3, 0.05, location={"lat": 52.5, "lon": 5}, skills=["gas"], contract="gold")
    travel = {"type": "round_trip", "speed_kmh": 40}
    result = compared(sites, [(1, 0.9), (24, 0.9)], travel=travel, base={"lat": 52, "lon": 5})
    short, long = result.levels
    assert (short.dedicated, short.dedicated_proven, short.pooled) == (None, True, None)
    assert (long.dedicated, long.pooled, long.bandwidth_bound) == (1, 1, None)
    assert "No pooled crew found for 90% in 1 h: trips or repairs alone" in result.warnings[1]
    assert result.workload == pytest.approx(0.15 * (1 + 2 * 55.6 / 40), rel=1e-3)


def test_a_pool_sends_the_nearest_technician_who_is_free():
    """Two towns 5 hours apart: one technician stays in each, and few calls find theirs busy."""
    travel = {"type": "site_to_site", "matrix_hours": [[0, 5], [5, 0]]}
    level = compared(like_sites(2, 0.01), [(1, 0.9)], travel=travel).levels[0]
    assert (level.dedicated, level.pooled) == (2, 2)


def test_lognormal_repairs_have_no_bandwidth_bound():
    sites = like_sites(2, 0.1, {"type": "lognormal", "mean": 1, "sd": 1})
    assert compared(sites, [(8, 0.9)]).levels[0].bandwidth_bound is None


def test_bad_input_is_refused():
    with pytest.raises(ValidationError) as caught:
        compared([site("a", 0.1)] * 2, [(4, 0.9)], travel={"type": "round_trip"})
    paths = {error["loc"] for error in caught.value.errors()}
    assert {
        ("sites", 1, "id"),
        ("base",),
        ("travel", "speed_kmh"),
        ("sites", 0, "location"),
    } <= paths
    with pytest.raises(UnsolvableError, match="rates are per hour"):
        compared([site("a", 1e6)], [(4, 0.9)])

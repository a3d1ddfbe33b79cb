"""Crew comparisons against the paper's Example 2, closed forms and the M/M/c chain."""

import math

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.integrate import quad
from scipy.special import gammainc

from solver_core.assignment.models import AssignmentRequest
from solver_core.comparison.crews import compare_crews
from solver_core.comparison.erlang import erlang_c, late_probability
from solver_core.comparison.models import CrewComparisonRequest
from solver_core.cross_cover.warm_up import warm_up
from solver_core.planning import assign
from solver_core.schema import UnsolvableError
from tests.simulation.plans import contract, history, site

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


def test_the_firms_own_bases_give_the_crew_that_a_plan_has():
    """From one base in the middle, every trip would be too long."""
    towns = [{"lat": 52, "lon": 4}, {"lat": 52, "lon": 6}]
    region = {
        "contracts": [contract(1, 0.8)],
        "sites": [site(f"s{i}", 0.1, location=towns[i % 2]) for i in range(12)],
        "technicians": [{"id": f"t{i}", "count": 4, "base": each} for i, each in enumerate(towns)],
        "travel": {"type": "round_trip", "speed_kmh": 40},
    }
    result = compared(levels=[(1, 0.8)], **region)
    # A load of 0.3 is late 15% of the time, and 0.4 is late 22%.
    assert result.levels[0].dedicated == 4
    assert assign(AssignmentRequest(objective="min_crew", **region)).crew_size == 4
    assert (result.workload, result.levels[0].pooled) == (pytest.approx(1.2), 3)
    assert "an ideal" in result.warnings[0]


def test_a_pool_on_a_history_is_as_large_as_its_bursts():
    """Five calls come at once each day, and four of them must be begun within the hour."""
    calls = [(f"s{i}", 24 * day) for day in range(10) for i in range(5)]
    sites = like_sites(5, 1 / 24, {"type": "fixed", "value": 2})
    result = compared(sites, [(1, 0.75)], history=history(calls, 240))
    level = result.levels[0]
    assert (result.basis, level.pooled, level.dedicated) == ("history", 4, 5)
    assert (level.steady_dedicated, level.bandwidth_bound) == (2, None)


def test_a_level_for_one_type_of_call_with_headcounts():
    """Urgent calls wait with the chance of Erlang C, at a rate of the crew less their own load."""
    request = CrewComparisonRequest(
        sites=like_sites(30, 0.1),
        levels=[{"within_hours": 0.3, "probability": 0.7, "call_type": "urgent"}],
        call_types=[{"id": "urgent", "share": 0.2}, {"id": "other", "share": 0.8, "priority": 2}],
        absence={"planned_share": 0.1, "unplanned_share": 0},
    )
    level = compare_crews(request).levels[0]
    assert erlang_c(4, 3) * math.exp(-0.3 * 3.4) < 0.3
    assert 0.4 * math.exp(-0.3 * 0.92) > 0.3 > 0.3 * math.exp(-0.3 * 0.94)
    assert (level.call_type, level.pooled, level.dedicated) == ("urgent", 4, 10)
    assert (level.pooled_headcount, level.dedicated_headcount) == (5, 12)


def test_each_finished_cell_is_reported_and_the_others_are_marked():
    reports = []
    levels = [{"within_hours": hours, "probability": 0.85} for hours in (8, 2)]
    request = CrewComparisonRequest(sites=like_sites(8, 0.1), levels=levels, budgets=[0.3])
    last = compare_crews(request, reports.append)
    first, *_, latest = [each.best for each in reports if each.best]
    assert [(each.dedicated, each.dedicated_finished) for each in first.levels] == [
        (2, False),
        (2, True),
    ]
    assert not first.levels[1].cross_cover[0].finished
    assert "3 of the 4 searches for dedicated or cross-cover crews" in first.warnings[0]
    assert (latest, last.warnings) == (last, [])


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

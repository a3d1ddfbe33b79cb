"""The figures of an evaluation, against closed forms."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from solver_core.evaluation import evaluate
from solver_core.queueing.models import EvaluationRequest
from solver_core.queueing.steady import SITE_TO_SITE_WARNING
from tests.queueing.oracles import discrete_wait, one_technician

HOUR = {"type": "exponential", "mean": 1}
KM_PER_DEGREE = 6371.0088 * math.pi / 180


def test_the_papers_first_patch():
    result = one_technician([(0.5, HOUR), (0.2, HOUR)], 8, 0.9, max_mean_hours=100)
    highest = brentq(lambda load: load * math.exp(-8 * (1 - load)) - 0.1, 0, 1)
    technician, (first, second) = result.technicians[0], result.sites
    assert result.all_met
    assert technician.utilization == pytest.approx(0.7)
    assert technician.mean_wait_hours == pytest.approx(0.7 / 0.3)
    assert technician.headroom_calls_per_hour == pytest.approx(highest - 0.7, abs=1e-6)
    assert first.bandwidth == pytest.approx(0.5 / (1 - math.log(10) / 8))
    assert first.mean_bandwidth == pytest.approx(0.5 * (1 + 2 / 200))
    assert (first.share, second.share) == pytest.approx((0.5 / highest, 0.2 / highest), rel=1e-5)
    assert (first.rank, second.rank) == (1, 2)
    assert first.targets[0].kingman_bound == pytest.approx(1 - math.exp(-2.4))
    assert first.targets[0].asymptotic_estimate == pytest.approx(1 - 0.7 * math.exp(-2.4))


def test_the_tail_of_fixed_jobs_has_the_known_root():
    target = one_technician([(0.8, {"type": "fixed", "value": 1})], 5).sites[0].targets[0]
    delta = brentq(lambda d: 0.8 * math.expm1(d) - d, 0.01, 5)
    gamma = 0.2 / (0.8 * math.exp(delta) - 1)
    assert target.kingman_bound == pytest.approx(1 - math.exp(-5 * delta))
    assert target.asymptotic_estimate == pytest.approx(1 - gamma * math.exp(-5 * delta))


def test_the_estimate_is_exact_for_mm1_until_completion():
    target = one_technician([(0.6, HOUR)], 5, clock="completion").sites[0].targets[0]
    assert target.asymptotic_estimate == pytest.approx(1 - math.exp(-2), abs=1e-5)


def test_uniform_jobs_have_their_bandwidth():
    site = one_technician([(0.2, {"type": "uniform", "min": 1, "max": 3})], 4, 0.9).sites[0]
    theta = math.log(10) / 4
    transform = (math.exp(3 * theta) - math.exp(theta)) / (2 * theta)
    assert site.bandwidth == pytest.approx(0.2 * (transform - 1) / theta)


def test_lognormal_jobs_have_no_bandwidth_and_no_exponential_tail():
    site = one_technician([(0.2, {"type": "lognormal", "mean": 1, "sd": 1})], 4).sites[0]
    assert site.bandwidth is site.targets[0].kingman_bound is None


def test_a_limit_on_the_mean_holds_at_equality():
    sites = [(0.1, HOUR)] * 5
    assert one_technician(sites, 99, max_mean_hours=1).all_met
    assert not one_technician(sites, 99, max_mean_hours=1 - 1e-7).all_met
    assert one_technician(sites, 99, max_mean_hours=2, clock="completion").all_met
    assert {site.rank for site in one_technician(sites, 99).sites} == {1}


def test_a_full_load_is_an_overload_and_headroom_says_what_must_go():
    result = one_technician([(0.1, HOUR)] * 10, 99, max_mean_hours=1)
    assert not result.all_met
    assert result.technicians[0].mean_wait_hours is None
    assert result.sites[0].targets[0].achieved == 0
    assert result.technicians[0].headroom_calls_per_hour == pytest.approx(-0.5)


def test_a_contract_out_of_reach_has_no_share():
    site = one_technician([(0.01, HOUR)], 1, 0.9, clock="completion").sites[0]
    assert (site.met, site.share) == (False, None)


def test_sites_without_calls_or_work_use_nothing():
    result = one_technician([(0, HOUR), (3, {"type": "fixed", "value": 0})], 1, 0.9)
    assert result.all_met
    assert [(site.share, site.targets[0].achieved) for site in result.sites] == [(0, 1), (0, 1)]


def on_a_meridian(travel, **more):
    """Two sites 30 km apart, the first 15 km from the base, with repairs of one hour."""
    sites = [
        {
            "id": name,
            "calls_per_hour": rate,
            "repair_hours": {"type": "fixed", "value": 1},
            "location": {"lat": km / KM_PER_DEGREE, "lon": 5},
        }
        for name, rate, km in [("near", 0.15, 15), ("far", 0.05, 45)]
    ]
    request = {
        "contracts": [{"id": "c", "targets": [{"within_hours": 3.1, "probability": 0.5}]}],
        "sites": sites,
        "technicians": [{"id": "t", "count": 2, "base": {"lat": 0, "lon": 5}}],
        "travel": {"speed_kmh": 90, "detour_factor": 1.5} | travel,
        "assignments": [{"site": site["id"], "technician": "t-2"} for site in sites],
    }
    return evaluate(EvaluationRequest.model_validate(request | more))


def test_a_round_trip_counts_twice_in_the_job_and_once_on_the_clock():
    result = on_a_meridian({"type": "round_trip"})
    for site, trip in zip(result.sites, [0.25, 0.75], strict=True):
        expected = discrete_wait([0.15, 0.05], [1.5, 2.5], 3.1 - trip)
        assert site.targets[0].achieved == pytest.approx(expected, abs=1e-5)


def test_the_two_legs_of_a_round_trip_are_independent():
    result = on_a_meridian({"type": "round_trip", "cv": 0.5})
    work = 0.15 * (1.5**2 + 2 * 0.125**2) + 0.05 * (2.5**2 + 2 * 0.375**2)
    assert result.technicians[0].mean_wait_hours == pytest.approx(work / (2 * 0.65))


def test_a_members_pair_overrides_its_entrys_and_the_factor_spares_it():
    result = on_a_meridian(
        {"type": "round_trip"},
        technicians=[
            {"id": "t", "count": 2, "base": {"lat": 0, "lon": 5}, "repair_time_factor": 2}
        ],
        pairs=[
            {"site": "far", "technician": "t", "travel_hours": 9, "repair_hours": HOUR},
            {"site": "far", "technician": "t-2", "travel_hours": 0.1},
        ],
    )
    assert result.technicians[0].utilization == pytest.approx(0.15 * 2.5 + 0.05 * 1.2)


@pytest.mark.parametrize("matrix", [None, [[0, 0.5], [0.5, 0]]])
def test_site_to_site_trips_start_where_the_last_call_was(matrix):
    result = on_a_meridian({"type": "site_to_site", "matrix_hours": matrix})
    moves = 0.2 * 2 * 0.75 * 0.25

    def wait(hours):
        return discrete_wait([0.2 - moves, moves], [1, 1.5], hours)

    expected = 0.75 * wait(3.1) + 0.25 * wait(2.6)
    assert result.sites[0].targets[0].achieved == pytest.approx(expected, abs=1e-5)
    assert result.warnings == [SITE_TO_SITE_WARNING]


def test_a_matrix_runs_from_rows_to_columns():
    result = on_a_meridian({"type": "site_to_site", "matrix_hours": [[0, 1], [0, 0]], "cv": 0.3})
    near, far = (site.mean_response_hours for site in result.sites)
    assert far - near == pytest.approx(0.75)


def test_broken_rules_and_sites_left_out_are_named():
    result = on_a_meridian(
        {"type": "site_to_site"},
        technicians=[{"id": "t", "max_sites": 0, "max_utilization": 0.1}],
        pairs=[{"site": "near", "technician": "t", "rule": "excluded"}],
        assignments=[{"site": "near", "technician": "t"}],
    )
    assert result.unassigned_sites == ["far"]
    assert result.technicians[0].headroom_calls_per_hour == pytest.approx(-0.05)
    for phrase in ["leaves out 1 of 2", "max_sites is 0", "max_utilization is 0.1", "site near"]:
        assert any(phrase in warning for warning in result.warnings)


HOURS = st.floats(0.01, 20)
LIGHT_TAILED = st.one_of(
    st.fixed_dictionaries({"type": st.just("fixed"), "value": st.floats(0, 5)}),
    st.fixed_dictionaries({"type": st.just("gamma"), "mean": HOURS, "sd": st.floats(0, 20)}),
    st.fixed_dictionaries(
        {"type": st.just("uniform"), "min": st.floats(0, 1), "max": st.floats(1, 5)}
    ),
    st.fixed_dictionaries({"type": st.just("empirical"), "samples": st.lists(HOURS, min_size=1)}),
)


@given(
    st.lists(st.tuples(st.floats(0, 0.2), LIGHT_TAILED), min_size=1, max_size=3),
    HOURS,
    st.floats(0.05, 0.999),
)
def test_the_papers_conditions_are_safe_and_headroom_agrees_with_the_verdict(sites, limit, chance):
    result = one_technician(sites, limit, chance)
    target, headroom = result.sites[0].targets[0], result.technicians[0].headroom_calls_per_hour
    assert (target.kingman_bound or 0) <= target.achieved + 1e-6
    if sum(2 if site.bandwidth is None else site.bandwidth for site in result.sites) <= 1:
        assert result.all_met
    if headroom is not None and abs(headroom) > 1e-5:
        assert result.all_met == (headroom > 0)

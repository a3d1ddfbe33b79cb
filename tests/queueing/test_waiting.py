"""The chance of being in time is right to 1e-5, whatever the distributions and their scale."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from tests.queueing.oracles import discrete_wait, gamma_transform, inverted_response, one_technician


def achieved(result):
    return [site.targets[0].achieved for site in result.sites]


def close(value):
    return pytest.approx(value, abs=1e-5)


@pytest.mark.parametrize(
    ("load", "limit"),
    [(0.7, 8), (0.5, 1e-6), (0.01, 0.3), (0.9, 1e6), (0.999, 700), (0.99999, 1e5)],
)
def test_exponential_jobs_give_the_mm1_wait_and_sojourn(load, limit):
    sites = [(load, {"type": "exponential", "mean": 1})]
    tail = math.exp(-(1 - load) * limit)
    assert achieved(one_technician(sites, limit)) == [close(1 - load * tail)]
    assert achieved(one_technician(sites, limit, clock="completion")) == [close(1 - tail)]


@pytest.mark.parametrize(
    ("load", "limit"), [(0.8, 0.001), (0.8, 1), (0.8, 1.0001), (0.3, 2), (0.99, 150.5)]
)
def test_fixed_jobs_give_erlangs_formula(load, limit):
    result = one_technician([(load, {"type": "fixed", "value": 1})], limit)
    assert achieved(result) == [close(discrete_wait([load], [1], limit))]


@pytest.mark.parametrize("seed", range(25))
def test_recorded_times_with_recorded_trips_on_every_clock(seed):
    """Round numbers put the limit on the jumps and kinks of the distribution."""
    rng = np.random.default_rng(seed)
    repairs, trips = rng.integers(7, 25, 2), rng.integers(1, 6, 1 + seed % 2)
    limit = int(repairs[0] + trips[0] + (seed % 3 > 0) * (repairs[1] + trips[-1]))
    jobs = [int(repair + trip) for repair in repairs for trip in trips]
    rate = rng.uniform(0.2, 0.9) / np.mean(jobs)
    sites = [(rate * 10, {"type": "empirical", "samples": (repairs / 10).tolist()})]
    travel = {"type": "uniform", "hours": {"type": "empirical", "samples": (trips / 10).tolist()}}
    for clock, extras in {"departure": [0], "arrival": trips.tolist(), "completion": jobs}.items():
        waits = [discrete_wait([rate / len(jobs)] * len(jobs), jobs, limit - x) for x in extras]
        result = one_technician(sites, limit / 10, clock=clock, travel=travel)
        assert achieved(result) == [close(np.mean(waits))]


@pytest.mark.parametrize("seed", range(25))
def test_gamma_mixes_of_very_different_scales_match_transform_inversion(seed):
    rng = np.random.default_rng(seed)
    means = 10 ** rng.uniform(-2.5, 1, 4)
    sds = means * 10 ** rng.uniform(-0.4, 0.6, 4)
    trip, *repairs = map(gamma_transform, means, sds)
    travel, *times = (
        {"type": "gamma", "mean": m, "sd": sd} for m, sd in zip(means, sds, strict=True)
    )
    jobs = means[0] + means[1:]
    rates = rng.dirichlet(np.ones(3)) * rng.uniform(0.1, 0.98) / jobs
    services = [lambda s, repair=repair: trip(s) * repair(s) for repair in repairs]
    calls, limit = list(zip(rates, jobs, services, strict=True)), 10 ** rng.uniform(-1.5, 2)
    result = one_technician(
        list(zip(rates, times, strict=True)),
        limit,
        clock="completion",
        travel={"type": "uniform", "hours": travel},
    )
    assert achieved(result) == [close(inverted_response(calls, limit, s)) for s in services]


@pytest.mark.parametrize(
    ("repair", "law"),
    [
        ({"type": "uniform", "min": 0.5, "max": 2.5}, stats.uniform(0.5, 2)),
        (
            {"type": "lognormal", "mean": 1.5, "sd": 2},
            stats.lognorm(math.sqrt(math.log(25 / 9)), scale=0.9),
        ),
    ],
)
def test_lognormal_and_uniform_jobs_match_the_integral_equation(repair, law):
    rate, limit = 0.4, 3.0

    def slope(hours):
        return rate * law.sf(hours)

    nodes = np.linspace(0, limit, 3001)
    kernel, waits = slope(nodes) * nodes[1], np.full(len(nodes), 1 - rate * law.mean())
    for n in range(1, len(nodes)):
        known = kernel[1:n] @ waits[n - 1 : 0 : -1] + kernel[n] * waits[0] / 2
        waits[n] = (waits[0] + known) / (1 - kernel[0] / 2)
    assert achieved(one_technician([(rate, repair)], limit)) == [close(waits[-1])]
    done = integrate.quad(
        lambda x: law.pdf(x) * np.interp(limit - x, nodes, waits),
        0,
        limit,
        points=[0.5, 2.5],
        epsabs=1e-6,
    )
    assert achieved(one_technician([(rate, repair)], limit, clock="completion")) == [close(done[0])]


@pytest.mark.parametrize("kind", ["gamma", "lognormal"])
@pytest.mark.parametrize("sd", [0, 1e-12, 1e-7, 1e-4])
def test_a_vanishing_spread_is_a_fixed_time(kind, sd):
    result = one_technician([(0.8, {"type": kind, "mean": 1, "sd": sd})], 2.5)
    assert achieved(result) == [close(discrete_wait([0.8], [1], 2.5))]


def test_a_sum_that_equals_the_limit_is_in_time():
    travel = {"type": "uniform", "hours": {"type": "fixed", "value": 0.1}}
    sites = [(1, {"type": "fixed", "value": 0.2})]
    assert achieved(one_technician(sites, 0.3, clock="completion", travel=travel)) == [close(0.7)]

"""Rates, borrowed repair times, and the checks for Poisson calls."""

import math

import numpy as np
import pytest

from solver_core.estimation.arrivals import (
    find_busy_days,
    find_equal_times,
    find_peak,
    find_quick_repeats,
)
from solver_core.estimation.rates import estimate_rates
from solver_core.estimation.repairs import estimate_repairs


def poisson_at_most(count, mean):
    return sum(math.exp(k * math.log(mean) - mean - math.lgamma(k + 1)) for k in range(count + 1))


@pytest.mark.parametrize("calls", [0, 1, 7, 300])
def test_the_count_is_just_in_the_tail_at_each_end_of_the_interval(calls):
    rate, low, high = (float(each[0]) for each in estimate_rates(np.array([calls]), 50))
    assert rate == calls / 50
    assert poisson_at_most(calls, 50 * high) == pytest.approx(0.025)
    assert poisson_at_most(calls - 1, 50 * low) == pytest.approx(0.975) if calls else low == 0


def fit(*samples):
    sites = np.repeat(np.arange(len(samples)), [len(each) for each in samples])
    return estimate_repairs(sites, np.concatenate(samples).astype(float), len(samples))


def test_credibility_by_hand():
    # Within sites the variance is 1.2. Between them it is (12 − 1.2) / 6 = 1.8, so k = 2/3.
    fitted = fit([1, 3] * 3, [3, 5] * 3)
    assert fitted.own_weights == pytest.approx([0.9, 0.9])
    assert [each.mean for each in fitted.distributions] == pytest.approx([2.1, 3.9])


def test_one_odd_repair_borrows_and_a_site_without_any_gets_the_pool():
    usual = np.random.default_rng(0).gamma(4, 0.25, 500)
    fitted = fit(usual, [10], [])
    busy, odd, unknown = fitted.distributions
    assert busy.mean == pytest.approx(usual.mean(), rel=0.001)
    assert 1.1 < odd.mean < 3
    pool = [*usual, 10]
    assert (unknown.mean, unknown.sd) == pytest.approx((np.mean(pool), np.std(pool, ddof=1)))


@pytest.mark.parametrize("spread", [0, 0.2, 0.6])
def test_borrowing_beats_both_a_sites_own_mean_and_the_pools(spread):
    rng = np.random.default_rng(1)
    truth = rng.lognormal(0, spread, 1500)
    samples = [mean * rng.gamma(2, 0.5, 1 + rng.geometric(0.15)) for mean in truth]
    fitted = fit(*samples)

    def error(means):
        return np.mean((np.array(means) - truth) ** 2)

    borrowed = error([each.mean for each in fitted.distributions])
    assert borrowed < 0.9 * error([each.mean() for each in samples])
    assert borrowed < max(0.9 * error(fitted.pooled.mean), 0.01)


@pytest.mark.parametrize("family", ["gamma", "lognormal"])
def test_the_family_and_each_sites_spread_are_recovered(family):
    rng = np.random.default_rng(2)

    def draw(mean, cv):
        if family == "gamma":
            return rng.gamma(cv**-2, mean * cv**2, 5000)
        variance = math.log1p(cv**2)
        return mean * rng.lognormal(-variance / 2, variance**0.5, 5000)

    steady, erratic = fit(draw(1, 0.3), draw(3, 0.8)).distributions
    assert steady.type == erratic.type == family
    found = steady.mean, steady.sd, erratic.mean, erratic.sd
    assert found == pytest.approx((1, 0.3, 3, 2.4), rel=0.05)


def test_few_repairs_claim_no_spread_and_degenerate_ones_still_fit():
    assert fit([2, 2]).distributions[0].model_dump() == {"type": "exponential", "mean": 2}
    assert fit([2] * 9).distributions[0].sd == 0
    assert fit([0] * 9, [1] * 9).distributions[0].mean < 0.01
    assert all(each.sd > 0 for each in fit([1], [2], [3], [4], [5]).distributions)


@pytest.mark.parametrize("calls", [25, 300, 20_000])
def test_poisson_calls_seldom_raise_an_alarm(calls):
    rng, alarms, hours = np.random.default_rng(calls), 0, 91 * 24
    for _ in range(100 if calls < 1000 else 5):
        times = np.floor(rng.uniform(0, hours, calls) * 60) / 60
        grid = np.bincount(times.astype(int), minlength=hours).reshape(-1, 24)
        findings = (
            find_peak(grid.sum(axis=0), np.full(24, 91.0)),
            find_busy_days(grid.sum(axis=1), np.full(91, 24.0)),
            find_equal_times(times, hours, 1 / 60),
            find_quick_repeats(rng.integers(0, 10, calls), times, hours, 1 / 60),
        )
        alarms += any(findings)
    assert alarms <= 1


def test_a_peak_is_relative_to_the_hours_observed_and_must_be_large():
    assert find_peak(np.array([100, 200, 0]), np.array([1.0, 2, 0])) is None
    assert find_peak(np.array([100, 300]), np.ones(2)) == (1, 1.5)
    assert find_peak(np.array([1_000_000, 1_050_000]), np.ones(2)) is None


def test_a_weekly_pattern_is_no_burst_but_a_storm_is():
    days = np.tile([50, 50, 50, 50, 50, 5, 0], 8)
    assert find_busy_days(days, np.ones(56)) is None
    days[9] = 200
    assert find_busy_days(days, np.ones(56)) > 3

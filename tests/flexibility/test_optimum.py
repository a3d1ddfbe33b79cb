"""The fewest calls in the system for a pair, against closed forms and the paper's own methods."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.flexibility.reference import Box, asker, figures, study

PAIRS = {
    "equal": ((0.6, 0.6), (1, 1), 0.1),
    "busy and slow beside idle and quick": ((0.35, 0.3), (0.5, 0.8), 0.05),
    "ten times quicker": ((0.3, 2.5), (0.5, 5), 0.04),
    "overloaded": ((1.1, 0.1), (1, 1), 0.3),
    "without calls": ((0, 0.7), (0.5, 1), 0.1),
    "unlimited": ((0.7, 0.4), (1.3, 0.7), 1),
}
pairs = pytest.mark.parametrize(("calls", "service", "budget"), PAIRS.values(), ids=PAIRS)


def test_a_budget_of_nothing_gives_two_single_queues():
    (point,) = study((0.4, 0.3), (0.5, 1), [0], limit=4).points
    wait = (0.4 * 0.8 / 0.1 + 0.3 * 0.3 / 0.7) / 0.7
    late = (0.4 * 0.8 * math.exp(-0.4) + 0.3 * 0.3 * math.exp(-2.8)) / 0.7
    for policy in (point.optimal, point.deterministic, point.threshold):
        assert figures(policy) == pytest.approx([4 + 3 / 7, wait, late, 0])
    assert point.share_of_gain == point.truncation_error == 0


@pytest.mark.parametrize("calls", [(0.05, 0.02), (0.5, 0.7), (0.9, 0.3)])
def test_a_tiny_budget_is_all_but_dedicated(calls):
    nothing, tiny, least = study(calls, (1, 1), [0, 1e-9, 5e-324]).points
    assert least.optimal == nothing.optimal
    assert figures(tiny.optimal) == pytest.approx(figures(nothing.optimal), rel=1e-4, abs=1e-8)


@pairs
def test_the_optimum_is_that_of_the_textbook_program(calls, service, budget):
    (point,) = study(calls, service, [budget]).points
    expected = Box(calls, service, (32, 32)).least_cost(budget)
    assert point.optimal.mean_calls_in_system == pytest.approx(expected, rel=1e-4)


@pairs
def test_appendix_b_gives_the_measures_of_the_dispatched_policy(calls, service, budget):
    result = study(calls, service, [budget])
    box = Box(calls, service, (35, 35))
    in_system, _, late, ratio = figures(result.points[0].deterministic)
    assert [in_system, late, ratio] == pytest.approx(
        box.appendix_b(box.policy(asker(result))), rel=1e-4
    )


@pairs
def test_drawing_lots_as_told_gives_the_optimal_measures(calls, service, budget):
    result = study(calls, service, [budget])
    optimal, box = result.points[0].optimal, Box(calls, service, (60, 60))
    chances = box.randomized(box.policy(asker(result)), optimal.randomized)
    assert figures(optimal) == pytest.approx(box.measures(chances), rel=1e-4)


@pairs
def test_the_discounted_equations_tend_to_the_same_policy(calls, service, budget):
    result = study(calls, service, [budget])
    policy, box = result.points[0].deterministic, Box(calls, service, (35, 35))
    discount = 1e-7
    values, gains = box.discounted(policy.penalty, discount)
    handovers = policy.flexibility_ratio * sum(calls)
    assert discount * values[0] == pytest.approx(
        policy.mean_calls_in_system + policy.penalty * handovers, rel=1e-4
    )
    chances = box.policy(asker(result))
    hands_over = np.array([chances[0, 1], chances[1, 0]]) == 1
    is_clear = (abs(gains) > 1e-3) & (box.counts.sum(axis=0) <= 12) & (np.array(calls) > 0)[:, None]
    assert (hands_over == (gains > 0))[is_clear].all()


@settings(max_examples=25)
@given(
    loads=st.tuples(st.floats(0.05, 0.7), st.floats(0.05, 0.7)),
    speed=st.floats(0.3, 3),
    budget=st.floats(0.005, 0.4),
)
def test_theorem_1_rising_curves_hold_the_optimal_policy(loads, speed, budget):
    calls, service = (loads[0], loads[1] * speed), (1, speed)
    result = study(calls, service, [budget])
    policy, box = result.points[0].deterministic, Box(calls, service, (45, 45))
    for curve in policy.switching_curves:
        assert curve.hand_over_from == sorted(curve.hand_over_from)
    # The measures come from a policy that was free in every state, so curves lose nothing of it.
    expected = box.measures(box.policy(asker(result)))
    assert figures(policy) == pytest.approx(expected, rel=1e-4, abs=1e-7)


@settings(max_examples=15)
@given(loads=st.tuples(st.floats(0.05, 0.8), st.floats(0.05, 0.8)), speed=st.floats(0.1, 10))
def test_each_further_share_of_calls_gains_less(loads, speed):
    budgets = [0, 0.04, 0.08, 0.12, 0.16, 1]
    points = study((loads[0], loads[1] * speed), (1, speed), budgets).points
    in_system = np.array([point.optimal.mean_calls_in_system for point in points])
    noise = 2e-4 * in_system[0]
    assert (np.diff(in_system) <= noise).all()
    assert (np.diff(in_system[:-1], 2) >= -noise).all()
    for point, least in zip(points, in_system, strict=True):
        for policy in (point.deterministic, point.threshold):
            assert least - noise <= policy.mean_calls_in_system <= in_system[0] + noise
        gain = point.share_of_gain * (in_system[0] - in_system[-1])
        assert gain == pytest.approx(in_system[0] - least, abs=noise)


def test_the_paper_overstates_lateness_under_shortest_queue_routing():
    (point,) = study((0.8, 0.8), (1, 1), [1], limit=8).points
    box = Box((0.8, 0.8), (1, 1), (50, 50), limit=8)
    first, second = box.counts
    expected = box.measures(box.chances([first > second, first >= second]))
    assert figures(point.optimal) == pytest.approx(expected, rel=1e-4)
    assert round(expected[2], 4) == 0.0399


@pytest.mark.parametrize("minimize", ["calls_in_system", "late_calls"])
@pytest.mark.parametrize("hours", [1e-4, 1e4])
def test_the_unit_of_time_changes_only_the_wait(hours, minimize):
    calls, service = np.array([0.7, 0.4]), np.array([1, 0.8])
    (plain,) = study(calls, service, [0.07], limit=3, minimize=minimize).points
    (scaled,) = study(calls / hours, service / hours, [0.07], 3 * hours, minimize=minimize).points
    for name in ("optimal", "deterministic", "threshold"):
        expected = np.array(figures(getattr(plain, name))) * [1, hours, 1, 1]
        assert figures(getattr(scaled, name)) == pytest.approx(expected, rel=1e-6)

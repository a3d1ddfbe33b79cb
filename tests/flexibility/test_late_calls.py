"""Minimising late calls beats minimising the backlog, and abandons no queue to do so."""

import pytest

from solver_core.flexibility import late_calls
from tests.flexibility.reference import Box, asker, figures, study


@pytest.mark.parametrize(
    ("calls", "service", "budget", "limit"),
    [((0.6, 0.6), (1, 1), 0.1, 4), ((0.35, 0.3), (0.5, 0.8), 0.05, 2), ((0.5, 0.4), (1, 1), 1, 3)],
)
def test_the_optimum_is_that_of_the_textbook_program(calls, service, budget, limit):
    (point,) = study(calls, service, [budget], limit, minimize="late_calls").points
    in_system, _, late, _ = figures(point.optimal)
    box = Box(calls, service, (36, 36), limit)
    expected = box.least_cost(budget, 1, point.backlog_weight)
    assert late * sum(calls) + point.backlog_weight * in_system == pytest.approx(expected, rel=2e-4)


def test_it_trades_a_longer_backlog_for_fewer_late_calls():
    (fewest_calls,) = study((0.8, 0.8), (1, 1), [0.15]).points
    (fewest_late,) = study((0.8, 0.8), (1, 1), [0.15], minimize="late_calls").points
    assert fewest_late.optimal.late_probability < 0.98 * fewest_calls.optimal.late_probability
    assert fewest_late.optimal.mean_calls_in_system > fewest_calls.optimal.mean_calls_in_system


@pytest.mark.parametrize(("budget", "limit"), [(1, 0), (0.4, 0.5), (0.1, 4)])
def test_the_dispatched_policy_has_its_measures_on_a_far_larger_box(budget, limit):
    calls, service = (0.85, 0.75), (1, 1)
    result = study(calls, service, [budget], limit, minimize="late_calls")
    box = Box(calls, service, (130, 130), limit)
    expected = box.measures(box.policy(asker(result)))
    assert figures(result.points[0].deterministic) == pytest.approx(expected, rel=1e-4)


def test_no_queue_is_abandoned_where_that_would_pay():
    calls, service = (0.9, 0.9), (1, 1)
    (unlimited,) = study(calls, service, [1], limit=0).points
    (point,) = study(calls, service, [1], limit=0, minimize="late_calls").points
    # The second takes a call only when idle, and the first's queue grows without end.
    abandoning = 1 - 1 / (1 + sum(calls))
    assert abandoning < point.optimal.late_probability < unlimited.optimal.late_probability
    assert point.optimal.mean_calls_in_system <= 1.5 * unlimited.optimal.mean_calls_in_system


def test_the_simple_rule_gains_nothing_by_a_long_backlog_either():
    (point,) = study((1.01, 0.6942), (1, 0.89), [1], limit=0, minimize="late_calls").points
    assert point.threshold.late_probability >= point.optimal.late_probability


def test_a_rule_that_still_gains_by_its_backlog_comes_with_a_warning(monkeypatch):
    monkeypatch.setattr(late_calls, "DEARER_WEIGHTS", ())
    result = study((1.01, 0.6942), (1, 0.89), [1], limit=0, minimize="late_calls")
    (point,) = result.points
    assert point.threshold.mean_calls_in_system > point.optimal.mean_calls_in_system
    assert "only through a longer backlog" in result.warnings[0]


def test_a_limit_that_nobody_misses_leaves_the_queues_short():
    (fewest_calls,) = study((0.5, 0.5), (1, 1), [0.1], limit=1000).points
    (point,) = study((0.5, 0.5), (1, 1), [0.1], limit=1000, minimize="late_calls").points
    assert figures(point.optimal) == pytest.approx(figures(fewest_calls.optimal), rel=1e-4)

"""Teams of three and four."""

import numpy as np
import pytest

from solver_core.flexibility.elimination import Elimination
from solver_core.flexibility.iteration import Iteration
from solver_core.flexibility.state_space import StateSpace, Truncation
from tests.flexibility.reference import Box, asker, figures, study

TEAMS = {
    "three": ((0.4, 0.3, 0.2), (1, 0.8, 1.2), 0.08, (14, 13, 9)),
    "three, one overloaded": ((1.05, 0.1, 0.1), (1, 1, 1), 0.5, (22, 9, 9)),
    "four": ((0.15, 0.1, 0.1, 0.05), (1, 1, 1, 0.8), 0.05, (7, 6, 6, 5)),
}
teams = pytest.mark.parametrize(("calls", "service", "budget", "sides"), TEAMS.values(), ids=TEAMS)


def shortest_queue_rule(box, longer_by):
    def ask(home, counts):
        shortest = min(range(box.size), key=lambda j: (counts[j], -box.service[j]))
        return shortest if counts[home] - counts[shortest] >= longer_by else home

    return box.policy(ask)


@teams
def test_all_three_policies_have_the_reported_measures(calls, service, budget, sides):
    result = study(calls, service, [budget], limit=1)
    (point,) = result.points
    box = Box(calls, service, sides, limit=1)
    dispatched = box.policy(asker(result))
    for policy, chances in (
        (point.deterministic, dispatched),
        (point.optimal, box.randomized(dispatched, point.optimal.randomized)),
        (point.threshold, shortest_queue_rule(box, point.threshold.longer_by)),
    ):
        assert figures(policy) == pytest.approx(box.measures(chances), rel=2e-4)


@pytest.mark.parametrize(
    ("calls", "service", "sides"),
    [((0.3, 0.15, 0.1), (1, 0.8, 1.2), (7, 6, 5)), ((0.05, 0.04, 0.02, 0), (1,) * 4, (3, 3, 2, 1))],
)
def test_the_optimum_is_that_of_the_textbook_program(calls, service, sides):
    (point,) = study(calls, service, [0.02]).points
    expected = Box(calls, service, sides).least_cost(0.02)
    assert point.optimal.mean_calls_in_system == pytest.approx(expected, rel=3e-4)


def test_the_threshold_is_the_best_within_budget():
    calls, service = (0.4, 0.4, 0.1), (1, 1, 0.3)
    box = Box(calls, service, (13, 13, 10))
    listed = {step: box.measures(shortest_queue_rule(box, step)) for step in range(1, 7)}
    for point in study(calls, service, [0.02, 0.1, 1]).points:
        allowed = [step for step in listed if listed[step][3] <= point.budget]
        assert point.threshold.longer_by == min(allowed, key=lambda step: listed[step][0])


def test_the_error_covers_a_rule_that_sends_calls_to_a_very_slow_technician():
    calls, service = (0.17, 0.134, 0.062), (1, 0.2, 0.01)
    (point,) = study(calls, service, [1]).points
    box = Box(calls, service, (14, 14, 14))
    expected = box.measures(shortest_queue_rule(box, point.threshold.longer_by))
    assert figures(point.threshold) == pytest.approx(expected, rel=point.truncation_error)


def test_a_larger_team_gains_more_from_the_same_budget():
    waits = [
        study((0.5,) * size, (1,) * size, [0.1]).points[0].optimal.mean_wait_hours
        for size in (2, 3, 4)
    ]
    assert 1 > waits[0] > waits[1] > waits[2]


def test_late_calls_are_minimised_for_a_team():
    calls, service = (0.4, 0.3, 0.2), (1, 0.8, 1.2)
    (fewest_calls,) = study(calls, service, [0.05]).points
    (point,) = study(calls, service, [0.05], minimize="late_calls").points
    assert point.optimal.late_probability < 0.99 * fewest_calls.optimal.late_probability


@pytest.mark.parametrize("method", [Elimination, Iteration])
def test_both_linear_solvers_match_dense_algebra(method):
    random = np.random.default_rng(1)
    space = StateSpace(Truncation((5, 4, 6), 9))
    neighbours, states = np.vstack(space.neighbours()), np.arange(space.size)
    rates = random.uniform(0.2, 1, neighbours.shape) * (neighbours != states)
    costs, durations = random.random((2, space.size)), random.uniform(1, 2, space.size)
    solver = method(space.counts, neighbours) if method is Elimination else method(neighbours)
    law, values = solver.solve(rates, costs, durations, 0)
    generator = -np.diag(rates.sum(axis=0))
    np.add.at(generator, (states, neighbours), rates)
    assert law @ generator == pytest.approx(0, abs=1e-10)
    assert law @ durations == pytest.approx(1)
    assert values @ generator.T == pytest.approx(np.outer(costs @ law, durations) - costs, abs=1e-8)

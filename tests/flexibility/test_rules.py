"""The (n, N), (m, M) rule has the measures that are reported, and no small rule beats it."""

from itertools import product

import numpy as np
import pytest

from tests.flexibility.reference import Box, figures, study


def parameters(policy):
    return [number for rule in policy.rules for number in (rule.colleague_below, rule.own_above)]


@pytest.mark.parametrize("minimize", ["calls_in_system", "late_calls"])
@pytest.mark.parametrize(
    ("calls", "service", "budget", "sides"),
    [
        ((0.85, 0.85), (1, 1), 0.1, (120, 120)),
        ((0.4, 0.3), (0.5, 0.8), 0.02, (90, 30)),
        ((1.2, 0.3), (1, 1), 0.25, (150, 40)),
        ((0.22, 0.48), (1, 0.001), 0.8, (130, 60)),
        ((0.23, 0.51), (1, 0.05), 0.68, (80, 120)),
    ],
)
def test_the_rule_as_written_has_the_reported_measures(calls, service, budget, sides, minimize):
    (point,) = study(calls, service, [budget], minimize=minimize).points
    box = Box(calls, service, sides)
    expected = box.measures(box.pair_rule(*parameters(point.threshold)))
    assert figures(point.threshold) == pytest.approx(expected, rel=1e-4)
    assert expected[3] <= budget * (1 + 1e-4)


@pytest.mark.parametrize(("calls", "service"), [((0.4, 0.4), (1, 1)), ((0.3, 0.2), (0.7, 1))])
def test_no_enumerated_rule_is_better(calls, service):
    box = Box(calls, service, (17, 17))
    halves = [(0, 0), *product(range(1, 4), range(5))]
    listed = np.array([box.measures(box.pair_rule(*a, *b)) for a, b in product(halves, repeat=2)])
    for point in study(calls, service, [0.01, 0.03, 0.05, 0.1, 0.15, 0.2, 1]).points:
        best = listed[listed[:, 3] <= point.budget, 0].min()
        assert point.threshold.mean_calls_in_system <= best * (1 + 1e-4)


def test_a_rule_that_gains_nothing_is_never():
    (point,) = study((0.05, 0), (1, 0.001), [0.5]).points
    assert point.threshold.mean_calls_in_system == pytest.approx(0.05 / 0.95)
    assert point.threshold.flexibility_ratio == pytest.approx(0, abs=1e-12)

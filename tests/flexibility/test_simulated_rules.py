"""Where the exact model is too large, a threshold rule is found by simulation."""

import numpy as np
import pytest

from service.results.kinds import document_of
from solver_core.flexibility import truncation
from solver_core.flexibility.optimum import refine
from solver_core.flexibility.parallel_queues import CALLS_IN_SYSTEM, ParallelQueues
from tests.flexibility.reference import asker, figures, study, study_request


@pytest.mark.parametrize(
    ("calls", "service", "budget"),
    [((0.6, 0.6, 0.6), (1, 1, 1), 0.1), ((1.1, 0.3, 0.5), (1, 0.7, 2), 0.3)],
)
def test_it_is_the_rule_of_the_exact_model(calls, service, budget, monkeypatch):
    (exact,) = study(calls, service, [budget]).points
    monkeypatch.setitem(truncation.MOST_STATES, 3, 10)
    (simulated,) = study(calls, service, [budget]).points
    assert simulated.optimal is simulated.deterministic is None
    assert simulated.threshold.longer_by == exact.threshold.longer_by
    assert 0 < simulated.simulation_error < 0.02
    assert figures(simulated.threshold) == pytest.approx(figures(exact.threshold), rel=0.03)


def test_four_busy_technicians_get_a_rule_for_every_budget_and_can_dispatch_by_it(monkeypatch):
    monkeypatch.setitem(truncation.MOST_STATES, 4, 10)
    team = (0.8,) * 4, (1,) * 4, [0, 0.02, 0.05, 0.1, 0.2]
    result = study(*team)
    waits = [point.threshold.mean_wait_hours for point in result.points]
    assert waits == sorted(set(waits), reverse=True)
    # Between four M/M/1 queues and one M/M/4 queue.
    assert waits[0] == pytest.approx(4)
    assert waits[-1] > 0.746
    assert all(point.threshold.flexibility_ratio <= point.budget for point in result.points)
    document = document_of(study_request(*team), result)
    charts = [chart.title for each in document.sections for chart in each.draw() if chart]
    assert charts == ["Late calls against budget"]
    answer = str(document.answer)
    assert "the rule is: hand over to the shortest queue" in answer
    assert "found by simulation" in answer
    margin = result.points[3].threshold.longer_by
    ask = asker(result, 3)
    assert [ask(0, (own, 2, 1, 3)) for own in (margin, margin + 1)] == [0, 2]


def test_a_team_that_is_far_too_busy_is_given_up_on_the_first_state_space():
    """At this load and budget the exact model would need about a million states."""
    queues = ParallelQueues(np.full(4, 0.8), np.ones(4), 2)
    spaces = refine(queues, CALLS_IN_SYSTEM, 0.02, lambda: None)
    assert next(spaces).chain.space.size < 2000
    with pytest.raises(truncation.TooManyStatesError):
        next(spaces)

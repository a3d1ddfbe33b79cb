"""The search gives way when its best plan would otherwise go without an evaluation."""

import math

import pytest

from solver_core.assignment import dedicated
from solver_core.assignment.models import AssignmentRequest
from solver_core.assignment.search import Search
from solver_core.budget import StoppedError


def test_a_search_past_its_end_is_stopped_for_the_evaluation(monkeypatch):
    run, evaluate, clocks = Search.run, dedicated.with_evaluation, []

    def overrunning(search):
        clocks.append(clock := search._budget)
        run(search)
        clock.reserve_seconds = clock.seconds
        clock.stop.wait()
        raise StoppedError

    def held_up_by_the_search(*arguments):
        assert clocks[0].stop.wait(120)
        return evaluate(*arguments)

    monkeypatch.setattr(Search, "run", overrunning)
    monkeypatch.setattr(dedicated, "with_evaluation", held_up_by_the_search)
    monkeypatch.setattr(dedicated, "_EVALUATION_SECONDS_A_SITE", 1e6)
    site = {"id": "a", "calls_per_hour": 0.5, "repair_hours": {"type": "exponential", "mean": 1}}
    request = AssignmentRequest(
        objective="min_crew",
        contracts=[{"id": "c", "targets": [{"within_hours": 8, "probability": 0.9}]}],
        sites=[site],
        technicians=[{"id": "t"}],
        solver={"time_limit_seconds": 600},
    )
    achieved = dedicated.plan_dedicated(request).evaluation.sites[0].targets[0].achieved
    assert achieved == pytest.approx(1 - 0.5 * math.exp(-4), abs=1e-5)

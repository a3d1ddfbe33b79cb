"""The on-call crew, against Erlang C and days that can be followed by hand."""

import math

import pytest

from solver_core.comparison.erlang import erlang_c
from solver_core.evaluation import evaluate
from solver_core.queueing.models import EvaluationRequest
from solver_core.replay.models import ReplayRequest
from solver_core.replay.run import replay
from tests.simulation.plans import contract, history, plan, simulated, site

ON_CALL = [{"id": "trapped", "share": 1, "out_of_hours": "on_call"}]
OFFICE = {"timezone": "UTC", "working_hours": "Mon-Fri 09:00-17:00"}


@pytest.mark.parametrize(("probability", "size"), [(0.7, 2), (0.9, 3), (0.99, 4)])
def test_a_firm_that_is_hardly_ever_open_has_an_erlang_c_crew(probability, size):
    """1.2 calls an hour come in all but the week's one working hour."""
    request = plan(
        {f"t{i}": [site(f"s{i}", 0.6 * 167)] for i in range(2)},
        contracts=[contract(1, probability)],
        call_types=ON_CALL,
        calendar={"timezone": "UTC", "working_hours": "Mon 00:00-01:00"},
        weekly_profile=[0] + [1] * 167,
    )
    result = evaluate(EvaluationRequest.model_validate(request))
    assert result.on_call.crew_size == size
    late = erlang_c(size, 1.2) * math.exp(1.2 - size)
    # Four standard errors of 150,000 calls, whose late ones come about four at a time.
    assert 1 - result.on_call.achieved == pytest.approx(late, abs=8 * math.sqrt(late / 150_000))
    assert result.on_call.calls_per_week == pytest.approx(1.2 * 167, rel=0.01)
    assert result.all_met
    assert [each.utilization for each in result.technicians] == [0, 0]


def week(**more):
    """Each weekday has calls at 16:00, 16:30 and 17:30, and a job takes two hours."""
    calls = [("s", 24 * day + hour) for day in range(5) for hour in (16, 16.5, 17.5)]
    patch = [site("s", 15 / 40, {"type": "fixed", "value": 2})]
    return plan(
        {"t": patch}, call_types=ON_CALL, calendar=OFFICE, history=history(calls, 168), **more
    )


@pytest.mark.parametrize(("hours", "size"), [(1.5, 1), (1, 2)])
def test_calls_that_wait_at_closing_go_to_the_on_call_crew(hours, size):
    """With one on call, the second call is begun at 17:00 and the third at 19:00."""
    result = simulated(week(contracts=[contract(hours)]), calls=1000)
    assert dict(result.on_call) == {"crew_size": size, "achieved": 1, "calls_per_week": 10}
    assert result.sites[0].targets[0].achieved == 1
    assert result.technicians[0].utilization == pytest.approx(10 / 40)


def test_a_call_that_is_late_by_closing_counts_against_the_day():
    result = simulated(week(contracts=[contract(0.25)]), calls=1000)
    assert (result.sites[0].targets[0].achieved, result.on_call.crew_size) == (0.5, 2)


def test_no_crew_makes_up_for_a_long_trip():
    travel = {"type": "uniform", "hours": {"type": "fixed", "value": 2}}
    result = simulated(week(contracts=[contract(1)], travel=travel), calls=1000)
    assert (result.on_call.crew_size, result.on_call.achieved) == (None, 0)
    assert any("No on-call crew" in each for each in result.warnings)


def test_a_replay_counts_on_call_calls_on_the_elapsed_clock():
    result = replay(ReplayRequest.model_validate(week(contracts=[contract(1.5)])))
    assert result.calls.response_hours[:3] == [0, 0.5, 1.5]
    assert result.calls.technician[:3] == ["t", None, None]
    assert (result.on_call.crew_size, result.overall.calls, result.overall.replayed) == (1, 15, 1)
    assert (result.technicians[0].calls, result.technicians[0].overtime_hours) == (5, 5)


def test_a_replay_takes_urgent_calls_first_and_judges_each_by_its_own_target():
    calls = history([("s", 8), ("s", 8.5), ("s", 9)], 24)
    for call, name in zip(calls["calls"], ["routine", "routine", "urgent"], strict=True):
        call["call_type"] = name
    targets = [
        {"call_type": "urgent", "within_hours": 0.5, "probability": 0.9},
        {"within_hours": 3, "probability": 0.8},
    ]
    request = plan(
        {"t": [site("s", 0.125, {"type": "fixed", "value": 2})]},
        contracts=[{"id": "c", "targets": targets}],
        call_types=[{"id": "urgent", "share": 0.3}, {"id": "routine", "share": 0.7, "priority": 2}],
        history=calls,
    )
    urgent, routine = replay(ReplayRequest.model_validate(request)).call_types
    assert (urgent.promised, urgent.replayed, urgent.mean_response_hours) == (0.9, 0, 1)
    assert (routine.promised, routine.replayed, routine.mean_response_hours) == (0.8, 0.5, 1.75)

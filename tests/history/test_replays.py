"""A replay takes the calls as they came, and says why it differs from the other two figures."""

import math

import numpy as np
import pytest

import fieldplan
from tests.history.logs import WEEK, at, calls, in_time, plan_of, region

TWO_HOURS = {"type": "fixed", "value": 2}


def replay(request, owners):
    return fieldplan.replay(fieldplan.ReplayRequest(**request, assignments=plan_of(owners)))


def test_every_call_by_hand_in_the_order_of_the_request():
    request = region([30, 8, 8, 8, 9], [0, 0, 1, 0, 2], 48, repair=TWO_HOURS)
    listed = request["history"]["calls"]
    listed[1] |= {"repair_hours": 3, "arrived_at": at(12)}
    listed[2] |= {"arrived_at": at(12.5)}
    result = replay(request, [0, 0])
    assert result.calls.response_hours == [0, 0, 3, 5, None]
    assert result.calls.in_time == [1, 1, 1, 0, None]
    assert result.calls.technician == ["t-1"] * 4 + [None]
    assert result.calls.actual_in_time == [None, True, False, None, None]
    overall = result.overall
    assert (overall.calls, overall.replayed, overall.actual, overall.late_calls) == (
        4,
        0.75,
        0.5,
        1,
    )
    assert [(day.id, day.calls) for day in result.days] == [("2024-01-01", 3), ("2024-01-02", 1)]
    assert [(each.id, each.calls) for each in result.hours_of_week if each.calls] == [
        ("Mon 08:00", 3),
        ("Tue 06:00", 1),
    ]
    assert "1 calls are at sites that the plan leaves out" in result.warnings[0]
    assert fieldplan.ReplayResult.model_validate_json(result.model_dump_json()) == result


def test_drawn_repairs_agree_with_a_plain_replay_and_steady_with_the_formula():
    seen = calls(1, 6, 8, 1, storms=True)
    owners = np.arange(6) % 2
    result = replay(region(*seen, 8 * WEEK), owners)
    for technician, share in zip(result.technicians, in_time(*seen, owners).values(), strict=True):
        load = technician.calls / (8 * WEEK)
        assert technician.replayed == pytest.approx(share, abs=0.012)
        assert technician.steady == pytest.approx(1 - load * math.exp(-4 * (1 - load)), abs=1e-5)
    assert "worse than steady rates" in result.explanation


def test_a_colleague_takes_the_second_of_two_calls():
    request = region([8, 8, 20], [0, 0, 1], 24, repair={"type": "fixed", "value": 5})
    request["teams"] = [{"technicians": ["t-1", "t-2"], "rule": {"min_difference": 1}}]
    result = replay(request, [0, 1])
    assert (result.calls.technician, result.overall.replayed) == (["t-1", "t-2", "t-2"], 1)


def test_the_record_and_the_months_go_by_the_calendar():
    # Wednesday 31 January, 23:30 UTC, is Thursday 08:30 in Tokyo; work begins at 09:00.
    request = region([30 * 24 + 23.5], [0], 40 * 24, repair=TWO_HOURS)
    request["history"]["calls"][0]["arrived_at"] = at(32 * 24 + 1)
    request["calendar"] = {"timezone": "Asia/Tokyo", "working_hours": "Mon-Fri 09:00-17:00"}
    result = replay(request, [0])
    assert (result.months[0].id, result.calls.actual_response_hours) == ("2024-02", [9])


def test_a_record_far_below_the_replay_names_working_hours_and_travel():
    moments, sites = calls(2, 2, 6, 0.1)
    request = region(moments, sites, 6 * WEEK)
    for moment, call in zip(moments, request["history"]["calls"], strict=True):
        call["arrived_at"] = at(moment if 9 <= moment % 24 < 17 else (moment + 7) // 24 * 24 + 9)
    explanation = replay(request, [0, 0]).explanation
    assert "no working hours were given" in explanation
    assert "no travel was given" in explanation


@pytest.mark.parametrize(
    ("names", "words"),
    [
        (["t-1", "t-2"], None),
        (["t-2", "t-1"], "100% of calls went to someone else"),
        (["Ann", "Ann"], "the crew is 2, and the history names 1"),
    ],
)
def test_a_record_of_another_plan_is_pointed_out_first(names, words):
    request = region([8, 9], [0, 1], 24)
    for call, name in zip(request["history"]["calls"], names, strict=True):
        call |= {"technician": name, "arrived_at": call["opened_at"]}
    explanation = replay(request, [0, 1]).explanation
    assert explanation.startswith("This is not the plan") == bool(words)
    assert (words or "") in explanation

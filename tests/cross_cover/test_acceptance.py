"""Trying again must not pass a team that breaks a promise."""

import numpy as np
import pytest

from solver_core.assignment.models import AssignmentRequest
from solver_core.budget import Budget
from solver_core.cross_cover.acceptance import AlphaSpending, passes
from solver_core.cross_cover.context import Context
from solver_core.simulation.models import HandOverRule
from tests.simulation.oracles import team_chain
from tests.simulation.plans import contract, history, site


def pair(rates, probability, budget, **technician):
    request = AssignmentRequest(
        objective="min_crew",
        cross_cover={"budget": budget},
        contracts=[contract(2, probability)],
        sites=[site(f"s{i}", rate) for i, rate in enumerate(rates)],
        technicians=[{"id": "t", "count": 2, **technician}],
    )
    context = Context(request, Budget())
    return context, context.simulator.group([0, 1], np.arange(2), np.zeros(2, np.int64))


def test_a_team_just_short_of_its_promise_seldom_passes_however_often_it_is_tried():
    in_time, _ = team_chain([(0.6, 0, None), (0.2, 1, None)], [1, 1], {"min_difference": 2}, 2, 20)
    context, group = pair([0.6, 0.2], float(in_time[0]) + 1e-5, budget=1)
    passed = passed_naively = 0
    for _ in range(100):
        spending, verdicts = AlphaSpending(2), []
        for _ in range(12):
            risk = spending.next_risk(group.sites, easy=False)
            spending.spend(group.sites, risk)
            measured = context.measure(group, HandOverRule(), 10_000, context.fresh_seed())
            verdicts.append([passes(measured, each, context) for each in (risk, 0.025)])
        passed, passed_naively = np.any(verdicts, axis=0) + np.array([passed, passed_naively])
    assert passed <= 7 < 15 <= passed_naively


@pytest.mark.parametrize(
    ("budget", "max_utilization", "expected"),
    [(0.2, 1, True), (0.12, 1, False), (0.2, 0.45, False)],
)
def test_the_budget_holds_for_each_site_and_utilization_for_each_member(
    budget, max_utilization, expected
):
    sites = [(0.6, 0, None), (0.2, 1, None)]
    _, handed_over = team_chain(sites, [1, 1], {"min_difference": 2}, 2, 20)
    assert np.average(handed_over, weights=[0.6, 0.2]) < 0.12 < handed_over[0] < 0.2
    context, group = pair([0.6, 0.2], 0.5, budget, max_utilization=max_utilization)
    measured = context.measure(group, HandOverRule(), 300_000, context.fresh_seed())
    assert passes(measured, 0.01, context) == expected


@pytest.mark.parametrize(("repairs", "expected"), [([1, 1, 1], True), ([1.5, 1.5, 0], False)])
def test_a_team_must_also_hold_with_the_recorded_repair_times(repairs, expected):
    """A third call comes an hour after two others, when repairs of an hour have just ended."""
    calls = history([("s0", 24 * day + hour) for day in range(20) for hour in (1, 1, 2)], 480)
    for call, hours in zip(calls["calls"], repairs * 20, strict=True):
        call["repair_hours"] = hours
    request = AssignmentRequest(
        objective="min_crew",
        cross_cover={"budget": 1},
        contracts=[contract(0.25, 0.9)],
        sites=[site("s0", 1 / 8, {"type": "fixed", "value": 1})],
        technicians=[{"id": "t", "count": 2}],
        history=calls,
    )
    context = Context(request, Budget())
    group = context.simulator.group([0, 1], np.zeros(1, np.int64), np.zeros(1, np.int64))
    measured = context.measure(group, HandOverRule(min_difference=1), 20_000, [1])
    assert passes(measured, 0.01, context) == expected

"""Simulations with a calendar, a weekly profile or a history."""

import math

import numpy as np
import pytest

from solver_core.budget import Budget
from solver_core.queueing.models import EvaluationRequest
from solver_core.schema import UnsolvableError
from solver_core.simulation.engine import measure
from tests.simulation.oracles import team_chain
from tests.simulation.plans import (
    agrees,
    contract,
    group_of,
    history,
    plan,
    simulated,
    site,
    team_plan,
)
from tests.simulation.ticks import Call, follow

OFFICE = {"timezone": "UTC", "working_hours": "Mon-Fri 09:00-17:00"}
TWO_HOURS = {"type": "fixed", "value": 2}


def first_targets(result):
    return [each.targets[0] for each in result.sites]


def on_history(calls, period_hours, patches, repair=TWO_HOURS, **more):
    """Each site's rate is what the history shows."""
    names = [name for name, _ in calls]
    sites = {
        owner: [site(name, names.count(name) / period_hours, repair) for name in owned]
        for owner, owned in patches.items()
    }
    return plan(sites, history=history(calls, period_hours), **more)


def poisson_calls(rates, hours, seed):
    rng = np.random.default_rng(seed)
    return [
        (name, moment)
        for name, rate in rates.items()
        for moment in rng.uniform(0, hours, rng.poisson(rate * hours))
    ]


@pytest.mark.parametrize(
    "demand",
    [
        {"weekly_profile": [3] * 168},
        {
            "calendar": OFFICE | {"max_overtime_hours": 0, "holidays": ["2026-12-25"]},
            "weekly_profile": [int(hour < 120 and 9 <= hour % 24 < 17) for hour in range(168)],
        },
    ],
    ids=["flat week", "calls in working hours"],
)
def test_steady_calls_on_the_working_clock_are_an_mm1_queue(demand):
    result = simulated(plan({"t": [site("s", 0.6)]}, **demand))
    slack = 0.002 * ("calendar" in demand)  # The holiday's calls come in one heap.
    assert agrees(first_targets(result)[0].achieved_interval, 1 - 0.6 * math.exp(-1.6), slack)
    assert agrees(result.technicians[0].utilization_interval, 0.6)
    assert result.basis == "weekly_profile"


def test_a_team_in_office_hours_without_overtime_follows_its_markov_chain():
    rule = {"min_difference": 2}
    request = team_plan([0.7, 0.4], rule, calendar=OFFICE | {"max_overtime_hours": 0})
    request["contracts"] = [contract(2), contract(name="unused", clock="elapsed")]
    for each in request["sites"]:
        each["contract"] = "standard"
    in_time, _ = team_chain([(0.7, 0, None), (0.4, 1, None)], [1, 1], rule, 2, 20)
    for target, truth in zip(first_targets(simulated(request)), in_time, strict=True):
        assert agrees(target.achieved_interval, truth)


def test_the_elapsed_clock_runs_while_a_rare_call_waits_for_the_opening():
    """In time are the calls of working hours and of the 4 hours before them."""
    request = plan(
        {"t": [site("s", 1e-9)]},
        contracts=[contract(4, clock="elapsed")],
        calendar=OFFICE,
        weekly_profile=[1] * 168,
    )
    found = simulated(request).sites[0]
    assert agrees(found.targets[0].achieved_interval, 5 * 12 / 168)
    assert agrees(found.mean_response_interval, (4 * 16**2 + 64**2) / 2 / 168)


def test_a_weekly_profile_with_overtime_against_ticks():
    """Ticks of 6 minutes round calls down, and the limit is half a tick lower for that."""
    weights = np.array([4 if hour < 120 and 8 <= hour % 24 < 18 else 1 for hour in range(168)])
    expected = np.tile(np.repeat(weights, 10), 500) * (0.4 * 40 / weights.sum() / 10)
    ticks = np.repeat(np.arange(len(expected)), np.random.default_rng(0).poisson(expected))
    is_open = np.tile([t < 1200 and 90 <= t % 240 < 170 for t in range(1680)], 510)
    calls = follow([Call(t, 0, 0, 15) for t in ticks], 1, is_open.item, 20, lambda a, b: 0)
    worked = np.r_[0, is_open.cumsum()]
    waits = np.array([worked[each.start] - worked[each.opened] for each in calls]) / 10
    request = plan(
        {"t": [site("s", 0.4, {"type": "fixed", "value": 1.5})]},
        contracts=[contract(3.95)],
        calendar=OFFICE,
        weekly_profile=weights.tolist(),
    )
    found = simulated(request).sites[0]
    for ours, theirs in [
        (found.targets[0].achieved, waits < 4),
        (found.mean_response_hours, waits),
    ]:
        batches = [batch.mean() for batch in np.array_split(theirs, 20)]
        assert abs(ours - theirs.mean()) < 4 * np.std(batches, ddof=1) / math.sqrt(20)


@pytest.mark.parametrize(("rate", "is_stable"), [(0.35, True), (0.41, False), (0.9, False)])
def test_overtime_carries_a_load_above_one_only_as_far_as_it_is_worked(rate, is_stable):
    """Three jobs of 3 hours begin in a day of 8: at most 0.375 calls an hour."""
    patch = [site("s", rate, {"type": "fixed", "value": 3})]
    result = simulated(plan({"t": patch}, contracts=[contract(200)], calendar=OFFICE))
    assert result.all_met == is_stable
    assert (result.technicians[0].mean_wait_hours is not None) == is_stable
    assert result.technicians[0].utilization == pytest.approx(3 * rate)


def test_a_site_gets_the_figure_of_its_technicians_calls_and_of_its_own():
    """Each day the burst's calls wait 0, 2, 4 and 6 hours, and the two others not at all."""
    day = [("burst", 1)] * 4 + [("single", 12), ("single", 18)]
    calls = [(name, 24 * index + hour) for index in range(14) for name, hour in day]
    request = on_history(calls, 336, {"t": ["burst", "single", "silent"]})
    result = simulated(request, contracts=[contract(4, 0.8)], calls=10_000)
    assert [each.achieved for each in first_targets(result)] == pytest.approx([5 / 6] * 3)
    assert [each.achieved_on_own_calls for each in first_targets(result)] == [0.75, None, None]
    assert (result.basis, result.all_met, result.warm_up_calls) == ("history", True, 0)
    assert first_targets(result)[0].achieved_interval.low < 0.8
    assert "these sites miss a target: burst." in result.warnings[0]


def test_each_of_many_sites_is_probed_at_all_of_the_moments():
    """Sites take turns, and the six calls of a run would always give each the same turn."""
    calls = [("s0", 1)] * 6
    request = on_history(calls, 24, {"t": [f"s{i}" for i in range(6)]})
    request["contracts"] = [contract(4, name=f"c{i}") for i in range(6)]
    for index, each in enumerate(request["sites"]):
        each["contract"] = f"c{index}"
    achieved = [each.achieved for each in first_targets(simulated(request, calls=100_000))]
    assert achieved == pytest.approx([0.5] * 6, abs=0.02)


def test_members_of_a_team_are_measured_at_their_own_sites_calls():
    """The four calls go to a, b, a and b, and half wait. The later one waits for nobody."""
    calls = [("storm", 1)] * 4 + [("calm", 12)]
    request = on_history(calls, 24, {"a": ["storm"], "b": ["calm"]}, contracts=[contract(1)])
    teams = [{"technicians": ["a", "b"], "rule": {"min_difference": 1}}]
    result = simulated(request, teams=teams, calls=1000)
    assert [each.achieved for each in first_targets(result)] == [0.5, 1]
    assert [each.handed_over_ratio for each in result.sites] == [0.5, 0]


def test_a_patch_without_calls_is_probed_when_the_region_called():
    calls = [("busy", 10), ("busy", 11), ("busy", 12), ("busy", 23)]
    request = on_history(calls, 168, {"a": ["busy"], "b": ["silent"]}, calendar=OFFICE)
    result = simulated(request, contracts=[contract(4, clock="elapsed")], calls=100_000)
    assert first_targets(result)[1].achieved == pytest.approx(0.75, abs=0.01)
    assert result.technicians[1].utilization == 0


def test_intervals_of_a_poisson_history_cover_the_queue_behind_it():
    calls = poisson_calls({f"s{i}": 0.4 for i in range(100)}, 168 * 8, seed=1)
    patches = {f"t{i}": [f"s{i}"] for i in range(100)}
    request = on_history(calls, 168 * 8, patches, {"type": "exponential", "mean": 1})
    targets = first_targets(simulated(request, contracts=[contract(2)], calls=1_000_000))
    truth = 1 - 0.4 * math.exp(-1.2)
    assert np.mean([each.achieved for each in targets]) == pytest.approx(truth, abs=0.005)
    intervals = [each.achieved_interval for each in targets]
    assert np.mean([each.low <= truth <= each.high for each in intervals]) >= 0.9


def test_more_weeks_narrow_an_interval_and_more_runs_do_not():
    def width(weeks, calls):
        recorded = poisson_calls({"s": 0.3}, 168 * weeks, seed=3)
        result = simulated(on_history(recorded, 168 * weeks, {"t": ["s"]}), calls=calls)
        interval = first_targets(result)[0].achieved_interval
        return interval.high - interval.low

    assert width(6, 500_000) == pytest.approx(width(6, 10_000))
    assert width(1, 10_000) > 1.5 * width(6, 10_000) > 3 * width(96, 10_000)


def test_reshuffling_undoes_calls_that_happened_not_to_collide():
    """Of four like sites, two call at 1:00 and two at 13:00. A third of all pairs collide."""
    daily = [("a", 1), ("b", 1), ("c", 13), ("d", 13)]
    calls = [(name, 24 * day + hour) for day in range(20) for name, hour in daily]
    request = on_history(calls, 480, {"t": ["a", "c"]}, contracts=[contract(1)])
    request["sites"] += [site(name, 20 / 480, TWO_HOURS) for name in "bd"]
    group = group_of(EvaluationRequest.model_validate(request))
    recorded, reshuffled, again = (
        measure(group, group.routing(None), 100_000, [5], Budget(), reshuffled=each, by_runs=True)
        for each in (False, True, True)
    )
    assert recorded.in_time.value == 1
    assert reshuffled.in_time.value == again.in_time.value == pytest.approx(5 / 6, abs=0.06)
    worse = recorded.or_worse(reshuffled)
    assert worse.in_time.value == worse.by_runs.in_time.value == reshuffled.in_time.value


def test_rates_far_beyond_a_history_are_refused():
    with pytest.raises(UnsolvableError, match="rates are per hour"):
        simulated(plan({"t": [site("s", 1e5)]}, history=history([("s", 1)], 1000)))

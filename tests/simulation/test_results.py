"""Verdicts, overload, seeds, memory and bad input."""

import math
import tracemalloc

import pytest
from pydantic import ValidationError

from solver_core.simulation.models import HandOverRule, SimulationRequest, SimulationResult
from solver_core.simulation.run import simulate
from tests.simulation.plans import contract, plan, simulated, site, team_plan

PAIR = team_plan([0.6, 0.5], {"min_difference": 2}, calls=50_000)


def test_the_seed_decides_the_result():
    assert simulated(PAIR, seed=7) == simulated(PAIR, seed=7)
    assert simulated(PAIR, seed=7).sites != simulated(PAIR, seed=8).sites


def test_the_warm_up_comes_on_top_of_the_calls_asked_for():
    result = simulated(PAIR, calls=64_000)
    assert (result.calls, result.warm_up_calls) == (64_000, 4_000)


def test_a_promise_inside_the_interval_is_not_met():
    truth = 1 - math.exp(-2) / 2
    contracts = [
        contract(4, truth, name="on the edge"),
        contract(4, truth - 0.02, name="clear"),
        contract(4, 0.5, name="mean on the edge", max_mean_hours=1),
        contract(4, 0.5, name="clear mean", max_mean_hours=1.2),
    ]
    sites = [site(each["id"], 0.125, contract=each["id"]) for each in contracts]
    result = simulated(plan({"t": sites}, contracts=contracts))
    assert [each.met for each in result.sites] == [False, True, False, True]
    assert not result.all_met
    assert result.warnings[0].startswith("At 2 of the sites a promise lies within")


@pytest.mark.parametrize(
    "request_",
    [
        plan({"t0": [site("s", 1.0)]}),
        plan({"t0": [site("s", 1.001)]}),
        plan({"t0": [site("s", 1e6)]}),
        team_plan([1.0, 1.001], {"min_difference": 1}),
        team_plan([1.6, 0.9], {"min_difference": 2}),
        team_plan([1.7, 0.1], {"min_difference": 1, "max_colleague_calls": 0}),
    ],
)
@pytest.mark.parametrize("calls", [1000, 400_000])
def test_an_overloaded_technician_gets_no_figure_that_looks_fine(request_, calls):
    """The limit is so long that every simulated call would be in time."""
    result = simulated(request_, calls=calls, contracts=[contract(1e6)])
    technician, first = result.technicians[0], result.sites[0]
    assert technician.utilization >= 1
    assert (technician.mean_wait_hours, first.mean_response_hours) == (None, None)
    assert (first.targets[0].achieved, first.met, result.all_met) == (0, False, False)
    assert "Overloaded, or too nearly so to tell: t0" in result.warnings[0]


def test_a_colleague_can_keep_an_overloaded_technician_stable():
    result = simulated(team_plan([1.1, 0.1], {"min_difference": 2}, contracts=[contract(8)]))
    assert result.all_met
    assert sum(each.utilization for each in result.technicians) == pytest.approx(1.2, abs=0.01)


def test_a_run_too_short_for_its_load_claims_nothing():
    result = simulated(plan({"t": [site("s", 0.99)]}, contracts=[contract(2000)]), calls=10_000)
    target = result.sites[0].targets[0]
    assert (target.achieved_interval.low, target.met) == (0, False)
    assert "Simulate more calls" in result.warnings[0]


def test_sites_that_never_call_and_teams_without_sites():
    silent = site("s", 0, {"type": "fixed", "value": 0.2})
    request = plan(
        {"t": [silent], "a": [], "b": []},
        contracts=[contract(0.3, 0.99, "completion")],
        travel={"type": "uniform", "hours": {"type": "fixed", "value": 0.1}},
        teams=[{"technicians": ["a", "b"]}],
    )
    result = SimulationResult.model_validate_json(simulated(request).model_dump_json())
    assert result.all_met
    assert [(each.id, each.utilization) for each in result.technicians] == [("t", 0)]
    assert result.teams[0].flexibility_ratio is None


@pytest.mark.parametrize("rates", [[0.6, 0.6], [2.0, 2.0]], ids=["stable", "overloaded"])
def test_memory_does_not_grow_with_the_calls(rates):
    """The kernel allocates nothing, so all of its arrays are traced."""
    peaks = []
    for calls in (20_000, 20_000, 3_000_000):
        tracemalloc.start()
        simulated(team_plan(rates, {"min_difference": 2}), calls=calls)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + 200_000


def test_a_progress_callback_can_stop_a_long_run():
    def cancel(report):
        assert 0 <= report.fraction < 1
        raise InterruptedError

    with pytest.raises(InterruptedError):
        simulate(SimulationRequest.model_validate({**PAIR, "calls": 10**10}), cancel)


@pytest.mark.parametrize(
    ("changes", "path", "words"),
    [
        ({"teams": [{"technicians": ["t0", "x"]}]}, ("teams", 0, "technicians", 1), "unknown"),
        ({"teams": [{"technicians": ["t0", "t0"]}]}, ("teams", 0, "technicians", 1), "already"),
        ({"teams": PAIR["teams"] * 2}, ("teams", 1, "technicians", 0), "already in teams/0"),
        ({"teams": [{"technicians": ["t0"]}]}, ("teams", 0, "technicians"), "at least 2"),
        (
            {
                "travel": {"type": "round_trip"},
                "pairs": [
                    {"site": f"s{i}", "technician": f"t{i}", "travel_hours": 1} for i in (0, 1)
                ],
            },
            ("sites", 0, "location"),
            "the round trip of 't1' to site 's0'",
        ),
    ],
)
def test_bad_teams_are_refused(changes, path, words):
    with pytest.raises(ValidationError) as caught:
        SimulationRequest.model_validate({**PAIR, **changes})
    assert caught.value.errors()[0]["loc"] == path
    assert words in caught.value.errors()[0]["msg"]


@pytest.mark.parametrize(
    ("difference", "own", "most", "start", "end"),
    [
        (2, 1, None, "2 or more open calls", "if they have at least 2 fewer."),
        (1, 1, 0, "an open call", "an eligible colleague who has none."),
        (1, 3, 2, "3 or more open calls", "if they have no more than 2 in all."),
        (
            2,
            2,
            1,
            "2 or more open calls",
            "if they have at least 2 fewer and no more than 1 in all.",
        ),
    ],
)
def test_a_rule_reads_as_one_sentence(difference, own, most, start, end):
    rule = HandOverRule(min_difference=difference, min_own_calls=own, max_colleague_calls=most)
    assert rule.sentence().startswith(f"When a site's own technician has {start}, ")
    assert rule.sentence().endswith(end)

"""Intervals cover the truth about 95% of the time, also where that is hard."""

import math

import numpy as np
import pytest

from tests.simulation.oracles import team_chain
from tests.simulation.plans import contract, plan, simulated, site

COPIES = 300


def coverage(intervals, truth):
    return np.mean([each.low <= truth <= each.high for each in intervals])


def lone_copies(load, within_hours, calls_each):
    """Technicians get independent random numbers, so one run holds many replications."""
    patches = {f"t{i}": [site(f"s{i}", load)] for i in range(COPIES)}
    return simulated(plan(patches, contracts=[contract(within_hours)]), calls=COPIES * calls_each)


@pytest.mark.parametrize(("load", "calls_each"), [(0.3, 10_000), (0.8, 60_000)])
def test_intervals_of_an_mm1_queue(load, calls_each):
    result = lone_copies(load, 3, calls_each)
    in_time = [each.targets[0].achieved_interval for each in result.sites]
    waits = [each.mean_wait_interval for each in result.technicians]
    loads = [each.utilization_interval for each in result.technicians]
    assert 0.91 <= coverage(in_time, 1 - load * math.exp(-3 * (1 - load))) <= 0.985
    assert 0.91 <= coverage(waits, load / (1 - load)) <= 0.985
    assert 0.91 <= coverage(loads, load) <= 0.985


def test_intervals_of_teams():
    rule = {"min_difference": 2}
    in_time, handed_over = team_chain([(0.7, 0, None), (0.7, 1, None)], [1, 1], rule, 3, 30)
    patches = {f"t{i}": [site(f"s{i}", 0.7)] for i in range(2 * COPIES)}
    teams = [{"technicians": [f"t{2 * i}", f"t{2 * i + 1}"], "rule": rule} for i in range(COPIES)]
    result = simulated(plan(patches, contracts=[contract(3)], teams=teams), calls=COPIES * 40_000)
    achieved = [each.targets[0].achieved_interval for each in result.sites]
    ratios = [team.flexibility_ratio_interval for team in result.teams]
    assert 0.91 <= coverage(achieved, in_time[0]) <= 0.985
    assert 0.91 <= coverage(ratios, handed_over[0]) <= 0.995


def test_seeing_few_late_calls_or_none_is_not_taken_for_certainty():
    targets = [each.targets[0] for each in lone_copies(0.5, 15, 10_000).sites]
    assert sum(each.achieved == 1 for each in targets) > COPIES / 5
    assert coverage([each.achieved_interval for each in targets], 1 - math.exp(-7.5) / 2) >= 0.93


def test_a_rare_caller_is_measured_as_well_as_a_frequent_one_but_on_its_own_clock():
    sites = [site("often", 0.5), site("rare", 1e-7, {"type": "fixed", "value": 3})]
    often, rare = simulated(plan({"t": sites}, contracts=[contract(4, 0.5, "completion")])).sites
    # The stay in an M/M/1 queue is exponential, and the rare site has 1 hour to wait.
    for found, truth in [(often, 1 - math.exp(-2)), (rare, 1 - math.exp(-0.5) / 2)]:
        target = found.targets[0]
        assert target.achieved == pytest.approx(truth, abs=0.004)
        assert target.achieved_interval.high - target.achieved_interval.low < 0.006

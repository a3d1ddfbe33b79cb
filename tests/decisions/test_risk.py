"""Chances of missed periods, against closed forms and long simulations written apart."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.stats import binom, poisson

import fieldplan
from service.imports.sites import import_sites
from tests.decisions.regions import base, contract, one_patch, site

MONTH = 730.5
PERIODS = 12_000


def reviewed(hours=4, period_hours=MONTH):
    return contract(hours, review={"period_hours": period_hours, "penalty": 500})


def waits_in_turn(gaps, jobs):
    """Lindley's recursion, as a walk less its lowest point so far."""
    walk = np.r_[0, np.cumsum(jobs[:-1] - gaps[1:])]
    return walk - np.minimum.accumulate(walk)


def share_missed(moments, is_late, period_hours=MONTH):
    periods = (moments / period_hours).astype(int)
    calls, late = (np.bincount(periods, each, PERIODS)[:PERIODS] for each in (None, is_late))
    return np.mean(late > 0.1 * calls + 1e-9)


def long_run(load, hours, seed):
    """The moments of the calls of one M/M/1 queue, whether each was late, and a random mark."""
    random = np.random.default_rng(seed)
    gaps = random.exponential(1 / load, int(1.01 * load * MONTH * PERIODS))
    is_late = waits_in_turn(gaps, random.exponential(1, len(gaps))) > hours
    return np.cumsum(gaps), is_late, random.random(len(gaps))


def by_binomial(calls, late):
    counts = np.arange(2000)
    return poisson.pmf(counts, calls) @ binom.sf(counts // 10, counts, late)


@pytest.fixture(scope="module")
def truth():
    """For a client with a fortieth of a load of 0.53, and one with the rest."""
    moments, is_late, marks = long_run(0.53, 4, seed=1)
    return [share_missed(moments[own], is_late[own]) for own in (marks < 0.025, marks >= 0.025)]


def two_clients(**fields):
    return one_patch([site("quiet", 0.53 / 40), site("busy", 0.53 * 39 / 40)], reviewed(), **fields)


def chances(result):
    return [client.miss_probability for client in result.clients]


def test_a_quiet_and_a_busy_client_agree_with_a_long_simulation(truth):
    result = fieldplan.evaluate(fieldplan.EvaluationRequest(**two_clients()))
    assert chances(result) == pytest.approx(truth, abs=0.02)
    busy = result.clients[1]
    assert abs(by_binomial(busy.calls_per_period, 0.53 * np.exp(-0.47 * 4)) - truth[1]) > 0.1
    assert busy.calls_per_period == pytest.approx(0.53 * 39 / 40 * MONTH)
    assert busy.expected_penalty == pytest.approx(500 * busy.miss_probability)
    assert result.expected_penalty_per_year == pytest.approx(12 * 500 * sum(chances(result)))


@pytest.mark.parametrize(
    "fields",
    [{"weekly_profile": [1.0] * 168}, {"call_types": [{"id": n, "share": 0.5} for n in "xy"]}],
    ids=["profile", "types"],
)
def test_other_models_of_the_same_queue_give_the_same_risks(truth, fields):
    result = fieldplan.evaluate(fieldplan.EvaluationRequest(**two_clients(**fields)))
    assert chances(result) == pytest.approx(truth, abs=0.02)


def test_a_simulation_gives_them_too(truth):
    result = fieldplan.simulate(fieldplan.SimulationRequest(**two_clients(calls=20_000)))
    assert chances(result) == pytest.approx(truth, abs=0.02)


def test_calls_that_are_far_apart_are_binomial():
    sites = [site("quiet", 10 / 8766), site("rest", 0.55 - 10 / 8766)]
    request = fieldplan.EvaluationRequest(**one_patch(sites, reviewed(period_hours=8766)))
    expected = by_binomial(10, 0.55 * np.exp(-0.45 * 4))
    assert chances(fieldplan.evaluate(request))[0] == pytest.approx(expected, abs=0.01)


def test_a_clients_sites_are_judged_together_across_technicians():
    sites = [site("a", 0.6, client="chain"), site("b", 0.3, client="chain")]
    plan = [{"site": "a", "technician": "t-1"}, {"site": "b", "technician": "t-2"}]
    request = one_patch(sites, reviewed(), technicians=[{"id": "t", "count": 2}], assignments=plan)
    (client,) = fieldplan.evaluate(fieldplan.EvaluationRequest(**request)).clients
    moments, is_late, _ = np.hstack([long_run(0.6, 4, seed=2), long_run(0.3, 4, seed=3)])
    assert client.id == "chain"
    assert client.miss_probability == pytest.approx(share_missed(moments, is_late), abs=0.02)


def test_periods_count_elapsed_hours_under_a_calendar(truth):
    calendar = {"timezone": "UTC", "working_hours": "Mon-Sun 06:00-18:00", "max_overtime_hours": 0}
    request = two_clients(calendar=calendar, contracts=[reviewed(period_hours=2 * MONTH)])
    result = fieldplan.evaluate(fieldplan.EvaluationRequest(**request))
    assert chances(result) == pytest.approx(truth, abs=0.02)


def test_on_a_history_the_stormy_periods_are_the_missed_ones():
    """A call a day is never late. In one week of ten, six more come at once, and four are late."""
    start = datetime(2026, 1, 5, tzinfo=UTC)
    days = [*range(140), *[30.5] * 6, *[100.5] * 6]
    calls = [{"site": "a", "opened_at": start + timedelta(days=day)} for day in days]
    history = {"from": start, "to": start + timedelta(days=140), "calls": calls}
    sites = [site("a", len(calls) / 3360, repair_hours={"type": "fixed", "value": 1.5})]
    request = one_patch(sites, reviewed(2, 168), history=history)
    assert chances(fieldplan.evaluate(fieldplan.EvaluationRequest(**request))) == pytest.approx(
        [0.1], abs=0.005
    )


def test_an_overloaded_technician_misses_every_period_that_has_a_call():
    request = one_patch([site("rare", 1 / MONTH), site("flood", 1.01)], reviewed())
    result = fieldplan.evaluate(fieldplan.EvaluationRequest(**request))
    assert chances(result) == pytest.approx([1 - np.exp(-1), 1], abs=0.02)


def test_an_assignment_has_the_risks_of_its_reviewed_contracts_only():
    sites = [site("a", 0.53, contract="standard"), site("b", 0.53, contract="plain")]
    request = base(sites=sites, contracts=[reviewed(), contract(name="plain")])
    (client,) = fieldplan.assign(fieldplan.AssignmentRequest(**request)).evaluation.clients
    assert client.id == "a"
    assert client.miss_probability == pytest.approx(
        share_missed(*long_run(0.53, 4, 4)[:2]), abs=0.02
    )


def test_a_review_needs_a_target():
    terms = {"id": "mean", "max_mean_hours": 2, "review": {"period_hours": MONTH}}
    with pytest.raises(ValidationError, match="a review judges targets"):
        fieldplan.EvaluationRequest(**one_patch([site("a")], terms))


def test_a_site_table_names_clients_beside_its_ids():
    (both,) = import_sites(b"id,client,calls_per_hour,repair_hours\na,chain,0.1,1\n").sites
    (alone,) = import_sites(b"client,calls_per_hour,repair_hours\na,0.1,1\n").sites
    assert (both.id, both.client, alone.id, alone.client) == ("a", "chain", "a", None)

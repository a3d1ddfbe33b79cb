"""A history is fitted to the sites' rates, and says what it cannot vouch for."""

import math

import numpy as np
import pytest
from pydantic import ValidationError

import fieldplan
from solver_core.demand.demand import Demand
from solver_core.demand.swings import swing
from solver_core.region.firm import Firm
from solver_core.region.jobs import JobTable
from solver_core.region.models import Region
from tests.history.logs import WEEK, at, calls, plan_of, region


def demand_of(request):
    return Demand(JobTable(Firm(Region(**request))))


@pytest.mark.parametrize("reshuffled", [False, True])
@pytest.mark.parametrize("factor", [0.5, 1, 1.7])
def test_each_site_gets_as_many_calls_as_its_rate_says(factor, reshuffled):
    request = region(*calls(1, 12, 4, 0.6), 4 * WEEK, site_count=13) | {"demand_factor": factor}
    request["sites"][12]["calls_per_hour"] = 0.04
    request["sites"][0]["calls_per_hour"] = 0
    history = demand_of(request).history
    runs = history.draw(np.arange(13), 60, np.random.default_rng(0), reshuffled=reshuffled)
    wanted = [factor * site["calls_per_hour"] * 4 * WEEK for site in request["sites"]]
    assert np.bincount(runs.places) / 60 == pytest.approx(wanted, rel=0.1)
    for run in np.split(runs.moments, np.cumsum(runs.lengths)[:-1]):
        assert (np.diff(run) >= 0).all()
        assert 0 <= run[0] <= run[-1] <= 4 * WEEK


def test_swapping_histories_keeps_the_regions_moments_and_each_burst():
    starts = np.random.default_rng(2).permutation(np.arange(200) * 3.0)
    moments, sites = np.repeat(starts, 3), np.repeat(np.arange(200) % 20, 3)
    history = demand_of(region(moments, sites, 4 * WEEK)).history
    run = history.draw(np.arange(20), 1, np.random.default_rng(0), reshuffled=True)
    assert run.moments == pytest.approx(np.sort(moments))
    assert (run.places.reshape(-1, 3) == run.places[::3, None]).all()
    assert np.mean(run.places == sites[np.argsort(moments)]) < 0.5


def test_a_new_client_calls_when_the_region_does():
    rng = np.random.default_rng(3)
    moments = np.r_[rng.uniform(0, 4 * WEEK, 300), rng.uniform(240, 264, 700)]
    request = region(moments, rng.integers(5, size=1000), 4 * WEEK, site_count=6)
    request["sites"][5]["calls_per_hour"] = 0.1
    added = demand_of(request).history.draw(np.array([5]), 100, rng).moments
    assert np.mean((added >= 240) & (added < 264)) == pytest.approx(0.71, abs=0.04)


def test_more_calls_on_a_poisson_history_are_still_poisson():
    """If added calls fell on recorded ones, they would come in pairs and be late far more often."""
    request = region(*calls(4, 3, 200, 0.4), 200 * WEEK) | {"demand_factor": 1.4}
    result = fieldplan.evaluate(
        fieldplan.EvaluationRequest(**request, assignments=plan_of([0] * 3))
    )
    load = 1.4 * sum(site["calls_per_hour"] for site in request["sites"])
    expected = 1 - load * math.exp(-4 * (1 - load))
    assert result.sites[0].targets[0].achieved == pytest.approx(expected, abs=0.008)


def test_only_weeks_that_differ_beyond_chance_count_as_a_swing():
    moments, sites = calls(5, 10, 20, 3)
    steady = demand_of(region(moments, sites, 20 * WEEK)).history.recorded
    moments[:1500] = np.random.default_rng(0).uniform(1000, 1100, 1500)
    stormy = demand_of(region(moments, sites, 20 * WEEK)).history.recorded
    assert swing(steady) < 0.01 < 0.1 < swing(stormy)


def warnings_of(moments, weeks, **changes):
    request = region(moments, np.zeros(len(moments), int), weeks * WEEK) | changes
    return " ".join(demand_of(request).warnings)


def test_a_short_history_has_seen_no_other_season_and_a_year_has():
    assert "no other season" in warnings_of(calls(6, 1, 10, 0.3)[0], 10)
    assert warnings_of(calls(6, 1, 52, 0.3)[0], 52) == ""


def test_a_trend_suggests_the_factor_that_brings_the_mean_rate_to_the_last():
    # A rate that rises evenly from 1 to 2 ends at 4/3 of its mean.
    moments = (np.sqrt(1 + 3 * (np.arange(6000) + 0.5) / 6000) - 1) * 52 * WEEK
    assert "demand_factor to 1.33" in warnings_of(moments, 52)
    assert warnings_of(moments, 52, demand_factor=1.33) == ""


def test_seasons_over_several_years_are_no_trend():
    hours = np.arange(130 * WEEK)
    rate = 0.4 * (1 + 0.6 * np.cos(2 * np.pi * hours / (52 * WEEK)))
    assert warnings_of(np.repeat(hours, np.random.default_rng(7).poisson(rate)), 130) == ""


def test_rates_per_elapsed_hour_beside_a_calendar_are_noticed():
    office = {"timezone": "UTC", "working_hours": "Mon-Fri 09:00-17:00"}
    assert "come to 24% of" in warnings_of(calls(6, 1, 52, 0.3)[0], 52, calendar=office)


CALL = {"site": "s0", "opened_at": at(5)}
DAY = {"from": at(0), "to": at(24), "calls": [CALL]}
OFFICE = {"timezone": "Europe/Dublin", "working_hours": "Mon-Fri 09:00-17:00"}


def with_call(**changes):
    return {"history": DAY | {"calls": [CALL, CALL | changes]}}


@pytest.mark.parametrize(
    ("change", "place", "cause"),
    [
        (with_call(opened_at=at(25)), "history.calls.1.opened_at", "outside the history"),
        (with_call(opened_at="2024-01-01T05:00:00"), "history.calls.1.opened_at", "timezone"),
        (with_call(opened_at=1704085200), "history.calls.1.opened_at", "written like"),
        (with_call(site="x"), "history.calls.1.site", "unknown site 'x'"),
        (with_call(arrived_at=at(4)), "history.calls.1.arrived_at", "before the call"),
        ({"history": DAY | {"to": at(0)}}, "history.to", "after"),
        ({"calendar": OFFICE | {"timezone": "Europe/Dubin"}}, "calendar.timezone", "Dublin"),
        ({"calendar": OFFICE | {"working_hours": ""}}, "calendar.working_hours", "hours"),
        ({"calendar": OFFICE | {"holidays": ["2024-01-01"]}}, "calendar.working_hours", "no work"),
        ({"weekly_profile": [1] * 168}, "weekly_profile", "not both"),
        ({"weekly_profile": [0] * 168, "history": None}, "weekly_profile", "above 0"),
        ({"method": "bandwidth"}, "history", "steady rates"),
    ],
)
def test_bad_input_names_its_place_and_cause(change, place, cause):
    request = region([5], [0], 24) | {"objective": "min_crew"} | change
    with pytest.raises(ValidationError) as refusal:
        fieldplan.AssignmentRequest(**request)
    fault = refusal.value.errors()[0]
    assert ".".join(map(str, fault["loc"])) == place
    assert cause in fault["msg"]

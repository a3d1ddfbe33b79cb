"""Every result says what it rests on, and claims nothing that its request has overruled."""

import pytest

from service.results.kinds import document_of
from tests.reports.answers import (
    NINETY_IN_FOUR,
    answer,
    assignment,
    comparison,
    headline,
    simulated,
)
from tests.reports.pages import Report, exported
from tests.reports.replays import call, history

HISTORY = {"history": history([call("s0", 8), call("s1", 24 * 13)])}
PROFILE = {"weekly_profile": [1] * 168}
CALENDAR = {
    "timezone": "Europe/Dublin",
    "working_hours": "Mon-Fri 08:00-17:00",
    "holidays": ["2026-03-17"],
}


def plan(asked, **found):
    request, result = assignment("feasible", asked=asked, **found)
    result.evaluation.basis = request.basis
    return request, result


def assumptions(asked):
    return " ".join(document_of(*plan(asked)).assumptions)


def on_history(achieved, low, high):
    request, result = simulated(achieved, low, high)
    met = achieved >= 0.9
    result.basis, result.all_met = "history", met
    result.sites[0].met = result.sites[0].targets[0].met = met
    calls = {"history": history([call("s0", 8)])}
    return type(request)(**dict(request) | calls), result


@pytest.mark.parametrize(
    ("asked", "start"),
    [
        ({}, "At steady call rates, 2"),
        (HISTORY, "On the call history, 2"),
        (PROFILE, "On the weekly profile of calls, 2"),
        ({"demand_factor": 1.1}, "At steady call rates with 10% more calls, 2"),
        (HISTORY | {"demand_factor": 0.75}, "On the call history with 25% fewer calls, 2"),
    ],
)
def test_the_first_sentence_names_the_basis(asked, start):
    assert headline(*plan(asked)).startswith(start)


@pytest.mark.parametrize(
    ("objective", "value", "steady", "words"),
    [
        ("min_crew", 2, 1, "asked for 1 technician, so peaks cost 1 more."),
        ("min_crew_cost", 900, 650, "at a crew cost of 650, so peaks cost 250."),
        ("min_cost", 900, 950, "asked for 1 technician, at a cost of 950."),
    ],
)
def test_a_plan_on_a_history_gives_the_cost_of_peaks(objective, value, steady, words):
    found = {"objective_value": value, "steady_crew_size": 1, "steady_objective_value": steady}
    job = plan(HISTORY | {"objective": objective}, **found)
    assert words in headline(*job)
    assert {"item": "steady_crew_size", "value": "1"} in exported(*job, "summary")


def test_with_teams_the_cost_of_peaks_is_between_the_two_dedicated_crews():
    cover = {"dedicated_crew_size": 5, "dedicated_objective_value": 5}
    cover["teams"] = [{"technicians": ["a", "b"]}]
    found = {"cross_cover": cover, "steady_crew_size": 3, "steady_objective_value": 3}
    text = headline(*plan(HISTORY | {"cross_cover": {"budget": 0.1}}, **found))
    assert "asked for 3 technicians without cross-cover, so peaks cost 2 more." in text


def test_a_comparison_names_its_basis_and_what_steady_rates_would_ask_for():
    request, result = comparison(10, 5)
    assert "at 20 sites, at steady call rates, 10 dedicated" in headline(request, result)
    request = type(request)(**dict(request) | HISTORY | {"calendar": CALENDAR})
    result.levels[0].steady_dedicated = 7
    text = headline(request, result)
    assert "4 h of working time at 20 sites, on the call history, 10 dedicated" in text
    assert "Steady rates would have asked for 7." in text
    assert exported(request, result)[0]["steady_dedicated"] == "7"
    assert {"item": "basis", "value": "history"} in exported(request, result, "summary")


def test_assumptions_follow_the_request():
    steady, on_duty = "at a steady rate", "on duty whenever"
    assert steady in assumptions({})
    assert on_duty in assumptions({})
    text = assumptions(HISTORY | {"calendar": CALENDAR, "demand_factor": 2})
    assert not any(claim in text for claim in (steady, on_duty, "calculated", "whole 95%"))
    for fact in (
        "2 calls from 2 Mar 2026 to 15 Mar 2026",
        "1.20 per working hour in all",
        "demand factor of 2",
        "Mon-Fri 08:00-17:00 (Europe/Dublin), except on 17 Mar 2026",
        "up to 2 h after closing",
        "counting only working hours",
    ):
        assert fact in text
    assert "weekly profile" in assumptions(PROFILE)
    assert steady not in assumptions(PROFILE)


@pytest.mark.parametrize(
    ("clock", "words", "cell"),
    [("working", "4 h of working time.", None), ("elapsed", "4 h.", "elapsed")],
)
def test_the_contracts_clock_is_in_the_headline_and_in_the_exported_plan(clock, words, cell):
    contracts = [{"id": "standard", "targets": [NINETY_IN_FOUR], "clock": clock}]
    job = plan({"calendar": CALENDAR, "contracts": contracts})
    assert f"90% within {words}" in headline(*job)
    assert exported(*job)[0].get("clock") == cell


def test_an_exported_plan_carries_its_basis_and_calendar_beside_the_sites_own_rates():
    for row in exported(*plan(HISTORY | {"calendar": CALENDAR, "demand_factor": 2})):
        assert row.items() >= (CALENDAR | {"holidays": "2026-03-17", "basis": "history"}).items()
        assert (float(row["demand_factor"]), float(row["calls_per_hour"])) == (2, 0.2)
    assert "basis" not in exported(*plan({}))[0]


def test_on_a_history_the_estimate_decides_and_the_interval_is_shown_as_it_is():
    job = on_history(0.91, 0.86, 0.95)
    assert "meets the promise" in headline(*job)
    assert "as little as 86.0% in the long run" in headline(*job)
    assert "86.0% to 95.0%" in Report(*job).within("td")
    missed = answer(*on_history(0.89, 0.85, 0.93))
    assert ("misses the contract" in str(missed), missed.tone) == (True, "bad")


def test_a_busy_site_shows_the_figure_on_its_own_calls():
    request, result = on_history(0.93, 0.91, 0.95)
    result.sites[0].targets[0].achieved_on_own_calls = 0.625
    report = Report(request, result)
    assert "On own calls" in report.within("th")
    assert "62.5%" in report.within("td")
    assert exported(request, result, "targets")[0]["achieved_on_own_calls"] == "0.625"

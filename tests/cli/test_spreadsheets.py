"""From a call log, a site table or both to a request, and on to its result."""

import json
from pathlib import Path

import pytest

from service.cli.inputs import load_request
from service.settings import Settings
from solver_core.kinds import KINDS

PROMISE = ("--within", 3, "--probability", 0.9)
# Two-hour jobs. With one technician the calls wait 0, 2, 4 and 0 hours; with two, at most 2.
LOG = """site,technician,opened,arrived,repair_hours
A,ana,2026-03-02 08:00,2026-03-02 08:10,2
A,ana,2026-03-02 08:00,2026-03-02 11:30,2
B,ana,2026-03-02 08:00,2026-03-02 14:00,2
A,ana,2026-03-02 15:00,2026-03-02 15:10,2
"""
FILES = {
    "log.csv": LOG,
    "plan.csv": "id,technician,opened\nA,ana,2001-05-01\nB,ben,2003-04-01\nC,ben,2003-04-01\n",
    "sites.csv": "id,calls_per_week,repair_hours,date\nA,4,1,2026-01-01\nB,8,1,2026-01-01\n",
    "odd.csv": "unit;when\nA;2026-03-02 08:00\nA;2026-03-03 08:00\n",
}


@pytest.fixture(autouse=True)
def files(fieldplan):
    for name, text in FILES.items():
        Path(name).write_text(text)


def request_of(kind, *names, **options):
    promise = {"within": 3, "probability": 0.9}
    return load_request(KINDS[kind], [Path(name) for name in names], promise | options, Settings())


def result_of(run):
    assert run.code == 0, run.err
    return json.loads(run.out)


def test_a_log_is_planned_on_its_history_unless_steady_rates_are_asked_for():
    week = {"working_hours": "Mon-Fri 8-18", "timezone": "Asia/Tokyo", "max_overtime_hours": 1}
    request = request_of("assignment", "log.csv", clock="elapsed", demand_factor=1.5, **week)
    assert len(request.history.calls) == 4
    assert request.calendar.model_dump().items() >= week.items()
    assert (request.contracts[0].clock, request.demand_factor) == ("elapsed", 1.5)
    assert [site.calls_per_hour for site in request.sites] == [0.3, 0.1]
    assert "4 calls in log.csv" in request.notes[0]

    steady = request_of("assignment", "log.csv", steady=True, **week)
    assert (steady.history, steady.calendar) == (None, request.calendar)
    assert steady.sites == request.sites
    assert request_of("assignment", "log.csv", steady=True, timezone="Asia/Tokyo").calendar is None


@pytest.mark.parametrize("names", [("plan.csv", "log.csv"), ("log.csv", "plan.csv")])
@pytest.mark.parametrize("kind", ["evaluation", "simulation", "replay"])
def test_a_table_and_a_log_combine_in_either_order(kind, names):
    request = request_of(kind, *names, column=["id:id", "site:site"])
    assert [each.technician for each in request.assignments] == ["ana", "ben", "ben"]
    assert len(request.history.calls) == 4


def test_working_hours_convert_a_tables_rates_and_become_its_calendar():
    request = request_of("assignment", "sites.csv", working_hours="Mon-Fri 9-17")
    assert [site.calls_per_hour for site in request.sites] == [0.1, 0.2]
    assert (request.history, request.calendar.working_hours) == (None, "Mon-Fri 9-17")


def test_a_comparison_combines_every_limit_with_every_share():
    options = {"within": [2, 4], "probability": [0.8, 0.9], "cross_cover": [0.1]}
    request = request_of("crew_comparison", "log.csv", **options)
    levels = [(level.within_hours, level.probability) for level in request.levels]
    assert levels == [(2, 0.8), (2, 0.9), (4, 0.8), (4, 0.9)]
    assert (request.budgets, len(request.history.calls)) == ([0.1], 4)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["assign", "odd.csv"], "odd.csv: No column of row 1 is known as the site"),
        (["assign", "odd.csv", "--site", "unit", "--opened", "when"], "--assumed-repair-hours"),
        (["assign", "sites.csv", "--exclude", "id:A"], "--exclude applies to a call log"),
        (["assign", "sites.csv", "sites.csv"], "both have call rates"),
        (["assign", "log.csv", "--hours-per-week", 40], "only --working-hours"),
        (["assign", "log.csv", "--max-overtime-hours", 1], "needs --working-hours"),
        (["assign", "log.csv", "--timezone", "Dublin"], "Europe/Dublin"),
        (["assign", "sites.csv", "--working-hours", "9-17"], "--working-hours is '9-17'"),
        (["assign", "log.csv", "--demand-factor", -1], "--demand-factor: "),
        (["assign", "log.csv", "--speed-kmh", 30], "coordinates of site 'A'"),
        (["assign", "log.csv", "plan.csv", "--export", "plan.csv"], "also read or written"),
        (["assign", {}, "log.csv"], "JSON is the only file"),
        (["evaluate", "sites.csv"], "no plan to check"),
        (["replay", "log.csv", "--technician", ""], "no plan to check"),
        (["replay", "sites.csv"], "Add the call log"),
    ],
)
def test_what_cannot_be_used_is_named(fieldplan, arguments, words):
    run = fieldplan(*arguments, *PROMISE)
    assert (run.code, run.out) == (2, "")
    assert words in run.err


def test_the_limit_on_calls_applies(fieldplan, monkeypatch):
    monkeypatch.setenv("FIELDPLAN_MAX_CALLS", "3")
    assert "FIELDPLAN_MAX_CALLS" in fieldplan("assign", "log.csv", *PROMISE).err


def test_a_logs_own_technicians_are_replayed_beside_its_record(fieldplan):
    overall = result_of(fieldplan("replay", "log.csv", *PROMISE, "--json"))["overall"]
    assert (overall["calls"], overall["replayed"], overall["actual"]) == (4, 0.75, 0.5)
    assert overall["mean_response_hours"] == pytest.approx(1.5)


@pytest.mark.parametrize("export", ["out.csv", "out.xlsx"])
def test_an_exported_plan_is_never_read_as_a_steady_one_in_silence(fieldplan, capsys, export):
    week = ["--working-hours", "Mon-Fri 8-18", "--timezone", "Asia/Tokyo", "--clock", "elapsed"]
    week += ["--holiday", "2026-03-04", "--max-overtime-hours", 0.5, "--demand-factor", 1.1]
    assert fieldplan("evaluate", "log.csv", *PROMISE, *week, "--export", export).code == 0

    alone = request_of("evaluation", export)
    assert "made on a history" in capsys.readouterr().err
    again = request_of("evaluation", export, "log.csv")
    assert "made on a history" not in capsys.readouterr().err
    assert again.history.calls[0]["opened_at"].isoformat() == "2026-03-01T23:00:00+00:00"
    for request in (alone, again):
        assert request.calendar.model_dump(mode="json") == {
            "timezone": "Asia/Tokyo",
            "working_hours": "Mon-Fri 8-18",
            "holidays": ["2026-03-04"],
            "max_overtime_hours": 0.5,
        }
        assert (request.demand_factor, request.contracts[0].clock) == (1.1, "elapsed")
        assert [site.calls_per_hour for site in request.sites] == [0.3, 0.1]

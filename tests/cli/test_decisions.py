"""The commands `scenarios` and `quote`, with their reports and exports."""

import csv
import json
from pathlib import Path

import openpyxl
import pytest

from tests.api import requests

REVIEWED = requests.assignment()["contracts"][0] | {"review": {"period_hours": 168, "penalty": 90}}
MARKUP = "<b>=1+1"


def test_options_make_scenarios_of_an_assignment(fieldplan):
    options = "--demand-factor", 1.2, "--without", "tech-1", "--export", "all.xlsx"
    run = fieldplan("scenarios", requests.assignment(contracts=[REVIEWED]), *options)
    assert run.code == 0, run.err
    assert "“Calls × 1.2” has 1 more" in " ".join(run.out.split())
    book = openpyxl.load_workbook("all.xlsx")
    assert book.sheetnames == ["scenarios", "plans", "clients", "summary"]
    header, *rows = book["scenarios"].values
    assert [row[header.index("crew_size")] for row in rows] == [3, 4, 3]


def test_a_quote_spreads_a_tables_rates_over_the_firms_working_hours(fieldplan):
    calendar = {"timezone": "UTC", "working_hours": "Mon-Fri 09:00-17:00", "max_overtime_hours": 0}
    Path("prospect.csv").write_text(f"id,calls_per_week,repair_hours\n{MARKUP},24,1\n")
    options = "--within", 8, "--probability", 0.9, "--export", "q.csv", "--report", "q.html"
    run = fieldplan("quote", requests.assignment(calendar=calendar), "prospect.csv", *options)
    assert run.code == 0, run.err
    (row,) = csv.DictReader(Path("q.csv").read_text(encoding="utf-8-sig").splitlines())
    assert float(row["marginal_cost"]) == 1
    assert float(row["full_cost"]) == pytest.approx(4 * 0.6 / 2.7)
    report = Path("q.html").read_text()
    assert "&lt;b&gt;=1+1" in report
    assert MARKUP not in report


def test_a_promise_may_be_for_one_type_of_call_and_have_a_penalty(fieldplan):
    types = [{"id": "trapped", "share": 0.2}, {"id": "fault", "share": 0.8, "priority": 2}]
    Path("prospect.csv").write_text("id,calls_per_hour,repair_hours\nnew,0.1,1\n")
    options = "--within", 3, "--probability", 0.9, "--call-type", "trapped", "--penalty", 500
    firm = requests.assignment(call_types=types)
    run = fieldplan("quote", firm, "prospect.csv", *options, "--period-hours", 168, "--json")
    assert run.code == 0, run.err
    evaluation = json.loads(run.out)["quotes"][0]["result"]["evaluation"]
    assert evaluation["sites"][-1]["targets"][0]["call_type"] == "trapped"
    (client,) = evaluation["clients"]
    assert client["calls_per_period"] == pytest.approx(16.8)
    assert client["expected_penalty"] == pytest.approx(500 * client["miss_probability"])


def test_a_plans_report_ranks_clients_by_risk(fieldplan):
    sites = [requests.site("s1", 0.001), requests.site("s2", 0.7)]
    run = fieldplan("evaluate", requests.evaluation(sites=sites, contracts=[REVIEWED]))
    ranking = run.out.partition("Risk of penalties")[2]
    assert 0 < ranking.index("s2") < ranking.index("s1")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["scenarios", requests.assignment()], "has no scenarios"),
        (["scenarios", requests.assignment(), "--without", "bob"], "no technician 'bob'"),
        (["quote", requests.assignment()], "give the prospect's sites"),
        (["quote", requests.quote(), "--within", 4, "--probability", 90], "--probability: "),
        (["quote", requests.quote(), "--penalty", 5], "give both --within and --probability"),
        (
            ["quote", requests.quote(), "--within", 4, "--probability", 0.9, "--call-type", "x"],
            "--call-type: ",
        ),
    ],
)
def test_what_is_lacking_or_wrong_is_named(fieldplan, arguments, message):
    run = fieldplan(*arguments)
    assert run.code == 2
    assert message in run.err


def test_the_limits_hold_for_the_base_and_for_each_variant(fieldplan, monkeypatch):
    monkeypatch.setenv("FIELDPLAN_MAX_SITES", "7")
    assert "#/sites: with the base's, the limit is 7" in fieldplan("quote", requests.quote()).err
    monkeypatch.setenv("FIELDPLAN_MAX_SITES", "6")
    assert "#/base/sites: the limit is 6" in fieldplan("quote", requests.quote()).err

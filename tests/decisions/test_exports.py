"""A plan within a scenario comparison or a quote can be taken further."""

import csv
import json

import pytest

import fieldplan
from service.exports.files import ExportError, export
from tests.decisions.regions import base, contract, site
from tests.workbook.projects import read


def evaluated(request, result, table):
    plan, _ = read(export(request, result, "xlsx", table).content, kind="evaluation")
    return fieldplan.evaluate(plan)


def test_a_scenarios_workbook_holds_its_changes_and_its_plan():
    scenarios = [{"name": "growth", "demand_factor": 1.5, "remove_sites": ["s0"]}]
    request = fieldplan.ScenarioComparisonRequest(base=base(4), scenarios=scenarios)
    result = fieldplan.compare_scenarios(request)
    for table, load in [("plan_0", 0.4), ("plan_1", 0.45)]:
        (technician,) = evaluated(request, result, table).technicians
        assert technician.utilization == pytest.approx(load)
    with pytest.raises(ExportError, match=r"plans, summary, plan_0, plan_1$"):
        export(request, result, "csv", "plan_2")


def test_a_quotes_plan_has_its_hire_and_its_promise_in_every_format():
    prospect = [site("new", 0.06, location={"lat": 52, "lon": 5})]
    promises = [contract(8, "loose"), contract(0.5, "tight")]
    request = fieldplan.QuoteRequest(base=base(5, people=1), sites=prospect, promises=promises)
    result = fieldplan.quote(request)
    new = evaluated(request, result, "plan_2").sites[-1]
    assert (new.id, new.technician, new.targets[0].within_hours) == ("new", "hire-1", 0.5)

    file = export(request, result, "csv", "plan_1")
    rows = list(csv.DictReader(file.content.decode().splitlines()))
    assert file.filename == "quote-plan_1.csv"
    assert [row["technician"] for row in rows] == ["tech"] * 6

    features = json.loads(export(request, result, "geojson", "plan_2").content)["features"]
    assert {each["properties"]["technician"] for each in features} == {"hire-1"}
    with pytest.raises(ExportError, match="name one of plan_0, plan_1, plan_2"):
        export(request, result, "geojson")


def test_an_unfinished_job_exports_the_plans_that_it_has():
    scenarios = [{"name": "first"}, {"name": "second"}]
    request = fieldplan.ScenarioComparisonRequest(base=base(2), scenarios=scenarios)
    reports = []
    fieldplan.compare_scenarios(request, reports.append)
    so_far = next(each.best for each in reports if each.best and each.best.scenarios)
    assert evaluated(request, so_far, "plan_1").all_met
    with pytest.raises(ExportError):
        export(request, so_far, "xlsx", "plan_2")

"""Exports keep text as text, and a plan imports again."""

import csv
import io

import openpyxl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from service.exports.files import ExportError, export
from service.imports.cells import list_of, list_text, protect, text_of
from solver_core.assignment.models import AssignmentRequest, AssignmentResult
from solver_core.comparison.models import CrewComparisonRequest, CrewComparisonResult
from solver_core.evaluation import evaluate
from solver_core.flexibility.models import FlexibilityStudyRequest
from solver_core.flexibility.study import study_flexibility
from solver_core.queueing.models import EvaluationRequest
from solver_core.simulation.models import SimulationRequest, SimulationResult
from tests.files.samples import sites_of

IDS = [
    *("=1+1", "007", "Total", "+44", "-3", "@home", "'=x", "'s-Hertogenbosch", "NULL", " padded "),
    *("1e5", "2026-03-04", "<script>", 'a,"b";c', "Cafe\u0301", "_x000D_", "# 1", '="9"', "id"),
]
REPAIRS = [
    {"type": "fixed", "value": 0.0},
    {"type": "exponential", "mean": 1.234},
    {"type": "gamma", "mean": 0.1 + 0.2, "sd": 1 / 3},
    {"type": "lognormal", "mean": 2.0, "sd": 0.0},
    {"type": "uniform", "min": 0.5, "max": 1.125},
    {"type": "empirical", "samples": [1.5]},
    {"type": "empirical", "samples": [n / 7e6 for n in range(3000)]},
]
CONTRACTS = [{"id": "=gold", "targets": [{"within_hours": 4, "probability": 0.9}]}]


def awkward_plan():
    sites = [
        {
            "id": name,
            "name": f"{name}\n2" if index % 2 else name,
            "calls_per_hour": (0.1 + 0.2) / (1 + index // 3 * 1e4),
            "repair_hours": REPAIRS[index % len(REPAIRS)],
            "contract": "=gold",
            "location": {"lat": -33.865, "lon": index / 7},
            "skills": [["lifts", "=x"], ["a,b"], []][index % 3],
            "optional": index == 3,
            "offers": [{"contract": "=gold", "revenue": 1 / 3}] if index == 4 else None,
            "current_technician": "old",
        }
        for index, name in enumerate(IDS)
    ]
    crew = [{"id": name} for name in ("old", "-1", "008")]
    request = AssignmentRequest(
        objective="min_crew", contracts=CONTRACTS, sites=sites, technicians=crew
    )
    owners = [("-1", "008")[index % 2] for index in range(len(IDS) - 1)]
    result = AssignmentResult(
        outcome="infeasible",
        objective="min_crew",
        method="exact",
        crew_size=2,
        objective_value=2,
        bound=None,
        gap=None,
        evaluation=None,
        assignments=[{"site": s, "technician": t} for s, t in zip(IDS, owners, strict=False)],
        unassigned=[{"site": IDS[-1], "reason": "no_capacity", "detail": "=full"}],
        warnings=["=2+2"],
    )
    return request, result, [*owners, None]


def rows_of(file):
    return list(csv.DictReader(io.StringIO(file.content.decode("utf-8-sig"), newline="")))


@pytest.mark.parametrize("format", ["csv", "xlsx"])
def test_an_exported_plan_imports_again_exactly_as_the_current_plan(format):
    request, result, owners = awkward_plan()
    reply = sites_of(export(request, result, format).content)
    assert reply.sites == [
        site.model_copy(update={"current_technician": owner})
        for site, owner in zip(request.sites, owners, strict=True)
    ]
    assert reply.warnings == []


def test_no_csv_cell_starts_a_formula():
    request, result, _ = awkward_plan()
    for table in ("plan", "summary"):
        for row in rows_of(export(request, result, "csv", table)):
            assert row.pop("lat", "-33.865") == "-33.865"
            assert not any(cell.startswith(tuple("=+-@\t\r")) for cell in row.values())


def test_a_workbook_holds_text_as_text_and_numbers_as_numbers():
    book = openpyxl.load_workbook(io.BytesIO(export(*awkward_plan()[:2], "xlsx").content))
    assert book.sheetnames[:6] == [
        "plan",
        "technicians",
        "targets",
        "teams",
        "handovers",
        "summary",
    ]
    assert [cell.value for cell in book["plan"]["A"][1:3]] == ["=1+1", "007"]
    cells = [cell for sheet in book for row in sheet.rows for cell in row]
    assert all(cell.data_type != "f" for cell in cells)
    assert any(cell.value == 0.1 + 0.2 for cell in cells)


AWKWARD_TEXT = st.text("'\"=+-@ \t\n\xa0\u200b[];,aN/0e\u0301", min_size=1, max_size=6)


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(AWKWARD_TEXT, st.booleans())
@example("n/a", True)
@example("=a '", True)
def test_protected_text_reads_back(text, from_formulas):
    cell = protect(text, from_formulas=from_formulas)
    assert text_of(cell) == text
    assert not (from_formulas and cell[0] in "=+-@\t")
    assert list_of(list_text([text, "b"])) == [text, "b"]


SITE = {"id": "A", "calls_per_hour": 0.5, "repair_hours": {"type": "exponential", "mean": 1}}
PLAN = {
    "contracts": CONTRACTS,
    "sites": [SITE, SITE | {"id": "B"}],
    "technicians": [{"id": "t", "name": "Crew", "count": 2}],
    "assignments": [{"site": "A", "technician": "t-1"}],
}


def test_an_evaluation_shows_the_service_of_an_mm1_queue():
    request = EvaluationRequest(**PLAN)
    result = evaluate(request)
    served, unserved = rows_of(export(request, result, "csv"))
    assert (served["technician"], float(served["mean_response_hours"])) == ("t-1", pytest.approx(1))
    assert (unserved["technician"], unserved["unassigned"]) == ("", "not in the plan")
    (load,) = rows_of(export(request, result, "csv", "technicians"))
    assert (load["name"], load["sites"], load["utilization"]) == ("Crew", "1", "0.5")
    (target,) = rows_of(export(request, result, "csv", "targets"))
    assert float(target["achieved"]) == pytest.approx(1 - 0.5 * 2.718281828**-2, abs=1e-5)
    with pytest.raises(ExportError, match="plan, technicians, targets, summary"):
        export(request, result, "xlsx", "teams")


def test_a_simulation_adds_intervals_and_teams():
    service = evaluate(EvaluationRequest(**PLAN)).model_dump()
    service["sites"][0]["targets"][0]["achieved_interval"] = {"low": 0.92, "high": 0.94}
    teams = [{"technicians": ["t-1", "t-2"], "flexibility_ratio": 0.125}]
    result = SimulationResult(**service, calls=1000, warm_up_calls=10, seed=0, teams=teams)
    request = SimulationRequest(**PLAN)
    assert rows_of(export(request, result, "csv", "targets"))[0]["achieved_low"] == "0.92"
    (team,) = rows_of(export(request, result, "csv", "teams"))
    assert (team["technicians"], team["flexibility_ratio"]) == ("t-1; t-2", "0.125")


def test_a_flexibility_study_has_a_row_for_each_point():
    pair = [{"id": name, "calls_per_hour": 0.5, "mean_service_hours": 1} for name in ("=a", "b")]
    request = FlexibilityStudyRequest(
        technicians=pair, response_limit_hours=2, budgets=[0, 0.1], utilizations=[0.5, 1.5]
    )
    result = study_flexibility(request)
    points = rows_of(export(request, result, "csv"))
    assert [point["stable"] for point in points] == ["true", "true", "false", "false"]
    assert float(points[0]["optimal_mean_calls_in_system"]) == pytest.approx(2, rel=1e-4)
    for table in ("curves", "thresholds"):
        assert {row["home"] for row in rows_of(export(request, result, "csv", table))} == {
            "'=a",
            "b",
        }


def test_a_crew_comparison_has_a_column_for_each_budget():
    level = {"within_hours": 4, "probability": 0.9}
    crews = {"bandwidth_bound": None, "dedicated": 5, "dedicated_proven": True, "pooled": 3}
    crews |= {"pooled_method": "erlang_c", "cross_cover": [{"budget": 0.1, "crew_size": 4}]}
    request = CrewComparisonRequest(sites=[SITE], levels=[level])
    file = export(request, CrewComparisonResult(workload=0.5, levels=[level | crews]), "csv")
    (row,) = rows_of(file)
    assert (row["dedicated"], row["cross_cover_0.1"], row["bandwidth_bound"]) == ("5", "4", "")
    assert file.filename == "crew-comparison-levels.csv"

"""A project's workbook on the command line."""

import json
from pathlib import Path

from tests.reports.answers import assignment
from tests.workbook.projects import workbook_of

STRICT = [{"id": "standard", "targets": [{"within_hours": 2, "probability": 0.95}]}]


def test_a_workbook_is_checked_against_its_own_promise(fieldplan):
    request, result = assignment("feasible", asked={"contracts": STRICT})
    Path("plan.xlsx").write_bytes(workbook_of(request, result))
    assert type(request)(**json.loads(fieldplan("import", "workbook", "plan.xlsx").out)) == (
        request.model_copy(
            update={"sites": [s.model_copy(update={"contract": "standard"}) for s in request.sites]}
        )
    )
    # At a load of 0.4, 1 − 0.4 exp(−1.2) = 88.0% of calls are in time; at 0.2, 96.0%.
    assert "misses the contract at 2 of 3 sites" in fieldplan("evaluate", "plan.xlsx").out
    as_table = fieldplan("evaluate", "plan.xlsx", "--within", 4, "--probability", 0.9)
    assert "with --within only its sites are read" in as_table.err
    stray = fieldplan("evaluate", "plan.xlsx", "--speed-kmh", 40)
    assert (stray.code, "--speed-kmh does not apply" in stray.err) == (2, True)


def test_a_plan_with_teams_is_checked_by_simulation(fieldplan):
    teams = [{"technicians": ["a", "b"]}]
    cover = {"dedicated_crew_size": 3, "dedicated_objective_value": 3, "teams": teams}
    Path("plan.xlsx").write_bytes(workbook_of(*assignment("feasible", cross_cover=cover)))
    result = json.loads(fieldplan("evaluate", "plan.xlsx", "--json").out)
    assert result["teams"][0]["flexibility_ratio"] > 0


def test_the_template_overwrites_nothing(fieldplan):
    assert fieldplan("template", "new.xlsx").code == 0
    assert "Sheet crew: needs at least one row" in fieldplan("assign", "new.xlsx").err
    assert "exists already" in fieldplan("template", "new.xlsx").err

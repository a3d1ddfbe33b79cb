"""A workbook through the API."""

from tests.api.service import idle_client
from tests.reports.answers import assignment
from tests.workbook.projects import Editor, workbook_of

ROUTE = "/v1/imports/workbook"


def test_a_workbook_gives_requests_that_their_routes_take(tmp_path):
    content = workbook_of(*assignment("feasible"))
    with idle_client(tmp_path, max_sites=3) as client:
        for kind, route in (("assignment", "assignments"), ("evaluation", "evaluations")):
            reply = client.post(ROUTE, content=content, params={"kind": kind}).json()
            assert (reply["kind"], reply["warnings"]) == (kind, [])
            assert client.post(f"/v1/{route}", json=reply["request"]).status_code == 202
        larger = Editor(content).add("plan", id="more").content
        assert client.post(ROUTE, content=larger).status_code == 413
        assert client.post(ROUTE, content="id\n").json()["parameter"] == "workbook"
        empty = client.get(f"{ROUTE}/template").content
        errors = client.post(ROUTE, content=empty).json()["errors"]
        assert errors[0]["detail"] == "Sheet contracts: needs at least one row."

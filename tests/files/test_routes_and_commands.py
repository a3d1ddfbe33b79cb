"""Imports through the API and the command line."""

import json

import pytest
from typer.testing import CliRunner

from service.cli.errors import InputError
from service.cli.importing import app
from tests.api.service import idle_client
from tests.files.samples import sites_of, workbook

LOG = "Lift,kind,due\n007,Repair,03/04/2026\n007,Fault,04/04/2026\n007,Cleaning,04/04/2026\n"


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with idle_client(tmp_path_factory.mktemp("imports"), max_sites=2, max_body_mb=1) as client:
        yield client


def test_a_log_is_settled_step_by_step(client):
    query = {"include": ["kind:Repair", "kind:Fault"], "from": "2026-04-01"}
    for parameter, choice in (("opened", "due"), ("day_first", "true")):
        reply = client.post("/v1/imports/call-log", content=LOG, params=query)
        assert (reply.status_code, reply.headers["content-type"]) == (
            422,
            "application/problem+json",
        )
        problem = reply.json()
        assert problem["parameter"] == problem["errors"][0]["parameter"] == parameter
        assert choice in problem["choices"]
        assert problem["columns"][0]["field"] == "site"
        assert [each["field"] for each in problem.get("missing", [])] == ["opened"] * (
            choice == "due"
        )
        query[parameter] = choice
    reply = client.post("/v1/imports/call-log", content=LOG, params=query).json()
    assert reply["sites"] == [{"id": "007", "calls_per_hour": 2 / 96}]


def test_travel_times_keep_their_gaps(client):
    reply = client.post("/v1/imports/travel-times", content="from,to,minutes\nA,B,30\nB,A,?").json()
    assert (reply["sites"], reply["matrix_hours"]) == (["A", "B"], [[0, 0.5], [0.5, 0]])
    reply = client.post("/v1/imports/travel-times", content="from,to,minutes\nA,A,30\nB,A,?").json()
    assert reply["matrix_hours"] == [[0.5, None], [None, 0]]


def test_imported_sites_and_technicians_make_a_request(client):
    table = workbook(sites=[("id", "calls_per_week", "repair_hours"), ("A", 4, 1)])
    sites = client.post("/v1/imports/sites?hours_per_week=40", content=table).json()["sites"]
    crew = client.post("/v1/imports/technicians", content="id\nana".encode("utf-16")).json()
    assert sites[0]["calls_per_hour"] == 0.1
    contracts = [{"id": "c", "targets": [{"within_hours": 4, "probability": 0.9}]}]
    request = {"objective": "min_crew", "contracts": contracts, "sites": sites}
    request["technicians"] = crew["technicians"]
    assert client.post("/v1/assignments", json=request).status_code == 202


def test_a_log_with_its_history_and_a_site_list_make_a_request(client):
    query = {"opened": "due", "day_first": True, "assumed_repair_hours": 2, "history": True}
    log = client.post("/v1/imports/call-log", content=LOG, params=query).json()
    listing = client.post("/v1/imports/site-list", content="id,name\n007,Mill\n008,Inn").json()
    body = {"sites": listing["sites"], "call_log": log}
    sites = client.post("/v1/imports/combination", json=body).json()["sites"]
    assert (sites[0]["name"], sites[0]["calls_per_hour"], len(sites)) == ("Mill", 3 / 48, 2)
    request = {"objective": "min_crew", "sites": sites, "history": log["history"]}
    request |= {"contracts": [{"id": "c", "max_mean_hours": 4}], "technicians": [{"id": "ana"}]}
    assert client.post("/v1/assignments", json=request).status_code == 202

    refused = client.post("/v1/imports/combination", json=body | {"sites": [{"id": "other"}]})
    assert (refused.status_code, refused.json()["parameter"]) == (422, "site")
    twice = client.post("/v1/imports/combination", json=body | {"sites": [{"id": "007"}] * 2})
    assert twice.json()["errors"][0]["pointer"] == "#/sites/1/id"


@pytest.mark.parametrize("query", ["hours_per_week=0", "hours_per_week=nan", "colour=red"])
def test_a_bad_parameter_is_named(client, query):
    reply = client.post(f"/v1/imports/sites?{query}", content="id")
    assert (reply.status_code, reply.json()["errors"][0]["parameter"]) == (422, query.split("=")[0])


def test_the_services_limits_apply(client):
    table = "id,calls_per_hour,repair_hours\nA,1,1\nB,1,1\nC,1,1"
    assert client.post("/v1/imports/sites", content=table).status_code == 413
    book = workbook(sites=[["x" * 30_000 + str(row)] for row in range(50)])
    reply = client.post("/v1/imports/sites", content=book)
    assert (reply.status_code, "unpacks" in reply.json()["detail"]) == (413, True)


def run(*words, text=LOG):
    return CliRunner().invoke(app, list(map(str, words)), input=text, catch_exceptions=False).stdout


def test_the_command_names_options_not_parameters():
    with pytest.raises(InputError, match="Set --day-first to true or false"):
        run("call-log", "-", "--opened", "due")
    with pytest.raises(InputError, match="--hours-per-week: "):
        run("sites", "-", "--hours-per-week", "200")


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_the_command_turns_a_log_into_a_site_table(tmp_path, suffix):
    table = tmp_path / f"sites.{suffix}"
    options = "--opened due --day-first true --exclude kind:Cleaning --assumed-repair-hours 2"
    shown = run("call-log", "-", *options.split(), "--export", table)
    assert "2 calls at 1 site in 48 hours" in shown
    assert "'kind' is 'Cleaning'" in shown
    (site,) = sites_of(table.read_bytes()).sites
    assert (site.id, site.calls_per_hour, site.repair_hours.mean) == ("007", 2 / 48, 2)
    assert "exponential, mean 2" in run("sites", table)


def test_the_command_prints_json():
    log = json.loads(run("call-log", "-", "--json", "--history", text="site,date\nA,2026-03-02"))
    assert log["history"]["from"] == "2026-03-02T00:00:00Z"
    reply = json.loads(run("technicians", "-", "--json", text="id,count\nana,2"))
    assert reply["technicians"][0]["count"] == 2
    assert "2 technicians from 1 row" in run("technicians", "-", text="id,count\nana,2")

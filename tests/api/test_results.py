"""What a finished job offers: its result, report, tables and dispatch rule."""

import csv
import io

import openpyxl
import pytest
from prometheus_client.parser import text_string_to_metric_families

from service.api import offload
from tests.api.requests import EVALUATION_ACHIEVED, assignment, evaluation, flexibility_study
from tests.api.service import WAIT, finish

LONG_QUEUE = {"home": "ana", "open_calls": {"ana": 5000, "ben": 0}, "point": 1}


@pytest.fixture(scope="module")
def plan(client):
    job = finish(client, "/v1/assignments", assignment(name="<script>north</script>"))
    assert job["result"]["crew_size"] == 3
    return f"/v1/jobs/{job['id']}"


def new_study(client):
    return "/v1/jobs/" + finish(client, "/v1/flexibility-studies", flexibility_study())["id"]


@pytest.fixture(scope="module")
def study(client):
    return new_study(client)


def test_a_wait_gives_the_result_with_a_200(client, plan):
    reply = client.post("/v1/evaluations", json=evaluation(), headers=WAIT)
    job = reply.json()
    assert (reply.status_code, job["status"], job["progress"]["fraction"]) == (200, "succeeded", 1)
    assert reply.headers["Location"] == f"/v1/jobs/{job['id']}"
    achieved = job["result"]["sites"][0]["targets"][0]["achieved"]
    assert achieved == pytest.approx(EVALUATION_ACHIEVED, abs=1e-5)


def test_the_report_is_a_page_in_which_names_stay_text(client, plan):
    reply = client.get(f"{plan}/report")
    assert reply.headers["Content-Type"] == "text/html; charset=utf-8"
    assert "default-src 'none'" in reply.headers["Content-Security-Policy"]
    assert "&lt;script&gt;north" in reply.text
    assert "<script" not in reply.text


def test_the_plan_exports_to_both_formats(client, plan):
    reply = client.get(f"{plan}/export", params={"format": "csv"})
    assert reply.headers["Content-Disposition"].startswith("attachment; filename=")
    rows = list(csv.DictReader(io.StringIO(reply.content.decode("utf-8-sig"))))
    assert sorted(row["id"] for row in rows) == [f"s{number}" for number in range(1, 8)]
    content = client.get(f"{plan}/export", params={"format": "xlsx"}).content
    assert openpyxl.load_workbook(io.BytesIO(content)).worksheets[0].max_row == 8


@pytest.mark.parametrize("query", ["format=pdf", "table=nothing"])
def test_an_export_that_does_not_exist_names_the_parameter(client, plan, query):
    reply = client.get(f"{plan}/export?{query}")
    assert reply.status_code == 422
    assert reply.json()["errors"][0]["parameter"] == query.partition("=")[0]


@pytest.mark.parametrize(
    ("changes", "technician"),
    [({}, "ben"), ({"point": 0}, "ana"), ({"open_calls": {"ana": 0, "ben": 3}}, "ana")],
)
def test_dispatch_applies_the_rule_of_the_point(client, study, changes, technician):
    reply = client.post(f"{study}/dispatch", json=LONG_QUEUE | changes)
    assert reply.json() == {"technician": technician}


@pytest.mark.parametrize(
    ("changes", "pointer"),
    [
        ({"home": "zoe"}, "#/home"),
        ({"point": 2}, "#/point"),
        ({"open_calls": {"ana": -1, "ben": 0}}, "#/open_calls/ana"),
    ],
)
def test_dispatch_points_at_a_faulty_question(client, study, changes, pointer):
    reply = client.post(f"{study}/dispatch", json=LONG_QUEUE | changes)
    assert reply.status_code == 422
    assert reply.json()["errors"][0]["pointer"] == pointer


def test_a_dedicated_plan_names_the_owner_or_the_stand_in_with_the_least_wait(client, plan):
    def ask(*unavailable):
        return client.post(f"{plan}/dispatch", json={"site": "s1", "unavailable": unavailable})

    crew = client.get(plan).json()["result"]["evaluation"]["technicians"]
    owner = next(each["id"] for each in crew if "s1" in each["sites"])
    loads = {each["id"]: each["utilization"] for each in crew if each["id"] != owner}
    assert ask().json() == {"technician": owner, "reason": f"{owner} owns the site."}
    assert loads[ask(owner).json()["technician"]] == pytest.approx(min(loads.values()))
    assert ask(owner, *loads).status_code == 409


def test_a_study_has_stand_ins_too(client, study):
    def ask(*unavailable):
        question = LONG_QUEUE | {"unavailable": unavailable, "open_calls": {"ana": 0, "ben": 9}}
        return client.post(f"{study}/dispatch", json=question)

    assert [ask(name).json()["technician"] for name in ("ana", "ben")] == ["ben", "ana"]
    assert ask("ana", "ben").status_code == 409


def test_a_rule_is_read_once_and_goes_with_its_job(client, monkeypatch):
    path, jobs = new_study(client), client.app.state.jobs
    real_get, reads = jobs.get, []

    def counting_get(owner, job_id, with_result=True):
        reads.append(with_result)
        return real_get(owner, job_id, with_result=with_result)

    monkeypatch.setattr(jobs, "get", counting_get)
    # As for a large result, whose rule is built in another process.
    monkeypatch.setattr(offload, "LIGHT_BYTES", 0)
    for _ in range(3):
        assert client.post(f"{path}/dispatch", json=LONG_QUEUE).json() == {"technician": "ben"}
    assert reads.count(True) == 1
    # Not through this application, as when another replica deletes it.
    jobs.delete("", path.rpartition("/")[2])
    assert client.post(f"{path}/dispatch", json=LONG_QUEUE).status_code == 404


def test_metrics_are_in_the_form_that_prometheus_reads(client, plan):
    families = text_string_to_metric_families(client.get("/metrics").text)
    samples = {family.name: family.samples for family in families}
    assert samples["fieldplan_live_workers"][0].value == 1

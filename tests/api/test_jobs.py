"""A job's life over HTTP, before any worker has touched it."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from starlette.requests import Request
from starlette.testclient import TestClient

from service.api.job_models import JOB_MODELS
from service.api.waiting import wait_seconds
from tests.api.requests import assignment, evaluation
from tests.api.service import WAIT, idle_client
from worker.errors import StoreUnavailableError
from worker.monitoring import Readiness


def submit(client, **changes):
    return client.post("/v1/evaluations", json=evaluation(**changes)).headers["Location"]


def test_a_submission_gives_a_queued_job_and_its_location(idle):
    reply = idle.post("/v1/assignments", json=assignment(name='North "1"'))
    assert reply.status_code == 202
    job = JOB_MODELS["assignment"].model_validate_json(reply.content)
    assert (job.name, job.status, job.attempts, job.result) == ('North "1"', "queued", 0, None)
    assert job.created_at.utcoffset().total_seconds() == 0
    assert idle.get(reply.headers["Location"]).json() == reply.json()
    assert idle.get(reply.headers["Location"] + "/request").json() == assignment(name='North "1"')


def test_the_content_type_that_curl_sends_by_default_is_accepted(idle):
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    reply = idle.post("/v1/evaluations", content=json.dumps(evaluation()), headers=form)
    assert reply.status_code == 202


@pytest.mark.parametrize(
    ("lines", "seconds"),
    [
        (["wait=10"], 10),
        (["respond-async, Wait = 2.5"], 2.5),
        (["handling=lenient", 'wait="7"; x=1'], 7),
        (["wait=0"], 0),
        (["wait=" + "9" * 5000], 60),
        (["wait=-1"], None),
        (["wait=soon"], None),
        (["nowait=5"], None),
        ([], None),
    ],
)
def test_the_wait_is_read_from_any_form_of_prefer(lines, seconds):
    headers = [(b"prefer", line.encode()) for line in lines]
    assert wait_seconds(Request({"type": "http", "headers": headers})) == seconds


def test_a_wait_that_runs_out_gives_the_job_as_it_stands(idle):
    brief = {"Prefer": "wait=0.05"}
    reply = idle.post("/v1/evaluations", json=evaluation(), headers=brief)
    assert (reply.status_code, reply.json()["status"]) == (202, "queued")
    again = idle.get(reply.headers["Location"], headers=brief)
    assert (again.status_code, again.json()["status"]) == (200, "queued")


def test_more_waiting_clients_than_threads_leave_the_service_free(idle):
    path = submit(idle)
    with ThreadPoolExecutor(60) as pool:
        waiting = [pool.submit(idle.get, path, headers=WAIT) for _ in range(60)]
        assert idle.get(submit(idle)).json()["status"] == "queued"
        assert not any(each.done() for each in waiting)
        idle.post(f"{path}/cancel")
    assert {each.result().json()["status"] for each in waiting} == {"cancelled"}


def test_an_idempotency_key_stands_for_one_request(idle):
    key = {"Idempotency-Key": "order-17"}
    first = idle.post("/v1/evaluations", json=evaluation(), headers=key)
    respelled = json.dumps(evaluation(), sort_keys=True, indent=2).replace(": 8", ": 8.0")
    again = idle.post("/v1/evaluations", content=respelled, headers=key)
    assert (again.status_code, again.json()["id"]) == (202, first.json()["id"])
    for route, request in (("evaluations", evaluation(name="new")), ("simulations", evaluation())):
        clash = idle.post(f"/v1/{route}", json=request, headers=key)
        assert clash.status_code == 422
        assert clash.json()["errors"][0]["parameter"] == "Idempotency-Key"


def test_a_job_can_be_cancelled_and_deleted(idle):
    path = submit(idle)
    cancelled = idle.post(f"{path}/cancel").json()
    assert cancelled["status"] == "cancelled"
    assert idle.post(f"{path}/cancel").json() == cancelled
    assert idle.delete(path).status_code == 204
    assert idle.get(path).status_code == idle.delete(path).status_code == 404


def test_a_job_without_a_result_has_no_report_export_or_rule(idle):
    path = submit(idle)
    assert idle.get(f"{path}/report").status_code == 409
    assert idle.get(f"{path}/export").status_code == 409
    question = {"home": "a", "open_calls": {"a": 1}}
    assert idle.post(f"{path}/dispatch", json=question).status_code == 409


def test_lists_run_newest_first_by_cursor_and_filter(tmp_path):
    with idle_client(tmp_path) as client:
        paths = [submit(client, name=str(number)) for number in range(5)]
        client.post("/v1/assignments", json=assignment(name="plan"))
        client.post(f"{paths[1]}/cancel")

        def names(**query):
            page = client.get("/v1/jobs", params=query).json()
            assert all("result" not in job for job in page["jobs"])
            rest = names(**query | {"cursor": page["next_cursor"]}) if page["next_cursor"] else []
            return [job["name"] for job in page["jobs"]] + rest

        assert names(limit=2) == ["plan", "4", "3", "2", "1", "0"]
        assert names(kind="evaluation", status="queued", limit=3) == ["4", "3", "2", "0"]


@pytest.mark.parametrize(
    "query",
    ["limit=0", "kind=plan", "status=", "cursor=x", "state=queued", "status=queued&status=running"],
)
def test_a_faulty_parameter_is_named(idle, query):
    reply = idle.get(f"/v1/jobs?{query}")
    assert reply.status_code == 422
    assert reply.json()["errors"][0]["parameter"] == query.partition("=")[0]


@pytest.mark.parametrize(
    ("method", "path", "status"),
    [("GET", "/v2/x", 404), ("GET", "/v1/jobs/%00", 404), ("POST", "/v1/evaluations", 422)],
)
def test_errors_are_problem_documents(idle, method, path, status):
    reply = idle.request(method, path)
    assert reply.headers["Content-Type"] == "application/problem+json"
    assert reply.status_code == reply.json()["status"] == status
    assert {"type", "title", "detail"} <= reply.json().keys()


def test_a_wrong_method_is_told_all_the_right_ones(idle):
    reply = idle.put("/v1/jobs/any")
    assert (reply.status_code, reply.headers["Allow"]) == (405, "GET, DELETE")


def failing(error):
    def fail(*_, **__):
        raise error

    return fail


def test_an_outage_of_the_database_asks_for_a_retry(idle, monkeypatch):
    monkeypatch.setattr(idle.app.state.jobs, "submit", failing(StoreUnavailableError("at host db")))
    reply = idle.post("/v1/evaluations", json=evaluation())
    assert reply.status_code == 503
    assert int(reply.headers["Retry-After"]) > 0
    assert "host db" not in reply.text


def test_an_outage_during_the_wait_does_not_hide_an_accepted_job(idle, monkeypatch):
    monkeypatch.setattr(idle.app.state.jobs, "wait", failing(StoreUnavailableError()))
    reply = idle.post("/v1/evaluations", json=evaluation(), headers=WAIT)
    assert (reply.status_code, reply.json()["status"]) == (202, "queued")


def test_a_fault_of_the_service_is_a_problem_that_tells_no_details(idle, monkeypatch):
    monkeypatch.setattr(idle.app.state.jobs, "page", failing(RuntimeError("inner workings")))
    reply = TestClient(idle.app, idle.base_url, raise_server_exceptions=False).get("/v1/jobs")
    assert reply.json()["status"] == 500
    assert "inner workings" not in reply.text


def test_readiness_names_what_is_missing_while_health_holds(idle, monkeypatch):
    monkeypatch.setattr(idle.app.state.jobs, "readiness", lambda: Readiness(True, True, False))
    reply = idle.get("/readyz")
    assert reply.status_code == 503
    assert reply.json()["detail"].startswith("The broker")
    assert idle.get("/healthz").json() == {"status": "ok"}
    assert [idle.head(path).status_code for path in ("/healthz", "/readyz")] == [200, 503]

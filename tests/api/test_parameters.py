"""Checking a request without running it, and finding jobs again."""

import pytest

from tests.api.requests import assignment, evaluation


def names(client, **query):
    reply = client.get("/v1/jobs", params=query)
    assert reply.status_code == 200, reply.text
    return [job["name"] for job in reply.json()["jobs"]]


def test_validate_only_gives_the_verdict_and_makes_no_job(idle):
    def check(request):
        path, once = "/v1/assignments?validate_only=true", {"Idempotency-Key": "checked"}
        return idle.post(path, json=request | {"name": "checked"}, headers=once)

    assert check(assignment()).json() == {"valid": True, "warnings": []}
    assert "every plan costs 0" in check(assignment(objective="min_cost")).json()["warnings"][0]
    calls = [{"site": "s1", "opened_at": f"2026-03-{day:02}T09:00:00Z"} for day in range(2, 23)]
    history = {"from": "2026-03-02T00:00:00Z", "to": "2026-03-23T00:00:00Z", "calls": calls}
    assert "in 3 weeks" in check(assignment(history=history)).json()["warnings"][0]
    assert check(assignment(objective="best")).json()["errors"][0]["pointer"] == "#/objective"
    assert names(idle, name="checked") == []
    assert idle.post("/v1/assignments?validate_only=false", json=assignment()).status_code == 202


@pytest.mark.parametrize(
    "query", ["dry_run=true", "validate_only=maybe", "validate_only=true&validate_only=false"]
)
def test_a_parameter_that_would_be_ignored_is_refused(idle, query):
    path = idle.post("/v1/evaluations", json=evaluation()).headers["location"]
    for reply in (
        idle.post(f"/v1/evaluations?{query}", json=evaluation(name="refused")),
        idle.post(f"{path}/cancel?{query}"),
        idle.delete(f"{path}?{query}"),
    ):
        assert reply.status_code == 422
        assert reply.json()["errors"][0]["parameter"] == query.partition("=")[0]
    assert names(idle, name="refused") == []
    assert idle.get(path).json()["status"] == "queued"


def test_jobs_are_found_by_their_name_and_their_end(idle):
    given = ["North", "north", "50% & _", "North", "open"]
    paths = [idle.post("/v1/evaluations", json=evaluation(name=each)) for each in given]
    ends = [idle.post(paths[n].headers["location"] + "/cancel").json() for n in (3, 0, 2, 1)]
    assert [len(names(idle, name=each)) for each in ("North", "50% & _", "%", "Nor")] == [
        2,
        1,
        0,
        0,
    ]
    by_end = [job["name"] for job in reversed(ends)]
    for passed, job in enumerate(ends, start=1):
        assert names(idle, finished_after=job["finished_at"]) == by_end[: 4 - passed]
    assert names(idle, finished_after="9999-12-31T23:59:59-10:00") == []

    query = {"finished_after": "0001-01-01T00:00:00 02:00", "limit": 3}
    cursor = idle.get("/v1/jobs", params=query).json()["next_cursor"]
    assert names(idle, **query) + names(idle, **query, cursor=cursor) == by_end
    for faulty in ("2026-03-02T09:00:00", "2026-13-02T09:00:00Z", "1700000000"):
        fault = idle.get("/v1/jobs", params={"finished_after": faulty}).json()["errors"][0]
        assert fault["parameter"] == "finished_after"


def test_a_queued_job_shows_its_place_and_caches_learn_that_prefer_matters(idle):
    first, second = (idle.post("/v1/simulations", json=evaluation()) for _ in range(2))
    place = first.json()["jobs_ahead"]
    assert second.json()["jobs_ahead"] == place + 1
    assert idle.post(first.headers["location"] + "/cancel").json()["jobs_ahead"] is None
    polled = idle.get(second.headers["location"])
    assert (
        polled.json()["jobs_ahead"] == idle.get("/v1/jobs").json()["jobs"][0]["jobs_ahead"] == place
    )
    assert first.headers["Vary"] == polled.headers["Vary"] == "Prefer"

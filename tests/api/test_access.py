"""With keys, each sees its own jobs. Without, only this machine's own pages get in."""

import logging
import re

import pytest

from tests.api.requests import evaluation
from tests.api.service import idle_client

KEYS = {"north": "north-secret-1", "south": "south-secret-2"}
NORTH, SOUTH = ({"Authorization": f"Bearer {key}"} for key in KEYS.values())
QUESTION = {"home": "a", "open_calls": {"a": 0}}


@pytest.fixture(scope="module")
def keyed(tmp_path_factory):
    with idle_client(tmp_path_factory.mktemp("keyed"), api_keys=KEYS) as client:
        yield client


def operations(client, prefix):
    paths = client.get("/openapi.json").json()["paths"]
    found = [(method, path) for path in paths if path.startswith(prefix) for method in paths[path]]
    assert found
    return found


@pytest.mark.parametrize(
    "authorization",
    [
        None,
        "Bearer wrong",
        "Bearer ",
        "Basic north-secret-1",
        "Bearer north-secret-",
        b"Bearer \xe9",
    ],
)
def test_every_versioned_route_needs_a_key(keyed, authorization):
    headers = {} if authorization is None else {"Authorization": authorization}
    for method, path in operations(keyed, "/v1/"):
        reply = keyed.request(method, re.sub("{.*}", "x", path), headers=headers, content=b"{")
        assert reply.status_code == 401, path
        assert reply.headers["WWW-Authenticate"].startswith("Bearer")


@pytest.mark.parametrize("path", ["/", "/docs", "/openapi.json", "/healthz", "/readyz", "/metrics"])
def test_pages_and_probes_need_no_key(keyed, path):
    assert keyed.get(path).status_code == 200


def test_another_keys_job_looks_like_none_at_all(keyed):
    job = keyed.post("/v1/evaluations", json=evaluation(), headers=NORTH).json()
    for method, path in operations(keyed, "/v1/jobs/"):
        theirs, nobodys = (
            keyed.request(method, path.format(id=name), headers=SOUTH, json=QUESTION)
            for name in (job["id"], "nothing")
        )
        assert (theirs.status_code, theirs.text) == (404, nobodys.text), path
    assert job["id"] not in keyed.get("/v1/jobs", headers=SOUTH).text
    assert keyed.get(f"/v1/jobs/{job['id']}", headers=NORTH).json()["status"] == "queued"


def test_idempotency_keys_are_private_to_an_api_key(keyed):
    ids = {
        keyed.post(
            "/v1/evaluations", json=evaluation(), headers=key | {"Idempotency-Key": "same"}
        ).json()["id"]
        for key in (NORTH, SOUTH)
    }
    assert len(ids) == 2


def test_keys_reach_neither_the_log_nor_the_database(tmp_path, caplog):
    caplog.set_level(logging.DEBUG)
    with idle_client(tmp_path, api_keys=KEYS) as client:
        assert client.post("/v1/evaluations", json=evaluation(), headers=NORTH).status_code == 202
    stored = b"".join(file.read_bytes() for file in tmp_path.iterdir() if file.is_file())
    logged = repr([vars(record) for record in caplog.records]).encode()
    for written in (stored, logged):
        assert b"north" in written
        assert b"secret-1" not in written


def test_with_keys_any_host_name_will_do(keyed):
    headers = NORTH | {"Host": "plans.example", "Origin": "https://plans.example"}
    assert keyed.get("/v1/jobs", headers=headers).status_code == 200


@pytest.mark.parametrize(
    ("host", "origin", "status"),
    [
        ("localhost:8000", None, 200),
        ("LOCALHOST", None, 200),
        ("[::1]:8000", "http://[::1]:8000", 200),
        ("127.0.0.1:8000", "http://127.0.0.1:8000", 200),
        ("other.example", None, 403),
        ("other.example:8000", "http://other.example:8000", 403),
        ("localhost.other.example", None, 403),
        ("127.0.0.1.other.example", None, 403),
        ("other.example@localhost", None, 403),
        ("localhost/other.example", None, 403),
        ("[", None, 403),
        ("127.0.0.1:8000", "https://other.example", 403),
        ("127.0.0.1:8000", "http://127.0.0.1:3000", 403),
        ("127.0.0.1:8000", "null", 403),
    ],
)
def test_without_keys_foreign_hosts_and_origins_are_refused(idle, host, origin, status):
    headers = {"Host": host} | ({"Origin": origin} if origin else {})
    assert idle.get("/v1/jobs", headers=headers).status_code == status


@pytest.mark.parametrize(
    ("allowed", "host", "origin", "status"),
    [
        ("plans.example", "plans.example:8443", "https://plans.example:8443", 200),
        # A proxy that rewrites the Host.
        ("plans.example", "127.0.0.1:8000", "https://plans.example", 200),
        ("plans.example", "other.example", "https://other.example", 403),
        ("*", "any.example", "http://any.example", 200),
        ("*", "any.example", "http://other.example", 403),
    ],
)
def test_further_hosts_can_be_allowed(tmp_path, allowed, host, origin, status):
    with idle_client(tmp_path, allowed_hosts=allowed) as client:
        reply = client.get("/v1/jobs", headers={"Host": host, "Origin": origin})
    assert reply.status_code == status


def test_probes_are_answered_at_any_address_and_metrics_only_at_an_allowed_one(idle):
    paths = ("/healthz", "/readyz", "/metrics", "/v1/jobs")
    statuses = [idle.get(path, headers={"Host": "10.1.2.3:8000"}).status_code for path in paths]
    assert statuses == [200, 200, 403, 403]

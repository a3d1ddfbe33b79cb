"""Input past a limit is refused, with the setting that moves the limit, and makes no job."""

import json
import os
import pickle
import subprocess
import sys
import time
import tracemalloc
from types import SimpleNamespace

import anyio
import pytest

from service.api import documents
from service.api.offload import LIGHT_BYTES, _call_capped, offload
from service.api.parsing import parse
from service.api.problems import ProblemError
from service.bundled import example_requests
from service.settings import Settings
from solver_core.assignment.models import AssignmentRequest
from solver_core.kinds import KINDS
from tests.api.requests import assignment, evaluation, site
from tests.api.service import idle_client

LIMITS = {
    "max_sites": 7,
    "max_technicians": 6,
    "max_pairs": 1,
    "max_calls": 2,
    "max_solve_seconds": 10,
}
PAIRS = [{"site": name, "technician": "tech"} for name in ("s1", "s2")]


@pytest.fixture(scope="module")
def limited(tmp_path_factory):
    with idle_client(tmp_path_factory.mktemp("limited"), max_body_mb=0.01, **LIMITS) as client:
        yield client


def crew(*counts):
    return [{"id": "tech" + "x" * index, "count": count} for index, count in enumerate(counts)]


@pytest.mark.parametrize(
    ("changes", "pointer", "setting"),
    [
        ({"sites": [site(f"s{n}") for n in range(8)]}, "#/sites", "SITES"),
        ({"technicians": crew(*[1] * 7)}, "#/technicians", "TECHNICIANS"),
        ({"technicians": crew(3, 4.0)}, "#/technicians/1/count", "TECHNICIANS"),
        ({"technicians": crew(6, 1)}, "#/technicians", "TECHNICIANS"),
        ({"technicians": crew(10**400)}, "#/technicians/0/count", "TECHNICIANS"),
        ({"history": {"calls": [{}] * 3}}, "#/history/calls", "CALLS"),
        ({"pairs": PAIRS}, "#/pairs", "PAIRS"),
        ({"solver": {"time_limit_seconds": 10.5}}, "#/solver/time_limit_seconds", "SOLVE_SECONDS"),
    ],
)
def test_a_request_past_a_limit_is_refused(limited, changes, pointer, setting):
    before = limited.get("/v1/jobs").json()
    reply = limited.post("/v1/assignments", json=assignment(**changes))
    assert reply.status_code == 422
    (error,) = reply.json()["errors"]
    assert error["pointer"] == pointer
    assert f"FIELDPLAN_MAX_{setting}" in error["detail"]
    assert limited.get("/v1/jobs").json() == before


@pytest.mark.parametrize("solver", [{"time_limit_seconds": 10}, {}])
def test_a_request_at_every_limit_is_accepted(limited, solver):
    request = assignment(technicians=crew(3, 3), pairs=PAIRS[:1], solver=solver)
    assert limited.post("/v1/assignments", json=request).status_code == 202


@pytest.mark.parametrize("chunked", [False, True])
@pytest.mark.parametrize("route", ["assignments", "imports/sites", "jobs/any/dispatch"])
def test_a_body_past_the_limit_gets_a_413(limited, route, chunked):
    body = b" " * 20_000
    reply = limited.post(f"/v1/{route}", content=iter([body]) if chunked else body)
    assert ("content-length" in reply.request.headers) != chunked
    assert reply.status_code == 413
    assert "FIELDPLAN_MAX_BODY_MB" in reply.json()["detail"]


def test_a_compressed_body_is_refused_as_such(limited):
    reply = limited.post("/v1/assignments", content=b"x", headers={"Content-Encoding": "gzip"})
    assert reply.status_code == 415


@pytest.mark.parametrize(
    ("start", "end", "words"),
    [
        (b'{"sites": [', b"]}", "#/sites: the limit is 20,000 sites"),
        (b'{"contracts": [', b"]}", "#/contracts: should have at most 1,000 entries$"),
        (b'{"sites": [{"skill": [', b"]}]}", "#/sites/0/skill: unknown field"),
        (b"[", b"]", "should be an object"),
    ],
)
def test_an_overlong_list_is_refused_before_it_is_built(start, end, words):
    # As Python objects these entries would take over 700 MB.
    body = start + b"{}," * 10_000_000 + b"{}" + end
    tracemalloc.start()
    try:
        with pytest.raises(ProblemError, match=words):
            parse(AssignmentRequest, body, Settings())
        assert tracemalloc.get_traced_memory()[1] < 2 * len(body)
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(("kind", "file"), example_requests())
def test_no_beginning_of_a_valid_request_is_refused(kind, file, monkeypatch):
    text = json.dumps(json.loads(file.read_bytes()), sort_keys=True).encode()
    expected = KINDS[kind].request.model_validate_json(text)
    for size in range(1, len(text), 7):
        monkeypatch.setattr(documents, "_FIRST_PREFIX_BYTES", size)
        assert parse(KINDS[kind].request, text.ljust(2 * size + 1), Settings()) == expected


def test_a_full_queue_gives_a_429_until_a_job_leaves_it(tmp_path):
    with idle_client(tmp_path, max_queued_jobs=1) as client:
        first = client.post("/v1/evaluations", json=evaluation()).json()
        refusal = client.post("/v1/evaluations", json=evaluation())
        assert refusal.status_code == 429
        assert "FIELDPLAN_MAX_QUEUED_JOBS" in refusal.json()["detail"]
        assert int(refusal.headers["Retry-After"]) > 0
        client.post(f"/v1/jobs/{first['id']}/cancel")
        assert client.post("/v1/evaluations", json=evaluation()).status_code == 202


def test_a_large_request_is_checked_and_stored_like_a_small_one(idle):
    request = assignment(name="Large", sites=[site(f"é{number}") for number in range(25_000)])
    assert idle.post("/v1/assignments", json=request).json()["errors"][0]["pointer"] == "#/sites"
    del request["sites"][20_000:]
    body = json.dumps(request, ensure_ascii=False).encode("utf-16")
    assert len(body) > 10 * LIGHT_BYTES
    job = idle.post("/v1/assignments", content=body).json()
    assert job["name"] == "Large"
    assert idle.get(f"/v1/jobs/{job['id']}/request").json() == request


def test_a_conversion_runs_elsewhere_and_is_stopped_at_its_limits():
    settings = Settings(max_conversion_memory_mb=100)

    async def convert():
        assert await offload(settings, os.getpid) != os.getpid()
        with pytest.raises(ProblemError, match="100 MB of memory"):
            await offload(settings, bytearray, 150 * 2**20)
        assert len(await offload(settings, bytes, 2**20)) == 2**20
        with pytest.raises(ProblemError, match=r"within 0\.2 s"):
            await offload(Settings(max_conversion_seconds=0.2), time.sleep, 600)

    anyio.run(convert)


def test_a_conversion_whose_import_fails_is_an_error_and_no_hang(monkeypatch):
    def convert(body):
        return len(body)

    convert.__module__, convert.__qualname__ = "known_only_here", "convert"
    monkeypatch.setitem(sys.modules, "known_only_here", SimpleNamespace(convert=convert))
    with pytest.raises(ModuleNotFoundError):
        anyio.run(offload, Settings(max_conversion_seconds=60), convert, bytes(10**7))


def test_the_process_for_conversions_can_load_the_commands_script():
    # anyio loads it with no `__main__`, which pydantic needs for some models that it builds.
    script = "import sys; del sys.modules['__main__']; import service.cli.main"
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_conversion_goes_on_where_the_system_refuses_the_memory_cap(monkeypatch):
    def refuse(*_):
        raise ValueError("current limit exceeds maximum limit")

    monkeypatch.setattr("resource.setrlimit", refuse)
    monkeypatch.setattr("service.api.offload._prepare_process", lambda: 0)
    assert _call_capped(100, pickle.dumps(max), (3, 4)) == 4

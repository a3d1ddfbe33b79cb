"""Clients that send too much, wait in crowds or bring another key, against the real server."""

import json
import select
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil
import pytest

from service.api.offload import LIGHT_BYTES
from tests.faults.scenes import ASSIGNMENT, EVALUATION, KEY, OTHER_KEY, Script


def _send_head(service, request_line, *headers):
    address = service.http.base_url
    link = socket.create_connection((address.host, address.port), timeout=60)
    lines = [
        f"{request_line} HTTP/1.1",
        "Host: localhost",
        f"Authorization: Bearer {KEY}",
        *headers,
    ]
    link.sendall("\r\n".join([*lines, "", ""]).encode())
    return link


def test_a_body_past_the_limit_is_refused_without_waiting_for_its_end(service):
    with _send_head(service, "POST /v1/assignments", f"Content-Length: {10**12}") as link:
        assert link.recv(12) == b"HTTP/1.1 413"
    with _send_head(service, "POST /v1/assignments", "Transfer-Encoding: chunked") as link:
        # Twice the limit, and the chunk that would end the body never comes.
        link.sendall((b"10000\r\n" + b" " * 0x10000 + b"\r\n") * 32)
        assert link.recv(12) == b"HTTP/1.1 413"


@pytest.mark.parametrize("service", ["embedded"], indirect=True)
def test_a_crowd_of_waiting_clients_holds_up_nobody(service, tmp_path):
    script = Script("hold", tmp_path, ASSIGNMENT)
    job_id = service.submit(script.request)
    script.holding()
    with ExitStack() as stack:
        crowd = [
            stack.enter_context(_send_head(service, f"GET /v1/jobs/{job_id}", "Prefer: wait=60"))
            for _ in range(300)
        ]
        service.answered_once(service.submit(EVALUATION))
        assert select.select(crowd, [], [], 0)[0] == []
        script.release()
        assert {link.recv(12) for link in crowd} == {b"HTTP/1.1 200"}


def test_reading_a_large_request_holds_up_nobody(distributed):
    """The process that reads it is frozen, which stands for a request of any size."""
    body = json.dumps(EVALUATION).encode().ljust(2 * LIGHT_BYTES)

    def submit_large():
        return distributed.http.post("/v1/evaluations", content=body).raise_for_status().json()

    submit_large()
    (reader,) = distributed.api.descendants()
    with ThreadPoolExecutor() as pool:
        reader.suspend()
        try:
            large = pool.submit(submit_large)
            distributed.answered_once(distributed.submit())
            assert not large.done()
        finally:
            with suppress(psutil.NoSuchProcess):
                reader.resume()
        distributed.answered_once(large.result()["id"])


@pytest.mark.parametrize(("key", "status"), [(OTHER_KEY, 404), ("k-unknown", 401)])
def test_a_job_is_its_keys_alone_and_no_key_is_kept(service, key, status):
    job_id = service.submit(EVALUATION, **{"Idempotency-Key": key})
    service.answered_once(job_id)
    stranger = {"Authorization": f"Bearer {key}"}
    for method in ("GET", "DELETE"):
        reply = service.http.request(method, f"/v1/jobs/{job_id}", headers=stranger)
        assert reply.status_code == status
    for kept in (_database_bytes(service), *(each.log().encode() for each in service.processes)):
        assert job_id.encode() in kept
        assert KEY.encode() not in kept
        assert key.encode() not in kept


def _database_bytes(service):
    if service.postgres is None:
        folder = Path(service.deployment.environment["FIELDPLAN_DATA_DIR"])
        files = (folder / "fieldplan.db", *folder.glob("*-wal"))
        return b"".join(file.read_bytes() for file in files)
    dump = Path(service.postgres.command[0]).with_name("pg_dump")
    return subprocess.check_output([dump, service.postgres.url])

"""Adds this release's databases to releases/: python -m tests.worker.write_release

Run it once for each release, and commit what it writes. The files of a published release never
change: test_releases.py holds every later release to them.
"""

import json
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from importlib.metadata import version
from pathlib import Path

from service.bundled import EXAMPLES
from solver_core.kinds import KINDS
from tests.api import requests
from tests.api.service import embedded_client, finish, idle_client
from tests.servers import Postgres

RELEASES = Path(__file__).with_name("releases")
KEYS = {"api_keys": "planning:key-of-the-fixture"}
SIGNED = {"Authorization": "Bearer key-of-the-fixture"}


def fill(folder, **settings):
    """Submit the jobs, and give what the service then says of each."""
    solved = {kind: (kind, getattr(requests, kind)()) for kind in KINDS}
    solved["cross_cover"] = "assignment", json.loads((EXAMPLES / "cross-cover.json").read_bytes())
    with embedded_client(folder, **KEYS, **settings) as client:
        client.headers.update(SIGNED)
        for name, (kind, request) in solved.items():
            client.headers["Idempotency-Key"] = name
            job = finish(client, f"/v1/{KINDS[kind].route}", request | {"name": name})
            assert job["status"] == "succeeded", job
    with embedded_client(folder, max_solve_seconds=0.01, **KEYS, **settings) as client:
        client.headers.update(SIGNED | {"Idempotency-Key": "failed"})
        endless = requests.evaluation(name="failed", calls=100_000_000)
        assert finish(client, "/v1/simulations", endless)["status"] == "failed"
    with idle_client(folder, **KEYS, **settings) as client:
        client.headers.update(SIGNED)
        for name in ("queued", "cancelled"):
            client.headers["Idempotency-Key"] = name
            job = client.post("/v1/evaluations", json=requests.evaluation(name=name)).json()
        client.post(f"/v1/jobs/{job['id']}/cancel")
        paths = [f"/v1/jobs/{job['id']}" for job in client.get("/v1/jobs").json()["jobs"]]
        return [
            {"job": client.get(path).json(), "request": client.get(f"{path}/request").json()}
            for path in paths
        ]


def write(release, scratch):
    replies = {"sqlite": fill(scratch)}
    with closing(sqlite3.connect(scratch / "fieldplan.db")) as link:
        # A copy without free pages, in which the worker's host name would linger.
        link.execute("VACUUM INTO ?", [str(release / "sqlite.db")])
    with Postgres(scratch) as server:
        replies["postgresql"] = fill(scratch, database_url=server.url)
        program = Path(server.command[0]).with_name("pg_dump")
        dump = subprocess.check_output([program, "--inserts", "--no-owner", server.url], text=True)
    # Without comments, psql's commands and settings that other versions of the server lack.
    lines = [
        line for line in dump.splitlines() if line and not line.startswith(("--", "\\", "SET "))
    ]
    (release / "postgresql.sql").write_text("\n".join(lines) + "\n", encoding="utf-8")
    for name, jobs in replies.items():
        text = ",\n".join(json.dumps(job, separators=(",", ":")) for job in jobs)
        (release / f"{name}.json").write_text(f"[\n{text}\n]\n", encoding="utf-8")


def main():
    release = RELEASES / version("fieldplan")
    if release.exists():
        sys.exit(f"{release} exists. Raise the version in pyproject.toml and install again.")
    with tempfile.TemporaryDirectory() as scratch:
        (Path(scratch) / "release").mkdir()
        write(Path(scratch) / "release", Path(scratch))
        shutil.move(Path(scratch) / "release", release)


if __name__ == "__main__":
    main()

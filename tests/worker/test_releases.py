"""The databases that each release wrote open here, and their jobs still say the same."""

import json
import shutil
from importlib.metadata import version

import psycopg
import pytest

from service.api.job_models import JOB_MODELS
from solver_core.kinds import KINDS
from tests.api.requests import EVALUATION_ACHIEVED
from tests.api.service import WAIT, embedded_client
from tests.servers import eventually
from tests.worker.write_release import KEYS, RELEASES, SIGNED
from worker.store import schema


def within(new, old):
    """The new reply without the fields that were added since the old one."""
    if isinstance(new, dict) and isinstance(old, dict):
        return {name: within(new[name], old[name]) for name in old if name in new}
    if isinstance(new, list) and isinstance(old, list) and len(new) == len(old):
        return list(map(within, new, old))
    return new


def test_this_release_has_its_databases():
    assert (RELEASES / version("fieldplan")).is_dir(), "Run python -m tests.worker.write_release"


@pytest.mark.parametrize("release", sorted(RELEASES.iterdir()), ids=lambda folder: folder.name)
def test_a_released_database_keeps_working(
    release, settings, empty_database, tmp_path, monkeypatch
):
    # The queued job is an evaluation, which would only wait for the searches to load.
    monkeypatch.setattr("worker.solving.process.Child.warm_up", lambda _: None)
    url = settings.database_url and settings.database_url.get_secret_value()
    if url:
        with psycopg.connect(url) as link:
            link.execute((release / "postgresql.sql").read_bytes())
    else:
        shutil.copy(release / "sqlite.db", tmp_path / "fieldplan.db")
    schema.prepare(empty_database, upgrade=True)
    stored = json.loads((release / ("postgresql.json" if url else "sqlite.json")).read_bytes())
    paths = {each["job"]["name"]: f"/v1/jobs/{each['job']['id']}" for each in stored}

    with embedded_client(tmp_path, database_url=url, **KEYS) as client:
        client.headers.update(SIGNED)
        assert [job["name"] for job in client.get("/v1/jobs").json()["jobs"]] == list(paths)
        for each in stored:
            job, request = each["job"], each["request"]
            path = paths[job["name"]]
            assert client.get(f"{path}/request").json() == request
            route, retry = f"/v1/{KINDS[job['kind']].route}", {"Idempotency-Key": job["name"]}
            assert client.post(route, json=request, headers=retry).json()["id"] == job["id"]
            if job["status"] != "queued":
                reply = client.get(path)
                JOB_MODELS[job["kind"]].model_validate_json(reply.content)
                assert within(reply.json(), job) == job
            # What is made of a result does not depend on the kind of database.
            if job["result"] and not url:
                assert client.get(f"{path}/export").status_code == 200
                assert client.get(f"{path}/report").status_code == 200

        question = {"home": "ana", "open_calls": {"ana": 50, "ben": 0}, "point": 1}
        answer = client.post(f"{paths['flexibility_study']}/dispatch", json=question)
        assert answer.json()["technician"] == "ben"
        plan = client.get(paths["cross_cover"]).json()["result"]
        home, *others = plan["cross_cover"]["teams"][0]["technicians"]
        question = {"home": home, "open_calls": {home: 50} | dict.fromkeys(others, 0)}
        answer = client.post(f"{paths['cross_cover']}/dispatch", json=question)
        assert answer.json()["technician"] in others

        result = eventually(lambda: client.get(paths["queued"], headers=WAIT).json()["result"])
        achieved = result["sites"][0]["targets"][0]["achieved"]
        assert achieved == pytest.approx(EVALUATION_ACHIEVED, abs=1e-5)

"""A service inside the test's process, and small requests for it."""

from contextlib import contextmanager

from starlette.testclient import TestClient

from service.api.app import create_app
from service.serve import open_jobs
from service.settings import Settings
from worker.jobs import Jobs

WAIT = {"Prefer": "wait=60"}


@contextmanager
def _client(opener, folder, settings):
    settings = Settings(**{"data_dir": folder, "database_url": None, "broker_url": None} | settings)
    with (
        opener(settings) as jobs,
        TestClient(create_app(settings, jobs), "http://127.0.0.1:8000") as client,
    ):
        yield client


def embedded_client(folder, **settings):
    """A client of a service that solves its jobs."""
    return _client(open_jobs, folder, settings)


def idle_client(folder, **settings):
    """A client of a service without a worker, whose jobs stay queued."""
    return _client(Jobs, folder, settings)


def finish(client, route, request):
    """Submit a job and wait for its end, however loaded the machine is."""
    reply = client.post(route, json=request, headers=WAIT)
    assert reply.status_code in (200, 202), reply.text
    job = reply.json()
    for _ in range(10):
        if job["status"] not in ("queued", "running"):
            break
        job = client.get(f"/v1/jobs/{job['id']}", headers=WAIT).json()
    return job

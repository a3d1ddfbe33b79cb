"""One deployment of each kind serves all these tests. Whatever a test stops is started again."""

import httpx
import pytest

from tests.deployments import DEPLOYMENTS, deploy
from tests.faults.scenes import EVALUATION, KEY, MEAN_WAIT_HOURS, SCRIPTED, SETTINGS, log_entries
from tests.receiver import Receiver
from tests.servers import eventually


class Service:
    """A deployment, with a client."""

    def __init__(self, deployment, client, receiver):
        self.deployment = deployment
        self.http = client
        self.receiver = receiver
        self.api = deployment.api
        self.worker = (deployment.workers or [deployment.api])[0]
        self.redis = deployment.redis
        self.postgres = deployment.postgres
        self.processes = [deployment.api, *deployment.workers]

    def submit(self, request=EVALUATION, **headers):
        route = "assignments" if "objective" in request else "evaluations"
        reply = self.http.post(f"/v1/{route}", json=request, headers=headers)
        assert reply.status_code == 202, reply.text
        return reply.json()["id"]

    def job(self, job_id):
        return self.http.get(f"/v1/jobs/{job_id}").raise_for_status().json()

    def ended(self, job_id):
        def finished():
            reply = self.http.get(f"/v1/jobs/{job_id}", headers={"Prefer": "wait=30"})
            job = reply.raise_for_status().json()
            return job["finished_at"] and job

        return eventually(finished)

    def answered_once(self, job_id, attempts=1):
        """The evaluation has the right result, and exactly one worker says that it stored one."""
        job = self.ended(job_id)
        assert (job["status"], job["attempts"], job["error"]) == ("succeeded", attempts, None)
        assert job["result"]["technicians"][0]["mean_wait_hours"] == pytest.approx(MEAN_WAIT_HOURS)
        assert len(eventually(lambda: self.logged("Job succeeded", job_id))) == 1
        return job

    def logged(self, message, job_id):
        return log_entries(*self.processes, message=message, job_id=job_id)

    def restore(self):
        for process in filter(None, (self.postgres, self.redis, *self.processes)):
            if process.running:
                process.resume()
            process.start()
        eventually(lambda: self.http.get("/readyz").is_success)
        for status in ("queued", "running"):
            for job in self.http.get("/v1/jobs", params={"status": status}).json()["jobs"]:
                self.http.delete(f"/v1/jobs/{job['id']}")


def _running(kind, tmp_path_factory):
    options = {
        "headers": {"Authorization": f"Bearer {KEY}"},
        "limits": httpx.Limits(max_keepalive_connections=0),
        "timeout": 60,
        "trust_env": False,
    }
    with (
        Receiver() as receiver,
        deploy(
            kind,
            tmp_path_factory.mktemp(kind),
            variables=SCRIPTED,
            webhooks=receiver.setting(sales="/sales"),
            **SETTINGS,
        ) as deployment,
        httpx.Client(base_url=deployment.url, **options) as client,
    ):
        yield Service(deployment, client, receiver)


@pytest.fixture(scope="package")
def running_embedded(tmp_path_factory):
    yield from _running("embedded", tmp_path_factory)


@pytest.fixture(scope="package")
def running_distributed(tmp_path_factory):
    yield from _running("distributed", tmp_path_factory)


@pytest.fixture
def distributed(running_distributed):
    running_distributed.restore()
    return running_distributed


@pytest.fixture(params=DEPLOYMENTS)
def service(request):
    running = request.getfixturevalue(f"running_{request.param}")
    running.restore()
    return running

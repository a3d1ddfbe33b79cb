"""A Python client generated from the committed spec runs every kind of job, with typed results."""

import importlib
import io
import json
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from service.bundled import EXAMPLES
from solver_core.kinds import KINDS
from tests.api import requests

SPEC = Path(__file__).parents[2] / "openapi" / "openapi.json"
PACKAGE = "fieldplan_client"


class Generated:
    """The generated package, with a client that is signed in."""

    def __init__(self, url, key):
        self.models = importlib.import_module(f"{PACKAGE}.models")
        self.types = importlib.import_module(f"{PACKAGE}.types")
        self.client = importlib.import_module(PACKAGE).AuthenticatedClient(
            url, key, raise_on_unexpected_status=True, timeout=120, httpx_args={"trust_env": False}
        )

    def call(self, operation, *arguments, **parameters):
        module = importlib.import_module(f"{PACKAGE}.api.{operation}")
        return module.sync_detailed(*arguments, client=self.client, **parameters).parsed

    def finish(self, kind):
        request = getattr(self.models, KINDS[kind].request.__name__)
        body = request.from_dict(getattr(requests, kind)())
        job = self.call(f"submissions.submit_{kind}", body=body)
        while job.finished_at is None:
            job = self.call("jobs.get_job", job.id, prefer="wait=60")
        return job


@pytest.fixture(scope="module")
def generated(service, tmp_path_factory):
    folder = tmp_path_factory.mktemp("generated")
    (folder / "config.json").write_text(json.dumps({"post_hooks": []}))
    command = [sys.executable, "-m", "openapi_python_client", "generate", "--fail-on-warning"]
    options = ["--meta", "none", "--config", "config.json", "--output-path", PACKAGE]
    subprocess.run([*command, "--path", SPEC, *options], cwd=folder, check=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        package = Generated(*service)
        with package.client:
            yield package


ANSWERS = {
    "replay": (lambda result: result.overall.replayed, pytest.approx(2 / 3)),
    "assignment": (lambda result: result.crew_size, 3),
    "evaluation": (
        lambda result: result.sites[0].targets[0].achieved,
        pytest.approx(requests.EVALUATION_ACHIEVED, abs=1e-5),
    ),
    "flexibility_study": (
        lambda result: result.points[0].optimal.mean_calls_in_system,
        pytest.approx(2, rel=1e-4),
    ),
    "crew_comparison": (lambda result: result.levels[0].pooled, 3),
    "scenario_comparison": (lambda result: result.scenarios[0].crew_change, 1),
    "quote": (lambda result: result.quotes[0].marginal_cost, 1),
    "simulation": (lambda result: result.technicians[0].utilization, pytest.approx(0.5, abs=0.02)),
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_comes_back_with_its_own_type(generated, kind):
    job = generated.finish(kind)
    assert job.status == generated.models.JobStatus.SUCCEEDED
    assert type(job.result).__name__ == KINDS[kind].result.__name__
    read, expected = ANSWERS[kind]
    assert read(job.result) == expected
    assert job.id in [each.id for each in generated.call("jobs.list_jobs").jobs]


def test_a_study_can_be_asked_exported_and_deleted(generated):
    job, models = generated.finish("flexibility_study"), generated.models
    question = {"home": "ana", "open_calls": {"ana": 50, "ben": 0}, "point": 1}
    body = models.DispatchRequest.from_dict(question)
    assert generated.call("jobs.dispatch_call", job.id, body=body).technician == "ben"
    workbook = generated.call("jobs.export_job", job.id, format_=models.ExportJobFormat.XLSX)
    assert zipfile.ZipFile(workbook.payload).testzip() is None
    generated.call("jobs.delete_job", job.id)
    assert generated.call("jobs.get_job", job.id).status == 404


def test_a_request_is_checked_and_its_plan_is_found_and_asked(generated):
    models = generated.models
    body = models.AssignmentRequest.from_dict(requests.assignment(name="typed"))
    verdict = generated.call("submissions.submit_assignment", body=body, validate_only=True)
    assert isinstance(verdict, models.Validation)
    job = generated.call("submissions.submit_assignment", body=body, prefer="wait=60")
    while job.finished_at is None:
        job = generated.call("jobs.get_job", job.id, prefer="wait=60")
    found = generated.call("jobs.list_jobs", name="typed", finished_after=job.created_at)
    assert [each.id for each in found.jobs] == [job.id]
    answer = generated.call("jobs.dispatch_call", job.id, body=models.DispatchRequest(site="s1"))
    assert answer.technician == job.result.assignments[0].technician


def test_a_refusal_is_typed_too(generated):
    body = generated.models.EvaluationRequest.from_dict(requests.evaluation())
    body.sites[1].calls_per_hour = -1
    problem = generated.call("submissions.submit_evaluation", body=body)
    assert problem.errors[0].pointer == "#/sites/1/calls_per_hour"


def test_a_table_is_uploaded_and_comes_back_as_sites(generated):
    data = (EXAMPLES / "sites.csv").read_bytes()
    table = generated.call("imports.import_sites", body=generated.types.File(io.BytesIO(data)))
    assert len(table.sites) == len(data.splitlines()) - 1
    assert isinstance(table.sites[0], generated.models.Site)

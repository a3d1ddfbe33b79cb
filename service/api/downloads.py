"""A job's result as a report to read, or as tables for a spreadsheet, and an empty workbook."""

from typing import Annotated, Literal, NamedTuple

from anyio import to_thread
from fastapi import APIRouter, Query, Response
from fastapi.responses import HTMLResponse
from pydantic import Field

from service.api.access import Owner
from service.api.context import CurrentJobs, CurrentSettings
from service.api.offload import offload
from service.api.problems import ProblemError, invalid_parameter, problem_responses
from service.reports.policy import REPORT_POLICY
from solver_core.kinds import KINDS
from solver_core.schema import Model, Request
from worker.jobs import Jobs
from worker.records import Status

router = APIRouter()
_OF_A_JOB = problem_responses(404, 409, 413, 503)

_FILE = {"schema": {"type": "string", "format": "binary"}}
_WORKBOOK_TYPES = (
    # Generated clients read the first that they know, and must not take a workbook for text.
    "application/octet-stream",
    "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
)
_EXPORT_TYPES = (*_WORKBOOK_TYPES, "text/csv", "application/geo+json")


class ExportChoice(Model):
    """Which tables to export, and in what form."""

    format: Literal["csv", "xlsx", "geojson"] = "csv"
    """`geojson` gives the territories, sites and bases of a plan with coordinates."""
    table: str | None = Field(default=None, max_length=100)
    """By default CSV gives the first table, and XLSX all of them with the request."""


class _Answer(NamedTuple):
    """A job's request and result as stored, which is the cheap way to another process."""

    kind: str
    status: Status
    request_json: bytes
    result_json: bytes

    def models(self) -> tuple[Request, Model]:
        kind = KINDS[self.kind]
        request = kind.request.model_validate_json(self.request_json)
        return request, kind.result.model_validate_json(self.result_json)


def _load(jobs: Jobs, owner: str, job_id: str) -> _Answer:
    job = jobs.get(owner, job_id)
    if job.result_json is None:
        raise ProblemError(409, f"This job has no result; its status is {job.status}.")
    return _Answer(job.kind, job.status, jobs.request(owner, job_id), job.result_json)


def _report(answer: _Answer) -> bytes:
    # Imported in the other process, so that the API never loads matplotlib.
    from service.reports.render import render_report

    return render_report(*answer.models(), status=answer.status).encode()


def _export(answer: _Answer, choice: ExportChoice) -> Response:
    from service.exports.files import ExportError, export

    try:
        file = export(*answer.models(), choice.format, choice.table)
    except ExportError as error:
        raise invalid_parameter(error.parameter, str(error)) from None
    return _attachment(*file)


def _template() -> Response:
    from service.exports.files import template

    return _attachment(*template())


def _attachment(content: bytes, media_type: str, filename: str) -> Response:
    headers = {
        "Content-Disposition": f'attachment; filename="{filename}"',
        "X-Content-Type-Options": "nosniff",
    }
    return Response(content, headers=headers, media_type=media_type)


@router.get(
    "/v1/jobs/{id}/report",
    tags=["Jobs"],
    operation_id="get_job_report",
    response_class=HTMLResponse,
    responses=_OF_A_JOB,
)
async def get_job_report(
    id: str, owner: Owner, settings: CurrentSettings, jobs: CurrentJobs
) -> Response:
    """A self-contained, printable page that leads with the answer."""
    answer = await to_thread.run_sync(_load, jobs, owner, id)
    page = await offload(settings, _report, answer)
    return HTMLResponse(page, headers={"Content-Security-Policy": REPORT_POLICY})


@router.get(
    "/v1/jobs/{id}/export",
    tags=["Jobs"],
    operation_id="export_job",
    response_class=Response,
    responses={
        200: {"description": "The file.", "content": dict.fromkeys(_EXPORT_TYPES, _FILE)},
        **_OF_A_JOB,
        **problem_responses(422),
    },
)
async def export_job(
    id: str,
    owner: Owner,
    settings: CurrentSettings,
    jobs: CurrentJobs,
    choice: Annotated[ExportChoice, Query()],
) -> Response:
    """The result's tables. The whole workbook also holds the request, and imports again."""
    answer = await to_thread.run_sync(_load, jobs, owner, id)
    return await offload(settings, _export, answer, choice)


@router.get(
    "/v1/imports/workbook/template",
    tags=["Imports"],
    operation_id="get_workbook_template",
    response_class=Response,
    responses={
        200: {"description": "The file.", "content": dict.fromkeys(_WORKBOOK_TYPES, _FILE)},
        **problem_responses(503),
    },
)
async def get_workbook_template(settings: CurrentSettings) -> Response:
    """An empty workbook for a whole project, with a guide to its sheets."""
    return await offload(settings, _template)

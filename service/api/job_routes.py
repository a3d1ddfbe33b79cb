"""The routes that find, follow, stop and remove jobs."""

from functools import reduce
from operator import or_
from typing import Annotated

from anyio import to_thread
from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from service.api.access import Owner
from service.api.context import CurrentJobs
from service.api.job_models import Job, JobKind, JobList, JobStatus, job_response, summarize
from service.api.parameters import Moment, refuse_others, refuse_repeats
from service.api.problems import problem_responses
from service.api.waiting import Prefer, wait_seconds
from solver_core.kinds import KINDS
from solver_core.schema import Model, Text
from worker.records import JobQuery

router = APIRouter(prefix="/v1/jobs", tags=["Jobs"], responses=problem_responses(503))
_NO_SUCH_JOB = problem_responses(404)
_REFUSALS = problem_responses(404, 422)


class JobFilter(Model):
    """Which jobs to list."""

    kind: JobKind | None = None
    status: JobStatus | None = None
    name: Text | None = None
    """The whole name, exactly as the request gave it."""
    finished_after: Moment | None = None
    """Only jobs that ended after this time (RFC 3339), with the last to end first."""
    limit: int = Field(default=50, ge=1, le=500)
    cursor: str | None = Field(default=None, max_length=200)
    """The `next_cursor` of the page before."""


@router.get("", operation_id="list_jobs", responses=problem_responses(422))
async def list_jobs(
    request: Request, owner: Owner, jobs: CurrentJobs, wanted: Annotated[JobFilter, Query()]
) -> JobList:
    """The caller's jobs, newest first, without their results."""
    refuse_repeats(request)
    page = await to_thread.run_sync(jobs.page, owner, JobQuery(**dict(wanted)))
    return JobList(jobs=[summarize(job) for job in page.jobs], next_cursor=page.next_cursor)


@router.get("/{id}", operation_id="get_job", response_model=Job, responses=_NO_SUCH_JOB)
async def get_job(
    request: Request, id: str, owner: Owner, jobs: CurrentJobs, prefer: Prefer = None
) -> Response:
    """A job with its result, or the best so far. The type of the result follows from `kind`."""
    if seconds := wait_seconds(request):
        return job_response(await jobs.wait(owner, id, seconds))
    return job_response(await to_thread.run_sync(jobs.get, owner, id))


@router.post("/{id}/cancel", operation_id="cancel_job", response_model=Job, responses=_REFUSALS)
async def cancel_job(request: Request, id: str, owner: Owner, jobs: CurrentJobs) -> Response:
    """Stop a job and keep its best result so far. A job that has ended stays as it is."""
    refuse_others(request)
    return job_response(await to_thread.run_sync(jobs.cancel, owner, id))


@router.delete("/{id}", operation_id="delete_job", status_code=204, responses=_REFUSALS)
async def delete_job(request: Request, id: str, owner: Owner, jobs: CurrentJobs) -> None:
    """Remove a job with its request and result, stopping it if it runs."""
    refuse_others(request)
    await to_thread.run_sync(jobs.delete, owner, id)


@router.get(
    "/{id}/request",
    operation_id="get_job_request",
    response_model=reduce(or_, (kind.request for kind in KINDS.values())),
    responses=_NO_SUCH_JOB,
)
async def get_job_request(id: str, owner: Owner, jobs: CurrentJobs) -> Response:
    """The input of a job, ready to be changed and submitted again."""
    text = await to_thread.run_sync(jobs.request, owner, id)
    return Response(text, media_type="application/json")

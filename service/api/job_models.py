"""A job as clients see it."""

from datetime import datetime
from functools import reduce
from operator import or_
from typing import Annotated, Any, Literal

from fastapi import Response
from pydantic import Field, create_model
from typing_extensions import TypeAliasType

from solver_core.kinds import KINDS, Kind
from solver_core.schema import Model
from worker.records import FailureCode, JobRecord, Status

JobKind: Any = TypeAliasType("JobKind", Literal[*KINDS])
JobStatus = TypeAliasType("JobStatus", Status)


class JobProgress(Model):
    """How far a job has come."""

    fraction: float
    """From 0 to 1. A search may end early, when there is nothing more to gain."""
    message: str


class JobError(Model):
    """Why a job failed."""

    code: FailureCode
    detail: str


class JobSummary(Model):
    """A job without its result."""

    id: str
    kind: JobKind
    name: str | None
    status: JobStatus
    progress: JobProgress
    attempts: int
    """How many times a worker has taken the job up. It fails after three crashes."""
    restarts: int = 0
    """How many times it began again, after a crash or a shutdown. Its best result is kept."""
    jobs_ahead: int | None = None
    """While it is queued: how many queued jobs will start before it, unless other keys add more."""
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    error: JobError | None


class JobList(Model):
    """One page of jobs, newest first."""

    jobs: list[JobSummary]
    next_cursor: str | None
    """Pass it as `cursor` for the next page. Null on the last."""


def _job_model(kind: Kind) -> type[JobSummary]:
    about_result = "The answer. While the job runs, or if it was stopped, the best so far."
    fields: dict[str, Any] = {
        "kind": (Literal[kind.name], ...),
        "result": (kind.result | None, Field(description=about_result)),
    }
    return create_model(
        kind.result.__name__.removesuffix("Result") + "Job",
        __base__=JobSummary,
        __doc__=f"A job of the kind `{kind.name}`.",
        **fields,
    )


JOB_MODELS = {name: _job_model(kind) for name, kind in KINDS.items()}
Job: Any = TypeAliasType(
    "Job", Annotated[reduce(or_, JOB_MODELS.values()), Field(discriminator="kind")]
)


def summarize(job: JobRecord) -> JobSummary:
    """The public fields of a stored job."""
    return JobSummary(
        id=job.id,
        kind=job.kind,
        name=job.name,
        status=job.status,
        progress=JobProgress(fraction=job.progress_fraction, message=job.progress_message),
        attempts=job.attempts,
        restarts=job.restarts,
        jobs_ahead=job.jobs_ahead,
        created_at=job.created_at,
        started_at=job.started_at,
        finished_at=job.finished_at,
        error=JobError(code=job.error.code, detail=job.error.detail) if job.error else None,
    )


def job_response(job: JobRecord, status: int = 200) -> Response:
    """A job with its result, which is passed on unparsed since it may be many megabytes."""
    summary = summarize(job).model_dump_json().encode()
    content = b'%s,"result":%s}' % (summary.removesuffix(b"}"), job.result_json or b"null")
    return Response(content, status, {"Vary": "Prefer"}, "application/json")

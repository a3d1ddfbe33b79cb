"""A job as the store hands it out."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal, NamedTuple

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
UNFINISHED: tuple[Status, ...] = ("queued", "running")
FINISHED: tuple[Status, ...] = ("succeeded", "failed", "cancelled")

FailureCode = Literal["unsolvable", "time_limit", "memory_limit", "crashed", "internal_error"]

Lane = Literal["quick", "solve"]
LANES: tuple[Lane, ...] = ("quick", "solve")
QUICK_KIND = "evaluation"


def lane_of(kind: str) -> Lane:
    """Evaluations have a queue of their own, so that they never wait behind a search."""
    return "quick" if kind == QUICK_KIND else "solve"


class Failure(NamedTuple):
    """Why a job failed."""

    code: FailureCode
    detail: str


@dataclass(frozen=True, slots=True)
class JobRecord:
    """The state of a job at one moment."""

    id: str
    kind: str
    name: str | None
    status: Status
    progress_fraction: float
    progress_message: str
    attempts: int
    restarts: int
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    error: Failure | None
    result_json: bytes | None
    """The result, or the best so far. None in lists."""
    jobs_ahead: int | None = None

    @property
    def finished(self) -> bool:
        return self.status in FINISHED


@dataclass(frozen=True, slots=True)
class JobQuery:
    """Which jobs to list."""

    kind: str | None = None
    status: Status | None = None
    name: str | None = None
    finished_after: datetime | None = None
    cursor: str | None = None
    limit: int = 50


class JobPage(NamedTuple):
    """Jobs, newest first, and the cursor of the next page if there is one."""

    jobs: list[JobRecord]
    next_cursor: str | None


@dataclass(frozen=True, slots=True)
class Claim:
    """A worker's right to run a job, which ends when the job is claimed again or ended."""

    job_id: str
    kind: str
    attempt: int
    fence: int
    request_json: bytes
    kept_json: bytes | None
    """The best result of the job's earlier runs."""

    @property
    def is_restart(self) -> bool:
        return self.fence > 1

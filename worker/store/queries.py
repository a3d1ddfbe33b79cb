"""Reading jobs. Every query is answered from an index, however many jobs are stored."""

import base64
import math
import re
from collections.abc import Collection
from datetime import UTC, datetime
from itertools import islice

from sqlalchemy import bindparam, func, select, tuple_

from worker.errors import InvalidCursorError, JobNotFoundError
from worker.records import UNFINISHED, Failure, JobPage, JobQuery, JobRecord
from worker.store.database import AnyRow, Database
from worker.store.formats import unpack
from worker.store.tables import job_requests, jobs

_JOB_ID = re.compile(r"[0-9a-f-]{36}")
_EARLIEST = datetime(2000, 1, 1, tzinfo=UTC)
_LATEST = datetime(3000, 1, 1, tzinfo=UTC)

SUMMARY = (
    jobs.c.id,
    jobs.c.kind,
    jobs.c.name,
    jobs.c.status,
    jobs.c.progress_fraction,
    jobs.c.progress_message,
    jobs.c.attempts,
    jobs.c.fence,
    jobs.c.created_at,
    jobs.c.started_at,
    jobs.c.finished_at,
    jobs.c.error_code,
    jobs.c.error_detail,
)
RESULT = (jobs.c.result_format, jobs.c.result)
OWNED = (jobs.c.id == bindparam("job_id")) & (jobs.c.owner == bindparam("owner_name"))

# Built once: building a statement costs more than running it.
_GET = {False: select(*SUMMARY).where(OWNED), True: select(*SUMMARY, *RESULT).where(OWNED)}
_GET_REQUEST = (
    select(job_requests.c.request, jobs.c.request_format).join_from(jobs, job_requests).where(OWNED)
)
_STATUSES = select(jobs.c.id, jobs.c.status).where(jobs.c.id.in_(bindparam("ids", expanding=True)))


def owned(owner: str, job_id: str) -> dict[str, str]:
    """The parameters of OWNED. Text that cannot be an id is kept from the database."""
    if not _JOB_ID.fullmatch(job_id):
        raise JobNotFoundError
    return {"job_id": job_id, "owner_name": owner}


def get(database: Database, owner: str, job_id: str, *, with_result: bool = True) -> JobRecord:
    rows = database.read(_GET[with_result], owned(owner, job_id))
    if not rows:
        raise JobNotFoundError
    return record_of(rows[0])


def request(database: Database, owner: str, job_id: str) -> bytes:
    rows = database.read(_GET_REQUEST, owned(owner, job_id))
    if not rows:
        raise JobNotFoundError
    return unpack(rows[0].request, rows[0].request_format)


def page(database: Database, owner: str, wanted: JobQuery) -> JobPage:
    """The newest jobs first or, with `finished_after`, those that ended last."""
    query = select(*SUMMARY).where(jobs.c.owner == owner)
    for field in ("kind", "status", "name"):
        if (value := getattr(wanted, field)) is not None:
            query = query.where(jobs.c[field] == value)
    time = jobs.c.created_at
    if wanted.finished_after is not None:
        time = jobs.c.finished_at
        query = query.where(time >= _first_seconds_after(wanted.finished_after))
    if wanted.cursor is not None:
        query = query.where(tuple_(time, jobs.c.id) < _position(wanted.cursor))
    rows = database.read(query.order_by(time.desc(), jobs.c.id.desc()).limit(wanted.limit + 1))
    next_cursor = None
    if len(rows) > wanted.limit:
        last = rows[wanted.limit - 1]
        next_cursor = _cursor(getattr(last, time.name), last.id)
    return JobPage([record_of(row) for row in rows[: wanted.limit]], next_cursor)


def unfinished_among(database: Database, job_ids: Collection[str]) -> set[str]:
    unfinished: set[str] = set()
    remaining = iter(job_ids)
    while batch := list(islice(remaining, 1_000)):
        rows = database.read(_STATUSES, {"ids": batch})
        unfinished.update(row.id for row in rows if row.status in UNFINISHED)
    return unfinished


def queued_by_kind(database: Database) -> dict[str, int]:
    query = select(jobs.c.kind, func.count()).where(jobs.c.status == "queued").group_by(jobs.c.kind)
    return {row[0]: row[1] for row in database.read(query)}


def record_of(row: AnyRow) -> JobRecord:
    """From a row that starts with SUMMARY, or with SUMMARY and RESULT."""
    stored = row.result if len(row) > len(SUMMARY) else None
    return JobRecord(
        id=row.id,
        kind=row.kind,
        name=row.name,
        status=row.status,
        progress_fraction=row.progress_fraction,
        progress_message=row.progress_message,
        attempts=row.attempts,
        restarts=max(row.fence - 1, 0),
        created_at=datetime.fromtimestamp(row.created_at, UTC),
        started_at=_moment(row.started_at),
        finished_at=_moment(row.finished_at),
        error=None if row.error_code is None else Failure(row.error_code, row.error_detail),
        result_json=None if stored is None else unpack(stored, row.result_format),
    )


def _moment(seconds: float | None) -> datetime | None:
    return None if seconds is None else datetime.fromtimestamp(seconds, UTC)


def _first_seconds_after(moment: datetime) -> float:
    """The least stored time that is shown as later than this, since times are shown rounded."""
    moment = min(max(moment, _EARLIEST), _LATEST)
    seconds = moment.timestamp()
    while datetime.fromtimestamp(seconds, UTC) <= moment:
        seconds = math.nextafter(seconds, math.inf)
    return seconds


def _cursor(seconds: float, job_id: str) -> str:
    return base64.urlsafe_b64encode(f"{seconds!r} {job_id}".encode()).decode().rstrip("=")


def _position(cursor: str) -> tuple[float, str]:
    try:
        digits, job_id = base64.urlsafe_b64decode(cursor + "==").decode().split(" ")
        seconds = float(digits)
    except ValueError:
        raise InvalidCursorError from None
    if not (math.isfinite(seconds) and _JOB_ID.fullmatch(job_id)):
        raise InvalidCursorError
    return seconds, job_id

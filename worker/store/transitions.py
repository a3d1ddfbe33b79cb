"""Every change of a job's state.

    submit ─▶ queued ─ claim ─▶ running ─ finish ─▶ succeeded, failed
                ▲                  │
                └──────────────────┘ hand_back; or abandon and expire, which fail the third time

`cancel` ends a queued or a running job. Each change is one conditional statement, so of two that
race exactly one takes effect, and a worker's writes count only while its claim is the latest.
A statement that ends a job also stores its webhooks, through the trigger that `tables.py` names.
"""

import hashlib
import json
import uuid
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Connection,
    Executable,
    LargeBinary,
    Text,
    bindparam,
    case,
    delete,
    func,
    insert,
    literal,
    literal_column,
    select,
    update,
)
from sqlalchemy.dialects import postgresql

from worker.errors import IdempotencyConflictError, JobNotFoundError, QueueFullError
from worker.records import FINISHED, LANES, UNFINISHED, Claim, Failure, JobRecord, Lane, Status
from worker.store import queries, turns
from worker.store.database import AnyRow, Database
from worker.store.formats import FORMAT_VERSION, pack, unpack
from worker.store.tables import NOW, job_requests, jobs

MOST_ATTEMPTS = 3

# More submissions than this are never in progress at once: each holds a connection.
_RACE_MARGIN = 200

_QUEUED = select(func.count()).where(jobs.c.owner == bindparam("owner"), jobs.c.status == "queued")
_INSERT_REQUEST = insert(job_requests)
_REQUEST = select(job_requests.c.request).where(job_requests.c.job_id == bindparam("job_id"))
_ITS_REQUEST = (
    select(job_requests.c.request)
    .where(job_requests.c.job_id == literal_column("jobs.id"))
    .label("request")
)
_CLAIM = {
    lane: update(jobs)
    .where(jobs.c.id == turns.next_job(lane))
    .values(
        status="running",
        attempts=jobs.c.attempts + 1,
        fence=jobs.c.fence + 1,
        started_at=NOW,
        lease_expires_at=NOW + bindparam("lease_seconds"),
        progress_message="Starting",
    )
    .returning(
        *jobs.c["id", "owner", "kind", "attempts", "fence", "request_format"],
        *queries.RESULT,
        _ITS_REQUEST,
    )
    for lane in LANES
}
_HELD = (
    (jobs.c.id == bindparam("job_id"))
    & (jobs.c.status == "running")
    & (jobs.c.fence == bindparam("claim_fence"))
)
_HOLDS = select(jobs.c.id).where(_HELD)
_RENEW = update(jobs).where(_HELD).values(lease_expires_at=NOW + bindparam("lease_seconds"))
_FINISH = update(jobs).where(_HELD).values(finished_at=NOW, lease_expires_at=None)
_UNLEASED = {"lease_expires_at": None, "progress_fraction": 0.0}
_TO_BEGIN_AGAIN = "Interrupted, and waiting to begin again"
_NEW = {
    **_UNLEASED,
    "status": "queued",
    "progress_message": "",
    "attempts": 0,
    "fence": 0,
    "request_format": FORMAT_VERSION,
}


def submit(
    database: Database,
    owner: str,
    kind: str,
    name: str | None,
    request_json: bytes,
    idempotency_key: str | None,
    max_queued_jobs: int,
) -> tuple[JobRecord, bool]:
    """The job, and whether it is new rather than the earlier one with this idempotency key."""
    job_id = str(uuid.uuid4())
    values = {"id": job_id, "owner": owner, "kind": kind, "name": name}
    values |= _digests(owner, kind, request_json, idempotency_key)
    stored = {"job_id": job_id, "request": pack(request_json)}

    def admit(link: Connection) -> AnyRow:
        if _has_room(database, link, owner, max_queued_jobs):
            row = link.execute(_insert_job(database), values).first()
            if row is not None:
                link.execute(_INSERT_REQUEST, stored)
                return row
        # The id itself is found if a connection broke after the commit and this is the repeat.
        same = jobs.c.id == job_id
        if idempotency_key is not None:
            same |= jobs.c.idempotency_digest == values["idempotency_digest"]
        columns = (*queries.SUMMARY, *queries.RESULT, jobs.c.request_digest, jobs.c.request_format)
        earlier = link.execute(select(*columns).where(same)).first()
        if earlier is None:
            raise QueueFullError(max_queued_jobs)
        is_same_text = earlier.request_digest == values["request_digest"]
        if not is_same_text and not _has_request(link, earlier, kind, request_json):
            raise IdempotencyConflictError
        return earlier

    row = None
    if not database.is_sqlite:
        at_once = {**values, **stored, "room": max_queued_jobs - _RACE_MARGIN}
        row = database.run(lambda link: link.execute(_admit_at_once(), at_once).first())
    record = queries.record_of(row or database.transact(admit))
    return record, record.id == job_id


def claim(database: Database, lane: Lane, lease_seconds: float) -> Claim | None:
    """Take the job whose turn it is. None if none waits, which makes a spare message harmless."""
    parameters = {"lease_seconds": lease_seconds}

    def take(link: Connection) -> AnyRow | None:
        job = link.execute(_CLAIM[lane], parameters).first()
        if job is not None:
            link.execute(turns.NOTE_TURN, {"owner": job.owner, "lane": lane})
        return job

    if database.is_sqlite:
        job = database.transact(take)
    else:
        job = database.run(lambda link: link.execute(_claim_at_once(lane), parameters).first())
    if job is None:
        return None
    kept = job.result and unpack(job.result, job.result_format)
    request_json = unpack(job.request, job.request_format)
    return Claim(job.id, job.kind, job.attempts, job.fence, request_json, kept)


def holds(database: Database, claim: Claim) -> bool:
    return bool(database.read(_HOLDS, _held(claim)))


def renew(
    database: Database,
    claim: Claim,
    lease_seconds: float,
    fraction: float,
    message: str,
    best_json: bytes | None,
) -> bool:
    """Extend the lease and record the progress. False if the claim has ended."""
    values = {"progress_fraction": fraction, "progress_message": _storable(message)}
    parameters = {**_held(claim), **values, **_result(best_json), "lease_seconds": lease_seconds}
    return database.write(_RENEW, parameters) == 1


def finish(
    database: Database, claim: Claim, result_json: bytes | None, failure: Failure | None
) -> bool:
    """End the job. A failure keeps the best so far. False if the claim has ended."""
    values: dict[str, Any] = {"status": "succeeded", "progress_fraction": 1.0}
    if failure is not None:
        detail = _storable(failure.detail)
        values = {"status": "failed", "error_code": failure.code, "error_detail": detail}
    parameters = {**_held(claim), **values, **_result(result_json), "progress_message": ""}
    return database.write(_FINISH, parameters) == 1


def hand_back(database: Database, claim: Claim) -> bool:
    """Return the job to the queue without using up an attempt."""
    values = {**_UNLEASED, "status": "queued", "attempts": jobs.c.attempts - 1, "started_at": None}
    values["progress_message"] = _TO_BEGIN_AGAIN
    return database.write(update(jobs).where(_HELD).values(values), _held(claim)) == 1


def abandon(database: Database, claim: Claim, cause: str) -> Status | None:
    """Give up an attempt that crashed. Gives the job's new status, if the claim held."""
    statement = _give_up(_HELD, cause)
    rows = database.run(lambda link: link.execute(statement, _held(claim)).all())
    return rows[0].status if rows else None


def expire(database: Database) -> Sequence[AnyRow]:
    """Give up the attempts whose leases ran out. Gives the id and new status of each job."""
    expired = (jobs.c.status == "running") & (jobs.c.lease_expires_at < NOW)
    # Looking first spares SQLite a write lock at every sweep.
    if not database.read(select(jobs.c.id).where(expired).limit(1)):
        return []
    statement = _give_up(expired, "its worker stopped responding")
    return database.run(lambda link: link.execute(statement).all())


def cancel(database: Database, owner: str, job_id: str) -> bool:
    """False if there was nothing to cancel. A worker finds its claim ended, and stops the solve."""
    statement = (
        update(jobs)
        .where(queries.OWNED, jobs.c.status.in_(UNFINISHED))
        .values(status="cancelled", finished_at=NOW, lease_expires_at=None, progress_message="")
    )
    return database.write(statement, queries.owned(owner, job_id)) == 1


def remove(database: Database, owner: str, job_id: str) -> None:
    if not database.write(delete(jobs).where(queries.OWNED), queries.owned(owner, job_id)):
        raise JobNotFoundError


def remove_finished(database: Database, older_than_seconds: float, limit: int) -> int:
    """Remove up to `limit` jobs that ended that long ago."""
    cutoff = NOW - older_than_seconds
    # The condition on `created_at` follows from the last one, and lets an index do the work.
    old = select(jobs.c.id).where(
        jobs.c.status.in_(FINISHED), jobs.c.created_at < cutoff, jobs.c.finished_at < cutoff
    )
    ids = [row.id for row in database.read(old.limit(limit))]
    return database.write(delete(jobs).where(jobs.c.id.in_(ids))) if ids else 0


def _has_request(link: Connection, job: AnyRow, kind: str, request_json: bytes) -> bool:
    """Whether the job has this request, with the fields in the order of an earlier release."""
    stored = link.execute(_REQUEST, {"job_id": job.id}).scalar()
    if job.kind != kind or stored is None:
        return False
    earlier = unpack(stored, job.request_format)
    return len(earlier) == len(request_json) and json.loads(earlier) == json.loads(request_json)


def _has_room(database: Database, link: Connection, owner: str, limit: int) -> bool:
    queued: int = link.execute(_QUEUED, {"owner": owner}).scalar_one()
    if not database.is_sqlite and limit - _RACE_MARGIN <= queued < limit:
        # Near the limit an owner's submissions take turns, so that racing ones cannot pass it.
        link.execute(select(func.pg_advisory_xact_lock(func.hashtext(owner))))
        queued = link.execute(_QUEUED, {"owner": owner}).scalar_one()
    return queued < limit


@lru_cache(maxsize=4)
def _insert_job(database: Database) -> Executable:
    statement = database.insert(jobs).values(**_NEW, created_at=NOW)
    return statement.on_conflict_do_nothing().returning(*queries.SUMMARY)


@cache
def _admit_at_once() -> Executable:
    """For PostgreSQL: a new job in one round trip. No row near the limit, or for a repeat."""
    given = ("id", "owner", "kind", "name", "idempotency_digest", "request_digest")
    columns: dict[str, ColumnElement[Any]] = {
        **{name: bindparam(name, type_=Text) for name in given},
        **{name: literal(value, jobs.c[name].type) for name, value in _NEW.items()},
        "created_at": NOW,
    }
    new = select(*columns.values()).where(_QUEUED.scalar_subquery() < bindparam("room"))
    statement = postgresql.insert(jobs).from_select(list(columns), new).on_conflict_do_nothing()
    job = statement.returning(*queries.SUMMARY).cte("job")
    request = select(job.c.id, bindparam("request", type_=LargeBinary))
    return select(job).add_cte(_INSERT_REQUEST.from_select(["job_id", "request"], request).cte())


@cache
def _claim_at_once(lane: Lane) -> Executable:
    """For PostgreSQL, where a transaction would let a frozen worker hold up the others."""
    job = _CLAIM[lane].cte("job")
    return select(job).add_cte(turns.note_turn_of(job.c.owner, lane).cte())


def _give_up(which: ColumnElement[bool], cause: str) -> Executable:
    detail = f"The job was tried {MOST_ATTEMPTS} times without an answer. The last time, {cause}."
    last = jobs.c.attempts >= MOST_ATTEMPTS
    return (
        update(jobs)
        .where(which)
        .values(
            **_UNLEASED,
            status=case((last, "failed"), else_="queued"),
            progress_message=case((last, ""), else_=_TO_BEGIN_AGAIN),
            started_at=case((last, jobs.c.started_at)),
            finished_at=case((last, NOW)),
            error_code=case((last, literal("crashed"))),
            error_detail=case((last, literal(detail))),
        )
        .returning(jobs.c.id, jobs.c.status)
    )


def _digests(owner: str, kind: str, request_json: bytes, key: str | None) -> dict[str, str | None]:
    if key is None:
        return {"idempotency_digest": None, "request_digest": None}
    request = hashlib.sha256(f"{kind}\n".encode())
    request.update(request_json)
    return {
        "idempotency_digest": hashlib.sha256(f"{owner}\n{key}".encode()).hexdigest(),
        "request_digest": request.hexdigest(),
    }


def _held(claim: Claim) -> dict[str, Any]:
    return {"job_id": claim.job_id, "claim_fence": claim.fence}


def _result(result_json: bytes | None) -> dict[str, Any]:
    if result_json is None:
        return {}
    return {"result": pack(result_json), "result_format": FORMAT_VERSION}


def _storable(text: str) -> str:
    """PostgreSQL refuses NUL, and neither database takes half of a surrogate pair."""
    return text[:4_000].replace("\0", " ").encode(errors="replace").decode()

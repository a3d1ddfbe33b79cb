"""The order of the queue: keys take turns, and each key's jobs go in order of arrival.

In each lane, the next job is the oldest of the key whose last start lies furthest back.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from sqlalchemy import (
    ColumnElement,
    Executable,
    FromClause,
    ScalarSelect,
    bindparam,
    func,
    literal,
    select,
)
from sqlalchemy.dialects import postgresql

from worker.records import LANES, QUICK_KIND, JobRecord, Lane, lane_of
from worker.store.database import AnyRow, Database
from worker.store.formats import FORMAT_VERSION
from worker.store.tables import NOW, jobs, turns

_waiting = jobs.alias("waiting")
_LAST_TURN = func.coalesce(turns.c.taken_at, 0.0)

NOTE_TURN = turns.insert().prefix_with("OR REPLACE").values(taken_at=NOW)
"""For SQLite: sends an `owner` to the back of a `lane`."""


def next_job(lane: Lane) -> ScalarSelect[str]:
    """The id of the job whose turn it is. Workers that ask together get different jobs."""
    return (
        select(_waiting.c.id)
        .select_from(_with_turns(lane))
        .where(_is_waiting(lane))
        .order_by(_LAST_TURN, _waiting.c.created_at)
        .limit(1)
        .with_for_update(of=_waiting, skip_locked=True)
        .scalar_subquery()
    )


def note_turn_of(owner: ColumnElement[str], lane: Lane) -> postgresql.Insert:
    """As NOTE_TURN, for PostgreSQL and the owner that another statement gives."""
    turn = select(owner, literal(lane), NOW)
    statement = postgresql.insert(turns).from_select(["owner", "lane", "taken_at"], turn)
    return statement.on_conflict_do_update(index_elements=["owner", "lane"], set_={"taken_at": NOW})


def with_place(database: Database, owner: str, job: JobRecord) -> JobRecord:
    """The job, with the number of jobs ahead of it if it is queued."""
    if job.status != "queued":
        return job
    lines = database.read(_lines(lane_of(job.kind)), {"job_id": job.id})
    own_ahead = sum(line.earlier for line in lines if line.owner == owner)
    return replace(job, jobs_ahead=_ahead(lines, owner, own_ahead))


def with_places(database: Database, owner: str, records: Sequence[JobRecord]) -> list[JobRecord]:
    """As `with_place`, for many jobs in a few queries."""
    places: dict[str, int] = {}
    for lane in LANES:
        wanted = {job.id for job in records if job.status == "queued" and lane_of(job.kind) == lane}
        if wanted:
            # One that has started since it was read has none ahead.
            places |= dict.fromkeys(wanted, 0)
            lines = database.read(_lines(lane), {"job_id": ""})
            own = select(_waiting.c.id).where(_is_waiting(lane), _waiting.c.owner == owner)
            for own_ahead, row in enumerate(database.read(own.order_by(_waiting.c.created_at))):
                if row.id in wanted:
                    places[row.id] = _ahead(lines, owner, own_ahead)
    return [replace(job, jobs_ahead=places.get(job.id)) for job in records]


def _ahead(lines: Sequence[AnyRow], owner: str, own_ahead: int) -> int:
    """Each key starts one job a round, and those before the owner start one more."""
    owners = [line.owner for line in lines]
    place = owners.index(owner) if owner in owners else 0
    return sum(min(line.jobs, own_ahead + (index < place)) for index, line in enumerate(lines))


@cache
def _lines(lane: Lane) -> Executable:
    """For each key in the order of its turn: its jobs, and those that came before `job_id`."""
    created_at = select(jobs.c.created_at).where(jobs.c.id == bindparam("job_id")).scalar_subquery()
    earlier = func.count().filter(_waiting.c.created_at < created_at)
    return (
        select(_waiting.c.owner, func.count().label("jobs"), earlier.label("earlier"))
        .select_from(_with_turns(lane))
        .where(_is_waiting(lane))
        .group_by(_waiting.c.owner)
        .order_by(func.max(_LAST_TURN), func.min(_waiting.c.created_at))
    )


def _with_turns(lane: Lane) -> FromClause:
    return _waiting.outerjoin(turns, (turns.c.owner == _waiting.c.owner) & (turns.c.lane == lane))


def _is_waiting(lane: Lane) -> ColumnElement[bool]:
    is_quick = _waiting.c.kind == QUICK_KIND
    return (
        (_waiting.c.status == "queued")
        & (is_quick if lane == "quick" else ~is_quick)
        & (_waiting.c.request_format <= FORMAT_VERSION)
    )

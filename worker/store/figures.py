"""What operators watch: live workers, the backlog and solve times.

They are kept in the database so that every replica of the service reports the same.
"""

import socket
from collections.abc import Sequence
from functools import lru_cache

from sqlalchemy import Executable, delete, func, select

from worker.records import UNFINISHED
from worker.store.database import AnyRow, Database
from worker.store.tables import NOW, jobs, solve_times, workers

BUCKET_SECONDS = (0.01, 0.1, 0.5, 1.0, 5.0, 10.0, 30.0, 60.0, 300.0, 1_800.0, 3_600.0)
_BEYOND_SECONDS = 1e9


def announce_worker(database: Database, worker_id: str, alive_seconds: float) -> None:
    alive = {"alive_until": NOW + alive_seconds}
    statement = database.insert(workers).values(id=worker_id, host=socket.gethostname(), **alive)
    database.write(statement.on_conflict_do_update(index_elements=["id"], set_=alive))


def withdraw_worker(database: Database, worker_id: str) -> None:
    database.write(delete(workers).where(workers.c.id == worker_id))


def forget_dead_workers(database: Database) -> None:
    database.write(delete(workers).where(workers.c.alive_until < NOW))


def live_worker_hosts(database: Database) -> list[str]:
    """One entry for each worker process."""
    rows = database.read(select(workers.c.host).where(workers.c.alive_until >= NOW))
    return [row.host for row in rows]


def backlog(database: Database) -> Sequence[AnyRow]:
    """Rows of status, kind, jobs and oldest_seconds, for the unfinished jobs."""
    oldest_seconds = (NOW - func.min(jobs.c.created_at)).label("oldest_seconds")
    return database.read(
        select(jobs.c.status, jobs.c.kind, func.count().label("jobs"), oldest_seconds)
        .where(jobs.c.status.in_(UNFINISHED))
        .group_by(jobs.c.status, jobs.c.kind)
    )


def record_solve_time(database: Database, kind: str, seconds: float) -> None:
    bucket = next((bound for bound in BUCKET_SECONDS if seconds <= bound), _BEYOND_SECONDS)
    values = {"kind": kind, "up_to_seconds": bucket, "solves": 1, "total_seconds": seconds}
    database.write(_add_solve(database), values)


def solve_time_buckets(database: Database) -> Sequence[AnyRow]:
    return database.read(select(solve_times))


@lru_cache(maxsize=4)
def _add_solve(database: Database) -> Executable:
    statement = database.insert(solve_times)
    return statement.on_conflict_do_update(
        index_elements=["kind", "up_to_seconds"],
        set_={
            "solves": solve_times.c.solves + 1,
            "total_seconds": solve_times.c.total_seconds + statement.excluded.total_seconds,
        },
    )

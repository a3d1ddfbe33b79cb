"""The schema that the migrations produce.

Times are seconds since 1970 on the database's clock, so leases do not depend on the clocks of the
workers.
"""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
)
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement

metadata = MetaData()

jobs = Table(
    "jobs",
    metadata,
    Column("id", Text, primary_key=True),
    Column("owner", Text, nullable=False),
    Column("kind", Text, nullable=False),
    Column("name", Text),
    Column("status", Text, nullable=False),
    Column("progress_fraction", Double, nullable=False),
    Column("progress_message", Text, nullable=False),
    Column("attempts", Integer, nullable=False),
    # Counts claims. Unlike `attempts` it never goes down, so no two claims share a number.
    Column("fence", Integer, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("started_at", Double),
    Column("finished_at", Double),
    Column("lease_expires_at", Double),
    Column("idempotency_digest", Text),
    Column("request_digest", Text),
    Column("error_code", Text),
    Column("error_detail", Text),
    Column("request_format", Integer, nullable=False),
    Column("result_format", Integer),
    # In this row, so that one statement ends a job and a frozen worker can hold no lock.
    Column("result", LargeBinary),
    Index("jobs_by_owner", "owner", "created_at", "id"),
    Index("jobs_by_owner_and_kind", "owner", "kind", "created_at", "id"),
    Index("jobs_by_owner_and_status", "owner", "status", "created_at", "id"),
    Index("jobs_by_owner_kind_and_status", "owner", "kind", "status", "created_at", "id"),
    Index("jobs_by_status", "status", "created_at"),
    Index("jobs_by_idempotency_key", "idempotency_digest", unique=True),
)

# Apart from `jobs`, because SQLite rewrites a whole row at each heartbeat.
job_requests = Table(
    "job_requests",
    metadata,
    Column("job_id", Text, ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
    Column("request", LargeBinary, nullable=False),
)

workers = Table(
    "workers",
    metadata,
    Column("id", Text, primary_key=True),
    Column("host", Text, nullable=False),
    Column("alive_until", Double, nullable=False),
)

# A histogram that outlives the jobs, as Prometheus expects of a counter.
solve_times = Table(
    "solve_times",
    metadata,
    Column("kind", Text, primary_key=True),
    Column("up_to_seconds", Double, primary_key=True),
    Column("solves", BigInteger, nullable=False),
    Column("total_seconds", Double, nullable=False),
)


class _Now(FunctionElement[float]):
    type = Double()
    inherit_cache = True


@compiles(_Now, "postgresql")
def _postgresql_now(*_: Any, **__: Any) -> str:
    return "date_part('epoch', statement_timestamp())"


@compiles(_Now, "sqlite")
def _sqlite_now(*_: Any, **__: Any) -> str:
    # Registered on each connection. SQLite's own clock is too coarse to order jobs.
    return "unix_time()"


NOW = _Now()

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
    Index("jobs_by_owner_and_name", "owner", "name", "created_at", "id"),
    Index("jobs_by_owner_and_end", "owner", "finished_at", "id"),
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

# When a job of each key last started.
turns = Table(
    "turns",
    metadata,
    Column("owner", Text, primary_key=True),
    Column("lane", Text, primary_key=True),
    Column("taken_at", Double, nullable=False),
)

# The entries of FIELDPLAN_WEBHOOKS, without their addresses and secrets. No owner means all.
receivers = Table(
    "receivers",
    metadata,
    Column("id", Text, primary_key=True),
    Column("number", Integer, nullable=False),
    Column("owner", Text),
    Column("failures", BigInteger, nullable=False),
    Column("given_up", BigInteger, nullable=False),
)

# The trigger `add_deliveries` adds a row for each receiver when a job gets its `finished_at`. So
# the statement that ends a job also stores its webhooks, in whichever process it runs. The rows
# copy what they need, since the job may be deleted before they are sent.
deliveries = Table(
    "deliveries",
    metadata,
    Column("receiver", Text, primary_key=True),
    Column("job_id", Text, primary_key=True),
    Column("kind", Text, nullable=False),
    Column("name", Text),
    Column("status", Text, nullable=False),
    Column("finished_at", Double, nullable=False),
    Column("failures", Integer, nullable=False),
    Column("due_at", Double, nullable=False),
    Index("deliveries_by_due_time", "receiver", "due_at"),
)

# Holds a row only for the moment in which it is tested whether the database can grow again.
space_probes = Table("space_probes", metadata, Column("filler", LargeBinary, nullable=False))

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

"""Jobs, their requests, live workers and solve times."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "jobs",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("owner", sa.Text, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("name", sa.Text),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("progress_fraction", sa.Double, nullable=False),
        sa.Column("progress_message", sa.Text, nullable=False),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("fence", sa.Integer, nullable=False),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("started_at", sa.Double),
        sa.Column("finished_at", sa.Double),
        sa.Column("lease_expires_at", sa.Double),
        sa.Column("idempotency_digest", sa.Text),
        sa.Column("request_digest", sa.Text),
        sa.Column("error_code", sa.Text),
        sa.Column("error_detail", sa.Text),
        sa.Column("request_format", sa.Integer, nullable=False),
        sa.Column("result_format", sa.Integer),
        sa.Column("result", sa.LargeBinary),
    )
    op.create_index("jobs_by_owner", "jobs", ["owner", "created_at", "id"])
    op.create_index("jobs_by_owner_and_kind", "jobs", ["owner", "kind", "created_at", "id"])
    op.create_index("jobs_by_owner_and_status", "jobs", ["owner", "status", "created_at", "id"])
    op.create_index(
        "jobs_by_owner_kind_and_status", "jobs", ["owner", "kind", "status", "created_at", "id"]
    )
    op.create_index("jobs_by_status", "jobs", ["status", "created_at"])
    op.create_index("jobs_by_idempotency_key", "jobs", ["idempotency_digest"], unique=True)
    op.create_table(
        "job_requests",
        sa.Column(
            "job_id", sa.Text, sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True
        ),
        sa.Column("request", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "workers",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("host", sa.Text, nullable=False),
        sa.Column("alive_until", sa.Double, nullable=False),
    )
    op.create_table(
        "solve_times",
        sa.Column("kind", sa.Text, primary_key=True),
        sa.Column("up_to_seconds", sa.Double, primary_key=True),
        sa.Column("solves", sa.BigInteger, nullable=False),
        sa.Column("total_seconds", sa.Double, nullable=False),
    )

"""Finding jobs by name and by their end, the keys' turns, webhooks, and the test for disk space."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_HAS_ENDED = "OLD.finished_at IS NULL AND NEW.finished_at IS NOT NULL"
_ADD_DELIVERIES = """
    INSERT INTO deliveries (receiver, job_id, kind, name, status, finished_at, failures, due_at)
    SELECT id, NEW.id, NEW.kind, NEW.name, NEW.status, NEW.finished_at, 0, NEW.finished_at
    FROM receivers WHERE owner IS NULL OR owner = NEW.owner;
"""


def upgrade() -> None:
    op.create_index("jobs_by_owner_and_name", "jobs", ["owner", "name", "created_at", "id"])
    op.create_index("jobs_by_owner_and_end", "jobs", ["owner", "finished_at", "id"])
    op.create_table(
        "turns",
        sa.Column("owner", sa.Text, primary_key=True),
        sa.Column("lane", sa.Text, primary_key=True),
        sa.Column("taken_at", sa.Double, nullable=False),
    )
    op.create_table("space_probes", sa.Column("filler", sa.LargeBinary, nullable=False))
    op.create_table(
        "receivers",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("number", sa.Integer, nullable=False),
        sa.Column("owner", sa.Text),
        sa.Column("failures", sa.BigInteger, nullable=False),
        sa.Column("given_up", sa.BigInteger, nullable=False),
    )
    op.create_table(
        "deliveries",
        sa.Column("receiver", sa.Text, primary_key=True),
        sa.Column("job_id", sa.Text, primary_key=True),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("name", sa.Text),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("finished_at", sa.Double, nullable=False),
        sa.Column("failures", sa.Integer, nullable=False),
        sa.Column("due_at", sa.Double, nullable=False),
    )
    op.create_index("deliveries_by_due_time", "deliveries", ["receiver", "due_at"])

    trigger = (
        "CREATE TRIGGER add_deliveries AFTER UPDATE OF finished_at ON jobs "
        f"FOR EACH ROW WHEN ({_HAS_ENDED})"
    )
    if op.get_bind().dialect.name == "sqlite":
        op.execute(f"{trigger} BEGIN {_ADD_DELIVERIES} END")
    else:
        op.execute(
            "CREATE FUNCTION add_deliveries() RETURNS trigger LANGUAGE plpgsql "
            f"AS $$ BEGIN {_ADD_DELIVERIES} RETURN NULL; END $$"
        )
        op.execute(f"{trigger} EXECUTE FUNCTION add_deliveries()")

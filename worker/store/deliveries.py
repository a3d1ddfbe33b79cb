"""The webhooks that are still to be sent. `tables.py` says how they come to be stored."""

from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import ColumnElement, Connection, bindparam, delete, func, select, update

from worker.store.database import AnyRow, Database
from worker.store.tables import NOW, deliveries, receivers

_KEPT_WITHOUT_RECEIVER_SECONDS = 7 * 86_400

_IS_DUE = (deliveries.c.receiver == bindparam("receiver_id")) & (deliveries.c.due_at <= NOW)
_DUE = (
    select(deliveries.c.job_id)
    .where(_IS_DUE)
    .order_by(deliveries.c.due_at)
    .limit(bindparam("most"))
)
_TAKE = (
    update(deliveries)
    .where(_IS_DUE, deliveries.c.job_id.in_(bindparam("job_ids", expanding=True)))
    .values(due_at=NOW + bindparam("hold_seconds"))
    .returning(*(column for column in deliveries.c if column.name != "due_at"))
)


@dataclass(frozen=True, slots=True)
class Delivery:
    """The news of one job's end, for one receiver."""

    receiver: str
    job_id: str
    kind: str
    name: str | None
    status: str
    finished_at: float
    failures: int


def register(database: Database, wanted: Sequence[tuple[str, str | None]]) -> None:
    """Make these the receivers: each an id, with the owner whose jobs it hears of, or None."""
    stored = select(receivers.c.id, receivers.c.owner).order_by(receivers.c.number)
    # Looking first lets the service start on a full disk.
    if [tuple(row) for row in database.read(stored)] == list(wanted):
        return

    def replace(link: Connection) -> None:
        link.execute(delete(receivers).where(receivers.c.id.not_in(dict(wanted))))
        for number, (name, owner) in enumerate(wanted, start=1):
            values = {"id": name, "number": number, "owner": owner, "failures": 0, "given_up": 0}
            statement = database.insert(receivers).values(values)
            renumbered = {"number": number}
            link.execute(statement.on_conflict_do_update(index_elements=["id"], set_=renumbered))

    database.transact(replace)


def take_due(database: Database, receiver: str, most: int, hold_seconds: float) -> list[Delivery]:
    """Deliveries that no other process will take within these seconds."""
    due = database.read(_DUE, {"receiver_id": receiver, "most": most})
    if not due:
        return []
    job_ids = [row.job_id for row in due]
    parameters = {"receiver_id": receiver, "job_ids": job_ids, "hold_seconds": hold_seconds}
    rows = database.run(lambda link: link.execute(_TAKE, parameters).all())
    return [Delivery(**row._asdict()) for row in rows]


def complete(database: Database, delivery: Delivery) -> None:
    database.write(delete(deliveries).where(_this(delivery)))


def fail(database: Database, delivery: Delivery, retry_seconds: float | None) -> None:
    """Count a failure, and make the delivery due after these seconds. With None it is given up."""

    def record(link: Connection) -> None:
        counts = {"failures": receivers.c.failures + 1}
        if retry_seconds is None:
            counts["given_up"] = receivers.c.given_up + 1
            link.execute(delete(deliveries).where(_this(delivery)))
        else:
            later = {"failures": delivery.failures + 1, "due_at": NOW + retry_seconds}
            link.execute(update(deliveries).where(_this(delivery)).values(later))
        link.execute(update(receivers).where(receivers.c.id == delivery.receiver).values(counts))

    database.transact(record)


def forget_orphans(database: Database) -> None:
    """Drop the deliveries of a receiver that was removed, once it has had time to come back."""
    is_old = deliveries.c.due_at < NOW - _KEPT_WITHOUT_RECEIVER_SECONDS
    is_orphan = deliveries.c.receiver.not_in(select(receivers.c.id))
    database.write(delete(deliveries).where(is_old, is_orphan))


def counts_by_receiver(database: Database) -> Sequence[AnyRow]:
    """Rows of number, pending, failures and given_up."""
    pending = select(func.count()).where(deliveries.c.receiver == receivers.c.id).label("pending")
    query = select(receivers.c.number, pending, receivers.c.failures, receivers.c.given_up)
    return database.read(query.order_by(receivers.c.number))


def _this(delivery: Delivery) -> ColumnElement[bool]:
    return (deliveries.c.receiver == delivery.receiver) & (deliveries.c.job_id == delivery.job_id)

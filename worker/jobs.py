"""The jobs of a deployment, as the routes use them."""

import asyncio
import logging
from contextlib import ExitStack, suppress
from typing import Self

from worker.errors import StartupError, StoreUnavailableError, StoreUnwritableError
from worker.monitoring import Readiness, check_readiness, render_metrics
from worker.periodic import Periodic
from worker.queue.broker import Broker
from worker.queue.publisher import Publisher
from worker.records import JobPage, JobQuery, JobRecord, lane_of
from worker.settings import JobSettings
from worker.store import deliveries, queries, schema, transitions, turns
from worker.store.database import Database
from worker.sweeper import SWEEP_SECONDS, Sweeper
from worker.waiting import Watcher

logger = logging.getLogger(__name__)


class Jobs:
    """Nothing is touched until the `with` block, which prepares the database and starts recovery.

    The methods block, except `wait`, and any thread may call them. `owner` is the name of an API
    key, or empty. They raise the errors of `worker.errors`.
    """

    def __init__(self, settings: JobSettings, *, sets_receivers: bool = True) -> None:
        """With `sets_receivers`, these settings decide who gets webhooks, for every process."""
        self.settings = settings
        self._sets_receivers = sets_receivers
        self.database = Database(settings.database)
        self.broker = Broker(settings)
        self.watcher = Watcher(self.database)
        self.publisher = Publisher(self.broker)
        self._undo = ExitStack()

    def __enter__(self) -> Self:
        sweeper = Sweeper(self.database, self.publisher, self.settings)
        with ExitStack() as undo:
            undo.callback(self.database.close)
            # A shared database is upgraded when its operator says so, a private file at once.
            schema.prepare(self.database, upgrade=self.database.is_sqlite)
            self.database.hold_reserve()
            self._prepare_webhooks(undo)
            undo.callback(self.watcher.join)
            sweeping = Periodic("sweeper", SWEEP_SECONDS, sweeper.sweep)
            for part in (self.watcher, self.publisher, sweeping):
                part.start()
                undo.callback(part.stop)
            self._undo = undo.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._undo.close()

    def _prepare_webhooks(self, undo: ExitStack) -> None:
        receivers = self.settings.webhooks
        if self._sets_receivers:
            try:
                deliveries.register(self.database, [(each.id, each.key) for each in receivers])
            except StoreUnavailableError as error:
                raise StartupError(f"Cannot store the receivers of webhooks. {error}") from None
        if receivers:
            # Imported here, so that only a process that sends webhooks loads an HTTP client.
            from worker.webhooks.sender import Sender

            sender = Sender(self.database, receivers)
            sender.start()
            undo.callback(sender.stop)

    def submit(
        self,
        owner: str,
        kind: str,
        name: str | None,
        request_json: bytes,
        idempotency_key: str | None = None,
    ) -> JobRecord:
        """Store a validated request, then tell the workers. A repeat gives the earlier job."""
        if fault := self.database.write_fault:
            # What room there is belongs to deletions, and to the jobs that were accepted.
            raise StoreUnwritableError(fault)
        limit = self.settings.max_queued_jobs
        job, is_new = transitions.submit(
            self.database, owner, kind, name, request_json, idempotency_key, limit
        )
        if is_new:
            logger.info("Job accepted", extra={"job_id": job.id, "kind": kind, "owner": owner})
            self.publisher.send_soon(lane_of(kind))
        # The job is accepted, and the client must learn its id whatever happens now.
        with suppress(StoreUnavailableError):
            return turns.with_place(self.database, owner, job)
        return job

    def get(self, owner: str, job_id: str, *, with_result: bool = True) -> JobRecord:
        job = queries.get(self.database, owner, job_id, with_result=with_result)
        return turns.with_place(self.database, owner, job)

    async def wait(self, owner: str, job_id: str, seconds: float) -> JobRecord:
        """The job as soon as it ends, or as it stands after these seconds or at shutdown."""
        job = await asyncio.to_thread(queries.get, self.database, owner, job_id, with_result=False)
        if not job.finished:
            await self.watcher.until_ended(job_id, seconds)
        return await asyncio.to_thread(self.get, owner, job_id)

    def request(self, owner: str, job_id: str) -> bytes:
        return queries.request(self.database, owner, job_id)

    def page(self, owner: str, wanted: JobQuery) -> JobPage:
        records, next_cursor = queries.page(self.database, owner, wanted)
        return JobPage(turns.with_places(self.database, owner, records), next_cursor)

    def cancel(self, owner: str, job_id: str) -> JobRecord:
        """End the job, keeping its best result so far. One that has ended stays as it is."""
        if transitions.cancel(self.database, owner, job_id):
            logger.info("Job cancelled", extra={"job_id": job_id})
            self.watcher.wake(job_id)
        return self.get(owner, job_id)

    def delete(self, owner: str, job_id: str) -> None:
        try:
            transitions.remove(self.database, owner, job_id)
        except StoreUnwritableError:
            # That failure has freed the reserve.
            transitions.remove(self.database, owner, job_id)
        logger.info("Job deleted", extra={"job_id": job_id})
        self.watcher.wake(job_id)

    def readiness(self) -> Readiness:
        return check_readiness(self.database, self.publisher)

    def metrics(self) -> bytes:
        """In Prometheus's text format."""
        return render_metrics(self.database)

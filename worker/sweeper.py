"""Recovery. Every process sweeps, and sweeps that overlap do no harm."""

import logging
import time
from contextlib import suppress

from worker.errors import StoreUnavailableError
from worker.queue.publisher import BrokerUnavailableError, Publisher
from worker.records import LANES, lane_of
from worker.settings import JobSettings
from worker.store import deliveries, figures, queries, transitions
from worker.store.database import Database

logger = logging.getLogger(__name__)

SWEEP_SECONDS = 1.0
_HOUSEKEEPING_SECONDS = 60.0
_BATCH = 500


class Sweeper:
    """Requeues jobs whose worker is gone, replaces lost messages and removes old jobs."""

    def __init__(self, database: Database, publisher: Publisher, settings: JobSettings) -> None:
        self._database = database
        self._publisher = publisher
        self._settings = settings
        self._expire_from = 0.0
        self._housekeeping_due = 0.0

    def sweep(self) -> None:
        self._database.test_for_room()
        try:
            self._expire_leases()
            with suppress(BrokerUnavailableError):
                self._replace_messages()
            self._keep_house()
        except StoreUnavailableError:
            # Workers could not renew their leases meanwhile, so they get time to do it.
            self._expire_from = time.monotonic() + self._settings.lease_seconds

    def _expire_leases(self) -> None:
        if time.monotonic() >= self._expire_from:
            for job_id, status in transitions.expire(self._database):
                logger.warning("Lease expired", extra={"job_id": job_id, "status": status})

    def _replace_messages(self) -> None:
        """Publish until each lane has as many messages as queued jobs. A spare one does no harm."""
        queued = queries.queued_by_kind(self._database)
        for lane in LANES:
            if jobs := sum(count for kind, count in queued.items() if lane_of(kind) == lane):
                for _ in range(min(jobs - self._publisher.waiting_messages(lane), _BATCH)):
                    self._publisher.send(lane)

    def _keep_house(self) -> None:
        if time.monotonic() < self._housekeeping_due:
            return
        figures.forget_dead_workers(self._database)
        deliveries.forget_orphans(self._database)
        pause_seconds = _HOUSEKEEPING_SECONDS
        if self._settings.retention_days is not None:
            retention_seconds = self._settings.retention_days * 86_400
            removed = transitions.remove_finished(self._database, retention_seconds, _BATCH)
            if removed:
                logger.info("Old jobs removed", extra={"jobs": removed})
            pause_seconds = 0 if removed == _BATCH else min(pause_seconds, retention_seconds)
        self._housekeeping_due = time.monotonic() + pause_seconds

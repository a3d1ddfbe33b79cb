"""A worker: it takes jobs from the queues, has them solved and records how they ended."""

import logging
import threading
import time
import uuid
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Self, TypeVar

from worker.errors import StoreUnavailableError
from worker.jobs import Jobs
from worker.periodic import Periodic
from worker.queue.slot import consume
from worker.records import LANES, Claim, Lane, lane_of
from worker.solving.lease import Lease
from worker.solving.pool import ChildPool
from worker.solving.process import (
    NO_PLACE_FOR_COMPILED_CODE,
    ChildExitedError,
    place_for_compiled_code,
    remove_abandoned_folders,
)
from worker.solving.supervisor import Answered, Crashed, Ending, Interrupted, watch
from worker.store import figures, transitions

logger = logging.getLogger(__name__)

Answer = TypeVar("Answer")

_STOP_SECONDS = 5.0


class Worker:
    """Works in the background during its `with` block, and then hands its running jobs back.

    It has `concurrency` slots for any job, and one more that only evaluations may use.
    """

    def __init__(self, jobs: Jobs) -> None:
        self._jobs = jobs
        self._database = jobs.database
        self._settings = jobs.settings
        self._id = str(uuid.uuid4())
        self._stopping = threading.Event()
        self._may_consume = threading.Event()
        self._slots = [
            threading.Thread(target=self._consume, args=[lanes], name="slot", daemon=True)
            for lanes in [("quick",), *[LANES] * self._settings.concurrency]
        ]
        self._pool = ChildPool(self._settings, most_children=len(self._slots))
        self._heartbeat = Periodic("heartbeat", self._settings.lease_seconds / 5, self._announce)

    def __enter__(self) -> Self:
        remove_abandoned_folders()
        if place_for_compiled_code(self._settings.data_dir) is None:
            logger.warning(NO_PLACE_FOR_COMPILED_CODE)
        self._pool.keep_spare()
        self._heartbeat.start()
        threading.Thread(target=self._get_ready, name="starter", daemon=True).start()
        for slot in self._slots:
            slot.start()
        logger.info("Worker started", extra={"concurrency": self._settings.concurrency})
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._pool.close()
        deadline = time.monotonic() + _STOP_SECONDS
        for slot in self._slots:
            slot.join(max(0.0, deadline - time.monotonic()))
        self._heartbeat.stop()
        with suppress(StoreUnavailableError):
            figures.withdraw_worker(self._database, self._id)
        logger.info("Worker stopped")

    def _get_ready(self) -> None:
        """Until it can start a job, a worker leaves the queue to any others."""
        try:
            if not self._settings.embedded:
                self._pool.await_warm_child(self._stopping)
        finally:
            self._may_consume.set()

    def _consume(self, lanes: Sequence[Lane]) -> None:
        self._may_consume.wait()
        consume(self._jobs.broker, lanes, self._run_next, self._stopping)

    def _announce(self) -> None:
        """A worker that can be given no job does not count as alive."""
        if self._jobs.publisher.reaches_broker():
            figures.announce_worker(self._database, self._id, self._settings.lease_seconds)

    def _run_next(self, lane: Lane) -> None:
        if self._stopping.is_set():
            return
        lease_seconds = self._settings.lease_seconds
        claim = self._insist(lambda: transitions.claim(self._database, lane, lease_seconds))
        if claim is None:
            logger.debug("Message ignored: no job is queued", extra={"lane": lane})
            return
        logger.info("Job started", extra=_log_fields(claim))
        started_at = time.monotonic()
        with Lease(self._database, claim, lease_seconds) as lease:
            try:
                ending = self._solve(claim, lease)
            except OSError as error:
                ending = Crashed(f"the worker could not run a process ({error.strerror})")
            self._record(claim, ending, time.monotonic() - started_at)

    def _solve(self, claim: Claim, lease: Lease) -> Ending:
        """On return nothing of the solve is still running."""
        pool, child = self._pool, self._pool.take(lane_of(claim.kind))
        ending: Ending = Interrupted()
        try:
            job = (claim.kind, claim.request_json)
            ending = watch(child, *job, lease, self._settings, self._stopping, pool.keep_spare)
        except ChildExitedError:
            ending = Crashed(child.cause_of_exit(), child.last_words())
        finally:
            reusable = isinstance(ending, Answered) and ending.child_is_reusable
            pool.give_back(child, reusable=reusable)
        return ending

    def _record(self, claim: Claim, ending: Ending, seconds: float) -> None:
        database = self._database
        fields = _log_fields(claim) | {"seconds": round(seconds, 3)}
        if isinstance(ending, Answered):
            with suppress(StoreUnavailableError):
                figures.record_solve_time(database, claim.kind, seconds)
            result_json, failure = ending.result_json, ending.failure
            if self._insist(lambda: transitions.finish(database, claim, result_json, failure)):
                self._jobs.watcher.wake(claim.job_id)
                if failure is None:
                    logger.info("Job succeeded", extra=fields)
                else:
                    fields |= {"code": failure.code, "cause": failure.detail, "trace": ending.trace}
                    logger.warning("Job failed", extra=fields)
                return
        # A child that dies during a shutdown was most likely ended by the same order.
        elif isinstance(ending, Crashed) and not self._stopping.is_set():
            cause = ending.cause
            if status := self._insist(lambda: transitions.abandon(database, claim, cause)):
                fields |= {"status": status, "cause": cause, "trace": ending.trace}
                logger.warning("Solve crashed", extra=fields)
                return
        elif self._insist(lambda: transitions.hand_back(database, claim)):
            logger.info("Job handed back", extra=fields)
            return
        logger.info("Solve dropped: the job is no longer this worker's", extra=fields)

    def _insist(self, write: Callable[[], Answer]) -> Answer | None:
        """Outlast an outage of the database. None if the worker is stopped first."""
        while True:
            try:
                return write()
            except StoreUnavailableError:
                if self._stopping.wait(0.5):
                    return None


def _log_fields(claim: Claim) -> dict[str, object]:
    return {"job_id": claim.job_id, "kind": claim.kind, "attempt": claim.attempt}

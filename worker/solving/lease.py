"""A running job's link to the database."""

import threading
import time
from contextlib import suppress
from types import TracebackType
from typing import Self

from worker.errors import StoreUnavailableError
from worker.records import Claim
from worker.store import transitions
from worker.store.database import Database

_TICK_SECONDS = 0.25


class Lease:
    """Renews the claim, stores progress, and notices a cancel.

    It has its own thread, so that a slow database cannot keep the supervisor from enforcing limits.
    """

    def __init__(self, database: Database, claim: Claim, lease_seconds: float) -> None:
        self.lost = False
        """The job was cancelled, deleted or given to another worker."""
        self.best_json = claim.kept_json
        self._database = database
        self._claim = claim
        self._lease_seconds = lease_seconds
        self._stored_progress = (0.0, "Starting")
        self._stored_best = claim.kept_json
        self.report(*self._stored_progress, b"")
        self._renewed_at = time.monotonic()
        self._ended = threading.Event()
        self._thread = threading.Thread(target=self._keep, name="lease", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: object, trace: TracebackType | None
    ) -> None:
        self._ended.set()
        self._thread.join()

    def report(self, fraction: float, message: str, best_json: bytes) -> None:
        prefix = "Began again: " if self._claim.is_restart else ""
        self._progress = (fraction, prefix + message)
        if best_json:
            self.best_json = best_json

    def _keep(self) -> None:
        while not self.lost and not self._ended.wait(_TICK_SECONDS):
            with suppress(StoreUnavailableError):
                self.lost = not self._touch()

    def _touch(self) -> bool:
        progress, best, now = self._progress, self.best_json, time.monotonic()
        new_best = None if best is self._stored_best else best
        patience_seconds = self._lease_seconds / 5
        if progress != self._stored_progress:
            patience_seconds = min(patience_seconds, 0.5)
        if new_best is None and now - self._renewed_at < patience_seconds:
            return transitions.holds(self._database, self._claim)
        held = transitions.renew(
            self._database, self._claim, self._lease_seconds, *progress, new_best
        )
        self._stored_progress, self._stored_best, self._renewed_at = progress, best, now
        return held

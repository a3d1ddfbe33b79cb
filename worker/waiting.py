"""Waiting for jobs to end. One query serves every waiting client, however many there are."""

import asyncio
import threading
import time
from contextlib import suppress

from worker.errors import StoreUnavailableError
from worker.store import queries
from worker.store.database import Database

_SHORTEST_PAUSE_SECONDS = 0.015
_LONGEST_PAUSE_SECONDS = 0.2

_Waiter = tuple[asyncio.AbstractEventLoop, asyncio.Event]


class Watcher:
    """Polls for the jobs that are waited for, and sleeps while there are none."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._waiters: dict[str, set[_Waiter]] = {}
        self._changed = threading.Condition()
        self._newest_at = 0.0
        self._stopped = False
        self._thread = threading.Thread(target=self._watch, name="watcher", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        """Wake all who wait, now and from now on."""
        with self._changed:
            self._stopped = True
            self._changed.notify()
            for job_id in list(self._waiters):
                self.wake(job_id)

    def join(self) -> None:
        self._thread.join(timeout=5)

    async def until_ended(self, job_id: str, seconds: float) -> None:
        ended = asyncio.Event()
        waiter = (asyncio.get_running_loop(), ended)
        with self._changed:
            if self._stopped:
                return
            now = time.monotonic()
            # Cut a long pause short, but let a stream of new waiters share the next query.
            if not self._waiters or now - self._newest_at > 10 * _SHORTEST_PAUSE_SECONDS:
                self._changed.notify()
            self._newest_at = now
            self._waiters.setdefault(job_id, set()).add(waiter)
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    await ended.wait()
        finally:
            with self._changed:
                others = self._waiters.get(job_id, set())
                others.discard(waiter)
                if not others:
                    self._waiters.pop(job_id, None)

    def wake(self, job_id: str) -> None:
        """For a job that is known to have ended."""
        with self._changed:
            waiters = self._waiters.pop(job_id, set())
        for loop, ended in waiters:
            with suppress(RuntimeError):  # The loop has closed.
                loop.call_soon_threadsafe(ended.set)

    def _watch(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiters or self._stopped)
                if not self._stopped:
                    # The delay stays within a tenth of the time that a client has waited.
                    pause = (time.monotonic() - self._newest_at) / 10
                    pause = min(max(pause, _SHORTEST_PAUSE_SECONDS), _LONGEST_PAUSE_SECONDS)
                    self._changed.wait(pause)
                if self._stopped:
                    return
                job_ids = set(self._waiters)
            with suppress(StoreUnavailableError):
                for job_id in job_ids - queries.unfinished_among(self._database, job_ids):
                    self.wake(job_id)

"""Sending the stored deliveries. Any number of processes may do it at once."""

import asyncio
import json
import logging
import ssl
import threading
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime

import httpx
from standardwebhooks import Webhook

from worker.errors import StoreUnavailableError
from worker.store import deliveries
from worker.store.database import Database
from worker.store.deliveries import Delivery
from worker.webhooks.receivers import Receiver

logger = logging.getLogger(__name__)

RETRY_SECONDS = (3, 10, 30, 120, 600, 1_800, 3_600, 7_200, 14_400, 28_800, 36_000)
"""The pause after each failure. They come to almost 26 hours."""

REPLY_SECONDS = 10.0
_RECORDING_SECONDS = 5.0
"""A delivery whose outcome is not stored this long after its time is up is sent again."""
_POLL_SECONDS = 0.25
_MOST_AT_ONCE = 16
"""For each receiver, in each process."""


class Sender:
    """Works in a thread of its own, in which no receiver waits for another."""

    def __init__(self, database: Database, receivers: Sequence[Receiver]) -> None:
        self._database = database
        self._receivers = receivers
        self._stopping = threading.Event()
        self._thread = threading.Thread(
            target=lambda: asyncio.run(self._serve_all()), name="webhooks", daemon=True
        )

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join(timeout=5)

    async def _serve_all(self) -> None:
        # The system's authorities, or SSL_CERT_FILE, so that an internal one can be trusted.
        authorities = ssl.create_default_context()
        limits = httpx.Limits(max_connections=None)
        async with httpx.AsyncClient(
            verify=authorities, limits=limits, timeout=None, trust_env=False
        ) as client:
            lines = [
                _Line(self._database, client, receiver, number)
                for number, receiver in enumerate(self._receivers, start=1)
            ]
            await asyncio.gather(*(line.serve(self._stopping) for line in lines))


class _Line:
    """The deliveries to one receiver."""

    def __init__(
        self, database: Database, client: httpx.AsyncClient, receiver: Receiver, number: int
    ) -> None:
        self._database = database
        self._client = client
        self._receiver = receiver
        self._number = number
        self._signer = Webhook(receiver.secret.get_secret_value())
        self._under_way: set[asyncio.Task[None]] = set()

    async def serve(self, stopping: threading.Event) -> None:
        while not stopping.is_set():
            room = _MOST_AT_ONCE - len(self._under_way)
            due = await self._take(room) if room else []
            for delivery in due:
                task = asyncio.create_task(self._deliver(delivery))
                self._under_way.add(task)
                task.add_done_callback(self._under_way.discard)
            if len(due) == room:
                await self._await_those_under_way(_POLL_SECONDS)
            else:
                await asyncio.sleep(_POLL_SECONDS)
        # Those that are cut off stay stored, and are sent again.
        await self._await_those_under_way(1)
        for task in self._under_way:
            task.cancel()

    async def _await_those_under_way(self, seconds: float) -> None:
        if self._under_way:
            await asyncio.wait(self._under_way, timeout=seconds)

    async def _take(self, most: int) -> list[Delivery]:
        hold_seconds = REPLY_SECONDS + _RECORDING_SECONDS
        try:
            return await asyncio.to_thread(
                deliveries.take_due, self._database, self._receiver.id, most, hold_seconds
            )
        except StoreUnavailableError:
            return []  # The database logs each outage once.

    async def _deliver(self, delivery: Delivery) -> None:
        cause = await self._post(delivery)
        attempt = delivery.failures + 1
        fields = {"job_id": delivery.job_id, "receiver": self._number, "attempt": attempt}
        with suppress(StoreUnavailableError):
            if cause is None:
                logger.info("Webhook delivered", extra=fields)
                await asyncio.to_thread(deliveries.complete, self._database, delivery)
                return
            pause = RETRY_SECONDS[attempt - 1] if attempt <= len(RETRY_SECONDS) else None
            if pause is None:
                logger.error("Webhook given up", extra=fields | {"cause": cause})
            else:
                fields |= {"cause": cause, "retry_seconds": pause}
                logger.warning("Webhook failed", extra=fields)
            await asyncio.to_thread(deliveries.fail, self._database, delivery, pause)

    async def _post(self, delivery: Delivery) -> str | None:
        """Why the receiver did not take it, or None if it did."""
        body = _body(delivery)
        message_id = f"msg_{delivery.job_id}"
        now = datetime.now(UTC)
        headers = {
            "content-type": "application/json",
            "user-agent": "fieldplan",
            "webhook-id": message_id,
            "webhook-timestamp": str(int(now.timestamp())),
            "webhook-signature": self._signer.sign(message_id, now, body),
        }
        url = self._receiver.url.get_secret_value()
        try:
            # One limit on the whole, which a reply that trickles in cannot stretch. Its body is
            # not read.
            async with (
                asyncio.timeout(REPLY_SECONDS),
                self._client.stream("POST", url, content=body, headers=headers) as reply,
            ):
                status = reply.status_code
        except TimeoutError:
            return f"no reply within {REPLY_SECONDS:g} s"
        except Exception as error:
            # httpx passes on some errors of the socket, of TLS and of host names as they are.
            return f"{type(error).__name__}: {error}"
        if reply.is_redirect:
            return f"status {status}; redirects are not followed"
        return None if reply.is_success else f"status {status}"


def _body(delivery: Delivery) -> str:
    ended = datetime.fromtimestamp(delivery.finished_at, UTC)
    event = {
        "type": "job.finished",
        "timestamp": ended.isoformat().replace("+00:00", "Z"),
        "data": {
            "id": delivery.job_id,
            "kind": delivery.kind,
            "name": delivery.name,
            "status": delivery.status,
        },
    }
    return json.dumps(event, separators=(",", ":"))

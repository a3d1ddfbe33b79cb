"""Telling the workers that jobs wait.

A message names only a lane. Which job it starts is decided when a slot is free, so that a job can
pass those of a key that came earlier.
"""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from queue import SimpleQueue

from kombu import Connection, Producer

from worker.queue.broker import TASK_NAME, Broker
from worker.records import Lane

logger = logging.getLogger(__name__)


class BrokerUnavailableError(Exception):
    """The broker refused, broke off or did not answer in time."""


class Publisher:
    """Publishes from a thread of its own, so that no submission waits for the broker.

    A message that cannot be sent is dropped. The sweeper replaces it.
    """

    def __init__(self, broker: Broker) -> None:
        self._broker = broker
        self._app = broker.new_app()
        self._outbox: SimpleQueue[Lane | None] = SimpleQueue()
        self._thread = threading.Thread(target=self._send_outbox, name="publisher", daemon=True)
        self._turn = threading.Lock()
        self._connection: Connection | None = None
        self._producer: Producer | None = None
        self._failing = False

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._outbox.put(None)
        self._thread.join()
        with self._turn:
            self._disconnect()

    def send_soon(self, lane: Lane) -> None:
        self._outbox.put(lane)

    def send(self, lane: Lane) -> None:
        with self._connected() as producer:
            self._app.send_task(
                TASK_NAME,
                args=[lane],
                queue=self._broker.queues[lane],
                producer=producer,
                connection=self._connection,
                ignore_result=True,
                declare=[],
            )

    def waiting_messages(self, lane: Lane) -> int:
        with self._connected() as producer:
            declared = producer.channel.queue_declare(self._broker.queues[lane].name)
            return int(declared.message_count) + self._outbox.qsize()

    def reaches_broker(self) -> bool:
        try:
            self.waiting_messages("solve")
        except BrokerUnavailableError:
            return False
        return True

    def _send_outbox(self) -> None:
        while (lane := self._outbox.get()) is not None:
            try:
                self.send(lane)
            except BrokerUnavailableError:
                # Each of the rest would wait out its own timeout.
                while not self._outbox.empty():
                    if self._outbox.get() is None:
                        return

    @contextmanager
    def _connected(self) -> Iterator[Producer]:
        if not self._turn.acquire(timeout=2):
            raise BrokerUnavailableError
        try:
            if self._producer is None:
                self._connection = self._app.connection_for_write()
                self._producer = Producer(self._connection.channel(), auto_declare=False)
            yield self._producer
        except Exception as error:
            # kombu, redis and the socket layer have no common base for their errors.
            if not self._failing:
                logger.warning("The broker is unavailable", extra={"cause": str(error)})
            self._failing = True
            self._disconnect()
            raise BrokerUnavailableError from error
        else:
            if self._failing:
                logger.info("The broker is available again")
            self._failing = False
        finally:
            self._turn.release()

    def _disconnect(self) -> None:
        if self._connection is not None:
            with suppress(Exception):
                self._connection.release()
        self._connection = self._producer = None

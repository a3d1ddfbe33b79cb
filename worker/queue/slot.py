"""A Celery worker that runs one job at a time, in a thread.

A pool of threads behind one consumer would fetch messages that it cannot start yet, and so keep
them from idle workers and put evaluations behind searches. A slot fetches only when it is free.
"""

import logging
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from celery.exceptions import WorkerShutdown
from celery.worker.consumer import Consumer
from kombu import Connection

from worker.queue.broker import TASK_NAME, Broker
from worker.records import Lane

logger = logging.getLogger(__name__)

_RECONNECT_SECONDS = 1.0


class _SlotConsumer(Consumer):  # type: ignore[misc]
    """Stops by an event. Celery's own way is a global flag, which would stop every slot."""

    def connect(self) -> Connection:
        # Celery's own pause between tries grows to half a minute.
        while not self.app.stopping.is_set():
            connection = self.app.connection_for_read()
            try:
                connection.connect()
                return connection
            except Exception as error:
                logger.debug("Cannot reach the broker", extra={"cause": str(error)})
                connection.collect()
                self.app.stopping.wait(_RECONNECT_SECONDS)
        raise WorkerShutdown

    def loop(self, _: Any, connection: Connection, consumer: Any, *__: Any) -> None:
        consumer.on_message = self.create_task_handler()
        consumer.consume()
        self.on_ready()
        while not self.app.stopping.is_set():
            self.perform_pending_operations()
            try:
                connection.drain_events(timeout=0.25)
            except TimeoutError:
                if connection.transport.driver_type == "redis":
                    # Drops a connection that is open but has fallen silent.
                    connection.transport.cycle.maybe_check_brpop_health()
        raise WorkerShutdown


def consume(
    broker: Broker,
    lanes: Sequence[Lane],
    run_next: Callable[[Lane], None],
    stopping: threading.Event,
) -> None:
    """Call `run_next` with the lane of each message in these lanes, until `stopping` is set."""
    app = broker.new_app()
    app.stopping = stopping
    app.set_current()

    def task(lane: Lane) -> None:
        # A message of release 1.0.0 names a job instead. The sweeper replaces it.
        if lane in lanes:
            run_next(lane)

    app.task(task, name=TASK_NAME, shared=False)
    app.finalize()
    while not stopping.is_set():
        controller = app.WorkController(
            pool_cls="solo",
            concurrency=1,
            consumer_cls=_SlotConsumer,
            queues=[broker.queues[lane].name for lane in lanes],
            use_eventloop=False,
            without_gossip=True,
            without_heartbeat=True,
            without_mingle=True,
        )
        try:
            controller.blueprint.start(controller)
        except WorkerShutdown:
            pass
        except Exception:
            logger.exception("A consumer failed and is started again")
            stopping.wait(_RECONNECT_SECONDS)
        finally:
            with suppress(Exception):
                controller.consumer.shutdown()

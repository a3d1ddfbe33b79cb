"""The Celery app and its queues, on Redis or, with no broker, in this process's memory."""

import socket
import uuid
from typing import Any

from celery import Celery
from kombu import Connection, Exchange, Queue

from worker.records import LANES, Lane
from worker.redis_address import RedisAddress
from worker.settings import JobSettings

TASK_NAME = "fieldplan.run_job"

_TIMEOUT_SECONDS = 2
_KEEPALIVE = {"TCP_KEEPIDLE": 5, "TCP_KEEPINTVL": 2, "TCP_KEEPCNT": 3, "TCP_USER_TIMEOUT": 10_000}
_REDIS_OPTIONS = {
    # kombu's default is to wait for ever.
    "socket_timeout": _TIMEOUT_SECONDS,
    "socket_connect_timeout": _TIMEOUT_SECONDS,
    "socket_keepalive": True,
    "socket_keepalive_options": {
        getattr(socket, name): value for name, value in _KEEPALIVE.items() if hasattr(socket, name)
    },
    "health_check_interval": 5,
    "max_retries": 0,
    # The sweeper replaces lost messages, so Redis need not track those that are in a worker.
    "ack_emulation": False,
    "priority_steps": [0],
}
_MEMORY_OPTIONS = {"polling_interval": 0.02}


class _App(Celery):  # type: ignore[misc]
    """Ignores CELERY_BROKER_URL, which another application in this environment may have set."""

    broker_address: str

    def connection_for_read(self, url: str | None = None, **options: Any) -> Connection:
        return super().connection_for_read(self.broker_address, **options)

    def connection_for_write(self, url: str | None = None, **options: Any) -> Connection:
        return super().connection_for_write(self.broker_address, **options)


class Broker:
    """Where the queues are. Making one opens no connection."""

    def __init__(self, settings: JobSettings) -> None:
        self._options: dict[str, Any] = dict(_MEMORY_OPTIONS)
        self._url = "memory://localhost"
        self._tls: dict[str, Any] = {}
        # The memory transport is global, and a process may hold several services.
        prefix = uuid.uuid4().hex
        if settings.broker_url is not None:
            address = RedisAddress.parse(settings.broker_url.get_secret_value())
            self._options = _REDIS_OPTIONS | address.options
            self._url = address.url
            self._tls = address.tls
            prefix = settings.queue_prefix
        self.queues: dict[Lane, Queue] = {
            lane: Queue(f"{prefix}.{lane}", Exchange(""), f"{prefix}.{lane}") for lane in LANES
        }

    def new_app(self) -> Celery:
        app = _App("fieldplan", backend="disabled", set_as_current=False, fixups=[])
        app.broker_address = self._url
        app.conf.update(
            accept_content=["json"],
            broker_channel_error_retry=True,
            broker_connection_retry_on_startup=True,
            broker_connection_timeout=_TIMEOUT_SECONDS,
            broker_transport_options=self._options,
            broker_use_ssl=self._tls or False,
            task_ignore_result=True,
            task_publish_retry=False,
            task_queues=list(self.queues.values()),
            task_default_queue=self.queues["solve"].name,
            worker_cancel_long_running_tasks_on_connection_loss=True,
            worker_enable_prefetch_count_reduction=False,
            worker_enable_remote_control=False,
            worker_prefetch_multiplier=1,
        )
        return app

"""The long-running processes: the service, a worker, and the migration before them."""

import ipaddress
import logging
import signal
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager

import uvicorn

from service.settings import Settings
from worker.errors import StartupError, StoreUnavailableError
from worker.jobs import Jobs
from worker.logs import configure_logging
from worker.runner import Worker
from worker.store import figures, schema
from worker.store.database import Database

logger = logging.getLogger(__name__)


@contextmanager
def open_jobs(settings: Settings) -> Iterator[Jobs]:
    """The jobs of a service, with the embedded worker if there is no broker."""
    with Jobs(settings) as jobs, ExitStack() as stack:
        if settings.embedded:
            stack.enter_context(Worker(jobs))
        yield jobs


def serve(
    settings: Settings, host: str, port: int, on_ready: Callable[[str], None] | None = None
) -> None:
    """Answer requests until SIGTERM or SIGINT. `on_ready` is given the address."""
    configure_logging(settings)
    for number, receiver in enumerate(settings.webhooks, start=1):
        if receiver.key is not None and receiver.key not in settings.api_keys:
            raise StartupError(
                f"FIELDPLAN_WEBHOOKS: entry {number}, key: must be the name of a key in "
                "FIELDPLAN_API_KEYS, which is the part before the colon"
            )
    with (
        _stop_signals() as stop,
        _listen(settings, host, port) as listener,
        open_jobs(settings) as jobs,
    ):
        # Imported here: a worker has no use for it, and the first child warms up meanwhile.
        from service.api.app import create_app

        config = uvicorn.Config(
            create_app(settings, jobs),
            log_config=None,
            access_log=settings.log_level == "debug",
            server_header=False,
            timeout_graceful_shutdown=3,
            # Longer than clients and proxies keep a connection, so they never reuse a dead one.
            timeout_keep_alive=75,
        )
        _Server(config, jobs, stop, on_ready).run([listener])


def run_worker(settings: Settings) -> None:
    """Solve jobs until SIGTERM or SIGINT, then hand back those that are running."""
    if settings.embedded:
        raise StartupError(
            "A separate worker needs FIELDPLAN_BROKER_URL, and the service's "
            "FIELDPLAN_DATABASE_URL. Without a broker, `fieldplan serve` runs its own worker."
        )
    configure_logging(settings)
    with _stop_signals() as stop, Jobs(settings, sets_receivers=False) as jobs, Worker(jobs):
        while not stop.wait(0.5):
            pass  # A signal that another thread receives does not end an unlimited wait.


def migrate(settings: Settings) -> str:
    """Create or upgrade the schema, and say what was done."""
    configure_logging(settings)
    with closing(Database(settings.database)) as database:
        before, now = schema.prepare(database, upgrade=True), schema.known_revisions()[0]
    if before == now:
        return f"The database {database} is up to date (schema {now})."
    return f"The database {database} now has schema {now}."


def worker_is_alive(settings: Settings) -> bool:
    """Whether a worker on this host has a fresh heartbeat. A StartupError if none can tell."""
    with closing(Database(settings.database)) as database:
        try:
            return socket.gethostname() in figures.live_worker_hosts(database)
        except StoreUnavailableError:
            raise StartupError(f"Cannot read {database}: {database.last_fault}") from None


class _Server(uvicorn.Server):
    def __init__(
        self,
        config: uvicorn.Config,
        jobs: Jobs,
        stop: threading.Event,
        on_ready: Callable[[str], None] | None,
    ) -> None:
        super().__init__(config)
        self._jobs, self._stop, self._on_ready = jobs, stop, on_ready

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        # A signal may have come before uvicorn put its own handlers in place.
        self.should_exit |= self._stop.is_set()
        if sockets and not self.should_exit:
            url = _url(sockets[0])
            logger.info("Service started", extra={"url": url, "database": str(self._jobs.database)})
            if self._on_ready is not None:
                self._on_ready(url)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        # Clients that wait for a job get its present state, and do not hold up the shutdown.
        self._jobs.watcher.stop()
        await super().shutdown(sockets)


@contextmanager
def _stop_signals() -> Iterator[threading.Event]:
    """Turn SIGTERM and SIGINT into an event, so that no signal can cut the clean-up short."""
    stop = threading.Event()

    def on_signal(*_: object) -> None:
        # The interrupted code may hold the event's lock, so another thread has to set it.
        threading.Thread(target=stop.set).start()

    with ExitStack() as undo:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGTERM, signal.SIGINT):
                undo.callback(signal.signal, number, signal.signal(number, on_signal))
        yield stop


def _listen(settings: Settings, host: str, port: int) -> socket.socket:
    """Bind before anything else starts, so that a refusal leaves nothing behind."""
    try:
        found = socket.getaddrinfo(
            host.strip("[]") or "0.0.0.0", port, type=socket.SOCK_STREAM, proto=socket.IPPROTO_TCP
        )
        # IPv4 first: most clients take `localhost` to mean 127.0.0.1.
        family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        open_to_anyone = not settings.api_keys and not settings.allow_unauthenticated
        if open_to_anyone and not ipaddress.ip_address(address[0]).is_loopback:
            raise StartupError(
                f"Refusing to listen on {host} without API keys: anyone who can reach it could "
                "read and delete jobs. Set FIELDPLAN_API_KEYS=name:key, or, if something else "
                "controls access, FIELDPLAN_ALLOW_UNAUTHENTICATED=1."
            )
        listener = socket.create_server(address, family=family, backlog=2_048)
    except (OSError, UnicodeError, OverflowError) as error:
        cause = str(getattr(error, "strerror", None) or error).split(" (while")[0]
        raise StartupError(
            f"Cannot listen on {host}, port {port}: {cause}. Choose another --host or --port."
        ) from None
    # Inherited by each connection. Without it a small reply can wait 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _url(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"

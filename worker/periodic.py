"""Background work that must outlive any fault."""

import logging
import threading
from collections.abc import Callable

from worker.errors import StoreUnavailableError

logger = logging.getLogger(__name__)


class Periodic:
    """Calls a function in a thread: at once, and again after each pause, until stopped."""

    def __init__(self, name: str, pause_seconds: float, action: Callable[[], object]) -> None:
        self._pause_seconds = pause_seconds
        self._action = action
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._repeat, name=name, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join(timeout=5)

    def _repeat(self) -> None:
        while not self._stopping.is_set():
            try:
                self._action()
            except StoreUnavailableError:
                pass  # The database logs each outage once.
            except Exception:
                logger.exception("The %s failed and will try again", self._thread.name)
            self._stopping.wait(self._pause_seconds)

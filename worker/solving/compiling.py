"""numba's work, which happens once after an install: noticing it, and doing it ahead of jobs."""

import fcntl
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self

import psutil
from numba.core import event

_COMPILER = """\
import sys
sys.path[:] = sys.argv[2:]
from worker.solving.compiling import compile_for
from worker.solving.warm_up import warm_up
compile_for(int(sys.argv[1]), warm_up)
"""


class _Listener(event.Listener):  # type: ignore[misc]
    @contextmanager
    def installed(self) -> Iterator[Self]:
        with event.install_listener("numba:compile", self):
            yield self


class CompilerWatch(_Listener):
    """Tells when numba starts and stops work in any thread, and adds up the time."""

    def __init__(self, on_change: Callable[[bool], None]) -> None:
        self._on_change = on_change
        self._depth = 0
        self._started_at = self._ended_seconds = 0.0

    @property
    def seconds(self) -> float:
        return self._ended_seconds + (time.monotonic() - self._started_at if self._depth else 0.0)

    def on_start(self, _: Any) -> None:
        if self._depth == 0:
            self._started_at = time.monotonic()
            self._on_change(True)
        self._depth += 1

    def on_end(self, _: Any) -> None:
        self._depth -= 1
        if self._depth == 0:
            self._ended_seconds += time.monotonic() - self._started_at
            self._on_change(False)


class NoCompiling(_Listener):
    """Breaks off a call whose compiled code is not in the cache."""

    refusals = 0

    def on_start(self, _: Any) -> None:
        self.refusals += 1
        raise LookupError("not compiled yet")

    def on_end(self, _: Any) -> None:
        pass


def start_compiler() -> None:
    """From a child, start a process that belongs to the child's worker.

    It must outlive the child: a stream of short jobs would otherwise end it before each kernel is
    complete.
    """
    if _cache().resolve().is_relative_to(Path.cwd()):
        return  # The cache is in the child's own folder, and goes with it.
    command = [sys.executable, "-P", "-c", _COMPILER, str(os.getppid()), *sys.path]
    detached = ["/bin/sh", "-c", '"$@" &', "compiler", *command]
    subprocess.run(detached, cwd="/", start_new_session=True, check=False)


def compile_for(worker_pid: int, work: Callable[[], None]) -> None:
    """Do the work in the background, unless another process is at it, and end with the worker."""

    def end_with_worker() -> None:
        with suppress(psutil.NoSuchProcess):
            worker = psutil.Process(worker_pid)
            while worker.is_running() and worker.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.05)
        os._exit(0)

    threading.Thread(target=end_with_worker, daemon=True).start()
    os.nice(19)
    with suppress(BlockingIOError):
        fcntl.flock(os.open(_cache(), os.O_RDONLY), fcntl.LOCK_EX | fcntl.LOCK_NB)
        work()


def _cache() -> Path:
    """A folder that all processes with the same cache share."""
    return Path(os.environ.get("NUMBA_CACHE_DIR") or Path(__file__).parent)

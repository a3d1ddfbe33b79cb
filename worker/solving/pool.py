"""Children that are started before they are needed and used again after a job."""

import threading
import time
from contextlib import suppress

from worker.records import Lane
from worker.settings import JobSettings
from worker.solving.process import Child, ChildExitedError

# Python seldom returns memory, so a child that has grown past this is replaced.
_MOST_IDLE_MB = 600

# Starting a child takes seconds, so a job first waits this long for a short one to end.
_PATIENCE_SECONDS = 0.25
_LOOK_EVERY_SECONDS = 0.05
_LONGEST_WARM_UP_SECONDS = 60.0


class ChildPool:
    """An idle worker keeps one child, and gains more only when jobs overlap for long."""

    def __init__(self, settings: JobSettings, most_children: int) -> None:
        self._settings = settings
        self._most_children = most_children
        self._turn = threading.Condition()
        self._idle: list[Child] = []
        self._lent = 0
        self._waiting_jobs = 0
        self._closed = False

    def keep_spare(self) -> None:
        """See that a child is ready for the next job, if there is a slot to run one.

        Beside a running job it stays light, so as not to take that job's processor and memory.
        """
        with self._turn:
            self._drop_broken()
            if not self._idle and not self._closed and self._lent < self._most_children:
                self._idle.append(self._new_child())
            if self._idle and not self._lent and not any(each.has_solvers for each in self._idle):
                self._idle[-1].warm_up()

    def await_warm_child(self, stopping: threading.Event) -> None:
        """Return when a child has loaded every solver, or has had its chance."""
        deadline = time.monotonic() + _LONGEST_WARM_UP_SECONDS
        with suppress(OSError):
            child = self.take("quick")
            child.warm_up()
            with suppress(ChildExitedError):
                while not stopping.is_set() and time.monotonic() < deadline:
                    if any(message.topic == "warm" for message in child.exchange(0.1)):
                        break
            self.give_back(child, reusable=True)

    def take(self, lane: Lane = "solve") -> Child:
        """The child that can begin a job of this lane soonest."""

        def suits(child: Child) -> bool:
            return child.is_ready and (child.has_solvers or lane == "quick")

        with self._turn:
            self._turn.wait_for(
                lambda: not self._lent or any(map(suits, self._idle)), _PATIENCE_SECONDS
            )
            self._drop_broken()
            self._await_ready_child()
            # Of equals, the one that was used last is the warmest.
            self._idle.sort(key=lambda child: (suits(child), child.is_ready))
            child = self._idle.pop() if self._idle else self._new_child()
            child.has_solvers |= lane == "solve"
            self._lent += 1
            return child

    def give_back(self, child: Child, *, reusable: bool) -> None:
        most_mb = min(_MOST_IDLE_MB, 0.75 * self._settings.max_solve_memory_mb)
        reusable = reusable and child.intact and child.memory_mb() <= most_mb
        with self._turn:
            self._lent -= 1
            reusable = reusable and not self._closed
            if reusable:
                child.tidy()
                self._idle.append(child)
                self._turn.notify_all()
        if not reusable:
            child.close()
        # A process that cannot be started must not cost the finished job its answer.
        with suppress(OSError):
            self.keep_spare()

    def close(self) -> None:
        with self._turn:
            self._closed = True
            while self._idle:
                self._idle.pop().close()

    def _await_ready_child(self) -> None:
        """Start a child for a waiting job, but leave it free to take one that comes back sooner."""
        deadline = time.monotonic() + _LONGEST_WARM_UP_SECONDS
        self._waiting_jobs += 1
        try:
            while self._lent and not self._closed and time.monotonic() < deadline:
                if any(child.is_ready for child in self._idle):
                    return
                if len(self._idle) < self._waiting_jobs:
                    self._idle.append(self._new_child())
                self._turn.wait(_LOOK_EVERY_SECONDS)
        finally:
            self._waiting_jobs -= 1

    def _new_child(self) -> Child:
        return Child(self._settings.data_dir, self._settings.solve_niceness)

    def _drop_broken(self) -> None:
        for child in [child for child in self._idle if not child.intact]:
            self._idle.remove(child)
            child.close()

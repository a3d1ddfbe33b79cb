"""How long a computation may go on, how much work it has done, and whether it was told to stop.

Searches choose their steps by counted work and leave only the end to the clock. A run whose budget
`has_cut` nothing therefore takes the same steps on any machine.
"""

import math
import threading
import time


class StoppedError(Exception):
    """A computation was left unfinished, because its time ran out or it was told to stop."""


class Budget:
    """The time from now until a deadline. Any thread may read it, or set `stop`."""

    def __init__(self, seconds: float = math.inf, stop: threading.Event | None = None) -> None:
        self.start = time.monotonic()
        self.seconds = seconds
        """The time granted. Unlike the time left, it is the same in every run."""
        self.reserve_seconds = 0.0
        """The last part of the time, which is kept for what follows the computation."""
        self.stop = stop or threading.Event()
        self.work = 0.0
        """The steps counted so far, in whatever unit the computation counts."""
        self.most_work = math.inf
        """The computation also ends with this much work done, which is no cut."""
        self.has_cut = False
        """Whether the clock has ended some step, so that another run might go differently."""
        self._whole: Budget | None = None
        self._fraction = 1.0

    def part(self, fraction: float) -> "Budget":
        """This fraction of the time left. It shares `stop`, and passes on its work and its cuts."""
        part = Budget(fraction * self.seconds, self.stop)
        part._whole = self
        part._fraction = fraction
        part.has_cut = self.has_cut
        return part

    @property
    def deadline(self) -> float:
        """The moment at which the time is up, by `time.monotonic`."""
        if self._whole is None:
            return self.start + self.seconds - self.reserve_seconds
        return self.start + self._fraction * (self._whole.deadline - self.start)

    @property
    def elapsed_seconds(self) -> float:
        return time.monotonic() - self.start

    @property
    def seconds_left(self) -> float:
        return max(self.deadline - time.monotonic(), 0.0)

    @property
    def work_left(self) -> float:
        own = self.most_work - self.work
        return own if self._whole is None else min(own, self._whole.work_left)

    def spend(self, work: float) -> None:
        """Count work that has been done."""
        self.work += work
        if self._whole is not None:
            self._whole.spend(work)

    def note_cut(self) -> None:
        """Remember that a step ended by the clock, such as a solver that was given the deadline."""
        self.has_cut = True
        if self._whole is not None:
            self._whole.note_cut()

    def is_over(self) -> bool:
        """Whether to stop. Ask only with work still to do, since a yes by the clock is a cut."""
        is_over = self.stop.is_set() or time.monotonic() >= self.deadline
        if is_over:
            self.note_cut()
        return is_over or self.work_left <= 0

    def raise_if_over(self) -> None:
        """Leave a step that is worth nothing once the time is up."""
        if self.is_over():
            raise StoppedError

    def raise_if_stopped(self) -> None:
        """Leave a step that may outlast the deadline, once nobody waits for its answer."""
        if self.stop.is_set():
            raise StoppedError

"""Watching one solve until it answers, crashes, passes a limit or is no longer wanted."""

import json
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from worker.records import Failure
from worker.settings import JobSettings
from worker.solving.process import Child
from worker.solving.protocol import Message

_TICK_SECONDS = 0.1

# A job that has run this long gets a spare child started beside it. Shorter ones would only
# compete with it for the processor.
_LONG_JOB_SECONDS = 1.0

# Starting and compiling are not charged to the job, up to this much.
_MOST_UNCHARGED_SECONDS = 300.0
_COMPILING = "Compiling, which happens once after an install"


@dataclass(frozen=True)
class Answered:
    """The job has ended, with a result or a failure. A failure may carry the best so far."""

    result_json: bytes | None
    failure: Failure | None = None
    trace: str = ""
    child_is_reusable: bool = False


@dataclass(frozen=True)
class Crashed:
    cause: str
    trace: str = ""


@dataclass(frozen=True)
class Interrupted:
    """The claim has ended or the worker is stopping."""


Ending = Answered | Crashed | Interrupted


class Listener(Protocol):
    """Who receives a job's progress, keeps its best answer and says if it is still wanted."""

    lost: bool
    best_json: bytes | None

    def report(self, fraction: float, message: str, best_json: bytes) -> None: ...


class _Clock:
    """The time charged to a job. It stands still while the child starts and while it compiles."""

    def __init__(self) -> None:
        self.running = False
        self.charged_seconds = 0.0
        self._uncharged_seconds = 0.0
        self._read_at = time.monotonic()

    def advance(self) -> None:
        now = time.monotonic()
        # A long gap means that the supervisor was itself frozen, and its child blocked.
        passed, self._read_at = min(now - self._read_at, 1.0), now
        if self.running or self._uncharged_seconds > _MOST_UNCHARGED_SECONDS:
            self.charged_seconds += passed
        else:
            self._uncharged_seconds += passed


def watch(
    child: Child,
    kind: str,
    request_json: bytes,
    listener: Listener,
    settings: JobSettings,
    stopping: threading.Event,
    on_long_job: Callable[[], None] = lambda: None,
) -> Ending:
    """Give the child a job. The caller must close the child, unless the answer allows its reuse.

    Raises ChildExitedError if the child dies.
    """
    allowed_seconds = settings.max_solve_seconds
    # The document is the request, followed by the result to beat if there is one.
    order = {"kind": kind, "max_seconds": allowed_seconds, "request_bytes": len(request_json)}
    child.send(Message("solve", order, request_json + (listener.best_json or b"")))
    fraction, message = 0.0, "Starting"
    clock, started, next_check = _Clock(), False, time.monotonic() + _TICK_SECONDS
    while not listener.lost and not stopping.is_set():
        messages = child.exchange(_TICK_SECONDS)
        clock.advance()
        for topic, fields, document in messages:
            match topic:
                case "started":
                    clock.running = started = True
                    clock.charged_seconds = 0.0
                    if (limit_seconds := fields["time_limit_seconds"]) is not None:
                        allowed_seconds = limit_seconds + settings.overrun_seconds
                case "compiling":
                    clock.running = started and not fields["active"]
                    listener.report(fraction, _COMPILING if fields["active"] else message, b"")
                case "progress":
                    fraction, message = fields["fraction"], fields["message"]
                    listener.report(fraction, message, document)
                case "result":
                    return Answered(document, child_is_reusable=fields["reusable"])
                case "failure":
                    failure = Failure(*fields["failure"])
                    return _cut_short(listener, failure, fields["trace"], fields["reusable"])
        if time.monotonic() < next_check:
            continue
        next_check = time.monotonic() + _TICK_SECONDS
        if clock.charged_seconds > allowed_seconds:
            detail = f"The solve was stopped at its deadline of {allowed_seconds:g} seconds."
            return _cut_short(listener, Failure("time_limit", detail))
        if child.memory_mb() > settings.max_solve_memory_mb:
            detail = (
                f"The solve was stopped at the memory limit of {settings.max_solve_memory_mb} MB "
                "(FIELDPLAN_MAX_SOLVE_MEMORY_MB)."
            )
            return _cut_short(listener, Failure("memory_limit", detail))
        if clock.charged_seconds > _LONG_JOB_SECONDS:
            on_long_job()
    return Interrupted()


def _cut_short(
    listener: Listener, failure: Failure, trace: str = "", reusable: bool = False
) -> Answered:
    """At a limit, a complete and checked plan is an answer. Anything less is kept, but fails."""
    if listener.best_json is not None and failure.code in ("time_limit", "memory_limit"):
        best = json.loads(listener.best_json)
        if best.get("outcome") in ("feasible", "optimal"):
            best["warnings"].append(f"{failure.detail} This is the best plan found until then.")
            return Answered(json.dumps(best, separators=(",", ":")).encode())
    return Answered(listener.best_json, failure, trace, reusable)

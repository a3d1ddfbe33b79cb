"""The process in which jobs are solved, one after another."""

import gc
import os
import select
import signal
import socket
import threading
import time
import traceback
from collections import deque
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

from solver_core.kinds import KINDS
from solver_core.progress import Progress
from solver_core.scenarios.models import VariantsRequest
from solver_core.schema import Model, Request, UnsolvableError
from worker.records import Failure, lane_of
from worker.solving.kept import final_result, is_worse
from worker.solving.protocol import Decoder, Message
from worker.solving.warm_up import WarmUp, warm_up, warm_up_lightly

# A solve that spent less than this share of its time limit on compiling has lost nothing by it.
_HARMLESS_SHARE = 0.1
_COLLECTION_THRESHOLDS = 20_000, 3, 3
"""With Python's own, a large request spends much of its time in searches for garbage."""
_TRIES_TO_GIVE_WAY = 10
_LOST_TIME = (
    "{seconds:.1f} s of this solve went into compiling, which is needed once after an install. "
    "Solving again may give a better answer. `fieldplan compile` does the compiling ahead of time."
)


class _Supervisor:
    """The other end of the socket. Any thread of a solve may send."""

    def __init__(self, descriptor: int) -> None:
        os.set_inheritable(descriptor, False)
        self._socket = socket.socket(fileno=descriptor)
        self._decoder = Decoder()
        self._orders: deque[Message] = deque()
        self._turn = threading.Lock()

    def has_work(self) -> bool:
        poller = select.poll()
        poller.register(self._socket, select.POLLIN)
        return bool(self._orders or poller.poll(0))

    def next_order(self) -> Message | None:
        while not self._orders and (data := self._socket.recv(2**18)):
            self._orders += self._decoder.feed(data)
        return self._orders.popleft() if self._orders else None

    def send(self, message: Message) -> None:
        with self._turn:
            self._socket.sendall(message.encode())

    def report(self, progress: Progress[Model]) -> None:
        fraction = min(1.0, max(0.0, float(progress.fraction)))
        best = b"" if progress.best is None else progress.best.model_dump_json().encode()
        self.send(Message("progress", {"fraction": fraction, "message": progress.message}, best))

    def report_compiling(self, active: bool) -> None:
        self.send(Message("compiling", {"active": active}))


def main(descriptor: int, niceness: int) -> None:
    # A service manager signals every process; the supervisor decides what becomes of the job.
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: None)
    with suppress(OSError):
        # If the machine runs out of memory, Linux should end a solve and not the service.
        Path("/proc/self/oom_score_adj").write_text("1000")
    _give_way(niceness)
    gc.set_threshold(*_COLLECTION_THRESHOLDS)
    supervisor = _Supervisor(descriptor)
    if not supervisor.has_work():
        warm_up_lightly()
    supervisor.send(Message("ready", {}))
    warming = None
    while (order := supervisor.next_order()) is not None:
        if order.topic == "warm_up":
            warming = WarmUp()
        else:
            answer = _answer(order, supervisor)
            answer.fields["reusable"] &= not _has_other_thread() and not _has_subprocess()
            supervisor.send(answer)
            del order, answer
        if warming is not None and warming.proceed(supervisor.has_work):
            supervisor.send(Message("warm", {}))
            warming = None


def _give_way(niceness: int) -> None:
    """Let requests go first when the cores are busy. Idle cores are used as before."""
    os.nice(niceness)
    # Linux may share the cores among sessions first, and this process leads its own. Without
    # privileges, a whole machine gets one such change in a tenth of a second.
    for _ in range(_TRIES_TO_GIVE_WAY if niceness else 0):
        try:
            Path("/proc/self/autogroup").write_text(str(niceness))
            return
        except BlockingIOError:
            time.sleep(0.1)
        except OSError:
            return


def _answer(job: Message, supervisor: _Supervisor) -> Message:
    try:
        result = _solve(job, supervisor)
        return Message("result", {"reusable": True}, result.model_dump_json().encode())
    except UnsolvableError as error:
        return _failure(Failure("unsolvable", str(error)))
    except MemoryError:
        return _failure(Failure("memory_limit", "The worker's machine ran out of memory."))
    except Exception as error:
        detail = (
            f"The solve met a fault in fieldplan ({type(error).__name__}). "
            "The worker's log has the details under this job's id."
        )
        return _failure(Failure("internal_error", detail), traceback.format_exc())


def _solve(job: Message, supervisor: _Supervisor) -> Model:
    """If compiling takes the search's time, solve again; or warn, if the user set the limit."""
    kind = KINDS[job.fields["kind"]]
    size = job.fields["request_bytes"]
    request = kind.request.model_validate_json(job.document[:size])
    kept = kind.result.model_validate_json(job.document[size:]) if job.document[size:] else None
    function, is_urgent = kind.function, _names_time_limit(request)
    limit_seconds = _limit_time(request, job.fields["max_seconds"])
    allowed_seconds = limit_seconds and max(limit_seconds, _first_plan_seconds(request))
    if isinstance(request, VariantsRequest):
        # They take several time limits, so only the deployment's own ends them.
        allowed_seconds = None

    def report(progress: Progress[Model]) -> None:
        if progress.best is not None and is_worse(progress.best, kept):
            progress = replace(progress, best=None)
        supervisor.report(progress)

    def attempt() -> Model:
        supervisor.send(Message("started", {"time_limit_seconds": allowed_seconds}))
        return final_result(function(request, report), kept)

    if lane_of(kind.name) == "quick":
        return attempt()
    # Imported here, so that a child that only evaluates never loads numba.
    from worker.solving.compiling import CompilerWatch

    with CompilerWatch(supervisor.report_compiling).installed() as compiler:
        result = attempt()
        lost_time = limit_seconds and compiler.seconds > _HARMLESS_SHARE * limit_seconds
        if not lost_time or getattr(result, "outcome", None) in ("optimal", "infeasible"):
            return result
        if is_urgent:
            cast(Any, result).warnings.append(_LOST_TIME.format(seconds=compiler.seconds))
            return result
        supervisor.report(Progress(0.0, "Compiling, and then solving again", result))
        kept = result
        warm_up()
        return attempt()


def _failure(failure: Failure, trace: str = "") -> Message:
    fields = {"failure": failure, "trace": trace, "reusable": failure.code == "unsolvable"}
    return Message("failure", fields)


def _names_time_limit(request: Request) -> bool:
    request = request.base if isinstance(request, VariantsRequest) else request
    given = request.model_dump(include={"solver"}, exclude_unset=True)
    return "time_limit_seconds" in (given.get("solver") or {})


def _first_plan_seconds(request: Request) -> float:
    """A first plan is completed however short the limit. This is ample for it on a busy machine."""
    is_exact = getattr(request, "basis", None) == "steady" and not getattr(
        request, "calendar", None
    )
    return len(getattr(request, "sites", ())) * (0.002 if is_exact else 0.05)


def _limit_time(request: Request, max_seconds: float) -> float | None:
    """Cut the request's time limit, if it has one, to the deployment's."""
    solver = getattr(request, "solver", None)
    if solver is None:
        return None
    solver.time_limit_seconds = min(solver.time_limit_seconds, max_seconds)
    return float(solver.time_limit_seconds)


def _has_other_thread() -> bool:
    """Allows a moment for one that has handed over its answer and is about to end."""
    deadline = time.monotonic() + 0.25
    while threading.active_count() > 1 and time.monotonic() < deadline:
        time.sleep(0.001)
    return threading.active_count() > 1


def _has_subprocess() -> bool:
    try:
        os.waitpid(-1, os.WNOHANG)
    except ChildProcessError:
        return False
    return True

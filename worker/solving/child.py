"""The process in which jobs are solved, one after another."""

import os
import select
import signal
import socket
import threading
import time
import traceback
from contextlib import suppress
from pathlib import Path
from typing import Any, cast

from numba.core import event

from solver_core.kinds import KINDS
from solver_core.progress import Progress
from solver_core.schema import Model, Request, UnsolvableError
from worker.records import Failure
from worker.solving.compiling import CompilerWatch
from worker.solving.protocol import Decoder, Message
from worker.solving.warm_up import WarmUp, warm_up

# A solve that spent less than this share of its time limit on compiling has lost nothing by it.
_HARMLESS_SHARE = 0.1


class _Supervisor:
    """The other end of the socket. Any thread of a solve may send."""

    def __init__(self, descriptor: int) -> None:
        os.set_inheritable(descriptor, False)
        self._socket = socket.socket(fileno=descriptor)
        self._decoder = Decoder()
        self._turn = threading.Lock()

    def has_work(self) -> bool:
        poller = select.poll()
        poller.register(self._socket, select.POLLIN)
        return bool(poller.poll(0))

    def next_job(self) -> Message | None:
        while data := self._socket.recv(2**18):
            if messages := self._decoder.feed(data):
                return messages[0]
        return None

    def send(self, message: Message) -> None:
        with self._turn:
            self._socket.sendall(message.encode())

    def report(self, progress: Progress[Model]) -> None:
        fraction = min(1.0, max(0.0, float(progress.fraction)))
        best = b"" if progress.best is None else progress.best.model_dump_json().encode()
        self.send(Message("progress", {"fraction": fraction, "message": progress.message}, best))

    def report_compiling(self, active: bool) -> None:
        self.send(Message("compiling", {"active": active}))


def main(descriptor: int) -> None:
    # A service manager signals every process; the supervisor decides what becomes of the job.
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: None)
    with suppress(OSError):
        # If the machine runs out of memory, Linux should end a solve and not the service.
        Path("/proc/self/oom_score_adj").write_text("1000")
    supervisor = _Supervisor(descriptor)
    warming = WarmUp()
    while True:
        warming.proceed(supervisor.has_work)
        job = supervisor.next_job()
        if job is None:
            return
        compiler = CompilerWatch(supervisor.report_compiling)
        with event.install_listener("numba:compile", compiler):
            answer = _answer(job, supervisor, compiler)
        answer.fields["reusable"] &= not _has_other_thread() and not _has_subprocess()
        supervisor.send(answer)
        del job, answer


def _answer(job: Message, supervisor: _Supervisor, compiler: CompilerWatch) -> Message:
    try:
        result = _solve(job, supervisor, compiler)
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


def _solve(job: Message, supervisor: _Supervisor, compiler: CompilerWatch) -> Model:
    """If compiling takes the search's time, solve again; or warn, if the user set the limit."""
    kind = KINDS[job.fields["kind"]]
    request = kind.request.model_validate_json(job.document)
    function, is_urgent = kind.function, _names_time_limit(request)
    limit_seconds = _limit_time(request, job.fields["max_seconds"])
    started = Message("started", {"time_limit_seconds": limit_seconds})
    supervisor.send(started)
    result = function(request, supervisor.report)
    lost_time = limit_seconds is not None and compiler.seconds > _HARMLESS_SHARE * limit_seconds
    if not lost_time or getattr(result, "outcome", None) in ("optimal", "infeasible"):
        return result
    if is_urgent:
        cast(Any, result).warnings.append(
            f"{compiler.seconds:.1f} s of this solve went into compiling, which is needed once "
            "after an install. Solving again may give a better answer. `fieldplan compile` "
            "does the compiling ahead of time."
        )
        return result
    supervisor.report(Progress(0.0, "Compiling, and then solving again", result))
    warm_up()
    supervisor.send(started)
    return function(request, supervisor.report)


def _failure(failure: Failure, trace: str = "") -> Message:
    fields = {"failure": failure, "trace": trace, "reusable": failure.code == "unsolvable"}
    return Message("failure", fields)


def _names_time_limit(request: Request) -> bool:
    given = request.model_dump(include={"solver"}, exclude_unset=True)
    return "time_limit_seconds" in (given.get("solver") or {})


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

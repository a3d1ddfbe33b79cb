"""What an idle child does so that the first job is as quick as the later ones.

Importing the solvers and loading compiled code take much longer than a small solve. Compiling
that code, after an install, takes longer still, and is left to a process in the background.
"""

import traceback
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import partial
from multiprocessing import get_context
from pkgutil import resolve_name
from typing import Any

from solver_core.kinds import KINDS
from solver_core.schema import Model

_REGION = {
    "contracts": [{"id": "c", "targets": [{"within_hours": 8, "probability": 0.9}]}],
    "sites": [
        {"id": name, "calls_per_hour": rate, "repair_hours": {"type": "exponential", "mean": 1}}
        for name, rate in {"a": 0.2, "b": 0.3, "c": 0.4}.items()
    ],
    "technicians": [{"id": "s"}, {"id": "t", "cost": 2}],
}
_REQUESTS: list[tuple[str, dict[str, Any]]] = [
    ("evaluation", {**_REGION, "assignments": [{"site": "a", "technician": "s"}]}),
    ("assignment", {**_REGION, "objective": "min_crew_cost", "method": "exact"}),
    ("assignment", {**_REGION, "objective": "min_crew_cost", "method": "bandwidth"}),
]


_KERNELS = (
    "solver_core.assignment.dedicated:warm_up",
    "solver_core.flexibility.study:warm_up",
    "solver_core.cross_cover.warm_up:warm_up",
)


class WarmUp:
    """The steps that a child has yet to take."""

    def __init__(self) -> None:
        self._steps = warm_up_steps()
        self._compiler_started = False

    def proceed(self, job_is_waiting: Callable[[], bool]) -> bool:
        """Whether every step has now been taken."""
        # Imported here, so that a child that only evaluates never loads numba.
        from worker.solving.compiling import NoCompiling, start_compiler

        while self._steps and not job_is_waiting():
            listener = NoCompiling()
            try:
                with listener.installed():
                    self._steps.pop(0)()
            except Exception:
                # A job that meets the same fault will report it.
                if not listener.refusals:
                    traceback.print_exc()
            if listener.refusals and not self._compiler_started:
                self._compiler_started = True
                start_compiler()
        return not self._steps


def warm_up_lightly() -> None:
    """Enough for an evaluation, at a third of the time and memory."""
    with suppress(Exception):  # A job that meets the same fault will report it.
        _solve(*_REQUESTS[0])


def warm_up() -> None:
    """Take every step, compiling whatever is not in the cache."""
    for step in warm_up_steps():
        step()


def compile_ahead() -> None:
    """Fill the cache on several cores. numba compiles one function at a time in a process."""
    with ProcessPoolExecutor(len(_KERNELS), get_context("spawn")) as pool:
        list(pool.map(_call, _KERNELS))


def warm_up_steps() -> list[Callable[[], object]]:
    """Short steps, between which a job can come first."""
    solves = [partial(_solve, kind, request) for kind, request in _REQUESTS]
    imports = [partial(getattr, kind, "function") for kind in KINDS.values()]
    return [*solves, *imports, *(partial(_call, name) for name in _KERNELS)]


def _solve(kind_name: str, request: dict[str, Any]) -> Model:
    kind = KINDS[kind_name]
    return kind.function(kind.request.model_validate(request))


def _call(name: str) -> None:
    resolve_name(name)()

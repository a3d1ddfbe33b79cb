"""Heavy conversions, run in another process.

JSON parsers, pydantic and matplotlib hold the GIL, so in a thread they would stall every other
request. A process can also be given a memory cap, and be killed.
"""

import gc
import os
import pickle
import resource
import sys
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from math import inf
from types import ModuleType
from typing import Any, TypeVar, TypeVarTuple

import psutil
from anyio import BrokenWorkerProcess, CapacityLimiter, fail_after, to_process, to_thread
from anyio.lowlevel import RunVar

from service.api.problems import ProblemError
from service.settings import Settings

Arguments = TypeVarTuple("Arguments")
Outcome = TypeVar("Outcome")

LIGHT_BYTES = 200_000
"""JSON up to this size takes a few milliseconds, less than the trip to another process."""

_PROCESSES_FOR_EACH_FUNCTION = 2
_turns: RunVar[defaultdict[object, CapacityLimiter]] = RunVar("turns")


async def offload(
    settings: Settings, function: Callable[[*Arguments], Outcome], *arguments: *Arguments
) -> Outcome:
    """Call a module-level function in another process, under the limits for conversions.

    Arguments, outcome and exceptions are pickled, so large ones should be bytes.
    """
    # Each function has its own line, so that a submission does not wait behind long imports.
    async with _line_for(function):
        try:
            with fail_after(settings.max_conversion_seconds):
                outcome: Outcome = await to_process.run_sync(
                    _call_capped,
                    settings.max_conversion_memory_mb,
                    # Were its import to fail while anyio reads the task, both sides would hang.
                    pickle.dumps(function),
                    arguments,
                    cancellable=True,
                    limiter=CapacityLimiter(inf),
                )
                return outcome
        except TimeoutError:
            limit = f"{settings.max_conversion_seconds:g} s (FIELDPLAN_MAX_CONVERSION_SECONDS)"
        except (MemoryError, BrokenWorkerProcess):
            # Compiled libraries abort the process when they cannot allocate.
            megabytes = settings.max_conversion_memory_mb
            limit = f"{megabytes:,} MB of memory (FIELDPLAN_MAX_CONVERSION_MEMORY_MB)"
    raise ProblemError(413, f"This is too large to convert within {limit}.")


async def offload_if_large(
    settings: Settings,
    size_bytes: int,
    function: Callable[[*Arguments], Outcome],
    *arguments: *Arguments,
) -> Outcome:
    """Call a function on JSON of this size: in a thread if it is light, else as `offload` does."""
    if size_bytes <= LIGHT_BYTES:
        return await to_thread.run_sync(function, *arguments)
    return await offload(settings, function, *arguments)


def _line_for(function: object) -> CapacityLimiter:
    turns = _turns.get(None)
    if turns is None:
        turns = defaultdict(lambda: CapacityLimiter(_PROCESSES_FOR_EACH_FUNCTION))
        _turns.set(turns)
    return turns[function]


def _call_capped(megabytes: int, pickled_function: bytes, arguments: tuple[object, ...]) -> Any:
    held = _prepare_process()
    function, before = pickle.loads(pickled_function), resource.getrlimit(resource.RLIMIT_DATA)
    cap, ceiling = held + megabytes * 2**20, before[1]
    if ceiling != resource.RLIM_INFINITY:
        cap = min(cap, ceiling)
    _limit_memory((cap, ceiling))
    try:
        return function(*arguments)
    finally:
        _limit_memory(before)


def _limit_memory(limits: tuple[int, int]) -> None:
    # macOS can refuse, and the work then goes on under its limit on time alone.
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_DATA, limits)


@cache
def _prepare_process() -> int:
    """Give way to requests, and tell how many bytes the process held before its first task."""
    os.nice(5)
    # anyio drops this module if the service has no script file, and `inspect` fails without it.
    sys.modules.setdefault("__main__", ModuleType("__main__"))
    # A conversion builds millions of objects that stay alive; frequent searches for cycles among
    # them would take as long as the work.
    gc.set_threshold(200_000)
    # OpenBLAS reserves a buffer for each core, which on a large machine would fill the cap.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    return int(getattr(psutil.Process().memory_info(), "data", 0))

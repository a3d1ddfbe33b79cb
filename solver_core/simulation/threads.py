"""Simulations side by side. The kernel releases the GIL, so threads use every core."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import TypeVar

from solver_core.budget import Budget

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_MOST_THREADS = 8
_SECONDS_BETWEEN_REPORTS = 0.25


def on_all_cores(
    work: Callable[[Task], Outcome],
    tasks: Iterable[Task],
    report: Callable[[], None],
    budget: Budget,
) -> list[Outcome]:
    """The outcomes in the order of the tasks.

    `report` is called now and then on the caller's thread. If it or a task raises, the budget is
    stopped, which running tasks should heed.
    """
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with ThreadPoolExecutor(min(cores or 1, _MOST_THREADS)) as threads:
        futures = [threads.submit(work, task) for task in tasks]
        pending = set(futures)
        try:
            while pending:
                done, pending = wait(pending, _SECONDS_BETWEEN_REPORTS, FIRST_EXCEPTION)
                for future in done:
                    future.result()
                report()
        except BaseException:
            budget.stop.set()
            threads.shutdown(cancel_futures=True)
            raise
    return [future.result() for future in futures]

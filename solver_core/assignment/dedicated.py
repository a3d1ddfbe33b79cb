"""The entry for dedicated plans, which keeps the time limit whatever the search is doing.

The search runs on a thread of its own. The caller's thread evaluates and reports its plans, and
returns the best one in time even if the search has not come to a halt.
"""

import threading
import time
from concurrent.futures import Future, wait

from solver_core.assignment.checking import Checker
from solver_core.assignment.least_cost import search as least_cost
from solver_core.assignment.local.search import warm_up as warm_up_annealing
from solver_core.assignment.models import AssignmentRequest, AssignmentResult
from solver_core.assignment.packing import search as packing
from solver_core.assignment.problem import Plan, Problem, is_better
from solver_core.assignment.record import Clock, Record
from solver_core.assignment.results import describe, nothing_in_time, with_latest_bounds
from solver_core.assignment.search import Search
from solver_core.assignment.trial import place_by_trial
from solver_core.progress import OnProgress, Progress
from solver_core.solvers.installed import require_solver

_TICK_SECONDS = 0.2
_SHORTEST_SEARCH_SECONDS = 0.4
_EVALUATION_SECONDS_A_SITE = 0.001
"""A guess, until the first evaluation has been timed."""
_PAUSE_AFTER_EVALUATING = 10
"""Times as long as it took, so that reports take little from the search."""


def plan_dedicated(
    request: AssignmentRequest, progress: OnProgress[AssignmentResult] | None = None
) -> AssignmentResult:
    """Give each site a technician of its own, within the time limit plus 10% plus a second."""
    require_solver(request.solver.name)
    return _Run(request, progress).result()


def warm_up() -> None:
    """Compile the searches, or load them from the cache, so that no request waits for that."""
    warm_up_annealing()
    packing.warm_up()
    least_cost.warm_up()


class _Run:
    """One request, from the caller's side."""

    def __init__(
        self, request: AssignmentRequest, progress: OnProgress[AssignmentResult] | None
    ) -> None:
        self._request, self._progress = request, progress
        start, self._limit = time.monotonic(), request.solver.time_limit_seconds
        self._last_moment = start + 1.1 * self._limit + 0.8
        self._clock = Clock(start, start + self._limit)
        self._record: Record | None = None
        self._search: Search | None = None
        self._shown: tuple[Plan, AssignmentResult] | None = None
        self._next_evaluation = start
        self._allow_for(_EVALUATION_SECONDS_A_SITE * len(request.sites))

    def result(self) -> AssignmentResult:
        ended: Future[None] = Future()
        threading.Thread(target=self._work, args=[ended], name="assignment search").start()
        try:
            while self._can_wait() and not wait([ended], _TICK_SECONDS / 2).done:
                self._report()
        finally:
            self._clock.stop.set()
        if ended.done():
            ended.result()
        record = self._record
        if (record is not None and self._has_news(record)) or (
            record is not None and self._shown is None and ended.done()
        ):
            self._evaluate(record, record.plan)
        if record is None or self._shown is None:
            return nothing_in_time(self._request)
        return with_latest_bounds(record, *self._shown)

    def _work(self, ended: Future[None]) -> None:
        try:
            record = Record(Problem(self._request))
            search = Search(record, self._clock)
            self._record, self._search = record, search
            search.run()
        except BaseException as error:
            ended.set_exception(error)
        else:
            ended.set_result(None)

    def _allow_for(self, evaluation_seconds: float) -> None:
        """End the search early enough to check its last plan, and then to evaluate it."""
        self._evaluation_seconds, start = evaluation_seconds, self._clock.start
        latest = self._last_moment - 2 * evaluation_seconds - 0.3
        earliest = start + max(self._limit / 2, _SHORTEST_SEARCH_SECONDS)
        self._clock.end = max(min(start + self._limit, latest), earliest)

    def _can_wait(self) -> bool:
        has_plan = self._shown is not None or (self._record and self._has_news(self._record))
        reserve = 1.4 * self._evaluation_seconds if has_plan else 0.0
        return time.monotonic() < self._last_moment - reserve - _TICK_SECONDS / 2

    def _has_news(self, record: Record) -> bool:
        shown = record.problem.empty_plan() if self._shown is None else self._shown[0]
        return is_better(record.tally, record.problem.tally(shown))

    def _is_final_news(self, record: Record, ended: Future[None]) -> bool:
        """A search that ran its course decides, so that timing has no say in the answer."""
        is_shown = self._shown is not None and self._shown[0] is record.plan
        return not is_shown and (
            self._has_news(record) or (ended.done() and not self._clock.has_cut)
        )

    def _report(self) -> None:
        record, now, before = self._record, time.monotonic(), self._shown
        elapsed = now - self._clock.start
        if record is not None and elapsed > _TICK_SECONDS and now >= self._next_evaluation:
            is_wanted = self._progress is not None or self._shown is None
            in_time = now + self._evaluation_seconds < self._clock.end or self._shown is None
            if is_wanted and in_time and self._has_news(record):
                self._evaluate(record, record.plan)
            elif self._shown is None and self._waits_for_compiler(elapsed):
                empty = record.problem.empty_plan()
                self._evaluate(
                    record,
                    place_by_trial(record.problem, Checker(record.problem), empty, self._clock),
                )
        if self._progress is not None:
            best = None if self._shown is None or self._shown is before else self._shown[1]
            self._progress(Progress(min(elapsed / self._limit, 0.99), self._message(), best))

    def _waits_for_compiler(self, elapsed: float) -> bool:
        is_compiling = self._search is not None and self._search.is_compiling.is_set()
        return is_compiling and elapsed > min(self._limit / 3, 2)

    def _evaluate(self, record: Record, plan: Plan) -> None:
        began = time.monotonic()
        try:
            self._shown = plan, describe(record, plan, self._last_moment)
        except TimeoutError:
            return
        seconds = time.monotonic() - began
        self._next_evaluation = time.monotonic() + _PAUSE_AFTER_EVALUATING * seconds
        self._allow_for(
            seconds
            * len(self._request.sites)
            / max(len(self._shown[1].assignments), 0.5 * len(self._request.sites))
        )

    def _message(self) -> str:
        if self._search is not None and self._search.is_compiling.is_set() and self._shown:
            return "Compiling the search, which is needed once after installing"
        if self._shown is None:
            return "Making a first plan"
        best = self._shown[1]
        if best.outcome in ("infeasible", "unknown"):
            served = f"{len(best.assignments)} of {len(self._request.sites)}"
            return f"Best plan so far serves {served} sites"
        value = (
            "" if best.objective == "min_crew" else f" and a value of {best.objective_value:,.6g}"
        )
        return f"Best plan so far has a crew of {best.crew_size}{value}"

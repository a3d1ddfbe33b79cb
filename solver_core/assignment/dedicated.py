"""The entry for dedicated plans, which keeps the time limit whatever the search is doing.

One thread searches, and a second evaluates the search's best plan: now and then, and at the end.
The search ends early by a reserve of time for that last evaluation. The caller's thread only
reports progress, so it can return the best plan in time even if the other two have not halted.
"""

import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any, NamedTuple

from solver_core.arrays import Floats
from solver_core.assignment import results
from solver_core.assignment.incumbent import Incumbent
from solver_core.assignment.least_cost import cheapest_plan
from solver_core.assignment.local import rounds
from solver_core.assignment.models import AssignmentRequest, AssignmentResult
from solver_core.assignment.packing import smallest_crew
from solver_core.assignment.parameters import PARAMETERS
from solver_core.assignment.problem import OBJECTIVE, Plan, Problem, is_better
from solver_core.assignment.search import search
from solver_core.assignment.start import NO_START, Start
from solver_core.assignment.strategies.state import SearchState
from solver_core.budget import Budget, StoppedError
from solver_core.progress import OnProgress, Progress
from solver_core.queueing import passage
from solver_core.queueing.protocol import QueueModel
from solver_core.region.jobs import JobTable
from solver_core.solvers.installed import require_solver

_TICK_SECONDS = 0.1
_SHORTEST_SEARCH_SECONDS = 0.4


def plan_dedicated(
    request: AssignmentRequest,
    progress: OnProgress[AssignmentResult] | None = None,
    model: Callable[[JobTable], QueueModel] | None = None,
    start: Start = NO_START,
) -> AssignmentResult:
    """Give each site a technician of its own, within the time limit plus 10% plus a second.

    `model` makes a queue model in place of the one that suits the request.
    """
    require_solver(request.solver.name)
    run = _Run(request, is_watched=progress is not None)
    working = _start(lambda: run.search_and_evaluate(Problem(request, model), start))
    try:
        while not run.is_complete and not run.promised.is_over():
            if wait([working], min(_TICK_SECONDS, run.promised.seconds_left)).done:
                working.result()
                run.is_complete = True
            if progress is not None:
                progress(run.report())
        return run.result()
    finally:
        run.promised.stop.set()
        run.budget.stop.set()


def warm_up() -> None:
    """Compile the searches, or load them from the cache, so that no request waits for that."""
    passage.warm_up()
    rounds.warm_up()
    smallest_crew.warm_up()
    cheapest_plan.warm_up()


def _start(work: Callable[[], None]) -> Future[None]:
    """Begin work on a thread that can be left behind."""
    pool = ThreadPoolExecutor(1, "assignment")
    future = pool.submit(work)
    pool.shutdown(wait=False)
    return future


class _Described(NamedTuple):
    plan: Plan
    objectives: Floats
    result: AssignmentResult


class _Run:
    """The plans of one request that are ready to be returned, and the time left to make others."""

    def __init__(self, request: AssignmentRequest, *, is_watched: bool) -> None:
        self._request = request
        self._is_watched = is_watched
        self.budget = Budget(request.solver.time_limit_seconds)
        """The search's time."""
        self.promised = Budget(1.1 * self.budget.seconds + 0.65)
        """The time until the result is due, less a little to hand it over."""
        self.is_complete = False
        self._state: SearchState | None = None
        self._checked: _Described | None = None
        """The latest plan, as it stood before its evaluation."""
        self._evaluated: _Described | None = None
        self._reported: _Described | None = None
        self._idle_since = self.budget.start
        self._reserve(PARAMETERS.evaluation_seconds_a_site * len(request.sites))

    def search_and_evaluate(self, problem: Problem, start: Start) -> None:
        """Start the search, and evaluate its plans until the last one has been."""
        incumbent = Incumbent(problem, self.budget)
        state = self._state = SearchState(incumbent, start)
        searching = _start(lambda: search(state, self.budget))
        empty = problem.objectives(problem.empty_plan())
        while not wait([searching], _TICK_SECONDS).done:
            self.promised.raise_if_stopped()
            known = empty if self._evaluated is None else self._evaluated.objectives
            if not is_better(incumbent.objectives, known):
                continue
            is_last_chance = self.promised.seconds_left < 1.4 * self._evaluation_seconds + 0.4
            if is_last_chance and self.budget.is_over():
                # An overdue search would slow down the evaluation that its plan is waiting for.
                self.budget.stop.set()
            if self.budget.stop.is_set() or self._is_due(incumbent.objectives):
                self._evaluate(incumbent)
        with suppress(StoppedError):
            searching.result()
        last = self._evaluated
        # A search that ran its course decides, so that timing has no say in the answer.
        decides = last is not None and last.plan is not incumbent.plan and not self.budget.has_cut
        if last is None or decides or is_better(incumbent.objectives, last.objectives):
            self._evaluate(incumbent)

    def _reserve(self, evaluation_seconds: float) -> None:
        """End the search in time to check and evaluate its last plan, but leave it half."""
        self._evaluation_seconds = evaluation_seconds
        limit = self.budget.seconds
        latest = self.promised.seconds - PARAMETERS.reserve_evaluations * evaluation_seconds - 0.3
        seconds = max(min(limit, latest), limit / 2, _SHORTEST_SEARCH_SECONDS)
        self.budget.reserve_seconds = limit - seconds

    def _is_due(self, objectives: Floats) -> bool:
        """Whether to evaluate a plan beside the search, which makes that take twice as long."""
        seconds = self._evaluation_seconds
        pause = time.monotonic() - self._idle_since
        if self.budget.seconds_left < 2 * seconds or pause < 2 * _TICK_SECONDS:
            return False
        if self._evaluated is None or _is_far_better(objectives, self._evaluated.objectives):
            return self._evaluated is None or pause > 2 * seconds
        return self._is_watched and pause > PARAMETERS.pause_evaluations * seconds

    def _evaluate(self, incumbent: Incumbent) -> None:
        """Evaluate the best plan, and set the reserve by how fast that goes."""
        problem = incumbent.problem
        plan = incumbent.plan
        result = results.describe(incumbent, plan, self.promised)
        self._checked = _Described(plan, problem.objectives(plan), result)
        served = max(len(result.assignments) / problem.site_count, 0.5)
        # The model reuses unchanged patches, so one quick evaluation says little about the next.
        least_seconds = self._evaluation_seconds / 2
        began = time.monotonic()

        def watch(progress: Progress[Any]) -> None:
            self.promised.raise_if_stopped()
            seconds = (time.monotonic() - began) / (served * max(progress.fraction, 0.01))
            self._reserve(max(seconds, least_seconds))

        if result.assignments:
            evaluation = problem.model.evaluate(*problem.firm.read_plan(result.assignments), watch)
            result = result.model_copy(
                update={"evaluation": evaluation, "on_call": evaluation.on_call}
            )
        result = results.with_latest_bounds(incumbent, plan, result)
        self._evaluated = self._checked._replace(result=result)
        self._idle_since = time.monotonic()

    def report(self) -> Progress[AssignmentResult]:
        """Say how far the search is, with the best evaluated plan if that has not been reported."""
        fraction = min(self.budget.elapsed_seconds / self.budget.seconds, 0.99)
        best = self._evaluated
        if best is None:
            return Progress(fraction, "Making a first plan")
        message = results.headline(best.result)
        if self._state is not None and self._state.is_compiling:
            message = "Compiling the search, which is needed once after installing"
        is_new = best is not self._reported
        self._reported = best
        return Progress(fraction, message, best.result if is_new else None)

    def result(self) -> AssignmentResult:
        """Give the best evaluated plan, unless a far better one has only been checked."""
        best = self._evaluated or self._checked
        if self._state is None or self._checked is None or best is None:
            return results.nothing_in_time(self._request)
        if _is_far_better(self._checked.objectives, best.objectives):
            best = self._checked
        result = results.with_latest_bounds(self._state.incumbent, best.plan, best.result)
        is_cut = self.budget.has_cut or not self.is_complete
        return results.with_warning_of_cut(result) if is_cut else result


def _is_far_better(objectives: Floats, other: Floats) -> bool:
    """Whether a plan serves more of the needed sites, or as many with a large gain."""
    wanted = other.copy()
    wanted[OBJECTIVE] -= PARAMETERS.large_gain * abs(other[OBJECTIVE])
    return is_better(objectives, wanted, OBJECTIVE)

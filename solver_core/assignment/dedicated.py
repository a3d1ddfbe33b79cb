"""The entry for dedicated plans, which keeps the time limit whatever the search is doing.

One thread searches, and a second finishes and evaluates the search's best plan: now and then, and
at the end. The search ends early by a reserve of time for that. The caller's thread only reports
progress, so it can return the best evaluated plan in time even if the other two have not halted.
The first plan is the exception: it is waited for, however short the limit.
"""

import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, NamedTuple

from solver_core.arrays import Floats
from solver_core.assignment import results
from solver_core.assignment.finishing import finished
from solver_core.assignment.incumbent import Incumbent
from solver_core.assignment.least_cost import cheapest_plan
from solver_core.assignment.local import rounds
from solver_core.assignment.models import AssignmentRequest, AssignmentResult
from solver_core.assignment.packing import smallest_crew
from solver_core.assignment.parameters import PARAMETERS
from solver_core.assignment.problem import Plan, Problem, is_better
from solver_core.assignment.search import search
from solver_core.assignment.start import NO_START, Effort, Start
from solver_core.assignment.strategies.state import SearchState
from solver_core.budget import Budget
from solver_core.progress import OnProgress, Progress
from solver_core.queueing import passage
from solver_core.queueing.protocol import QueueModel
from solver_core.region.jobs import JobTable
from solver_core.solvers.installed import require_solver

_TICK_SECONDS = 0.1
_FIRST_EVALUATION_SECONDS = 0.25
"""A search that ends before this has only its last plan evaluated."""
_SHORTEST_SEARCH_SECONDS = 0.4


def plan_dedicated(
    request: AssignmentRequest,
    progress: OnProgress[AssignmentResult] | None = None,
    model: Callable[[JobTable], QueueModel] | None = None,
    start: Start = NO_START,
    effort: Effort | None = None,
) -> AssignmentResult:
    """Give each site a technician of its own, within the time limit plus 10% plus a second.

    `model` makes a queue model in place of the one that suits the request.
    """
    require_solver(request.solver.name)
    run = _Run(request, is_watched=progress is not None)
    working = _start(lambda: run.search_and_evaluate(Problem(request, model), start))
    try:
        while not run.is_complete and (run.best is None or run.promised.seconds_left):
            if wait([working], min(_TICK_SECONDS, run.promised.seconds_left or 0.02)).done:
                working.result()
                run.is_complete = True
            if progress is not None:
                progress(run.report())
        if effort is not None and run.is_paced_by_work:
            effort.work = run.budget.work
        return run.result()
    finally:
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


class _Evaluated(NamedTuple):
    plan: Plan
    objectives: Floats
    result: AssignmentResult


class _Run:
    """The plan of one request that is ready to be returned, and the time left to make others."""

    def __init__(self, request: AssignmentRequest, *, is_watched: bool) -> None:
        self._is_watched = is_watched
        self.budget = Budget(request.solver.time_limit_seconds)
        """The search's time. It is stopped once nobody waits for a result."""
        self.promised = Budget(1.1 * self.budget.seconds + 0.65)
        """The time until the result is due, less a little to hand it over."""
        self.is_complete = False
        self.best: _Evaluated | None = None
        self._state: SearchState | None = None
        self._reported: _Evaluated | None = None
        self._last_seen: Plan | None = None
        self._idle_since = self.budget.start
        self._has_used_its_time = True
        self._reserve(PARAMETERS.evaluation_seconds_a_site * len(request.sites))

    @property
    def is_paced_by_work(self) -> bool:
        """Whether the search has ended by itself, and its annealing is what took the time."""
        is_rough = self._state is None or self._state.quick.measure.is_rough
        return self.is_complete and not self.budget.has_cut and not is_rough

    def search_and_evaluate(self, problem: Problem, start: Start) -> None:
        """Start the search, and evaluate its plans until the last one has been."""
        incumbent = Incumbent(problem, self.budget)
        state = self._state = SearchState(incumbent, start)
        searching = _start(lambda: search(state, self.budget))
        while not wait([searching], _TICK_SECONDS).done:
            self.budget.raise_if_stopped()
            if state.has_first_plan and incumbent.plan is not self._last_seen and self._is_due():
                self._evaluate(incumbent)
        searching.result()
        self._has_used_its_time = not self.budget.seconds_left
        if incumbent.plan is not self._last_seen or not self.budget.has_cut:
            # A search that ran its course decides, so that timing has no say in the answer.
            self._evaluate(incumbent, decides=not self.budget.has_cut)

    def _reserve(self, evaluation_seconds: float) -> None:
        """End the search in time to check and evaluate its last plan, but leave it half."""
        self._evaluation_seconds = evaluation_seconds
        limit = self.budget.seconds
        latest = self.promised.seconds - PARAMETERS.reserve_evaluations * evaluation_seconds - 0.3
        seconds = max(min(limit, latest), limit / 2, _SHORTEST_SEARCH_SECONDS)
        self.budget.reserve_seconds = limit - seconds

    def _is_due(self) -> bool:
        """Whether to evaluate a plan beside the search, which slows down both."""
        seconds = self._evaluation_seconds
        if self.promised.seconds_left < 1.4 * seconds + 0.4:
            return True
        if self.best is None:
            return self.budget.elapsed_seconds > _FIRST_EVALUATION_SECONDS
        pause = time.monotonic() - self._idle_since
        is_paused = pause > max(PARAMETERS.pause_evaluations * seconds, 2 * _TICK_SECONDS)
        return self._is_watched and is_paused and self.budget.seconds_left > 2 * seconds

    def _evaluate(self, incumbent: Incumbent, *, decides: bool = False) -> None:
        """Finish and evaluate the best plan, and set the reserve by how fast that goes."""
        problem = incumbent.problem
        self._last_seen = incumbent.plan
        plan = finished(problem, incumbent.checker, self._last_seen)
        objectives = problem.objectives(plan)
        if self.best is not None and (
            plan.is_same_as(self.best.plan)
            or not (decides or is_better(objectives, self.best.objectives))
        ):
            return
        result = results.describe(incumbent, plan, self.promised)
        served = max(len(result.assignments) / problem.site_count, 0.5)
        # The model reuses unchanged patches, so one quick evaluation says little about the next.
        least_seconds = self._evaluation_seconds / 2
        began = time.monotonic()

        def watch(progress: Progress[Any]) -> None:
            self.budget.raise_if_stopped()
            seconds = (time.monotonic() - began) / (served * max(progress.fraction, 0.01))
            self._reserve(max(seconds, least_seconds))

        if result.assignments:
            result.evaluation = problem.model.evaluate(plan.owners, plan.contracts, watch)
            result.on_call = result.evaluation.on_call
        self.best = _Evaluated(
            plan, objectives, results.with_latest_bounds(incumbent, plan, result)
        )
        self._idle_since = time.monotonic()

    def report(self) -> Progress[AssignmentResult]:
        """Say how far the search is, with the best evaluated plan if that has not been reported."""
        fraction = min(self.budget.elapsed_seconds / self.budget.seconds, 0.99)
        best = self.best
        if best is None:
            return Progress(fraction, "Making a first plan")
        message = results.headline(best.result)
        if self._state is not None and self._state.is_compiling:
            message = "Compiling the search, which is needed once after installing"
        is_new = best is not self._reported
        self._reported = best
        return Progress(fraction, message, best.result if is_new else None)

    def result(self) -> AssignmentResult:
        """Give the best evaluated plan, and say what the clock has done to it."""
        best = self.best
        assert self._state is not None
        assert best is not None
        result = results.with_latest_bounds(self._state.incumbent, best.plan, best.result)
        if self.is_complete and not self.budget.has_cut:
            return result
        was_ended = self._has_used_its_time or not self.is_complete
        return results.with_warning_of_cut(result, was_ended=was_ended)

"""The entry for dedicated plans, which keeps the time limit whatever the search is doing.

The search and the evaluation of its plans run on threads of their own. The caller's thread only
reports, and returns the best evaluated plan in time even if the others have not come to a halt.
"""

import threading
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any, NamedTuple, TypeVar

from solver_core.assignment.checking import Checker
from solver_core.assignment.greedy import place_greedily
from solver_core.assignment.incumbent import Incumbent
from solver_core.assignment.least_cost import cheapest_plan as least_cost
from solver_core.assignment.local.rounds import warm_up as warm_up_annealing
from solver_core.assignment.models import AssignmentRequest, AssignmentResult
from solver_core.assignment.packing import smallest_crew as packing
from solver_core.assignment.problem import OBJECTIVE, Plan, Problem, is_better
from solver_core.assignment.results import (
    describe,
    nothing_in_time,
    with_evaluation,
    with_latest_bounds,
    with_warning_of_cut,
)
from solver_core.assignment.search import Search
from solver_core.budget import Budget, StoppedError
from solver_core.progress import OnProgress, Progress
from solver_core.solvers.installed import require_solver

_TICK_SECONDS = 0.1
_QUIET_SECONDS = 0.2
"""A search that ends within this has only its last plan evaluated."""
_SHORTEST_SEARCH_SECONDS = 0.4
_EVALUATION_SECONDS_A_SITE = 0.001
"""A guess, until the first evaluation has been timed."""
_SLOWER_BESIDE_A_SEARCH = 1.8
_PAUSE_AFTER_EVALUATING = 10
"""Times as long as it took, so that reports take little from the search."""

Value = TypeVar("Value")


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


def _on_a_thread(work: Callable[[], Value], name: str) -> Future[Value]:
    """Unlike an executor's, this work can be left behind without waiting for it."""
    outcome: Future[Value] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=run, name=name).start()
    return outcome


def _is_far_better(problem: Problem, plan: Plan, other: Plan) -> bool:
    """Whether it serves more of the needed sites, or as many with a gain of over 5%."""
    mine, theirs = problem.objectives(plan), problem.objectives(other)
    mine[OBJECTIVE] += 0.05 * abs(theirs[OBJECTIVE])
    return is_better(mine, theirs, OBJECTIVE)


class _Described(NamedTuple):
    plan: Plan
    result: AssignmentResult
    seconds: float


class _Evaluation(NamedTuple):
    """One that is under way. A plan that is still to be made by trial is None."""

    plan: Plan | None
    budget: Budget
    outcome: Future[_Described]


class _Run:
    """One request, from the caller's side."""

    def __init__(
        self, request: AssignmentRequest, progress: OnProgress[AssignmentResult] | None
    ) -> None:
        self._request, self._progress = request, progress
        start, self._limit = time.monotonic(), request.solver.time_limit_seconds
        self._last_moment = start + 1.1 * self._limit + 0.65
        self._budget = Budget(self._limit)
        self._search: Search | None = None
        self._evaluation: _Evaluation | None = None
        self._shown: _Described | None = None
        self._unevaluated: _Described | None = None
        self._trial_time = start + min(self._limit / 5, 1.5)
        self._last_evaluation = start
        self._allow_for(_EVALUATION_SECONDS_A_SITE * len(request.sites))

    def result(self) -> AssignmentResult:
        searching = _on_a_thread(self._run_search, "assignment search")
        try:
            while (left := self._last_moment - time.monotonic()) > 0:
                has_ended = searching.done()
                if has_ended:
                    searching.result()
                self._see_to_evaluation(has_ended)
                busy: list[Future[Any]] = [] if has_ended else [searching]
                busy += [] if self._evaluation is None else [self._evaluation.outcome]
                if not busy:
                    break
                wait(busy, min(_TICK_SECONDS, left), FIRST_COMPLETED)
                is_new = self._take_evaluation()
                if self._progress is not None and (is_new or not searching.done()):
                    self._progress(self._report(is_new))
            was_cut = self._budget.has_cut or left <= 0
        finally:
            self._budget.stop.set()
            self._drop_evaluation()
        best = self._shown or self._unevaluated
        if self._search is None or best is None:
            return nothing_in_time(self._request)
        incumbent, latest = self._search.incumbent, self._unevaluated
        if was_cut and latest and _is_far_better(incumbent.problem, latest.plan, best.plan):
            best = latest
        result = with_latest_bounds(incumbent, best.plan, best.result)
        return with_warning_of_cut(result) if was_cut else result

    def _run_search(self) -> None:
        self._search = Search(Incumbent(Problem(self._request), self._budget), self._budget)
        try:
            self._search.run()
        except StoppedError:
            if not self._budget.stop.is_set():
                raise

    def _allow_for(self, evaluation_seconds: float) -> None:
        """End the search early enough to check its last plan, and then to evaluate it."""
        self._evaluation_seconds, start = evaluation_seconds, self._budget.start
        self._last_call = self._last_moment - 1.4 * evaluation_seconds - _TICK_SECONDS
        """From now on, a plan that waits for its evaluation may not get it."""
        latest = self._last_moment - 2.6 * evaluation_seconds - 0.3
        earliest = start + max(self._limit / 2, _SHORTEST_SEARCH_SECONDS)
        self._budget.reserve_seconds = (
            start + self._limit - max(min(start + self._limit, latest), earliest)
        )

    def _see_to_evaluation(self, has_ended: bool) -> None:
        """Begin one if it is due, in place of one that the search's last plan has overtaken."""
        if self._search is None:
            return
        incumbent, now = self._search.incumbent, time.monotonic()
        plan, is_first = incumbent.plan, self._shown is None
        is_last = has_ended or now > self._last_call
        if self._evaluation is not None:
            if self._is_in_the_way(incumbent, now) and not has_ended:
                self._budget.has_cut = True
                self._budget.stop.set()
            needless = self._evaluation.plan is None and incumbent.is_full
            if (
                self._evaluation.plan is plan
                or not (has_ended or needless)
                or now > self._last_call
            ):
                return
            self._drop_evaluation()
        shown = incumbent.problem.empty_plan() if self._shown is None else self._shown.plan
        if plan is shown or not (is_last or self._is_due(incumbent, plan, now)):
            return
        # A search that ran its course decides, so that timing has no say in the answer.
        decides = has_ended and (is_first or not self._budget.has_cut)
        if decides or is_better(
            incumbent.problem.objectives(plan), incumbent.problem.objectives(shown)
        ):
            self._evaluate(incumbent, plan)
        elif is_first and self._search.is_compiling.is_set() and now > self._trial_time:
            self._evaluate(incumbent, None)

    def _is_in_the_way(self, incumbent: Incumbent, now: float) -> bool:
        """Whether the search, whose checks hold the GIL, may cost its best plan the evaluation."""
        evaluating = self._evaluation is not None and self._evaluation.plan is incumbent.plan
        return (
            evaluating and incumbent.is_full and now > max(self._last_call, self._budget.deadline)
        )

    def _had_better_wait(self, now: float) -> bool:
        """An evaluation that is still running at the search's last check would hold up both."""
        seconds, end = self._evaluation_seconds, self._budget.deadline
        has_time_later = end + 2.4 * seconds < self._last_moment
        return has_time_later and now + _SLOWER_BESIDE_A_SEARCH * seconds > end

    def _is_due(self, incumbent: Incumbent, plan: Plan, now: float) -> bool:
        """Whether to evaluate a plan while the search goes on."""
        shown, pause = self._shown, now - self._last_evaluation
        if shown is None:
            return pause > _QUIET_SECONDS and not (incumbent.is_full and self._had_better_wait(now))
        if now + shown.seconds > self._budget.deadline or pause < 2 * shown.seconds:
            return False
        is_asked = self._progress is not None and pause > _PAUSE_AFTER_EVALUATING * shown.seconds
        return is_asked or _is_far_better(incumbent.problem, plan, shown.plan)

    def _evaluate(self, incumbent: Incumbent, wished: Plan | None) -> None:
        problem, budget = incumbent.problem, Budget(self._last_moment - time.monotonic())
        trial_budget = Budget(self._budget.seconds_left, budget.stop)

        def work() -> _Described:
            plan = wished or place_greedily(
                problem, Checker(problem), problem.empty_plan(), trial_budget
            )
            began = time.monotonic()
            result = describe(incumbent, plan, budget)
            self._unevaluated = _Described(plan, result, 0.0)
            result = with_latest_bounds(incumbent, plan, with_evaluation(problem, result, budget))
            return _Described(plan, result, time.monotonic() - began)

        self._evaluation = _Evaluation(wished, budget, _on_a_thread(work, "plan evaluation"))

    def _drop_evaluation(self) -> None:
        if self._evaluation is not None:
            self._evaluation.budget.stop.set()
        self._evaluation = None

    def _take_evaluation(self) -> bool:
        """Whether one has come to its end."""
        if self._evaluation is None or not self._evaluation.outcome.done():
            return False
        self._shown, self._evaluation = self._evaluation.outcome.result(), None
        seconds, sites = self._shown.seconds, len(self._request.sites)
        self._last_evaluation = time.monotonic()
        self._allow_for(seconds * sites / max(len(self._shown.result.assignments), sites / 2))
        return True

    def _report(self, is_new: bool) -> Progress[AssignmentResult]:
        fraction = min((time.monotonic() - self._budget.start) / self._limit, 0.99)
        best = self._shown.result if self._shown is not None and is_new else None
        return Progress(fraction, self._message(), best)

    def _message(self) -> str:
        if self._shown is None:
            return "Making a first plan"
        if self._search is not None and self._search.is_compiling.is_set():
            return "Compiling the search, which is needed once after installing"
        best = self._shown.result
        if best.outcome in ("infeasible", "unknown"):
            served = f"{len(best.assignments)} of {len(self._request.sites)}"
            return f"Best plan so far serves {served} sites"
        value = (
            "" if best.objective == "min_crew" else f" and a value of {best.objective_value:,.6g}"
        )
        return f"Best plan so far has a crew of {best.crew_size}{value}"

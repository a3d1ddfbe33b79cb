"""Cross-cover plans: a dedicated plan first, then teams that do better."""

import threading
import time
from contextlib import suppress
from dataclasses import dataclass

from solver_core.assignment.dedicated import plan_dedicated
from solver_core.assignment.models import AssignmentRequest, AssignmentResult
from solver_core.budget import Budget, StoppedError
from solver_core.cross_cover.attempt import Attempt
from solver_core.cross_cover.context import Context
from solver_core.cross_cover.descent import better_plans
from solver_core.cross_cover.result import no_teams, with_teams, without_teams
from solver_core.cross_cover.warm_up import warm_up
from solver_core.progress import OnProgress, Progress

_DEDICATED_PART = 0.25
"""Of the time limit. The dedicated plan is only the starting point."""
_RESULT_SECONDS_PER_SITE = 4e-4
_SECONDS_BETWEEN_REPORTS = 0.2
_LEAST_BUDGET = 1e-4
"""Rarer hand-overs save nobody, and are too rare to measure."""
_MOST_PAIRS = 12_000_000
"""Of sites and technicians in the crew. The search's tables take about 200 bytes for each."""
_NO_GAIN = "Cross-cover gave no better plan, so this is the dedicated one."
_NO_TIME = "Time ran out before teams gave a better plan, so this is the dedicated one."


def plan_cross_cover(
    request: AssignmentRequest, progress: OnProgress[AssignmentResult] | None = None
) -> AssignmentResult:
    """The best plan found that keeps all contracts with hand-overs within the budget."""
    assert request.cross_cover is not None
    limit = request.solver.time_limit_seconds
    budget = Budget(limit)
    reporter = _Reporter(progress, budget)
    if request.cross_cover.budget == 0:
        dedicated = _plan_dedicated(request, limit, reporter)
        return dedicated.model_copy(update={"cross_cover": no_teams(dedicated)})
    dedicated = _plan_dedicated(request, _DEDICATED_PART * limit, reporter)
    cut_short = budget.seconds_left < limit * (1 - 0.8 * _DEDICATED_PART)
    if dedicated.assignments or not cut_short:
        result = _add_teams(request, dedicated, reporter)
    else:
        result = without_teams(request, dedicated, _NO_TIME)
    if (
        cut_short
        and dedicated.outcome != "optimal"
        and result.assignments is dedicated.assignments
        and budget.seconds_left > limit / 2
    ):
        # Teams gained nothing, so the rest of the time is better spent on the dedicated plan.
        second = _plan_dedicated(request, budget.seconds_left, reporter, dedicated)
        if _rank(request, second) < _rank(request, dedicated):
            return without_teams(request, second, result.warnings[-1])
    return result


def add_cross_cover(
    request: AssignmentRequest,
    dedicated: AssignmentResult,
    seconds: float,
    progress: OnProgress[AssignmentResult] | None = None,
) -> AssignmentResult:
    """As `plan_cross_cover`, from a dedicated plan that is at hand.

    The request's time limit sets how thorough the search is, and `seconds` when it must stop.
    """
    return _add_teams(request, dedicated, _Reporter(progress, Budget(seconds)))


@dataclass(frozen=True)
class _Reporter:
    """Tells the caller of progress, which is the part of the budget that is used."""

    progress: OnProgress[AssignmentResult] | None
    budget: Budget

    def send(self, message: str, best: AssignmentResult | None = None) -> None:
        if self.progress is not None:
            used = min(self.budget.elapsed_seconds / self.budget.seconds, 1)
            self.progress(Progress(used, message, best))


def _rank(request: AssignmentRequest, plan: AssignmentResult) -> tuple[int, float]:
    """Lower is better."""
    optional = {site.id for site in request.sites if site.optional}
    sign = -1 if request.objective == "max_revenue" else 1
    missing = sum(each.site not in optional for each in plan.unassigned)
    return missing, sign * plan.objective_value


def _plan_dedicated(
    request: AssignmentRequest,
    seconds: float,
    reporter: _Reporter,
    to_beat: AssignmentResult | None = None,
) -> AssignmentResult:
    def relay(report: Progress[AssignmentResult]) -> None:
        best = report.best
        better = best is not None and (
            to_beat is None or _rank(request, best) < _rank(request, to_beat)
        )
        reporter.send(report.message, without_teams(request, best) if best and better else None)

    plain = request.within(seconds).model_copy(update={"cross_cover": None})
    return plan_dedicated(plain, relay if reporter.progress else None)


def _add_teams(
    request: AssignmentRequest, dedicated: AssignmentResult, reporter: _Reporter
) -> AssignmentResult:
    if request.cross_cover is None or request.cross_cover.budget < _LEAST_BUDGET:
        return without_teams(request, dedicated, _NO_GAIN)
    if len(request.sites) * dedicated.crew_size > _MOST_PAIRS:
        why = f"sites times crew is above {_MOST_PAIRS:,}; plan each district by itself"
        return without_teams(request, dedicated, f"Cross-cover was not tried, since {why}.")
    result_seconds = _RESULT_SECONDS_PER_SITE * len(request.sites)
    best: AssignmentResult | None = None
    unreported: Attempt | None = None
    message = "Forming teams"
    next_report = 0.0
    next_result = 0.0

    def report() -> None:
        """Results of large regions take seconds to make, so not every plan on the way gets one."""
        nonlocal best, unreported, next_report, next_result
        if reporter.progress and unreported and time.monotonic() > next_result:
            best = with_teams(dedicated, unreported)
            unreported = None
            next_result = time.monotonic() + 5 * result_seconds
            reporter.send(message, best)
        elif time.monotonic() > next_report:
            next_report = time.monotonic() + _SECONDS_BETWEEN_REPORTS
            reporter.send(message)

    why = _NO_TIME
    with suppress(StoppedError):
        reporter.budget.reserve_seconds = result_seconds
        context = Context(request, reporter.budget, report)
        # After installing, the kernels take some seconds to compile. The time limit holds even so.
        compiler = threading.Thread(target=warm_up, name="compiling cross-cover")
        compiler.start()
        while compiler.is_alive():
            compiler.join(_SECONDS_BETWEEN_REPORTS)
            context.check_time()
        for attempt in better_plans(context, dedicated):
            unreported = attempt
            message = f"A crew of {len(attempt.plan.crew)} with cross-cover"
        why = _NO_GAIN
    if unreported is not None:
        best = with_teams(dedicated, unreported)
    return best or without_teams(request, dedicated, why)

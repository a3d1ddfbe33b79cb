"""The entry for assignments, which makes a dedicated plan or one with cross-cover."""

from dataclasses import replace

from solver_core.assignment.dedicated import plan_dedicated
from solver_core.assignment.models import AssignmentRequest, AssignmentResult
from solver_core.assignment.start import Effort
from solver_core.budget import Budget
from solver_core.progress import OnProgress, Progress

_STEADY_PART = 0.12
"""Of the time limit, for the plan on steady rates that shows the cost of peaks."""
_RISK_PART = 0.15
"""Of the time limit, for the simulation of review periods."""
_JOBS_A_SECOND = 6e6


def assign(
    request: AssignmentRequest, progress: OnProgress[AssignmentResult] | None = None
) -> AssignmentResult:
    """Say who should own which site, and what service each site will get."""
    if not request.has_reviews:
        return plan_service(request, progress)
    budget = Budget(request.solver.time_limit_seconds)
    plan = plan_service(request.within((1 - _RISK_PART) * budget.seconds), progress)
    return with_risks(
        request, plan, 0.5 if budget.seconds_left > budget.seconds / 2 else _RISK_PART
    )


def with_risks(
    request: AssignmentRequest, plan: AssignmentResult, part: float = _RISK_PART
) -> AssignmentResult:
    """The plan with its clients' risks, for which about this part of the time limit is used."""
    if not request.has_reviews or plan.evaluation is None:
        return plan
    from solver_core.risk.clients import MOST_JOBS, add_risks

    teams = plan.cross_cover.teams if plan.cross_cover else []
    jobs = min(_JOBS_A_SECOND * max(part * request.solver.time_limit_seconds, 0.3), MOST_JOBS)
    evaluation = add_risks(request, plan.evaluation, teams, request.solver.seed, jobs)
    return plan.model_copy(update={"evaluation": evaluation})


def plan_service(
    request: AssignmentRequest,
    progress: OnProgress[AssignmentResult] | None,
    effort: Effort | None = None,
) -> AssignmentResult:
    """As `assign`, without the clients' risks."""
    if request.basis != "steady" or request.calendar is not None:
        # Imported here so that a plan on steady rates does not wait for the simulator to load.
        from solver_core.simulation.warm_up import await_kernels

        await_kernels(lambda message: progress(Progress(0, message)) if progress else None)
    if request.basis == "steady":
        return _plan(request, progress, effort)
    budget = Budget(request.solver.time_limit_seconds)

    def report_steady(report: Progress[AssignmentResult]) -> None:
        if progress is not None:
            progress(Progress(_STEADY_PART * report.fraction, "Planning on steady rates first"))

    without = dict.fromkeys(["history", "weekly_profile", "calendar", "cross_cover"])
    on_steady_rates = request.model_copy(update=without).within(_STEADY_PART * budget.seconds)
    steady = plan_dedicated(on_steady_rates, progress and report_steady)

    def beside_steady(plan: AssignmentResult) -> AssignmentResult:
        if steady.outcome not in ("optimal", "feasible"):
            return plan
        figures = {
            "steady_crew_size": steady.crew_size,
            "steady_objective_value": steady.objective_value,
        }
        return plan.model_copy(update=figures)

    def relay(report: Progress[AssignmentResult]) -> None:
        if progress is not None:
            fraction = _STEADY_PART + (1 - _STEADY_PART) * report.fraction
            best = report.best and beside_steady(report.best)
            progress(replace(report, fraction=fraction, best=best))

    # The limit sets how thorough the search is, so as a rule it ignores the first one's speed.
    seconds = min((1 - _STEADY_PART) * budget.seconds, budget.seconds_left + 0.02 * budget.seconds)
    return beside_steady(_plan(request.within(seconds), progress and relay))


def _plan(
    request: AssignmentRequest,
    progress: OnProgress[AssignmentResult] | None,
    effort: Effort | None = None,
) -> AssignmentResult:
    if request.cross_cover is None:
        return plan_dedicated(request, progress, effort=effort)
    # Imported here so that a dedicated plan does not wait for the simulator to load.
    from solver_core.cross_cover.plan import plan_cross_cover

    return plan_cross_cover(request, progress)

"""The entry for assignments, which makes a dedicated plan or one with cross-cover."""

from dataclasses import replace

from solver_core.assignment.dedicated import plan_dedicated
from solver_core.assignment.models import AssignmentRequest, AssignmentResult
from solver_core.budget import Budget
from solver_core.progress import OnProgress, Progress

_STEADY_PART = 0.12
"""Of the time limit, for the plan on steady rates that shows the cost of peaks."""


def assign(
    request: AssignmentRequest, progress: OnProgress[AssignmentResult] | None = None
) -> AssignmentResult:
    """Say who should own which site, and what service each site will get."""
    if request.basis != "steady" or request.calendar is not None:
        # Imported here so that a plan on steady rates does not wait for the simulator to load.
        from solver_core.simulation.warm_up import await_kernels

        await_kernels(lambda message: progress(Progress(0, message)) if progress else None)
    if request.basis == "steady":
        return _plan(request, progress)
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
    request: AssignmentRequest, progress: OnProgress[AssignmentResult] | None
) -> AssignmentResult:
    if request.cross_cover is None:
        return plan_dedicated(request, progress)
    # Imported here so that a dedicated plan does not wait for the simulator to load.
    from solver_core.cross_cover.plan import plan_cross_cover

    return plan_cross_cover(request, progress)

"""A plan and what is proven about it, as the result of an assignment."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from solver_core.assignment.cautions import idle_field_warnings
from solver_core.assignment.incumbent import Incumbent
from solver_core.assignment.lagrangian import least_highest_load
from solver_core.assignment.models import (
    AssignmentResult,
    Move,
    Outcome,
)
from solver_core.assignment.problem import MISSING, OBJECTIVE, Plan, slack
from solver_core.assignment.reasons import LONGER_LIMIT, left_out_sites
from solver_core.budget import Budget
from solver_core.queueing.steady import SITE_TO_SITE_WARNING
from solver_core.region.absence import headcount
from solver_core.region.firm import NOBODY
from solver_core.region.models import Assignment

TODAYS_PLAN = "Today's plan"
"""How the warnings on the sites' current technicians begin."""


def describe(incumbent: Incumbent, plan: Plan, budget: Budget) -> AssignmentResult:
    """A checked plan, as yet without its evaluation."""
    problem, firm = incumbent.problem, incumbent.problem.firm
    served = np.flatnonzero(plan.owners != NOBODY).tolist()
    names = [firm.technician_ids[owner] for owner in plan.owners.tolist()]
    moves = [
        Move(site=firm.sites[site].id, from_technician=before, to_technician=names[site])
        for site in served
        if (before := firm.sites[site].current_technician) and before != names[site]
    ]
    crew_size = len(np.unique(plan.owners[served]))
    return AssignmentResult(
        **_standing(incumbent, plan),
        objective=problem.request.objective,
        method=problem.request.method,
        crew_size=crew_size,
        headcount=headcount(firm.region.absence, crew_size),
        moved_sites=len(moves),
        moves=moves,
        missed_today=incumbent.missed_today,
        assignments=[
            Assignment(
                site=firm.sites[site].id,
                technician=names[site],
                contract=firm.contracts[plan.contracts[site]].id,
            )
            for site in served
        ],
        unassigned=list(left_out_sites(incumbent, plan, budget.part(0.5).deadline)),
        evaluation=None,
    )


def with_latest_bounds(
    incumbent: Incumbent, plan: Plan, result: AssignmentResult
) -> AssignmentResult:
    """The result of a plan that was described before, with what is proven by now and warnings."""
    latest = result.model_copy(update=_standing(incumbent, plan))
    if any(LONGER_LIMIT in each.detail for each in result.unassigned):
        # Only the advice on a lack of room depends on what has been found out since.
        anew = zip(left_out_sites(incumbent, plan, -math.inf), result.unassigned, strict=True)
        latest.unassigned = [new if LONGER_LIMIT in old.detail else old for new, old in anew]
    latest.warnings = list(_warnings(incumbent, latest))
    return latest


def with_warning_of_cut(result: AssignmentResult, *, was_ended: bool) -> AssignmentResult:
    """For a search that the clock ended, or in which it only cut some step short."""
    what = (
        "The time limit ended the search" if was_ended else "A step of the search ran out of time"
    )
    warning = f"{what}, so another run may give a different plan."
    if result.outcome != "optimal":
        warning += " A longer limit may give a better one."
    return result.model_copy(update={"warnings": [*result.warnings, warning]})


def headline(best: AssignmentResult) -> str:
    """Sum up the best plan so far, for a report of progress."""
    served = len(best.assignments)
    if best.outcome in ("infeasible", "unknown"):
        return f"Best plan so far serves {served} of {served + len(best.unassigned)} sites"
    value = "" if best.objective == "min_crew" else f" and a value of {best.objective_value:,.6g}"
    if best.objective == "balance":
        value = f" and a highest load of {best.objective_value:.1%}"
    return f"Best plan so far has a crew of {best.crew_size}{value}"


def _standing(incumbent: Incumbent, plan: Plan) -> dict[str, Any]:
    """The outcome, the value and the bounds."""
    problem, bound, estimate = incumbent.problem, incumbent.bound, incumbent.estimate
    objectives = problem.objectives(plan)
    value = float(objectives[OBJECTIVE])
    is_full = objectives[MISSING] == 0 and problem.optional[problem.unservable].all()
    outcome: Outcome = "feasible" if is_full else "unknown"
    if problem.is_proven_infeasible or (bound == math.inf and not is_full):
        outcome, bound, estimate = "infeasible", math.inf, None
    elif is_full and math.isfinite(bound) and value <= bound + slack(value):
        outcome, bound, estimate = "optimal", value, None if estimate is None else value
    elif estimate is not None:
        estimate = max(min(estimate, value) if is_full else estimate, bound)
    if problem.by_balance:
        # The crew is the whole part of both, and results speak only of the highest load.
        value = float(problem.utilizations(plan).max())
        if math.isfinite(bound):
            bound = value if outcome == "optimal" else min(least_highest_load(problem), value)
    sign = -1 if problem.request.objective == "max_revenue" else 1

    def shown(cost: float | None) -> float | None:
        return sign * cost + 0.0 if cost is not None and math.isfinite(cost) else None

    gap = None
    if is_full and math.isfinite(bound):
        gap = (value - bound) / max(abs(value), abs(bound), 1e-300)
    return {
        "outcome": outcome,
        "objective_value": shown(value),
        "bound": shown(bound),
        "gap": gap,
        "bound_estimate": shown(estimate),
    }


def _warnings(incumbent: Incumbent, result: AssignmentResult) -> Iterator[str]:
    request = incumbent.problem.request
    if result.outcome in ("infeasible", "unknown"):
        cause = "No plan serves every site"
        if result.outcome == "unknown":
            cause = "No plan was found that serves every site, though one may exist"
        left_out = f"{len(result.unassigned)} of {len(request.sites)}"
        yield f"{cause}. This one leaves out {left_out}; `unassigned` says why."
    if incumbent.missed_today:
        today = f"{incumbent.missed_today} of its {incumbent.problem.settled.sum()} sites"
        yield f"{TODAYS_PLAN} misses the contracts of {today}."
    elif not incumbent.keeps_today:
        limit = "the limits of method 'bandwidth' or " * (request.method == "bandwidth")
        margin = ", or has too little margin for a new plan" * (request.history is not None)
        yield f"{TODAYS_PLAN} keeps its contracts, but breaks {limit}a rule{margin}."
    idle = int((~incumbent.problem.firm.has_left).sum()) - result.crew_size
    if request.objective == "balance" and idle:
        yield f"No work was found for {idle} of the technicians, given the sites and the rules."
    is_declined = any(each.reason == "declined" for each in result.unassigned)
    if is_declined and request.objective != "max_revenue":
        yield "Optional sites are served only where that adds nothing to the objective."
    yield from idle_field_warnings(request)
    if result.evaluation is not None and SITE_TO_SITE_WARNING in result.evaluation.warnings:
        yield SITE_TO_SITE_WARNING

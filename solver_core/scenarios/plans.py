"""What is read off a plan to set it beside another."""

from collections.abc import Mapping

from solver_core.assignment.models import AssignmentRequest, AssignmentResult, Move
from solver_core.region.payroll import payroll


def owners_of(plan: AssignmentResult) -> dict[str, str]:
    """The technician of each site that has one."""
    return {each.site: each.technician for each in plan.assignments}


def crew_of(plan: AssignmentResult) -> list[str]:
    """The technicians who own sites, in the order of their first."""
    return list(dict.fromkeys(owners_of(plan).values()))


def moves_from(owners: Mapping[str, str | None], plan: AssignmentResult) -> list[Move]:
    """The sites that the plan gives to someone other than these technicians."""
    return [
        Move(site=each.site, from_technician=before, to_technician=each.technician)
        for each in plan.assignments
        if (before := owners.get(each.site)) not in (None, each.technician)
    ]


def is_whole(plan: AssignmentResult) -> bool:
    """Whether it serves every site that is not optional."""
    return plan.outcome in ("optimal", "feasible")


def is_at_estimate(plan: AssignmentResult) -> bool | None:
    """Whether a whole plan is as good as calibrated shares allow. None if that is not known."""
    if plan.bound_estimate is None or not is_whole(plan):
        return None
    return plan.objective_value == plan.bound_estimate


def cost_of(request: AssignmentRequest, plan: AssignmentResult) -> float:
    """The payroll, or under `min_cost` the cost of the pairs."""
    if request.objective == "min_cost":
        return plan.objective_value
    return payroll(request, crew_of(plan))


def rank(request: AssignmentRequest, plan: AssignmentResult) -> tuple[int, float]:
    """The request's needed sites that the plan leaves out, and its objective as a cost."""
    served = owners_of(plan)
    missing = sum(not site.optional and site.id not in served for site in request.sites)
    sign = -1 if request.objective == "max_revenue" else 1
    return missing, sign * float(f"{plan.objective_value:.12g}")

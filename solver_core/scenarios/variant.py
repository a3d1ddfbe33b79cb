"""The planning of one variant, from a plan that was made for another."""

import math
from dataclasses import dataclass

from solver_core.assignment.dedicated import plan_dedicated
from solver_core.assignment.models import AssignmentRequest, AssignmentResult
from solver_core.assignment.results import TODAYS_PLAN
from solver_core.assignment.start import Start
from solver_core.budget import Budget
from solver_core.cross_cover.plan import plan_cross_cover
from solver_core.cross_cover.result import without_teams
from solver_core.progress import OnProgress
from solver_core.scenarios.plans import (
    crew_of,
    is_at_estimate,
    is_whole,
    moves_from,
    owners_of,
    rank,
)
from solver_core.scenarios.teams import with_same_teams
from solver_core.scenarios.variants import available, without_technicians


@dataclass
class Variant:
    """A request, and the best plan that is known for it."""

    name: str
    request: AssignmentRequest
    plan: AssignmentResult
    is_tied_to_base: bool = False
    """Whether its `max_moves` counts from the base's plan."""

    @property
    def rank(self) -> tuple[int, float]:
        return rank(self.request, self.plan)


def settled_on(request: AssignmentRequest, plan: AssignmentResult) -> AssignmentRequest:
    """The request as if this were today's plan, so that a search moves as few sites as it can."""
    owners = owners_of(plan)
    sites = [s.model_copy(update={"current_technician": owners.get(s.id)}) for s in request.sites]
    return request.model_copy(update={"sites": sites})


def restated(
    plan: AssignmentResult, request: AssignmentRequest, searched: AssignmentRequest
) -> AssignmentResult:
    """The plan that was `searched` for, with its moves from the request's current technicians."""
    moves = moves_from({site.id: site.current_technician for site in request.sites}, plan)
    changes: dict[str, object] = {"moves": moves, "moved_sites": len(moves)}
    if searched.sites is not request.sites:
        changes["missed_today"] = None
        changes["warnings"] = [each for each in plan.warnings if not each.startswith(TODAYS_PLAN)]
    return plan.model_copy(update=changes)


def plan_from(
    request: AssignmentRequest,
    source: AssignmentResult,
    progress: OnProgress[AssignmentResult] | None,
    good_enough: float,
    work: float,
) -> AssignmentResult:
    """Plan within the request's time limit, beginning with the source's patches and teams."""
    start = Start(source.assignments, good_enough, work, bool(is_at_estimate(source)))
    if request.cross_cover is None:
        return plan_dedicated(request, progress, start=start)
    budget = Budget(request.solver.time_limit_seconds)
    if source.cross_cover is not None and source.cross_cover.teams:
        kept = with_same_teams(request, source, budget)
    else:
        kept = _without_teams(request, start, progress) if good_enough > -math.inf else None
    if kept is not None and rank(request, kept) <= (0, good_enough):
        return kept
    found = plan_cross_cover(request.within(max(budget.seconds_left, budget.seconds / 2)), progress)
    return found if kept is None or rank(request, found) < rank(request, kept) else kept


def with_spare_technicians(
    request: AssignmentRequest,
    plan: AssignmentResult,
    count: int,
    progress: OnProgress[AssignmentResult] | None,
    work: float,
) -> AssignmentResult | None:
    """The plan's crew and so many more, with even loads. None if they are not to be had.

    They come from the entries whose members are the busiest, and then from the cheapest.
    """
    crew = set(crew_of(plan))
    loads = {t.id: t.utilization for t in plan.evaluation.technicians} if plan.evaluation else {}
    people = available(request)
    busiest = {
        t.id: max(loads.get(name, 0) for name in t.member_ids()) for t in request.technicians
    }
    idle = [name for name in people if name not in crew]
    idle.sort(key=lambda name: (-busiest[people[name].id], people[name].cost))
    if len(idle) < count or not is_whole(plan):
        return None
    if plan.cross_cover is not None and plan.cross_cover.teams:
        budget = Budget(request.solver.time_limit_seconds)
        found = with_same_teams(request, plan, budget, idle[:count])
        return found if found and found.crew_size == len(crew) + count else None
    even = without_technicians(request, idle[count:])
    even = even.model_copy(update={"objective": "balance", "cross_cover": None})
    found = plan_dedicated(even, progress, start=Start(plan.assignments, work=work))
    if not is_whole(found) or found.crew_size < len(crew) + count:
        return None
    costs = [people[name].cost for name in crew_of(found)]
    by_cost = request.objective == "min_crew_cost"
    changes = {
        "objective": request.objective,
        "objective_value": math.fsum(costs) if by_cost else float(found.crew_size),
        "outcome": "feasible",
        **dict.fromkeys(["bound", "gap", "bound_estimate"]),
    }
    return found.model_copy(update=changes)


def _without_teams(
    request: AssignmentRequest, start: Start, progress: OnProgress[AssignmentResult] | None
) -> AssignmentResult:
    alone = request.model_copy(update={"cross_cover": None})
    seconds = request.solver.time_limit_seconds / 2
    return without_teams(request, plan_dedicated(alone.within(seconds), progress, start=start))

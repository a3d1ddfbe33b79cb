"""Carrying a cross-cover plan over to another variant, where a simulation decides if it holds."""

from collections.abc import Sequence

import numpy as np

from solver_core.assignment.cover_models import CrossCoverResult
from solver_core.assignment.models import AssignmentRequest, AssignmentResult, UnassignedSite
from solver_core.assignment.problem import OBJECTIVE, Plan, Problem
from solver_core.budget import Budget
from solver_core.queueing.models import EvaluationResult
from solver_core.queueing.verdict import is_within
from solver_core.region.absence import headcount
from solver_core.region.firm import NOBODY
from solver_core.region.models import Assignment, Region
from solver_core.simulation.models import SimulationRequest, SimulationResult, Team
from solver_core.simulation.run import simulate

_CALLS_EACH = 100_000, 800_000, 6_400_000
"""A plan that a search has taken to its limits needs a long simulation to show that it holds."""
_DECLINED = "It is optional, and the plan that these teams come from does not serve it."


def with_same_teams(
    request: AssignmentRequest, source: AssignmentResult, budget: Budget, spare: Sequence[str] = ()
) -> AssignmentResult | None:
    """The source's patches and teams, if they hold. A new site goes where it loads someone least.

    The `spare` technicians relieve the busiest ones, and work alone.
    """
    assert source.cross_cover is not None
    problem = Problem(request)
    firm = problem.firm
    plan = _patches(problem, source, spare)
    if plan is None or np.count_nonzero(problem.moved(plan.owners)) > problem.max_moves:
        return None
    assignments = [
        Assignment(
            site=firm.sites[site].id,
            technician=firm.technician_ids[plan.owners[site]],
            contract=firm.contracts[plan.contracts[site]].id,
        )
        for site in np.flatnonzero(plan.owners != NOBODY).tolist()
    ]
    crew = {each.technician for each in assignments}
    teams = [
        Team(technicians=members, rule=team.rule)
        for team in source.cross_cover.teams
        if len(members := [name for name in team.technicians if name in crew]) > 1
    ]
    if (found := _passed(request, assignments, teams, budget)) is None:
        return None
    value = abs(float(problem.objectives(plan)[OBJECTIVE]))
    if request.objective == "balance":
        value = max(each.utilization for each in found.technicians)
    return AssignmentResult(
        outcome="feasible",
        objective=request.objective,
        method=request.method,
        objective_value=value,
        bound=None,
        gap=None,
        crew_size=len(crew),
        headcount=headcount(request.absence, len(crew)),
        on_call=found.on_call,
        assignments=assignments,
        unassigned=[
            UnassignedSite(site=site, reason="declined", detail=_DECLINED)
            for site in found.unassigned_sites
        ],
        evaluation=EvaluationResult(
            **{n: getattr(found, n) for n in EvaluationResult.model_fields}
        ),
        cross_cover=CrossCoverResult(
            dedicated_crew_size=None, dedicated_objective_value=None, teams=found.teams
        ),
    )


def _patches(problem: Problem, source: AssignmentResult, spare: Sequence[str]) -> Plan | None:
    firm = problem.firm
    groups = problem.groups.of_technician
    plan = problem.plan_like(source.assignments)
    owners = plan.owners
    owners[~problem.groups.eligible[np.arange(len(owners)), groups[owners]]] = NOBODY
    crew = np.unique(owners[owners != NOBODY]).tolist()

    def load(technician: int, *added: int) -> float:
        sites = np.array([*np.flatnonzero(owners == technician), *added], dtype=np.int64)
        group = groups[technician]
        may_own = problem.groups.eligible[sites, group].all()
        fits = may_own and len(sites) <= problem.groups.max_sites[group]
        return problem.utilization(sites, group) if fits else np.inf

    for site in np.flatnonzero(owners == NOBODY).tolist():
        if not firm.sites[site].optional:
            least, owners[site] = min(((load(j, site), j) for j in crew), default=(np.inf, 0))
            if least == np.inf:
                return None
    for newcomer in (firm.technician_index[name] for name in spare):
        givers = list(crew)
        while givers:
            giver = max(givers, key=load)
            own = np.flatnonzero(owners == giver).tolist()
            least, site = min((load(newcomer, each), each) for each in own)
            if len(own) > 1 and least < min(map(load, crew)):
                owners[site] = newcomer
            else:
                givers.remove(giver)
    return plan if (owners != NOBODY).any() else None


def _passed(
    request: AssignmentRequest, assignments: list[Assignment], teams: list[Team], budget: Budget
) -> SimulationResult | None:
    """Simulate for longer while only the intervals keep the plan from passing."""
    assert request.cross_cover is not None
    region = {name: getattr(request, name) for name in Region.model_fields}
    crew = {each.technician for each in assignments}
    caps = {n: each.max_utilization for each in request.technicians for n in each.member_ids()}
    for calls in _CALLS_EACH:
        turn = budget.part(1.0)
        plan = SimulationRequest.model_construct(
            **region,
            assignments=assignments,
            teams=teams,
            calls=calls * len(crew),
            seed=request.solver.seed,
        )
        found = simulate(plan)
        handed_over = max(site.handed_over_ratio or 0 for site in found.sites)
        keeps_rules = handed_over <= request.cross_cover.budget and all(
            is_within(each.utilization, caps[each.id] or 1) for each in found.technicians
        )
        if found.all_met and keeps_rules:
            return found
        may_pass = handed_over <= 1.05 * request.cross_cover.budget and all(
            target.achieved_interval is not None
            and target.achieved_interval.high >= target.probability
            for site in found.sites
            for target in site.targets
        )
        is_settled = request.history is not None and calls > _CALLS_EACH[0]
        if not may_pass or is_settled or 8 * turn.elapsed_seconds > budget.seconds_left:
            break
    return None

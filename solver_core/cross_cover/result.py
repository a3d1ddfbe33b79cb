"""An assignment's result, from an attempt that has passed or from the dedicated plan."""

import math
from collections.abc import Iterator
from copy import copy
from dataclasses import replace

import numpy as np

from solver_core.arrays import Ints
from solver_core.assignment.cover_models import CrossCoverResult, RestrictedSite
from solver_core.assignment.models import AssignmentResult, Move, Outcome, UnassignedSite
from solver_core.cross_cover.attempt import Attempt
from solver_core.cross_cover.context import CREW_OBJECTIVES
from solver_core.cross_cover.team_plan import TeamPlan
from solver_core.queueing.models import EvaluationResult
from solver_core.queueing.steady import SITE_TO_SITE_WARNING
from solver_core.region.absence import headcount
from solver_core.region.firm import NOBODY, Firm
from solver_core.region.models import Assignment, Region
from solver_core.simulation.evaluation import evaluate_measurements, measured_team
from solver_core.simulation.group import Group
from solver_core.simulation.measurement import Measurement

_DECLINED = (
    "It is optional, and the cross-cover crew has no room for it. "
    "Set optional to false to have it served."
)
_OPEN_GAP = 0.05


def is_full(plan: AssignmentResult) -> bool:
    """Whether every site that must be served is."""
    return plan.outcome in ("optimal", "feasible")


def without_teams(
    request: Region, dedicated: AssignmentResult, why: str | None = None
) -> AssignmentResult:
    """The dedicated plan as an answer. What was proven of it does not hold for cross-cover."""
    if _is_one_technician(dedicated):
        return dedicated.model_copy(update={"cross_cover": no_teams(dedicated)})
    warnings = list(_warnings(request, dedicated, dedicated.unassigned))
    warnings += [each for each in dedicated.warnings if each == SITE_TO_SITE_WARNING]
    changes = {
        "outcome": _outcome(dedicated.unassigned, request),
        "bound": None,
        "gap": None,
        "bound_estimate": None,
        "cross_cover": no_teams(dedicated),
        "warnings": [*warnings, why] if why else warnings,
    }
    return dedicated.model_copy(update=changes)


def _is_one_technician(plan: AssignmentResult) -> bool:
    """If that is the least dedicated crew, no team can be smaller."""
    return (plan.objective, plan.outcome, plan.crew_size) == ("min_crew", "optimal", 1)


def no_teams(dedicated: AssignmentResult) -> CrossCoverResult:
    """What a result says of the dedicated plan."""
    return CrossCoverResult(
        dedicated_crew_size=dedicated.crew_size if is_full(dedicated) else None,
        dedicated_objective_value=dedicated.objective_value if is_full(dedicated) else None,
        teams=[],
    )


def with_teams(dedicated: AssignmentResult, attempt: Attempt) -> AssignmentResult:
    """The plan of the attempt. Its evaluation is made of the very simulations that it passed."""
    plan = attempt.plan
    firm = attempt.context.firm
    numbers = _without_gaps(firm, plan.crew)
    owners = numbers[plan.owners]
    contracts = plan.load_table.contracts
    passed = {team: _renumbered(measured, numbers) for team, measured in attempt.passed.items()}
    names = {site: firm.technician_ids[owners[site]] for site in plan.load_table.sites.tolist()}
    moves = [
        Move(site=firm.sites[site].id, from_technician=before, to_technician=name)
        for site, name in names.items()
        if (before := firm.sites[site].current_technician) is not None and before != name
    ]
    left_out = {each.site: each for each in dedicated.unassigned}
    unassigned = [
        left_out.get(site.id) or UnassignedSite(site=site.id, reason="declined", detail=_DECLINED)
        for index, site in enumerate(firm.sites)
        if index not in names
    ]
    cross_cover = no_teams(dedicated)
    for team, rule in plan.rules.items():
        if rule is not None:
            members = [firm.technician_ids[each] for each in passed[team].group.technicians]
            cross_cover.teams.append(measured_team(members, rule, passed[team]))
            cross_cover.restricted_sites += _restricted_sites(firm, passed[team].group)
    evaluation = evaluate_measurements(firm, owners, contracts, list(passed.values()))
    return AssignmentResult(
        outcome=_outcome(unassigned, firm.region),
        objective=dedicated.objective,
        method=dedicated.method,
        objective_value=_value(plan, evaluation),
        bound=None,
        gap=None,
        crew_size=len(plan.crew),
        headcount=headcount(firm.region.absence, len(plan.crew)),
        moved_sites=len(moves),
        moves=moves,
        missed_today=dedicated.missed_today,
        assignments=[
            Assignment(
                site=firm.sites[site].id,
                technician=name,
                contract=firm.contracts[contracts[site]].id,
            )
            for site, name in names.items()
        ],
        unassigned=unassigned,
        evaluation=evaluation,
        on_call=evaluation.on_call,
        cross_cover=cross_cover,
        steady_crew_size=dedicated.steady_crew_size,
        steady_objective_value=dedicated.steady_objective_value,
        warnings=[
            *_warnings(firm.region, dedicated, unassigned),
            *_doubts_about_the_saving(dedicated),
        ],
    )


def _value(plan: TeamPlan, evaluation: EvaluationResult) -> float:
    context = plan.context
    sites = plan.load_table.sites
    if context.objective == "min_cost":
        return math.fsum(
            context.firm.pair_costs(sites, plan.crew)[np.arange(len(sites)), plan.slots]
        )
    if context.objective == "max_revenue":
        return math.fsum(context.revenues[sites, plan.load_table.contracts[sites]])
    if context.objective in CREW_OBJECTIVES:
        return math.fsum(context.costs[plan.crew])
    return max(each.utilization for each in evaluation.technicians)


def _without_gaps(firm: Firm, crew: Ints) -> Ints:
    """For each technician and for NOBODY, who takes their place so that ids run from 1.

    A member whom a pair or a site names is not interchangeable, and stays.
    """
    numbers = np.append(np.arange(len(firm.technicians)), NOBODY)
    named = firm.paired_ids | {site.current_technician for site in firm.sites}
    for entry in firm.region.technicians:
        staying = (each for each in firm.members(entry.id) if not firm.has_left[each])
        alike = [each for each in staying if firm.technician_ids[each] not in named]
        employed = np.intersect1d(crew, np.array(alike, dtype=np.int64))
        numbers[employed] = alike[: len(employed)]
    return numbers


def _renumbered(measured: Measurement, numbers: Ints) -> Measurement:
    group = copy(measured.group)
    group.technicians = numbers[group.technicians]
    return replace(measured, group=group)


def _outcome(unassigned: list[UnassignedSite], region: Region) -> Outcome:
    """Only a site that nobody may own proves that no cross-cover plan exists."""
    optional = {site.id for site in region.sites if site.optional}
    reasons = {each.reason for each in unassigned if each.site not in optional}
    if "no_eligible_technician" in reasons:
        return "infeasible"
    return "unknown" if reasons else "feasible"


def _warnings(
    region: Region, dedicated: AssignmentResult, unassigned: list[UnassignedSite]
) -> Iterator[str]:
    if _outcome(unassigned, region) != "feasible":
        yield (
            f"No plan was found that serves every site. This one leaves out {len(unassigned)} of "
            f"{len(region.sites)}; `unassigned` says why a dedicated crew cannot serve them."
        )
    if dedicated.objective != "max_revenue" and any(site.offers for site in region.sites):
        yield "`offers` count only under max_revenue; each site has its own `contract` here."


def _doubts_about_the_saving(dedicated: AssignmentResult) -> Iterator[str]:
    """The dedicated plan gets only a part of the time, and a poor one would flatter the teams."""
    if dedicated.objective not in CREW_OBJECTIVES:
        return
    least = max(dedicated.bound or 0, dedicated.bound_estimate or 0)
    one_technician = dedicated.objective_value / max(dedicated.crew_size, 1)
    excess = dedicated.objective_value - least
    if is_full(dedicated) and least and excess > max(_OPEN_GAP * least, one_technician):
        yield (
            f"The dedicated plan found has a value of {dedicated.objective_value:,.6g}, and the "
            f"best may be as low as {least:,.6g}, so the saving may be smaller than it looks. Plan "
            "without cross_cover to search longer."
        )


def _restricted_sites(firm: Firm, group: Group) -> Iterator[RestrictedSite]:
    eligible = group.eligible
    for row in np.flatnonzero(~eligible.all(axis=1)):
        colleagues = eligible[row] & (np.arange(len(group.technicians)) != group.owners[row])
        names = [firm.technician_ids[each] for each in group.technicians[colleagues]]
        yield RestrictedSite(site=firm.sites[group.sites[row]].id, colleagues=names)

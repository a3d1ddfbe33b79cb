"""Why a site is left out of a plan, and what would help."""

import math
import time
from collections.abc import Iterator

import numpy as np

from solver_core.assignment.incumbent import Incumbent
from solver_core.assignment.models import Reason, UnassignedSite
from solver_core.assignment.problem import Plan, Problem
from solver_core.region.firm import NOBODY

LONGER_LIMIT = "a longer time limit"

_NAMES_LISTED = 3


def left_out_sites(incumbent: Incumbent, plan: Plan, deadline: float) -> Iterator[UnassignedSite]:
    """Past the deadline the details leave out the figures that take time to compute."""
    problem = incumbent.problem
    idle = np.bincount(
        np.delete(problem.groups.of_technician, plan.owners[plan.owners != NOBODY]),
        None,
        len(problem.groups),
    )
    moves_spent = np.count_nonzero(problem.moved(plan.owners)) >= problem.max_moves
    lacks_time = incumbent.may_lack_time and incumbent.bound < math.inf
    for site in np.flatnonzero(plan.owners == NOBODY).tolist():
        reason: Reason
        if not problem.groups.eligible[site].any():
            reason, detail = "no_eligible_technician", _why_nobody_may(problem, site)
        elif problem.unservable[site]:
            reason, detail = (
                "too_busy_for_any_technician",
                "No technician could serve it even alone.",
            )
            if time.monotonic() < deadline:
                detail += problem.model.why_unservable(problem, site, int(plan.contracts[site]))
        elif problem.optional[site]:
            reason, detail = "declined", _why_declined(problem)
        elif lacks_time and not (problem.settled[site] and moves_spent):
            reason = "out_of_time"
            detail = f"The time ran out before room was found for it. {_remedies([LONGER_LIMIT])}"
        else:
            is_free = bool((problem.allowed[site] & (idle > 0)).any())
            reason, detail = (
                "no_capacity",
                _why_no_room(incumbent, site, is_free, bool(moves_spent)),
            )
        yield UnassignedSite(site=problem.firm.sites[site].id, reason=reason, detail=detail)


def _why_nobody_may(problem: Problem, site: int) -> str:
    firm, needs = problem.firm, set(problem.firm.sites[site].skills)
    required = problem.firm.required.get(site)
    entries = (
        firm.region.technicians
        if required is None
        else [firm.technicians[firm.members(required)[0]]]
    )
    lacking = min((sorted(needs - set(each.skills)) for each in entries), key=len)
    if lacking and required is not None:
        return (
            f"It requires {required!r}, who lacks {_skills(lacking)}. "
            "Add that, or drop the `required` rule."
        )
    if lacking:
        return (
            f"No technician has {_skills(sorted(needs))}. "
            f"Train or hire one: the closest lacks {_listed(lacking)}."
        )
    here = np.array([site])
    everyone = np.arange(len(firm.technicians))
    wanted = everyone if required is None else np.array(firm.members(required))
    skilled = wanted[[needs <= set(firm.technicians[j].skills) for j in wanted]]
    if firm.has_left[skilled].all():
        who = "Everyone with the skills" if required is None else f"Its required {required!r}"
        return f"{who} is among the leavers. Add a technician, or lift that rule."
    skilled = skilled[~firm.has_left[skilled]]
    if not firm.within_commute(here, skilled).any():
        hours = firm.commute_hours(here, skilled)[0]
        nearest = firm.technician_ids[skilled[hours.argmin()]]
        return (
            "It is beyond the max_commute_hours of everyone who could serve it: the nearest, "
            f"{nearest!r}, is {hours.min():.2f} hours away. Raise that limit, or hire nearby."
        )
    who = "Every technician with the skills" if required is None else f"Its required {required!r}"
    too_far = "" if firm.within_commute(here, skilled).all() else ", is beyond max_commute_hours"
    return (
        f"{who} is excluded from it{too_far} or has max_sites 0. "
        "Lift that rule, or add a technician."
    )


def _why_declined(problem: Problem) -> str:
    worth = {
        "max_revenue": "no plan found earns more with it",
        "min_cost": "no plan found serves it at no extra cost",
        "balance": "no plan found serves it without a higher load",
        "min_crew": "no plan found serves it with the same crew",
        "min_crew_cost": "no plan found serves it at the same crew cost",
    }[problem.request.objective]
    return f"It is optional, and {worth}. Set optional to false to have it served."


def _why_no_room(incumbent: Incumbent, site: int, someone_is_free: bool, moves_spent: bool) -> str:
    problem, required = incumbent.problem, incumbent.problem.firm.required.get(site)
    quickest = int(np.where(problem.allowed[site], problem.loads[site], np.inf).argmin())
    needs = f"It needs at least {problem.loads[site, quickest]:.1%} of a technician's time"
    if planned := _planned_technicians(problem):
        needs = (
            f"The region's planned work alone needs {planned:.3g} technicians, which is all of "
            f"the crew's time or more. {needs}"
        )
    helps = [LONGER_LIMIT] if incumbent.bound < math.inf else []
    if problem.moves_are_limited and moves_spent:
        helps.append("a higher max_moves")
    if required is not None:
        helps.append("dropping the `required` rule")
        return f"{needs}, and its required {required!r} has no room. {_remedies(helps)}"
    if someone_is_free and helps:
        return f"{needs}, and the plan has not placed it. {_remedies(helps)}"
    skills = problem.firm.sites[site].skills
    helps.append("one more technician" + (f" with {_skills(sorted(skills))}" if skills else ""))
    if (problem.groups.max_sites < problem.site_count)[problem.allowed[site]].any():
        helps.append("a higher max_sites")
    if not problem.model.mixes_contracts:
        helps.append("method 'exact'")
    return f"{needs}, and nobody who may serve it has room. {_remedies(helps)}"


def _planned_technicians(problem: Problem) -> float:
    """The least load of the needed sites' planned visits, if that fills the crew; else 0."""
    loads = problem.least_planned_loads[problem.needed].sum()
    capacity = problem.groups.counts @ problem.groups.max_utilization
    return float(loads) if loads >= capacity else 0.0


def _remedies(helps: list[str]) -> str:
    return f"What may help: {'; '.join(helps)}."


def _skills(names: list[str]) -> str:
    return f"the skill{'s' * (len(names) > 1)} {_listed(names)}"


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _NAMES_LISTED} more" if len(names) > _NAMES_LISTED else ""
    return ", ".join(map(repr, names[:_NAMES_LISTED])) + more

"""What is done to every plan before it is returned, however little time the search had."""

import numpy as np

from solver_core.arrays import Bools, Ints
from solver_core.assignment.checking import Checker
from solver_core.assignment.construction import with_idle_called_in
from solver_core.assignment.homes import near_homes
from solver_core.assignment.naming import with_best_names
from solver_core.assignment.problem import Plan, Problem
from solver_core.region.firm import NOBODY

_TRIES_NEAR_HOMES = 4
_GIVERS_TRIED = 3


def finished(problem: Problem, checker: Checker, plan: Plan) -> Plan:
    """A checked plan that is no worse by any criterion that decides."""
    plan = with_idle_called_in(problem, checker, plan)
    if problem.by_balance:
        plan = _with_everyone(problem, checker, plan)
    plan = with_best_names(problem, plan)
    while True:
        before = plan
        plan = _with_cheaper_equals(problem, checker, _checked_near_homes(problem, checker, plan))
        # Whoever has been replaced is idle, and may be able to serve a site that is left out.
        plan = with_idle_called_in(problem, checker, plan)
        if (problem.objectives(plan)[:2] == problem.objectives(before)[:2]).all():
            return plan


def _with_everyone(problem: Problem, checker: Checker, plan: Plan) -> Plan:
    """Whoever is idle takes half of the busiest patch that can spare them a site."""
    idle = np.setdiff1d(np.arange(problem.technician_count), plan.owners)
    loads = problem.utilizations(plan)
    for taker in idle.tolist():
        group = problem.groups.of_technician[taker]
        moves_left = problem.max_moves - np.count_nonzero(problem.moved(plan.owners))
        may_go = problem.allowed[:, group] & (plan.owners != NOBODY)
        may_go &= (plan.owners != problem.homes) | (moves_left > 0)
        may_go &= np.bincount(plan.owners + 1)[plan.owners + 1] > 1
        givers = np.unique(plan.owners[may_go])
        for giver in givers[np.argsort(-loads[givers], kind="stable")][:_GIVERS_TRIED].tolist():
            sites = np.flatnonzero(may_go & (plan.owners == giver))
            most = min(np.count_nonzero(plan.owners == giver) // 2, problem.groups.max_sites[group])
            sites = sites[np.argsort(plan.owners[sites] == problem.homes[sites], kind="stable")][
                :most
            ]
            sites = sites[np.cumsum(plan.owners[sites] == problem.homes[sites]) <= moves_left]
            shared = Plan(plan.owners.copy(), plan.contracts)
            shared.owners[sites] = taker
            patches = checker.candidates(shared)
            if all(checker.allows([patches[giver], patches[taker]])):
                plan = shared
                loads[[giver, taker]] = loads[giver] / 2
                break
    return plan


def _checked_near_homes(problem: Problem, checker: Checker, plan: Plan) -> Plan:
    """Where each day starts at home, a patch may fail with another technician."""
    barred: set[tuple[int, int]] = set()
    for _ in range(_TRIES_NEAR_HOMES):
        renamed = near_homes(problem, plan, barred)
        if renamed is plan or not (refused := checker.refused(renamed)):
            return renamed
        barred |= {(int(plan.owners[each.sites[0]]), j) for j, each in refused.items()}
    return plan


def _with_cheaper_equals(problem: Problem, checker: Checker, plan: Plan) -> Plan:
    """Patches go to idle technicians who cost less and are as quick, the dearest patch first."""
    groups = problem.groups
    costs = problem.crew_costs
    if not np.ptp(costs):
        return plan
    owners = plan.owners.copy()
    patches = checker.candidates(plan)
    is_idle = ~np.isin(np.arange(problem.technician_count), owners)
    moves_left = problem.max_moves - np.count_nonzero(problem.moved(owners))
    for owner in sorted(patches, key=lambda each: -costs[patches[each].group]):
        patch = patches[owner]
        sites = np.array(patch.sites)
        stayers = np.count_nonzero(problem.homes[sites] == owner)
        is_cheaper = (costs < costs[patch.group]) & _are_as_quick(problem, sites, patch.group)
        takers = np.flatnonzero(is_idle & is_cheaper[groups.of_technician])
        if stayers > moves_left or not len(takers):
            continue
        their_groups, first = np.unique(groups.of_technician[takers], return_index=True)
        for position in np.argsort(costs[their_groups], kind="stable").tolist():
            if checker.allows([patch._replace(group=int(their_groups[position]))])[0]:
                taker = takers[first[position]]
                owners[sites] = taker
                is_idle[[owner, taker]] = True, False
                moves_left -= stayers
                break
    return Plan(owners, plan.contracts)


def _are_as_quick(problem: Problem, sites: Ints, group: int) -> Bools:
    """By group: whether it may own these sites, and takes no longer at any of them."""
    hours = problem.timings.service_hours[sites]
    return np.asarray((problem.allowed[sites] & (hours <= hours[:, [group]])).all(axis=0))

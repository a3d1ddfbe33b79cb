"""Placing sites by asking the evaluator, with no model of the queue in between.

That is slow, and serves for the odd site that fits although the quick model says otherwise.
"""

from bisect import bisect_left

import numpy as np

from solver_core.arrays import Ints
from solver_core.assignment.checking import Candidate
from solver_core.assignment.incumbent import Incumbent
from solver_core.assignment.problem import Plan, Problem
from solver_core.budget import Budget
from solver_core.region.firm import NOBODY


def place_greedily(incumbent: Incumbent, budget: Budget) -> Plan:
    """Add needed sites to the best plan: first at their current technicians, then anywhere."""
    problem = incumbent.problem
    plan = Plan(incumbent.plan.owners.copy(), incumbent.plan.contracts)
    homes = np.unique(problem.homes[problem.settled & (plan.owners == NOBODY)])
    by_cost = np.argsort(problem.crew_costs[problem.groups.of_technician], kind="stable")
    for technicians, at_home in ((homes, True), (by_cost, False)):
        in_crew = np.isin(technicians, plan.owners)
        for technician in technicians[np.argsort(~in_crew, kind="stable")].tolist():
            if budget.is_over() or not (problem.needed & (plan.owners == NOBODY)).any():
                return plan
            wishes = _wishes(problem, plan, technician, at_home)
            plan.owners[_most_that_fit(incumbent, plan, technician, wishes)] = technician
    return plan


def _wishes(problem: Problem, plan: Plan, technician: int, at_home: bool) -> Ints:
    """The sites that the technician could take, the most suitable first."""
    group = problem.groups.of_technician[technician]
    wanted = problem.needed & (plan.owners == NOBODY) & problem.allowed[:, group]
    sites = np.flatnonzero(wanted & (problem.homes == technician) if at_home else wanted)
    owned = np.flatnonzero(plan.owners == technician)
    if not len(sites):
        return sites
    loads = np.where(problem.allowed[sites], problem.loads[sites], np.inf)
    detour = problem.loads[sites, group] / (loads.min(axis=1) + 1e-12)
    if problem.trips.depend_on_patch:
        detour = problem.trips.between(np.append(owned, sites)[:1], sites)[0]
    order = np.lexsort(
        (problem.loads[sites, group], detour.round(6), problem.pair_costs[sites, group])
    )
    sites = sites[order]
    if not problem.model.mixes_contracts:
        sites = sites[plan.contracts[sites] == plan.contracts[np.append(owned, sites)[0]]]
    moves = problem.settled[sites] & (problem.homes[sites] != technician)
    moves_left = problem.max_moves - np.count_nonzero(problem.moved(plan.owners))
    sites = sites[~moves | (np.cumsum(moves) <= moves_left)]
    totals = np.cumsum(problem.loads[sites, group]) + problem.loads[owned, group].sum()
    return np.asarray(sites[totals < 1])


def _most_that_fit(incumbent: Incumbent, plan: Plan, technician: int, wishes: Ints) -> Ints:
    group = int(incumbent.problem.groups.of_technician[technician])
    owned = np.flatnonzero(plan.owners == technician)

    def fails(last: int) -> bool:
        sites = np.union1d(owned, wishes[: last + 1])
        candidate = Candidate(group, tuple(sites.tolist()), tuple(plan.contracts[sites].tolist()))
        return not incumbent.checker.allows([candidate])[0]

    if not len(wishes) or fails(0):
        return wishes[:0]
    return wishes[: bisect_left(range(len(wishes)), True, lo=1, key=fails)]

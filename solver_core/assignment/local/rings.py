"""Patches of sites that are about equally demanding.

A patch may be only as busy as its most demanding site allows: the one with the strictest contract
or the longest trip. Moving single sites gains nothing until the last such site has left, so the
annealing seldom finds this order by itself. Once it is there, the annealing keeps it.
"""

import numpy as np

from solver_core.arrays import Floats
from solver_core.assignment.problem import Plan, Problem
from solver_core.region.firm import NOBODY


def in_rings(problem: Problem, plan: Plan, weights: Floats) -> Plan:
    """Each group's sites in order of demand, cut into patches of equal weight for the same crew."""
    owners, served = plan.owners.copy(), np.flatnonzero(plan.owners != NOBODY)
    groups = problem.groups.of_technician[owners[served]]
    spent = np.zeros(len(served))
    for index in np.unique(plan.contracts[served]).tolist():
        holders = plan.contracts[served] == index
        hours = problem.timings.after_departure_hours(problem.firm.contracts[index].response_to)
        spent[holders] = hours[served[holders], groups[holders]]
    strictness = problem.strictness[plan.contracts[served]]
    order = np.lexsort((spent, strictness, groups))
    for part in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1) if len(order) else []:
        sites, group = served[part], groups[part[0]]
        crew, own = np.unique(owners[sites]), weights[sites, group] + 1e-12
        places = ((np.cumsum(own) - own / 2) / own.sum() * len(crew)).astype(np.int64)
        differ = np.ptp(spent[part]) or np.ptp(strictness[part])
        if differ and np.bincount(places).max() <= problem.groups.max_sites[group]:
            owners[sites] = crew[np.minimum(places, len(crew) - 1)]
    return Plan(owners, plan.contracts)

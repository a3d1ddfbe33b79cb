"""Which of several equal technicians gets which patch, by where they live.

Under site-to-site travel a technician's base is home. Giving out the patches so that the mean
commutes sum to the least is a linear assignment problem.
"""

from collections.abc import Collection

import numpy as np
from scipy.optimize import linear_sum_assignment

from solver_core.arrays import Floats, Ints
from solver_core.assignment.problem import Plan, Problem
from solver_core.region.distances import great_circle_km, in_radians
from solver_core.region.firm import NOBODY

_SITES_AT_ONCE = 1_000


def near_homes(problem: Problem, plan: Plan, barred: Collection[tuple[int, int]] = ()) -> Plan:
    """The same patches at the same cost. Whoever keeps a site of today's keeps the whole patch.

    `barred` names owners, each with a technician who may not take over from them.
    """
    if not problem.trips.depend_on_patch or all(
        each.base is None for each in problem.request.technicians
    ):
        return plan
    groups = problem.groups
    everyone = np.arange(problem.technician_count)
    is_free = ~np.isin(everyone, plan.owners[plan.owners == problem.homes])
    in_crew = np.isin(everyone, plan.owners)
    kinds = groups.kinds[groups.of_technician]
    names = np.append(everyone, NOBODY)
    for kind in np.unique(kinds[is_free & in_crew]).tolist():
        takers = np.flatnonzero(is_free & (kinds == kind))
        owners = takers[in_crew[takers]]
        distances = _distances(problem, plan, owners, takers)
        for owner, taker in barred:
            distances[np.ix_(owners == owner, takers == taker)] = np.inf
        names[owners] = takers[linear_sum_assignment(distances)[1]]
    return Plan(names[plan.owners], plan.contracts)


def _distances(problem: Problem, plan: Plan, owners: Ints, takers: Ints) -> Floats:
    """From each taker's home to each owner's jobs, on average; infinite if a rule forbids it."""
    sites = np.flatnonzero(np.isin(plan.owners, owners))
    sites = sites[np.argsort(plan.owners[sites], kind="stable")]
    patches = np.searchsorted(owners, plan.owners[sites])
    weights = problem.job_rates[sites] + 1e-12
    weights /= np.bincount(patches, weights)[patches]
    # The members of an entry share a home, and all rules but those of their own pairs.
    entries = [problem.firm.technicians[taker].id for taker in takers.tolist()]
    _, first, entry_of = np.unique(entries, return_index=True, return_inverse=True)
    found = np.zeros((len(owners), len(first)))
    is_allowed = np.ones((len(owners), len(problem.groups)), dtype=bool)
    for start in range(0, len(sites), _SITES_AT_ONCE):
        block = slice(start, start + _SITES_AT_ONCE)
        rows, starts = np.unique(patches[block], return_index=True)
        commutes = weights[block, None] * _commutes(problem, sites[block], takers[first])
        found[rows] += np.add.reduceat(commutes, starts)
        is_allowed[rows] &= np.logical_and.reduceat(problem.allowed[sites[block]], starts)
    # Someone without a home is taken to live as far off as is usual.
    found[np.isnan(found)] = 0 if np.isnan(found).all() else np.nanmean(found)
    # Of equally near technicians, the owner stays.
    distances = found[:, entry_of] + 1e-9 * (owners[:, None] != takers)
    may_take = is_allowed[:, problem.groups.of_technician[takers]] | (owners[:, None] == takers)
    return np.where(may_take, distances, np.inf)


def _commutes(problem: Problem, sites: Ints, technicians: Ints) -> Floats:
    """In hours; or in kilometres, if a matrix gives the trips and there is no speed."""
    if problem.trips.have_speed:
        return problem.firm.commute_hours(sites, technicians)
    homes = in_radians([problem.firm.technicians[each].base for each in technicians.tolist()])
    return great_circle_km(problem.trips.coordinates[sites], homes)

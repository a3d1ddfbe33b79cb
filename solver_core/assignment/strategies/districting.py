"""The strategy that draws all patches anew on the map, for a smaller crew."""

import math

import numpy as np

from solver_core.arrays import Floats
from solver_core.assignment.local.districts import districts
from solver_core.assignment.local.geography import on_plane
from solver_core.assignment.parameters import PARAMETERS
from solver_core.assignment.problem import OBJECTIVE, Plan, Problem
from solver_core.assignment.strategies.state import SearchState, Strategy
from solver_core.budget import Budget
from solver_core.region.firm import NOBODY


class Districting(Strategy):
    """Tries ever fuller districts, until the annealing cannot rid them of their overloads."""

    def applies(self, state: SearchState, stage: int) -> bool:
        problem = state.problem
        is_on_map = problem.trips.depend_on_patch and problem.trips.places.size > 0
        is_fresh = state.incumbent.is_full and not problem.settled.any()
        owners = state.incumbent.plan.owners
        are_large = len(owners) >= PARAMETERS.district_sites * len(np.unique(owners))
        return (
            problem.by_crew and is_on_map and problem.contracts_may_mix and is_fresh and are_large
        )

    def improve(self, state: SearchState, stage: int, budget: Budget) -> None:
        problem = state.problem
        work = PARAMETERS.first_work
        # Compact patches need less time, which a first drawing shows.
        plan = _redrawn(problem, state.incumbent.plan, state.local.shares(state.incumbent.plan))
        for fullness in PARAMETERS.district_fullness:
            if not state.may_gain(stage, budget):
                return
            plan = _redrawn(problem, plan, state.local.shares(plan) / fullness)
            cost_cap = problem.objectives(plan)[OBJECTIVE] * (1 + 1e-9)
            is_cheaper = cost_cap < state.incumbent.objectives[OBJECTIVE]
            if is_cheaper and not state.local.start_over(plan, cost_cap, work, budget):
                return


def _redrawn(problem: Problem, plan: Plan, shares: Floats) -> Plan:
    """Each group keeps its sites, and employs as many as their shares call for."""
    places = on_plane(problem.trips.places)
    owners = plan.owners.copy()
    groups = np.where(owners == NOBODY, NOBODY, problem.groups.of_technician[owners])
    for group in np.unique(groups[groups != NOBODY]).tolist():
        sites = np.flatnonzero(groups == group)
        members = problem.groups.members[group]
        count = min(max(math.ceil(shares[sites].sum()), 1), len(members), len(sites))
        patches = districts(places[sites], shares[sites], count)
        if np.bincount(patches).max() <= problem.groups.max_sites[group]:
            owners[sites] = members[patches]
    return Plan(owners, plan.contracts)

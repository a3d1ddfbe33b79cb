"""The strategy that begins from the plan for a similar request."""

import numpy as np

from solver_core.assignment.greedy import place_greedily
from solver_core.assignment.strategies.state import SearchState, Strategy
from solver_core.budget import Budget
from solver_core.region.firm import NOBODY

_PART_FOR_NEW_SITES = 0.2


class GivenPlan(Strategy):
    """Keeps those patches of the search's start that hold. If all do, it adds the other sites."""

    def applies(self, state: SearchState, stage: int) -> bool:
        return bool(state.start.assignments)

    def improve(self, state: SearchState, stage: int, budget: Budget) -> None:
        incumbent = state.incumbent
        plan = state.problem.plan_like(state.start.assignments)
        plan.owners[state.problem.unservable] = NOBODY
        refused = list(incumbent.checker.refused(plan))
        plan.owners[np.isin(plan.owners, refused)] = NOBODY
        if incumbent.offer(plan) and not refused and not incumbent.is_full:
            incumbent.offer(place_greedily(incumbent, budget.part(_PART_FOR_NEW_SITES)))

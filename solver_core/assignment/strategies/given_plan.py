"""The strategy that begins from the plan for a similar request."""

import numpy as np

from solver_core.assignment.greedy import place_greedily
from solver_core.assignment.problem import Plan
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
        plan = _given_plan(state)
        refused = list(incumbent.checker.refused(plan))
        plan.owners[np.isin(plan.owners, refused)] = NOBODY
        if incumbent.offer(plan) and not refused and not incumbent.is_full:
            incumbent.offer(place_greedily(incumbent, budget.part(_PART_FOR_NEW_SITES)))


def _given_plan(state: SearchState) -> Plan:
    problem = state.problem
    firm = problem.firm
    plan = problem.empty_plan()
    for each in state.start.assignments:
        if (site := firm.site_index.get(each.site)) is not None and problem.servable[site]:
            plan.owners[site] = firm.technician_index.get(each.technician, NOBODY)
            contract = firm.contract_index.get(each.contract or "")
            if contract is not None and problem.offered[site, contract]:
                plan.contracts[site] = contract
    return plan

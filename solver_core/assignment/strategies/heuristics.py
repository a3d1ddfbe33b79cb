"""The strategies that move sites about, and prove nothing."""

import math
from dataclasses import dataclass

from solver_core.assignment.greedy import place_greedily
from solver_core.assignment.lagrangian import cost_step
from solver_core.assignment.local.staffing import Staffing, suits_staffing
from solver_core.assignment.naming import with_best_names
from solver_core.assignment.parameters import PARAMETERS
from solver_core.assignment.problem import OBJECTIVE
from solver_core.assignment.strategies.state import SearchState, Strategy
from solver_core.budget import Budget


def anneal(state: SearchState, stage: int, budget: Budget, work: int, most_work: float) -> None:
    """Run rounds of annealing, whose work for each site triples when one gains nothing."""
    # A smaller crew is a yes or a no, while other gains grow with the work put in.
    is_gradual = not (state.problem.by_crew and stage == OBJECTIVE)
    while work <= most_work and state.may_gain(stage, budget):
        if not state.local.improve(stage, work, budget) or (is_gradual and 3 * work <= most_work):
            work *= 3
        if not state.may_gain(stage, budget) and not state.local.submit(stage, budget):
            work *= 3
    state.local.submit(stage, budget)


@dataclass(frozen=True, kw_only=True)
class Annealing(Strategy):
    """Anneals in rounds from `work` up to `most_work`."""

    work: int
    most_work: int
    is_patient: bool = False
    """Whether a long time limit buys longer rounds still, if the region is large."""

    def improve(self, state: SearchState, stage: int, budget: Budget) -> None:
        patience = min(state.affordable_work, 1_000 * state.problem.site_count)
        is_patient = self.is_patient and stage <= OBJECTIVE and state.problem.is_additive(stage)
        most_work = max(self.most_work, patience * is_patient)
        anneal(state, stage, budget, self.work, most_work)


class EvenLoads(Strategy):
    """Anneals for two short rounds, or for the time left if the clock has cut the search."""

    def improve(self, state: SearchState, stage: int, budget: Budget) -> None:
        state.local.improve(stage, PARAMETERS.first_work, budget)
        while state.may_gain(stage, budget):
            state.local.improve(stage, PARAMETERS.quick_work, budget)
            if not budget.has_cut:
                break
        state.local.submit(stage, budget)


class BestNames(Strategy):
    """Hands the patches of alike technicians to those who own most of their sites today."""

    def improve(self, state: SearchState, stage: int, budget: Budget) -> None:
        state.incumbent.offer(with_best_names(state.problem, state.incumbent.plan))


class GreedyPlacement(Strategy):
    """Asks the accurate measure for a place for the odd site that the quick one cannot fit in."""

    is_heuristic = False

    def improve(self, state: SearchState, stage: int, budget: Budget) -> None:
        state.incumbent.offer(place_greedily(state.incumbent, budget))


class Restaffing(Strategy):
    """Tries crews from the transportation program, at costs between its own and the plan's."""

    def applies(self, state: SearchState, stage: int) -> bool:
        return suits_staffing(state.problem) and state.incumbent.is_full

    def improve(self, state: SearchState, stage: int, budget: Budget) -> None:
        anneal(state, stage, budget, PARAMETERS.first_work, PARAMETERS.first_work)
        if not state.may_gain(stage, budget):
            return
        staffing = Staffing(state.problem, state.quick.tables, state.quick.shares, budget)
        step = cost_step(state.problem)
        work = PARAMETERS.quick_work
        low = staffing.least_cost
        wish = (1 + PARAMETERS.first_staffing_margin) * low
        for _ in range(PARAMETERS.staffing_tries if 0 < low < math.inf else 0):
            if not state.may_gain(stage, budget):
                return
            wish = min(wish, state.incumbent.objectives[OBJECTIVE] * (1 - 1e-6))
            cost_cap = (math.floor(wish / step) * step if step else wish) * (1 + 1e-9)
            plan = staffing.plan(cost_cap) if cost_cap > low else None
            if plan is None or not state.local.start_over(plan, cost_cap, work, budget):
                low = max(low, cost_cap)
            wish = (low + state.incumbent.objectives[OBJECTIVE]) / 2

"""Bringing a rough quick measure into line with the accurate one, by the inflation of its rates."""

import math

from solver_core.assignment.parameters import PARAMETERS
from solver_core.assignment.strategies.heuristics import anneal
from solver_core.assignment.strategies.opening import Estimates
from solver_core.assignment.strategies.state import SearchState, Strategy
from solver_core.budget import Budget


class Recalibration(Strategy):
    """Anneals at ever bolder inflations, and halves the step when a plan cannot be repaired."""

    is_heuristic = False

    def applies(self, state: SearchState, stage: int) -> bool:
        return state.quick.measure.is_rough

    def improve(self, state: SearchState, stage: int, budget: Budget) -> None:
        quick = state.quick
        safe = math.inf
        too_bold = 0.0
        for _ in range(PARAMETERS.recalibrations):
            failures = state.local.failed_repairs
            work = PARAMETERS.first_work
            while work <= PARAMETERS.quick_work and state.local.failed_repairs == failures:
                anneal(state, stage, budget, work, work)
                work *= 3
            if state.local.failed_repairs > failures:
                too_bold = quick.inflation
                wish = min(math.sqrt(safe * too_bold), 1.25 * too_bold)
            else:
                safe = quick.inflation
                wish = safe * state.local.underrating(state.incumbent.plan) * PARAMETERS.boldness
                wish = max(wish, math.sqrt(safe * too_bold))
            if wish > safe * (1 - PARAMETERS.least_recalibration) or budget.is_over():
                break
            quick.inflation = wish
            Estimates().improve(state, stage, budget)
        # The strategies that follow are to fit the incumbent, and stay off what has failed.
        fitting = quick.inflation * state.local.underrating(state.incumbent.plan)
        quick.inflation = max(fitting, too_bold * (1 + PARAMETERS.least_recalibration))
        Estimates().improve(state, stage, budget)

"""Bringing a rough quick measure into line with the accurate one, by the inflation of its rates."""

import math

from solver_core.assignment.parameters import PARAMETERS
from solver_core.assignment.strategies.heuristics import anneal
from solver_core.assignment.strategies.opening import Estimates
from solver_core.assignment.strategies.state import SearchState, Strategy
from solver_core.budget import Budget


class Recalibration(Strategy):
    """Anneals for ever fuller patches, until a plan cannot be repaired."""

    is_heuristic = False

    def applies(self, state: SearchState, stage: int) -> bool:
        return state.quick.measure.is_rough

    def improve(self, state: SearchState, stage: int, budget: Budget) -> None:
        highest = math.inf
        for aim in PARAMETERS.aims:
            if not self._attempt(state, stage, aim, budget):
                highest = aim
                # Between this aim and the incumbent there may still be a plan.
                self._attempt(state, stage, aim - PARAMETERS.step_back, budget)
                break
        _aim_at(state, stage, min(highest - PARAMETERS.step_back, 1), budget)

    def _attempt(self, state: SearchState, stage: int, aim: float, budget: Budget) -> bool:
        """False if it led to a plan that could not be repaired."""
        failures = state.local.failed_repairs
        _aim_at(state, stage, aim, budget)
        work = PARAMETERS.first_work
        while work <= PARAMETERS.quick_work and state.local.failed_repairs == failures:
            anneal(state, stage, budget, work, work)
            work *= 3
        return state.local.failed_repairs == failures


def _aim_at(state: SearchState, stage: int, aim: float, budget: Budget) -> None:
    """Set the inflation so that the quick measure's limit is this fullness of a typical patch."""
    state.quick.inflation *= state.local.underrating(state.incumbent.plan) / aim
    Estimates().improve(state, stage, budget)

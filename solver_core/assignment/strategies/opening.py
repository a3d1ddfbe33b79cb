"""The strategies that come before the stages: a first plan, and first bounds."""

import math
from concurrent.futures import ThreadPoolExecutor

from solver_core.arrays import Floats
from solver_core.assignment.greedy import place_greedily
from solver_core.assignment.lagrangian import missing_bound, objective_bound
from solver_core.assignment.local.rounds import warm_up
from solver_core.assignment.parameters import PARAMETERS
from solver_core.assignment.strategies.state import SearchState, Strategy
from solver_core.budget import Budget
from solver_core.queueing.protocol import Shares


class FirstPlan(Strategy):
    """Places the sites one by one by the quick measure, whose kernels may have to be compiled."""

    def improve(self, state: SearchState, stage: int, budget: Budget) -> None:
        incumbent = state.incumbent
        before = incumbent.plan
        meanwhile = Budget(budget.seconds_left)
        state.is_compiling = True
        with ThreadPoolExecutor(1) as pool:
            compiling = pool.submit(warm_up)
            compiling.add_done_callback(lambda _: meanwhile.stop.set())
            if not meanwhile.stop.wait(min(budget.seconds / 5, 1.5)):
                stopgap = place_greedily(incumbent, meanwhile)
                if not compiling.done() or budget.is_over():
                    incumbent.offer(stopgap)
            compiling.result()
        state.is_compiling = False
        # How long compiling took must have no say in a search that ends by itself.
        if incumbent.plan is not before and not budget.is_over():
            incumbent.go_back_to(before)
        if state.quick.measure.is_rough:
            _calibrate(state)
        rounds = int(state.affordable_work // (4 * PARAMETERS.first_work))
        rounds = 0 if state.has_tight_relaxation else min(rounds, PARAMETERS.first_rounds)
        state.local.start(rounds, budget)


def _calibrate(state: SearchState) -> None:
    """Find the inflation at which the typical patch of a first plan is full, and add some room."""
    for _ in range(PARAMETERS.first_calibrations):
        underrating = state.local.underrating()
        state.quick.inflation *= min(max(underrating, 0.5), 3)
        if abs(underrating - 1) < PARAMETERS.repair_reach:
            break
    state.quick.inflation *= PARAMETERS.first_caution


class LowerBounds(Strategy):
    """Proves the paper's bound (21) and a Lagrangian bound on the relaxation."""

    def applies(self, state: SearchState, stage: int) -> bool:
        return state.problem.relaxation is not None

    def improve(self, state: SearchState, stage: int, budget: Budget) -> None:
        assert state.problem.relaxation is not None
        incumbent = state.incumbent
        incumbent.bound = max(
            incumbent.bound, objective_bound(state.problem, state.problem.relaxation)
        )
        if math.isinf(incumbent.bound):
            incumbent.least_missing = missing_bound(state.problem, state.problem.relaxation)


class Estimates(Strategy):
    """Takes the same bounds on the quick measure's shares, as targets for the heuristics."""

    def applies(self, state: SearchState, stage: int) -> bool:
        return state.quick.shares is not state.problem.relaxation

    def improve(self, state: SearchState, stage: int, budget: Budget) -> None:
        estimate = objective_bound(state.problem, state.quick.shares)
        target = objective_bound(state.problem, _Understated(state.quick.shares))
        state.estimate = estimate if estimate < math.inf else -math.inf
        state.target = target if target < math.inf else -math.inf
        if state.problem.relaxation is not None:
            state.incumbent.estimate = estimate


class _Understated:
    def __init__(self, shares: Shares) -> None:
        self._shares = shares

    def rows(self, contract: int) -> Floats:
        return self._shares.rows(contract) / (1 + PARAMETERS.share_error)

"""The strategies that come before the stages: a first plan, and first bounds."""

import math
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.assignment.construction import with_idle_called_in
from solver_core.assignment.lagrangian import missing_bound, objective_bound
from solver_core.assignment.local.rounds import warm_up
from solver_core.assignment.parameters import PARAMETERS
from solver_core.assignment.problem import Plan, Problem
from solver_core.assignment.strategies.state import SearchState, Strategy
from solver_core.budget import Budget
from solver_core.queueing.protocol import Shares
from solver_core.region.firm import NOBODY


class TodaysPlan(Strategy):
    """Checks the plan in use, so that no answer is worse, and keeps the patches that hold."""

    def applies(self, state: SearchState, stage: int) -> bool:
        return bool(state.problem.settled.any())

    def improve(self, state: SearchState, stage: int, budget: Budget) -> None:
        problem = state.problem
        incumbent = state.incumbent
        own = problem.firm.site_contracts
        is_offered = (own != NOBODY) & problem.offered[np.arange(problem.site_count), own]
        plan = Plan(problem.homes.copy(), np.where(is_offered, own, problem.mildest_contracts))
        is_refused = np.isin(plan.owners, list(incumbent.checker.refused(plan)))
        incumbent.missed_today = 0
        if is_refused.any():
            found = problem.model.evaluate(
                np.where(is_refused, plan.owners, NOBODY), plan.contracts
            )
            incumbent.missed_today = sum(not site.met for site in found.sites)
            incumbent.keeps_today = False
        plan.owners[is_refused] = NOBODY
        incumbent.offer(Plan(plan.owners, _contracts_of(problem, plan)))


def _contracts_of(problem: Problem, plan: Plan) -> Ints:
    return np.where(plan.owners == NOBODY, problem.mildest_contracts, plan.contracts)


class FirstPlan(Strategy):
    """Places the sites one by one by the quick measure, whose kernels may have to be compiled."""

    def improve(self, state: SearchState, stage: int, budget: Budget) -> None:
        incumbent = state.incumbent
        before = incumbent.plan
        state.is_compiling = True
        with ThreadPoolExecutor(1) as pool:
            compiling = pool.submit(warm_up)
            if not wait([compiling], PARAMETERS.loading_seconds).done:
                stopgap = with_idle_called_in(state.problem, incumbent.checker, before)
                if not compiling.done():
                    incumbent.offer(stopgap)
                    state.has_first_plan = True
            compiling.result()
        state.is_compiling = False
        # How long compiling took must have no say in a search that ends by itself.
        if incumbent.plan is not before and not budget.is_over():
            incumbent.go_back_to(before)
        if state.quick.measure.is_rough:
            _calibrate(state)
        state.local.start(before, budget)
        incumbent.offer(with_idle_called_in(state.problem, incumbent.checker, incumbent.plan))
        state.has_first_plan = True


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
        error = PARAMETERS.share_errors[state.start.work < math.inf]
        target = objective_bound(state.problem, _Understated(state.quick.shares, error))
        state.incumbent.may_lack_time &= target < math.inf
        estimate += PARAMETERS.load_tolerance * state.problem.by_balance
        state.estimate = estimate if estimate < math.inf else -math.inf
        state.target = target if target < math.inf else -math.inf
        if state.problem.relaxation is not None and not state.problem.by_balance:
            state.incumbent.estimate = estimate


class _Understated:
    def __init__(self, shares: Shares, error: float) -> None:
        self._shares = shares
        self._error = error

    def rows(self, contract: int) -> Floats:
        return self._shares.rows(contract) / (1 + self._error)

"""Requests that come down to one capacity a technician, handed to the searches made for those.

With constraint (11) or (14) as that capacity, least cost is the generalized assignment problem, and
the smallest crew, (17), is bin packing.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solver_core.arrays import Ints
from solver_core.assignment.lagrangian import round_up
from solver_core.assignment.least_cost.cheapest_plan import search_least_cost
from solver_core.assignment.naming import with_best_names
from solver_core.assignment.packing.smallest_crew import search_packing
from solver_core.assignment.parameters import PARAMETERS
from solver_core.assignment.problem import MISSING, OBJECTIVE, Plan
from solver_core.assignment.solution import Solution
from solver_core.assignment.strategies.heuristics import anneal
from solver_core.assignment.strategies.state import SearchState, Strategy
from solver_core.budget import Budget
from solver_core.queueing.verdict import CAPACITY
from solver_core.region.firm import NOBODY

_MOST_PAIRS = 400_000
_SECONDS_BETWEEN_CHECKS = 1.0


class ExactReduction(Strategy):
    """Hands over where the shares are the true limits, so that the search's bounds are proofs."""

    def applies(self, state: SearchState, stage: int) -> bool:
        return state.has_tight_relaxation and _is_open(state, stage) and _Reduced(state).is_exact

    def improve(self, state: SearchState, stage: int, budget: Budget) -> None:
        part = 1.0 if state.incumbent.is_full else PARAMETERS.reduction_part
        _Reduced(state).search(stage, budget, part)


@dataclass(frozen=True, kw_only=True)
class RoughReduction(Strategy):
    """Hands over on shares that only come near the true limits."""

    is_early: bool
    """For costs it gains more than long rounds of annealing do, so there its turn comes early."""

    def applies(self, state: SearchState, stage: int) -> bool:
        is_for_costs = stage == OBJECTIVE and not state.problem.by_crew
        if is_for_costs != self.is_early or not _is_open(state, stage):
            return False
        reduced = _Reduced(state)
        return reduced.fits and not reduced.is_exact

    def improve(self, state: SearchState, stage: int, budget: Budget) -> None:
        if self.is_early:
            anneal(state, stage, budget, PARAMETERS.first_work, PARAMETERS.first_work)
        if state.may_gain(stage, budget):
            _Reduced(state).search(stage, budget, PARAMETERS.reduction_part)


def _is_open(state: SearchState, stage: int) -> bool:
    """The searches give full plans only, so one must be known or still possible."""
    is_possible = state.incumbent.bound < math.inf
    return state.is_auto and is_possible and (stage == MISSING or state.incumbent.is_full)


class _Reduced:
    """The needed sites with one share for each group: the largest of all their rows."""

    def __init__(self, state: SearchState) -> None:
        self._state = state
        self._incumbent = state.incumbent
        self._problem = problem = state.problem
        groups = problem.groups
        self._sites = np.flatnonzero(problem.needed)
        self._contracts = problem.empty_plan().contracts[self._sites]
        self._shares, is_one_row = np.empty((len(self._sites), len(groups))), True
        self._classes = [np.flatnonzero(self._contracts == k) for k in np.unique(self._contracts)]
        counts_bind = False
        for members in self._classes:
            sites = self._sites[members]
            loads = problem.loads[sites] / groups.max_utilization
            limits = state.quick.shares.rows(int(self._contracts[members[0]]))
            rows = np.array([*limits[:, sites], loads])
            rows[:, ~problem.allowed[sites]] = np.inf
            self._shares[members] = largest = rows.max(axis=0)
            is_one_row &= bool((rows == largest).all(axis=1).any(axis=0).all())
            most = (np.cumsum(np.sort(largest, axis=0), axis=0) <= CAPACITY).sum(axis=0)
            counts_bind |= bool((most > groups.max_sites).any())
        mixes = len(self._classes) > 1
        if problem.by_crew:
            fits = len(groups) == 1 and not (mixes and problem.model.mixes_contracts)
        else:
            pairs = len(self._sites) * np.minimum(groups.counts, len(self._sites)).sum()
            fits = bool(problem.pair_costs.any() and pairs <= _MOST_PAIRS) and not mixes
        rules_bind = counts_bind or problem.moves_are_limited or problem.trips.depend_on_patch
        self.fits = bool(fits and not rules_bind and len(self._sites))
        self.is_exact = self.fits and state.has_tight_relaxation and is_one_row
        """Whether the search's bounds hold for the request itself."""

    def search(self, stage: int, budget: Budget, part_of_time: float) -> None:
        """Find the best plan by the shares, and have it checked."""
        before = self._incumbent.plan
        plan = (self._pack if self._problem.by_crew else self._assign)(budget.part(part_of_time))
        if plan is not None:
            plan = with_best_names(self._problem, plan)
            if not self._incumbent.checker.refused(plan):
                self._incumbent.go_back_to(before)
            self._state.local.adopt(plan, stage, budget)

    def _assign(self, budget: Budget) -> Plan | None:
        problem, incumbent, sites = self._problem, self._incumbent, self._sites
        in_crew = np.isin(np.arange(problem.technician_count), incumbent.plan.owners[sites])
        teams = [each[np.argsort(~in_crew[each], kind="stable")] for each in problem.groups.members]
        technicians = np.sort(np.concatenate([each[: len(sites)] for each in teams]))
        groups = problem.groups.of_technician[technicians]
        start = np.searchsorted(technicians, incumbent.plan.owners[sites])
        found = search_least_cost(
            problem.pair_costs[np.ix_(sites, groups)],
            np.ascontiguousarray(self._shares[:, groups]),
            budget,
            problem.request.solver.seed,
            self._listener(lambda owners: self._plan(technicians[owners])),
            start if incumbent.is_full and self.is_exact else None,
        )
        self._prove(found.bound)
        return None if found.owners is None else self._plan(technicians[found.owners])

    def _pack(self, budget: Budget) -> Plan | None:
        """Under `bandwidth` each contract has a crew of its own, and is packed by itself."""
        problem = self._problem
        owners = np.empty_like(self._sites)
        crew = least = 0.0
        for done, members in enumerate(self._classes):
            found = search_packing(
                np.ascontiguousarray(self._shares[members, 0]),
                budget.part(1 / (len(self._classes) - done)),
                problem.request.solver.seed,
                self._listener(self._crew_plan if len(self._classes) == 1 else None),
            )
            if found.owners is None:
                return None
            owners[members] = crew + np.unique(found.owners, return_inverse=True)[1]
            crew += found.value
            least += found.bound
        cost = float(problem.crew_costs[0])
        self._prove(least * cost if least <= problem.technician_count else math.inf)
        return self._crew_plan(owners)

    def _prove(self, bound: float) -> None:
        if self.is_exact:
            self._incumbent.bound = max(self._incumbent.bound, round_up(self._problem, bound))

    def _crew_plan(self, patches: Ints) -> Plan:
        """If there are too few technicians, they take the patches with the most sites."""
        places = np.argsort(np.argsort(-np.bincount(patches), kind="stable"))[patches]
        return self._plan(np.where(places < self._problem.technician_count, places, NOBODY))

    def _plan(self, owners: Ints) -> Plan:
        plan = self._problem.empty_plan()
        plan.owners[self._sites] = owners
        return plan

    def _listener(self, to_plan: Callable[[Ints], Plan] | None) -> Callable[[Solution], None]:
        """Offer a plan now and then, so that progress can show it."""
        last_check = time.monotonic()

        def on_solution(found: Solution) -> None:
            nonlocal last_check
            due = time.monotonic() > last_check + _SECONDS_BETWEEN_CHECKS
            if due and self.is_exact and to_plan is not None and found.owners is not None:
                if found.value > found.bound:
                    self._incumbent.offer(to_plan(found.owners))
                last_check = time.monotonic()

        return on_solution

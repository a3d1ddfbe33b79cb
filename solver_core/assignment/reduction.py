"""Requests that come down to one capacity a technician, handed to the searches made for those."""

import math
import time
from collections.abc import Callable

import numpy as np

from solver_core.arrays import Ints
from solver_core.assignment.incumbent import Incumbent
from solver_core.assignment.lagrangian import round_up
from solver_core.assignment.least_cost.cheapest_plan import search_least_cost
from solver_core.assignment.naming import with_best_names
from solver_core.assignment.packing.smallest_crew import search_packing
from solver_core.assignment.problem import Plan
from solver_core.assignment.solution import Solution
from solver_core.budget import Budget, StoppedError
from solver_core.queueing.protocol import Shares
from solver_core.queueing.verdict import CAPACITY
from solver_core.region.firm import NOBODY

_MOST_PAIRS = 400_000
_SECONDS_BETWEEN_CHECKS = 1.0


class Reduction:
    """The needed sites with one share for each group: the largest of all their rows."""

    def __init__(
        self, incumbent: Incumbent, budget: Budget, shares: Shares, *, proven: bool
    ) -> None:
        self._incumbent, self._problem, self._budget = incumbent, incumbent.problem, budget
        problem, groups = self._problem, self._problem.groups
        self._sites = np.flatnonzero(problem.needed)
        self._contracts = problem.empty_plan().contracts[self._sites]
        self._shares, is_one_row = np.empty((len(self._sites), len(groups))), True
        self._classes = [np.flatnonzero(self._contracts == k) for k in np.unique(self._contracts)]
        counts_bind = False
        for members in self._classes:
            sites = self._sites[members]
            loads = problem.loads[sites] / groups.max_utilization
            rows = np.array([*shares.rows(int(self._contracts[members[0]]))[:, sites], loads])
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
        self.applies = bool(fits and not rules_bind and len(self._sites))
        self.is_exact = self.applies and proven and is_one_row
        """Whether the search's bounds hold for the request itself."""

    def search(self, part_of_time: float) -> Plan | None:
        """The best plan by the shares, which has yet to be checked."""
        deadline = self._budget.part(part_of_time).deadline
        try:
            plan = self._pack(deadline) if self._problem.by_crew else self._assign(deadline)
        except StoppedError:
            return None
        return None if plan is None else with_best_names(self._problem, plan)

    def _assign(self, deadline: float) -> Plan | None:
        problem, incumbent, sites = self._problem, self._incumbent, self._sites
        in_crew = np.isin(np.arange(problem.technician_count), incumbent.plan.owners[sites])
        technicians = np.sort(
            np.concatenate(
                [
                    each[np.argsort(~in_crew[each], kind="stable")][: len(sites)]
                    for each in problem.groups.members
                ]
            )
        )
        groups = problem.groups.of_technician[technicians]
        start = np.searchsorted(technicians, incumbent.plan.owners[sites])
        found = search_least_cost(
            problem.pair_costs[np.ix_(sites, groups)],
            np.ascontiguousarray(self._shares[:, groups]),
            deadline,
            problem.request.solver.seed,
            self._listener(lambda owners: self._plan(technicians[owners])),
            start if incumbent.is_full and self.is_exact else None,
        )
        self._conclude(found.value, found.bound)
        return None if found.owners is None else self._plan(technicians[found.owners])

    def _pack(self, deadline: float) -> Plan | None:
        """Under `bandwidth` each contract has a crew of its own, and is packed by itself."""
        problem, owners, crew, least = self._problem, np.empty_like(self._sites), 0, 0.0
        for done, members in enumerate(self._classes):
            now = time.monotonic()
            found = search_packing(
                np.ascontiguousarray(self._shares[members, 0]),
                now + (deadline - now) / (len(self._classes) - done),
                problem.request.solver.seed,
                self._listener(self._crew_plan if len(self._classes) == 1 else None),
            )
            if found.owners is None:
                return None
            owners[members] = crew + np.unique(found.owners, return_inverse=True)[1]
            crew, least = crew + round(found.value), least + found.bound
        cost = float(problem.crew_costs[0])
        self._conclude(crew * cost, least * cost if least <= problem.technician_count else math.inf)
        if crew > least:
            self._budget.note_cut()
        return self._crew_plan(owners)

    def _conclude(self, value: float, bound: float) -> None:
        if value > bound:
            self._budget.note_cut()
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
        """Checks and records a plan now and then, so that progress can show it."""
        last_check = time.monotonic()

        def on_solution(found: Solution) -> None:
            nonlocal last_check
            self._budget.raise_if_stopped()
            due = time.monotonic() > last_check + _SECONDS_BETWEEN_CHECKS
            if due and self.is_exact and to_plan is not None and found.owners is not None:
                if found.value > found.bound:
                    self._incumbent.offer(to_plan(found.owners))
                last_check = time.monotonic()

        return on_solution

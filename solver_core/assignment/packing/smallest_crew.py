"""The search for the smallest crew, on two cores.

The cores work in rounds of a fixed amount of work and compare plans only between rounds, so a run
that ends in good time does not depend on their speed.
"""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.assignment.knapsack import workspace
from solver_core.assignment.packing.patterns import Patterns
from solver_core.assignment.packing.refill import refill
from solver_core.assignment.parameters import PARAMETERS
from solver_core.assignment.solution import CAPACITY, OnSolution, Solution
from solver_core.budget import Budget
from solver_core.region.firm import NOBODY


def search_packing(shares: Floats, budget: Budget, seed: int, on_solution: OnSolution) -> Solution:
    """Give the sites to as few technicians, numbered from 0, as a capacity of 1 each allows."""
    if (shares > CAPACITY).any():
        return Solution(None, math.inf, math.inf)
    shares = np.maximum(shares, 1e-15)
    owners = first_fit(shares, np.full(len(shares), NOBODY, dtype=np.int64))
    found = Solution(owners, crew_size(owners), counting_bound(shares))
    on_solution(found)
    if found.value <= found.bound:
        return found
    streams = np.random.default_rng(seed).spawn(3)
    refillers = _Refiller(shares, streams[0]), _Refiller(shares, streams[1])
    diver, turn = _Diver(shares, streams[2]), 0
    with ThreadPoolExecutor(1) as other_core:
        while found.value > found.bound and not budget.is_over():
            theirs = other_core.submit(refillers[0].improve, owners, found.bound, budget)
            # Refilling settles most regions within a round or two.
            searcher = diver if turn >= 2 and turn % 4 else refillers[1]
            owners = min(
                searcher.improve(owners, found.bound, budget), theirs.result(), key=crew_size
            )
            before = found
            found = Solution(owners, crew_size(owners), max(found.bound, diver.bound))
            if found[1:] != before[1:]:
                on_solution(found)
            turn += 1
    return found


def crew_size(owners: Ints) -> int:
    """Of a plan whose technicians are numbered without gaps."""
    return int(owners.max(initial=-1)) + 1


def first_fit(shares: Floats, wishes: Ints) -> Ints:
    """Keep each site where `wishes` has it if it fits; the rest go by first fit decreasing."""
    owners = np.full(len(shares), NOBODY, dtype=np.int64)
    rooms = np.full(crew_size(wishes) + len(shares), CAPACITY)
    order = np.argsort(-shares, kind="stable")
    for site in order[wishes[order] != NOBODY]:
        if shares[site] <= rooms[wishes[site]]:
            owners[site] = wishes[site]
            rooms[owners[site]] -= shares[site]
    for site in order[owners[order] == NOBODY]:
        owners[site] = np.argmax(rooms >= shares[site])
        rooms[owners[site]] -= shares[site]
    return np.unique(owners, return_inverse=True)[1]


def counting_bound(shares: Floats) -> int:
    """Bound (21), and its sharpenings for large sites by Fekete and Schepers's functions."""
    parts = shares / CAPACITY
    totals = [parts.sum()] + [
        np.floor((k + 1) * parts * (1 - 1e-12)).sum() / k for k in range(1, 21)
    ]
    return max(math.ceil(max(totals) - 1e-10), min(len(shares), 1))


class _Refiller:
    """Keeps its attempt at one technician fewer from round to round."""

    def __init__(self, shares: Floats, rng: np.random.Generator) -> None:
        self._shares, self._rng, self._memory = shares, rng, workspace()
        self._attempt, self._crew = np.zeros(0, dtype=np.int64), -1

    def improve(self, owners: Ints, bound: float, budget: Budget) -> Ints:
        for _ in range(PARAMETERS.refills):
            crew = crew_size(owners) - 1
            if crew < bound or budget.is_over():
                break
            if crew != self._crew:  # The lightest patch takes the last number, which is the pool.
                by_load = np.argsort(-np.bincount(owners, self._shares), kind="stable")
                self._attempt, self._crew = np.argsort(by_load)[owners], crew
            work = PARAMETERS.refill_work
            if refill(self._shares, self._attempt, crew, work, self._rng, *self._memory):
                owners = first_fit(self._shares, self._attempt)
        return owners


class _Diver:
    """Runs the pattern program a round at a time."""

    def __init__(self, shares: Floats, rng: np.random.Generator) -> None:
        self._shares, self._rng = shares, rng
        self._patterns: Patterns | None = None
        self._plans: Iterator[Ints | None] = iter(())

    @property
    def bound(self) -> int:
        return 0 if self._patterns is None else self._patterns.bound

    def improve(self, owners: Ints, bound: float, budget: Budget) -> Ints:
        if self._patterns is None:
            self._patterns = Patterns(self._shares, owners, self._rng)
            self._plans = self._patterns.plans()
        pause = self._patterns.work + 3 * PARAMETERS.refill_work * PARAMETERS.refills
        for plan in self._plans:
            if plan is not None:
                owners = min(owners, first_fit(self._shares, plan), key=crew_size)
            closed = crew_size(owners) <= max(bound, self.bound)
            if closed or self._patterns.work > pause or budget.is_over():
                break
        return owners


def warm_up() -> None:
    """Compile the kernels, or load them from their cache."""
    shares, rng = np.array([0.7, 0.7, 0.2, 0.2]), np.random.default_rng(0)
    for searcher in (_Refiller(shares, rng), _Diver(shares, rng)):
        searcher.improve(np.arange(4), 2, Budget())

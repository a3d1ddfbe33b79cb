"""Raising the bound: show that no plan lies under a ceiling, then lift the ceiling.

A low ceiling rules out most pairs at once, so this also finds the optimum when it is near the bound
(Posta, Ferland and Michelon, 2012).
"""

import math

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.assignment.least_cost.root import Root
from solver_core.assignment.least_cost.tree import Tree
from solver_core.assignment.solution import CAPACITY
from solver_core.budget import Budget

_MOST_PAIRS = 50_000


class Prover:
    """Holds the best proven bound."""

    def __init__(self, root: Root) -> None:
        self._root = root
        self._rooms = np.full(root.costs.shape[1], CAPACITY)
        self.bound = self._rounded_up(root.bound)
        self.able = np.count_nonzero(np.isfinite(root.costs)) <= _MOST_PAIRS
        self.work_on_level = 0
        self._levels, self._ceiling = 0, 0.0
        self._tree: Tree | None = None
        self._floors: Floats | None = None

    def advance(self, value: float, work: int, budget: Budget) -> Ints | None:
        """Go on for a while, given the cost of the best plan. Gives any better plan."""
        root = self._root
        if self._tree is None:
            self._tree = self._next_level(value)
        ceiling = min(self._ceiling, value - root.step)
        plan = self._tree.search(ceiling, root.step, 0.4 * root.scale, work, budget)
        self.work_on_level = self._tree.work
        if self._tree.done:
            value = value if plan is None else root.cost(plan)
            above = self._rounded_up(self._ceiling + 0.002 * root.unit)
            self.bound = value if value - root.step <= self._ceiling else max(above, self.bound)
            self._tree, self.work_on_level = None, 0
        return plan

    def _next_level(self, value: float) -> Tree:
        root = self._root
        rise = root.scale * 2.0 ** (self._levels - 2)
        rise = math.floor(min(rise, (value - self.bound) / 2) / root.unit) * root.unit
        if value - self.bound < root.scale / 2:
            rise = value - self.bound
        self._levels += 1
        self._ceiling = min(self.bound + rise, value - root.unit) + 0.001 * root.unit
        if self._floors is None:
            self._floors = self._cheapest_plans_by_pair(value)
        costs = np.where(self._floors <= self._ceiling, root.costs, np.inf)
        tree = Tree(costs, root.shares, self._rooms, root.prices)
        tree.bound(0.4 * root.scale, 50)
        return tree

    def _cheapest_plans_by_pair(self, value: float) -> Floats:
        """By pair, a bound on the plans that use it."""
        root = self._root
        tree = Tree(root.costs, root.shares, self._rooms, root.prices)
        floors = np.full(root.costs.shape, np.inf)
        if (bound := tree.bound(root.scale, 1)) < np.inf:
            gap = max(min(value, root.dearest) - bound, 0) + root.unit
            floors[tree.sites, tree.technicians] = bound + tree.rises(gap)
        return floors

    def _rounded_up(self, bound: float) -> float:
        unit = self._root.unit
        if bound > self._root.dearest + 0.001 * unit:
            return math.inf
        return math.ceil(bound / unit - 0.001) * unit

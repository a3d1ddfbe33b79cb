"""Fresh plans by diving: give technicians their patches of the relaxation, the surest first.

With few sites a technician, the relaxation's patches are nearly those of the best plan, while
neighbourhoods of a greedy plan cannot reach them.
"""

from collections.abc import Generator, Iterator

import numpy as np

from solver_core.arrays import Ints
from solver_core.assignment.least_cost.improver import Improver, greedy_plan
from solver_core.assignment.least_cost.root import Root
from solver_core.assignment.least_cost.tree import Tree
from solver_core.assignment.parameters import PARAMETERS
from solver_core.assignment.solution import CAPACITY
from solver_core.budget import Budget
from solver_core.region.firm import NOBODY


class Diver:
    """Dives again and again, and improves each plan for as long as that gains."""

    def __init__(self, root: Root, rng: np.random.Generator, budget: Budget) -> None:
        self._root = root
        self._rng = rng
        self._budget = budget
        self._best = np.full(len(root.prices), NOBODY, dtype=np.int64)
        self._steps = self._dives()
        self.dives = 0
        """Those that are finished, with their improvement."""

    def advance(self, work: int) -> Ints:
        """Go on for about this much work, and give the best of all its plans."""
        while work > 0 and not self._budget.is_over():
            work -= next(self._steps)
        return self._best

    def _dives(self) -> Iterator[int]:
        """Yields the work of each step."""
        root = self._root
        while True:
            owners = yield from self._dive()
            improver = Improver(root, self._rng)
            fruitless = 0
            while fruitless < PARAMETERS.dive_patience:
                before = root.rank(owners)
                owners = improver.improve(owners, PARAMETERS.tree_round_work // 2, self._budget)
                fruitless = 0 if root.rank(owners) < before else fruitless + 1
                self._best = min(self._best, owners, key=root.rank)
                yield PARAMETERS.tree_round_work // 2
            self.dives += 1

    def _dive(self) -> Generator[int, None, Ints]:
        root = self._root
        owners = np.full(len(root.prices), NOBODY, dtype=np.int64)
        prices = root.prices + self._rng.normal(0, 0.05 * root.scale, len(owners))
        left = np.arange(root.costs.shape[1])
        while len(sites := np.flatnonzero(owners == NOBODY)):
            block = np.ix_(sites, left)
            regrets = root.regrets[block]
            last = min(PARAMETERS.likely_pairs, len(left)) - 1
            is_likely = regrets <= np.partition(regrets, last, axis=1)[:, [last]]
            costs = np.where(is_likely, root.costs[block], np.inf)
            tree = Tree(costs, root.shares[block], np.full(len(left), CAPACITY), prices[sites])
            if tree.bound(root.scale, PARAMETERS.dive_rounds, root.dearest) > root.dearest:
                break
            if len(left) <= PARAMETERS.dive_remainder:
                work = PARAMETERS.tree_round_work // 2
                plan = tree.search(root.dearest, root.step, 0.4 * root.scale, work, self._budget)
                owners[sites] = NOBODY if plan is None else left[plan]
                yield tree.work
                break
            prices[sites] = tree.prices
            is_taken = tree.taken()
            doubts = np.bincount(tree.technicians, abs(tree.usage - is_taken), len(left))
            surest = np.argsort(doubts + 1e-3 * self._rng.random(len(left)))[: 1 + len(left) // 25]
            settled = []
            for technician in surest.tolist():
                patch = sites[tree.sites[is_taken & (tree.technicians == technician)]]
                if (owners[patch] == NOBODY).all():
                    owners[patch] = left[technician]
                    settled.append(technician)
            left = np.delete(left, settled)
            yield tree.work + 20 * len(sites)
        return greedy_plan(root, owners)

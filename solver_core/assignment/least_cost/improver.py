"""Large-neighbourhood search: free a part of the plan, and solve that part by branch and bound."""

from dataclasses import dataclass

import numpy as np

from solver_core.arrays import Bools, Floats, Ints
from solver_core.assignment.least_cost.root import Root
from solver_core.assignment.least_cost.tree import Tree
from solver_core.assignment.parameters import PARAMETERS
from solver_core.assignment.solution import CAPACITY
from solver_core.budget import Budget
from solver_core.region.firm import NOBODY


def greedy_plan(root: Root, begun: Ints | None = None) -> Ints:
    """Follow the relaxation where it fits, and else the least regret. Sites may be left out."""
    owners = np.full(len(root.prices), NOBODY, dtype=np.int64) if begun is None else begun.copy()
    rooms = CAPACITY - root.loads(owners)
    order = np.argsort(-root.usage.max(axis=1), kind="stable")
    for site in order[owners[order] == NOBODY]:
        regrets = root.regrets[site] - 3 * root.scale * root.usage[site]
        regrets[root.shares[site] > rooms] = np.inf
        if np.isfinite(regrets[technician := regrets.argmin()]):
            owners[site] = technician
            rooms[technician] -= root.shares[site, technician]
    return owners


@dataclass
class _Size:
    """How much a kind of neighbourhood frees. It adapts so that half are searched in full."""

    value: float
    least: float
    most: float

    def adapt(self, searched_in_full: bool) -> None:
        wanted = self.value * (1.04 if searched_in_full else 0.96)
        self.value = min(max(wanted, self.least), self.most)


class Improver:
    """One chain of neighbourhoods, which spends more on each the longer it finds nothing."""

    def __init__(self, root: Root, rng: np.random.Generator) -> None:
        self._root, self._rng = root, rng
        sites, technicians = root.costs.shape
        self._technicians, self._sites = _Size(4, 2, technicians), _Size(70, 20, sites)
        self._work = float(PARAMETERS.tree_work[0])
        self._penalty = 2 * float(abs(root.prices).max()) + 100 * root.scale

    def improve(self, start: Ints, work: int, budget: Budget) -> Ints:
        """A plan that is no worse."""
        root, owners = self._root, start.copy()
        while work > 0 and not budget.is_over():
            by_technician = self._rng.random() < 0.25
            doubt = np.where(owners == NOBODY, 10, 1 - root.usage[np.arange(len(owners)), owners])
            part = (self._some_technicians if by_technician else self._some_sites)(owners, doubt)
            trial, in_full, spent = self._solve(owners, *part, budget)
            (self._technicians if by_technician else self._sites).adapt(in_full)
            better = root.rank(trial) < root.rank(owners)
            if better:
                owners = trial
            elif (owners == NOBODY).any():
                self._penalty = min(1.5 * self._penalty, 2 * root.dearest + 100 * root.scale)
            self._work = np.clip(self._work * (0.8 if better else 1.005), *PARAMETERS.tree_work)
            work -= spent + 50_000 + 20 * len(owners)
        return owners

    def _some_sites(self, owners: Ints, doubt: Floats) -> tuple[Bools, Bools]:
        """The sites on which plan and relaxation differ most, give or take chance."""
        noise = self._rng.uniform(0.2, 1.3) * self._rng.random(len(owners))
        free = np.zeros(len(owners), dtype=bool)
        free[np.argsort(noise - doubt)[: int(self._sites.value)]] = True
        return free, np.ones(self._root.costs.shape[1], dtype=bool)

    def _some_technicians(self, owners: Ints, doubt: Floats) -> tuple[Bools, Bools]:
        """Technicians who compete for the same sites, beginning at a doubtful one."""
        root, rng, count = self._root, self._rng, self._root.costs.shape[1]
        site = np.argmax(rng.random(len(owners)) * (0.05 + doubt))
        pull = root.usage[site] + 1e-3 * root.likely[site] + 1e-6
        chosen, served = np.zeros(count, dtype=bool), owners != NOBODY
        technician = owners[site] if served[site] else np.argmax(pull * rng.random(count))
        for _ in range(min(int(self._technicians.value + rng.random()), count)):
            chosen[technician] = True
            own = owners == technician
            pull += root.usage[own].sum(axis=0) + 0.02 * root.likely[own].sum(axis=0)
            pull += np.bincount(owners[served], root.usage[served, technician], count)
            technician = np.argmax(np.where(chosen, -1, pull * rng.random(count)))
        free = chosen[owners] & served
        free[rng.permutation(np.flatnonzero(~served))[:20]] = True
        return free, chosen

    def _solve(
        self, owners: Ints, free: Bools, chosen: Bools, budget: Budget
    ) -> tuple[Ints, bool, int]:
        """The plan with these sites reassigned, whether the search was complete, and its work."""
        root = self._root
        sites, technicians = np.flatnonzero(free), np.flatnonzero(chosen)
        if not len(sites):
            return owners, True, 0
        loads = root.loads(np.where(free, NOBODY, owners))
        block, rooms = np.ix_(sites, technicians), np.maximum(CAPACITY - loads[technicians], 0)
        current = owners[sites, None] == technicians
        shares, allowed = root.shares[block], root.likely[block] | current
        missing = np.count_nonzero(owners[sites] == NOBODY)
        if missing:  # Whoever has room may be needed, however dear.
            spare = rooms - (shares * current).sum(axis=0)
            allowed[:, np.argsort(-spare * self._rng.random(len(spare)))[:20]] = True
        costs = np.where(allowed, root.costs[block], np.inf)
        ceiling = float(costs[current].sum()) + missing * self._penalty - root.step
        if missing:  # One more technician, with room for all, stands for leaving a site out.
            costs = np.column_stack([costs, np.full(len(sites), self._penalty)])
            shares = np.column_stack([shares, np.full(len(sites), 0.5 / len(sites))])
            rooms, technicians = np.append(rooms, 1.0), np.append(technicians, NOBODY)
        tree = Tree(costs, shares, rooms, root.prices[sites])
        if tree.bound(root.scale, 50, ceiling) > ceiling:
            return owners, True, tree.work
        plan = tree.search(ceiling, root.step, 0.4 * root.scale, int(self._work), budget)
        if plan is not None:
            owners = owners.copy()
            owners[sites] = technicians[plan]
        return owners, tree.done, tree.work

"""Depth-first branch and bound on the Lagrangian bound, with a limit on its work."""

import numpy as np

from solver_core.arrays import Bools, Floats, Ints
from solver_core.assignment.knapsack import WORK, workspace
from solver_core.assignment.least_cost.relaxation import (
    Node,
    Pairs,
    Scratch,
    ascend,
    price_pairs,
    relax,
)
from solver_core.budget import Budget
from solver_core.compiled import borrowed, compiled

OPEN = 1 << 30
"""In `closed_at`, a pair that is still allowed."""

_ROUNDS = 14
_WORK_BETWEEN_CLOCKS = 1_000_000


@compiled
def settle(table: Pairs, node: Node, closed_at: Ints, depth: int) -> float:
    """Decide the sites with one pair left and close the pairs that no longer fit, until none do.

    Fills in `node`. Gives the cost of the decided sites, which is infinite at a dead end.
    """
    starts, sites, costs, shares, rooms = table
    choices = node.choices
    for site in range(len(choices)):
        choices[site] = 0
    for pair in range(len(sites)):
        choices[sites[pair]] += closed_at[pair] == OPEN
    for site in range(len(choices)):
        if choices[site] == 0:
            return np.inf
    cost, changed = 0.0, True
    while changed:
        cost, changed, listed = 0.0, False, 0
        for technician in range(len(rooms)):
            room = rooms[technician]
            for pair in range(starts[technician], starts[technician + 1]):
                if closed_at[pair] == OPEN and choices[sites[pair]] == 1:
                    room -= shares[pair]
                    cost += costs[pair]
            if room < 0:
                return np.inf
            node.rooms[technician], node.starts[technician] = room, listed
            for pair in range(starts[technician], starts[technician + 1]):
                if closed_at[pair] != OPEN or choices[sites[pair]] == 1:
                    continue
                if shares[pair] > room:
                    closed_at[pair], changed = depth, True
                    choices[sites[pair]] -= 1
                else:
                    node.pairs[listed] = pair
                    listed += 1
        node.starts[-1] = listed
    return cost


@compiled
def branch(
    table: Pairs,
    node: Node,
    closed_at: Ints,
    prices: Floats,
    path: Ints,
    plan: Ints,
    ceiling: float,
    unit: float,
    reach: float,
    work: int,
    scratch: Scratch,
) -> float:
    """Look for plans that cost at most `ceiling`, and then for ones a `unit` cheaper each.

    `path` holds the depth and then the pair decided at each level, and `prices` a row per level, so
    a later call goes on where this one reached `work`. The depth is -1 once the tree is done.
    Gives the cost of the best plan, whose pairs are in `plan`.
    """
    table = borrowed(table)
    node = borrowed(node)
    scratch = borrowed(scratch)
    sites = table.sites
    rises, best, depth = np.zeros(len(sites)), np.inf, path[0]
    while depth >= 0 and scratch.masks[WORK] < work:
        decided = settle(table, node, closed_at, depth)
        scratch.masks[WORK] += len(sites)
        alive, here = decided <= ceiling, prices[depth]
        bound, whole = np.inf, False
        if alive:
            bound, whole = ascend(table, node, here, ceiling - decided, reach, _ROUNDS, scratch)
            alive = decided + bound <= ceiling
        if alive and whole:
            cost = decided
            for index in range(node.starts[-1]):
                cost += node.taken[node.pairs[index]] * table.costs[node.pairs[index]]
            if cost <= ceiling:
                best, ceiling = cost, cost - unit
                for pair in range(len(sites)):
                    only = node.choices[sites[pair]] == 1
                    if closed_at[pair] == OPEN and (only or node.taken[pair]):
                        plan[sites[pair]] = pair
            alive = decided + bound <= ceiling and node.starts[-1] > 0
        if alive:
            gap = ceiling - decided - bound
            pick, top, closed = -1, -1.0, 0
            if gap < 5 * reach:
                price_pairs(table, node, here, gap + 1e-6 * reach, rises, scratch)
                for index in range(node.starts[-1]):
                    pair = node.pairs[index]
                    if rises[pair] > gap:
                        closed_at[pair] = depth
                        closed += 1
            if closed > 0.1 * node.starts[-1]:
                continue
            for index in range(node.starts[-1]):
                pair = node.pairs[index]
                use = node.usage[pair]
                # Large, doubtful sites go first, which leaves small ones to fill the gaps.
                score = (use if use < 0.85 else 0.01 * use) * table.shares[pair]
                if closed_at[pair] == OPEN and score > top:
                    pick, top = pair, score
            depth += 1
            path[depth] = pick
            for site in range(len(here)):
                prices[depth, site] = here[site]
            for pair in range(len(sites)):
                if sites[pair] == sites[pick] and pair != pick and closed_at[pair] == OPEN:
                    closed_at[pair] = depth
        else:
            for pair in range(len(sites)):
                if closed_at[pair] == depth:
                    closed_at[pair] = OPEN
            depth -= 1
            if depth >= 0:
                closed_at[path[depth + 1]] = depth
    path[0] = depth
    return best


class Tree:
    """A search over the pairs whose cost is finite, which can be run a piece at a time."""

    def __init__(self, costs: Floats, shares: Floats, rooms: Floats, prices: Floats) -> None:
        sites, technicians = np.nonzero(np.isfinite(costs))
        costs, shares = costs[sites, technicians], shares[sites, technicians]
        order = np.lexsort(((costs - prices[sites]) / shares, technicians))
        self.sites, self.technicians = sites[order], technicians[order]
        starts = np.searchsorted(self.technicians, np.arange(len(rooms) + 1))
        self._table = Pairs(starts, self.sites, costs[order], shares[order], rooms)
        count, pairs = len(prices), len(order)
        self._node = Node(
            np.zeros_like(starts),
            np.zeros_like(order),
            np.zeros_like(rooms),
            np.zeros(count, dtype=np.int64),
            np.zeros(pairs, dtype=np.bool_),
            np.zeros(pairs),
        )
        self._scratch = Scratch(
            np.empty(count),
            np.empty(count),
            np.empty(count),
            np.empty(count, np.bool_),
            *workspace(),
        )
        self._closed_at = np.full(pairs, OPEN, dtype=np.int64)
        self._prices = np.empty((count + 1, count))  # Rows that are never reached take no memory.
        self._prices[0] = prices
        self._path = np.zeros(count + 1, dtype=np.int64)

    @property
    def prices(self) -> Floats:
        """Those of the root."""
        return np.array(self._prices[0])

    @property
    def usage(self) -> Floats:
        """By pair, the solution of the last relaxation."""
        decided = (self._node.choices[self.sites] == 1) & (self._closed_at == OPEN)
        return np.where(decided, 1.0, self._node.usage)

    @property
    def work(self) -> int:
        """The steps taken so far. Unlike time, this is the same on every run."""
        return int(self._scratch.masks[WORK])

    @property
    def done(self) -> bool:
        return bool(self._path[0] < 0)

    def bound(self, reach: float, rounds: int, enough: float = np.inf) -> float:
        """Before a search: improve the root's prices, and give their bound."""
        decided = settle(self._table, self._node, self._closed_at, 0)
        if decided == np.inf:
            return decided
        arguments = self._prices[0], enough - decided, reach, rounds, self._scratch
        return decided + ascend(self._table, self._node, *arguments)[0]

    def taken(self) -> Bools:
        """After `bound`: by pair, whether the technician's best patch at the prices holds it."""
        relax(self._table, self._node, self._prices[0], np.empty(len(self.prices)), self._scratch)
        is_decided = self._node.choices[self.sites] == 1
        return np.asarray((self._closed_at == OPEN) & (is_decided | self._node.taken))

    def rises(self, gap: float) -> Floats:
        """After `bound`: by pair, at least how far above it any plan with the pair lies."""
        rises = np.where(self._closed_at == OPEN, 0.0, np.inf)
        price_pairs(self._table, self._node, self._prices[0], gap, rises, self._scratch)
        return rises

    def search(
        self, ceiling: float, unit: float, reach: float, work: int, budget: Budget
    ) -> Ints | None:
        """Each site's technician in the best plan found with this much more work, if any."""
        plan, found = np.zeros(self._prices.shape[1], dtype=np.int64), False
        state = self._table, self._node, self._closed_at, self._prices, self._path, plan
        work += self.work
        while self.work < work and not self.done and not budget.is_over():
            pause = min(work, self.work + _WORK_BETWEEN_CLOCKS)
            cost = branch(*state, ceiling, unit, reach, pause, self._scratch)
            found, ceiling = found or cost < np.inf, min(ceiling, cost - unit)
        return self.technicians[plan] if found else None

"""A chain's stationary law and relative values, by eliminating its states one at a time.

This is sparse LU in the form of Grassmann, Taksar and Heyman: a pivot is the sum of the rates that
leave a state, never a difference, so the smallest probabilities keep their relative accuracy.
Every policy on a state space has the same pattern of moves, so the order (nested dissection) and
the fill are worked out once, which SuperLU cannot be asked to do.
"""

import numpy as np
from numpy.typing import NDArray

from solver_core.arrays import Floats, Ints
from solver_core.compiled import compiled

Indices = NDArray[np.uint32]

RUN = 4
"""States with the same links pass on their rates this many at a time."""
SMALLEST_PIVOT = 1e-120
RARE = 1e-4
"""Values are measured from an anchor state, and lose digits if it is this rare beside the mode."""


class Elimination:
    """The order and the fill for one state space. Rates are [move, state], like `neighbours`."""

    def __init__(self, counts: Ints, neighbours: Ints) -> None:
        self._order = _dissection_order(counts)
        self._rank = np.empty_like(self._order)
        self._rank[self._order] = np.arange(len(self._order))
        self._neighbours = self._rank[neighbours[:, self._order]].T.copy()
        earlier_starts, earlier, self._later_starts, self._later = _find_fill(self._neighbours)
        self._widths = _run_widths(self._later_starts, self._later)
        leads = np.flatnonzero(self._widths.take(earlier))
        self._earlier_starts, self._earlier = leads.searchsorted(earlier_starts), earlier[leads]

    def solve(
        self, rates: Floats, costs: Floats, durations: Floats, likely_state: int
    ) -> tuple[Floats, Floats]:
        """π with πQ = 0 and π·durations = 1, and each row's h with Qh = g·durations − cost."""
        ordered_rates = rates.T.take(self._order, axis=0)
        anchor = int(self._rank[likely_state])
        pattern = self._later_starts, self._later
        for _ in range(2):
            factors, pivots = _eliminate(
                ordered_rates,
                self._neighbours,
                anchor,
                self._earlier_starts,
                self._earlier,
                self._widths,
                *pattern,
            )
            visits = _visits(factors, pivots, anchor, *pattern)
            if visits[anchor] >= RARE * visits.max():
                break
            anchor = int(visits.argmax())
        probabilities = visits[self._rank]
        probabilities /= probabilities @ durations
        excess = (costs - np.outer(costs @ probabilities, durations)).take(self._order, axis=1)
        for row in excess:
            _accumulate(factors, pivots, row, *pattern)
        return probabilities, excess.take(self._rank, axis=1)


def _dissection_order(counts: Ints) -> Ints:
    """The lines that halve the state space come last, those that quarter it before them…"""
    if len(counts) == 2:
        # No move crosses a diagonal either, and a diagonal has fewer states than a row.
        counts = np.array([counts[0] + counts[1], counts[0] - counts[1] + counts[1].max()])
    lowest_bits = (counts + 1) & -(counts + 1)
    coarseness = (lowest_bits * len(counts) + np.arange(len(counts))[:, None]).max(axis=0)
    # States of one stretch of a line end up with the same links, and are kept together.
    level, axis = np.divmod(coarseness, len(counts))
    stretches = (counts + 1) // (level << (np.arange(len(counts))[:, None] <= axis))
    return np.lexsort((*stretches, coarseness))


def _run_widths(starts: Ints, later: Indices) -> NDArray[np.uint8]:
    """Cut the order into runs whose states have the same later links: each width, at its start."""
    links, states = np.diff(starts), np.arange(len(starts) - 1)
    follows = (links[:-1] == links[1:] + 1) & (later.take(starts[:-2], mode="clip") == states[1:])
    firsts = np.maximum.accumulate(np.where(np.append(False, follows), 0, states))
    leads = np.flatnonzero((states - firsts) % RUN == 0)
    widths = np.zeros(len(states), np.uint8)
    widths[leads] = np.diff(leads, append=len(states))
    return widths


@compiled
def _find_fill(neighbours: Ints) -> tuple[Ints, Indices, Ints, Indices]:
    """For each state, the earlier and the later states that it is linked to once eliminated."""
    size = len(neighbours)
    parent = np.full(size, -1)
    seen_from = np.full(size, -1)
    earlier_starts = np.zeros(size + 1, np.int64)
    later_starts = np.zeros(size + 1, np.int64)
    earlier = np.empty(16 * size, np.uint32)
    links = 0
    for state in range(size):
        if links + state > len(earlier):
            earlier = np.concatenate((earlier, earlier))
        seen_from[state] = state
        for other in neighbours[state]:
            while other < state and seen_from[other] != state:
                seen_from[other] = state
                earlier[links] = other
                links += 1
                later_starts[other + 1] += 1
                if parent[other] < 0:
                    parent[other] = state
                other = parent[other]
        earlier_starts[state + 1] = links
    later_starts = later_starts.cumsum()
    later = np.empty(links, np.uint32)
    filled = later_starts.copy()
    for state in range(size):
        for other in earlier[earlier_starts[state] : earlier_starts[state + 1]]:
            later[filled[other]] = state
            filled[other] += 1
    return earlier_starts, earlier[:links].copy(), later_starts, later


@compiled
def _eliminate(
    rates: Floats,
    neighbours: Ints,
    anchor: int,
    earlier_starts: Ints,
    earlier: Indices,
    widths: NDArray[np.uint8],
    starts: Ints,
    later: Indices,
) -> tuple[Floats, Floats]:
    """Factor the chain that also leaks away from the anchor, which makes it invertible.

    For each link to a later state the factors hold the chance of moving out along it, and the rate
    of moving in. `earlier` lists only the first state of each run.
    """
    size, moves = rates.shape
    factors = np.empty((len(later), 2))
    pivots = np.empty(size)
    leaks = np.zeros(size)
    leaks[anchor] = rates[anchor].sum()
    work = np.zeros((size, 2))
    unread = starts.copy()
    for state in range(size):
        for move in range(moves):
            other = neighbours[state, move]
            if other > state:
                work[other, 0] = rates[state, move]
                work[other, 1] = rates[other, (move + moves // 2) % moves]
        for link in range(earlier_starts[state], earlier_starts[state + 1]):
            gone = earlier[link]
            unread[gone] += 1
            # Each state of the run ends in the same `onward` links, just after its link to this
            # state. Unsigned indices spare the hot loops a test for negative ones.
            onward = np.uint64(starts[gone + 1] - unread[gone])
            width = min(np.int64(widths[gone]), state - gone)
            if width == RUN:
                a, b = np.uint64(starts[gone + 1]) - onward, np.uint64(starts[gone + 2]) - onward
                c, d = np.uint64(starts[gone + 3]) - onward, np.uint64(starts[gone + 4]) - onward
                one = np.uint64(1)
                back_a, there_a = factors[a - one, 0], factors[a - one, 1]
                back_b, there_b = factors[b - one, 0], factors[b - one, 1]
                back_c, there_c = factors[c - one, 0], factors[c - one, 1]
                back_d, there_d = factors[d - one, 0], factors[d - one, 1]
                leaks[state] += there_a * leaks[gone] + there_b * leaks[gone + 1]
                leaks[state] += there_c * leaks[gone + 2] + there_d * leaks[gone + 3]
                for k in range(onward):
                    target = later[a + k]
                    outward = there_a * factors[a + k, 0] + there_b * factors[b + k, 0]
                    outward += there_c * factors[c + k, 0] + there_d * factors[d + k, 0]
                    inward = back_a * factors[a + k, 1] + back_b * factors[b + k, 1]
                    inward += back_c * factors[c + k, 1] + back_d * factors[d + k, 1]
                    work[target, 0] += outward
                    work[target, 1] += inward
                continue
            for member in range(gone, gone + width):
                end = np.uint64(starts[member + 1])
                here = end - onward - np.uint64(1)
                back, there = factors[here, 0], factors[here, 1]
                leaks[state] += there * leaks[member]
                for k in range(end - onward, end):
                    target = later[k]
                    work[target, 0] += there * factors[k, 0]
                    work[target, 1] += back * factors[k, 1]
        pivot = leaks[state]
        for link in range(starts[state], starts[state + 1]):
            pivot += work[later[link], 0]
        pivots[state] = max(pivot, SMALLEST_PIVOT)
        share = 1 / pivots[state]
        leaks[state] *= share
        for link in range(starts[state], starts[state + 1]):
            target = later[link]
            factors[link, 0] = work[target, 0] * share
            factors[link, 1] = work[target, 1]
            work[target, 0] = work[target, 1] = 0
    return factors, pivots


@compiled
def _visits(factors: Floats, pivots: Floats, anchor: int, starts: Ints, later: Indices) -> Floats:
    """The time spent in each state, from the anchor until the leak."""
    time = np.zeros(len(pivots))
    time[anchor] = 1
    for state in range(anchor, len(pivots)):
        if time[state] > 0:
            for link in range(starts[state], starts[state + 1]):
                time[later[link]] += time[state] * factors[link, 0]
    for state in range(len(pivots) - 1, -1, -1):
        inflow = time[state]
        for link in range(np.uint64(starts[state]), np.uint64(starts[state + 1])):
            inflow += time[later[link]] * factors[link, 1]
        time[state] = inflow / pivots[state]
    return time


@compiled
def _accumulate(
    factors: Floats, pivots: Floats, costs: Floats, starts: Ints, later: Indices
) -> None:
    """Turn costs per hour, in place, into the cost from each state until the leak."""
    for state in range(len(pivots)):
        cost = costs[state] / pivots[state]
        costs[state] = cost
        for link in range(np.uint64(starts[state]), np.uint64(starts[state + 1])):
            costs[later[link]] += cost * factors[link, 1]
    for state in range(len(pivots) - 1, -1, -1):
        cost = costs[state]
        for link in range(np.uint64(starts[state]), np.uint64(starts[state + 1])):
            cost += costs[later[link]] * factors[link, 0]
        costs[state] = cost

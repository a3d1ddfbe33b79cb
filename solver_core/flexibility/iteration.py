"""A chain's stationary law and relative values by Krylov iteration, for three or four queues.

Elimination fills in far too much on such state spaces. BiCGSTAB is preconditioned by incomplete LU,
which on a state space changes only the diagonal.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.linalg import norm
from numpy.typing import NDArray
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import LinearOperator, bicgstab

from solver_core.arrays import Floats, Ints
from solver_core.compiled import compiled
from solver_core.schema import UnsolvableError

Neighbours: TypeAlias = NDArray[np.int32]
Operator: TypeAlias = Callable[[Floats], Floats]

RESIDUAL = 1e-11
ROUNDING = 1e-15
STEPS_PER_ROUND = 400
ROUNDS = 6


class Iteration:
    """Solves on one state space, each time from the last answer. Rates are [move, state]."""

    def __init__(self, neighbours: Ints) -> None:
        self._neighbours = neighbours.T.astype(np.int32, order="C")
        self._last: dict[int, Floats] = {}

    def solve(
        self, rates: Floats, costs: Floats, durations: Floats, likely_state: int
    ) -> tuple[Floats, Floats]:
        """π with πQ = 0 and π·durations = 1, and each row's h with Qh = g·durations − cost."""
        size, moves = self._neighbours.shape
        outward = rates.T.copy()
        inward = outward[self._neighbours, np.roll(np.arange(moves), moves // 2)]
        inward[self._neighbours == np.arange(size)[:, None]] = 0
        starts = np.arange(0, outward.size + 1, moves, dtype=np.int32)
        jumps = csr_array((outward.ravel(), self._neighbours.ravel(), starts), shape=(size, size))
        leaving = rates.sum(axis=0)
        drift = diags_array(leaving, format="csr") - jumps
        # Both systems are singular. Tying the level of the answer to one state makes them regular
        # and, unlike a leak at that state, does no harm if the state turns out to be rare.
        tie = np.zeros(size)
        tie[likely_state] = leaving[likely_state]
        inverse_pivots = _incomplete_pivots(outward, inward, self._neighbours, leaving + tie)
        transposed = drift.T.tocsr()

        def sweeps(links: Floats) -> Operator:
            return lambda vector: _sweep(links, self._neighbours, inverse_pivots, vector)

        def balance(law: Floats) -> Floats:
            return np.asarray(transposed @ law + tie * (durations @ law))

        def poisson(values: Floats) -> Floats:
            return np.asarray(drift @ values + durations * (tie @ values))

        law = np.maximum(self._converge(-1, balance, sweeps(inward), tie, leaving), 0)
        law /= law @ durations
        values = [
            self._converge(row, poisson, sweeps(outward), cost - (cost @ law) * durations, leaving)
            for row, cost in enumerate(costs)
        ]
        return law, np.array(values).reshape(costs.shape)

    def _converge(
        self, slot: int, apply: Operator, sweep: Operator, target: Floats, diagonal: Floats
    ) -> Floats:
        if not target.any():
            return target
        answer = self._last.get(slot, np.zeros_like(target))
        shape = len(target), len(target)
        for _ in range(ROUNDS):
            # The method can break down or drift, so it is restarted from the true residual.
            residual = target - apply(answer)
            length = float(norm(residual))
            wanted = float(RESIDUAL * norm(target) + ROUNDING * norm(diagonal * answer))
            if length <= 2 * wanted:
                self._last[slot] = answer
                return answer
            with np.errstate(all="ignore"):
                step, _ = bicgstab(
                    LinearOperator(shape, apply, dtype=np.float64),
                    residual / length,
                    rtol=wanted / length,
                    maxiter=STEPS_PER_ROUND,
                    M=LinearOperator(shape, sweep, dtype=np.float64),
                )
            if not np.isfinite(step).all():
                break
            answer = answer + length * step
        raise UnsolvableError(
            "The team's equations did not converge, as happens when its rates are very unequal or "
            "the budget barely keeps it stable. Study its pairs instead."
        )


@compiled
def _incomplete_pivots(
    outward: Floats, inward: Floats, neighbours: Neighbours, leaving: Floats
) -> Floats:
    size, moves = outward.shape
    inverses = np.zeros(size)
    for state in range(size):
        pivot = leaving[state]
        for move in range(moves // 2, moves):
            pivot -= outward[state, move] * inward[state, move] * inverses[neighbours[state, move]]
        inverses[state] = 1 / max(pivot, 1e-9 * leaving[state])
    return inverses


@compiled
def _sweep(links: Floats, neighbours: Neighbours, inverse_pivots: Floats, vector: Floats) -> Floats:
    """Substitute up the state space and down again. The first half of the moves add a call."""
    size, moves = links.shape
    result = np.zeros(size)
    for state in range(size):
        total = vector[state]
        for move in range(moves // 2, moves):
            total += links[state, move] * result[np.uint32(neighbours[state, move])]
        result[state] = total * inverse_pivots[state]
    for state in range(size - 1, -1, -1):
        total = 0.0
        for move in range(moves // 2):
            total += links[state, move] * result[np.uint32(neighbours[state, move])]
        result[state] += total * inverse_pivots[state]
    return result

"""The optimal policy of the untruncated problem: solved on state spaces that grow until it fits."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from solver_core.flexibility.chain import Chain, Takers
from solver_core.flexibility.lagrangian import Optimum, find_optimum
from solver_core.flexibility.parallel_queues import CostRates, ParallelQueues
from solver_core.flexibility.state_space import StateSpace
from solver_core.flexibility.truncation import (
    TOLERANCE,
    first_truncation,
    make_room,
    measure_tails,
    widen,
)


@dataclass(frozen=True)
class TruncatedOptimum:
    """This is an optimum, with the chain that it was found on and its truncation error."""

    chain: Chain
    optimum: Optimum
    error: float


def solve(
    queues: ParallelQueues,
    cost_rates: CostRates,
    budget: float,
    checkpoint: Callable[[], None] = lambda: None,
    near: TruncatedOptimum | None = None,
) -> TruncatedOptimum:
    """The best policy within a budget that is above 0 and stable."""
    return deque(refine(queues, cost_rates, budget, checkpoint, near), maxlen=1).pop()


def refine(
    queues: ParallelQueues,
    cost_rates: CostRates,
    budget: float,
    checkpoint: Callable[[], None],
    near: TruncatedOptimum | None = None,
) -> Iterator[TruncatedOptimum]:
    """Give the optimum on ever larger state spaces, from that of `near`, until it is accurate."""
    allowance = queues.allowance(budget) if budget < 1 else np.inf
    truncation = first_truncation(queues)
    start: tuple[StateSpace, Takers] | None = None
    penalty = 0.0
    if near is not None:
        truncation = near.chain.space.truncation
        start = near.chain.space, near.optimum.within.takers
    while True:
        chain = Chain(queues, cost_rates, truncation, checkpoint)
        takers = chain.quickest_finish() if start is None else chain.adopt(*start)
        optimum = find_optimum(chain, allowance, takers, penalty)
        if optimum is None:
            truncation = make_room(chain, allowance)
            continue
        penalty = optimum.penalty
        tails = [measure_tails(chain, end, penalty) for end in {optimum.within, optimum.over}]
        error = max(tail.error for tail in tails)
        yield TruncatedOptimum(chain, optimum, error)
        if error < TOLERANCE:
            return
        truncation = widen(queues, truncation, tails)
        # Without a penalty, far states are all but tied, and the plainest policy should win there.
        start = (chain.space, optimum.within.takers) if penalty or near else None

"""The optimal policy of the untruncated problem: solved on lattices that grow until it fits."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from solver_core.flexibility.chain import Chain, Takers
from solver_core.flexibility.lagrangian import Optimum, find_optimum
from solver_core.flexibility.lattice import Lattice
from solver_core.flexibility.team import Objective, Team
from solver_core.flexibility.truncation import (
    TOLERANCE,
    first_truncation,
    make_room,
    measure_tails,
    widen,
)


@dataclass(frozen=True)
class Solution:
    """An optimum, the chain that it was found on, and its truncation error."""

    chain: Chain
    optimum: Optimum
    error: float


def solve(
    team: Team,
    objective: Objective,
    budget: float,
    checkpoint: Callable[[], None] = lambda: None,
    near: Solution | None = None,
) -> Solution:
    """The best policy within a budget that is above 0 and stable."""
    return deque(refine(team, objective, budget, checkpoint, near), maxlen=1).pop()


def refine(
    team: Team,
    objective: Objective,
    budget: float,
    checkpoint: Callable[[], None],
    near: Solution | None = None,
) -> Iterator[Solution]:
    """The optimum on each lattice, from that of `near` if given. The last is accurate enough."""
    allowance = team.allowance(budget) if budget < 1 else np.inf
    truncation = first_truncation(team)
    start: tuple[Lattice, Takers] | None = None
    penalty = 0.0
    if near is not None:
        truncation = near.chain.lattice.truncation
        start = near.chain.lattice, near.optimum.within.takers
    while True:
        chain = Chain(team, objective, truncation, checkpoint)
        takers = chain.quickest_finish() if start is None else chain.adopt(*start)
        optimum = find_optimum(chain, allowance, takers, penalty)
        if optimum is None:
            truncation = make_room(chain, allowance)
            continue
        penalty = optimum.penalty
        tails = [measure_tails(chain, end, penalty) for end in {optimum.within, optimum.over}]
        error = max(tail.error for tail in tails)
        yield Solution(chain, optimum, error)
        if error < TOLERANCE:
            return
        truncation = widen(team, truncation, tails)
        # Without a penalty, far states are all but tied, and the plainest policy should win there.
        start = (chain.lattice, optimum.within.takers) if penalty or near else None

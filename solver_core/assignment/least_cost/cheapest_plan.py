"""The search for the cheapest plan, on two cores.

The cores work in rounds of a fixed amount of work and compare plans only between rounds, so a run
that ends in good time does not depend on their speed.
"""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.assignment.least_cost.diver import Diver
from solver_core.assignment.least_cost.improver import Improver, greedy_plan
from solver_core.assignment.least_cost.prover import Prover
from solver_core.assignment.least_cost.root import Root, study
from solver_core.assignment.least_cost.tree import Tree
from solver_core.assignment.parameters import PARAMETERS
from solver_core.assignment.solution import CAPACITY, OnSolution, Solution
from solver_core.budget import Budget


def search_least_cost(
    costs: Floats,
    shares: Floats,
    budget: Budget,
    seed: int,
    on_solution: OnSolution,
    start: Ints | None = None,
) -> Solution:
    """Give each site (row) a technician (column), at least cost, within a capacity of 1 each.

    An infinite share or cost forbids a pair. `start` is a
    plan within the capacities. Costs within a billionth of each other count as equal.
    """
    allowed = (shares <= CAPACITY) & np.isfinite(costs)
    if not allowed.any(axis=1).all():
        return Solution(None, math.inf, math.inf)
    rng = np.random.default_rng(seed)
    costs, shares = np.where(allowed, costs, np.inf), np.where(allowed, shares, 1).clip(1e-15)
    root = study(costs, shares, budget.part(0.5), rng)
    prover, (first, second) = Prover(root), (Improver(root, each) for each in rng.spawn(2))
    diver = Diver(root, rng, budget)
    # The search gains most from a plan near the relaxation, so `start` is only the plan to beat.
    owners = greedy_plan(root)
    found = Solution(start, math.inf if start is None else root.cost(start), -math.inf)
    with ThreadPoolExecutor(1) as other_core:
        turn = last_gain = 0
        while True:
            before, found = found, _best(root, found, owners, prover.bound)
            if found[1:] != before[1:]:
                on_solution(found)
            if found.value <= found.bound or budget.is_over():
                return found
            work = min(PARAMETERS.tree_round_work, 400_000 << min(turn, 10))
            if work == PARAMETERS.tree_round_work and (not diver.dives or turn > last_gain + 3):
                theirs = other_core.submit(diver.advance, work)
            else:
                theirs = other_core.submit(second.improve, owners, work, budget)
            if _turn_to_prove(prover, root, found, turn):
                ours = prover.advance(found.value, work, budget)
            else:
                ours = first.improve(owners, work, budget)
            best = min(theirs.result(), owners if ours is None else ours, key=root.rank)
            last_gain = turn if root.rank(best) < root.rank(owners) else last_gain
            owners = best
            turn += 1


def _best(root: Root, found: Solution, owners: Ints, bound: float) -> Solution:
    left_out, value = root.rank(owners)
    if not left_out and value < found.value:
        found = Solution(owners, value, bound)
    return found._replace(bound=found.value if found.value - bound < root.step else bound)


def _turn_to_prove(prover: Prover, root: Root, found: Solution, turn: int) -> bool:
    """Proof gets a core while its levels are cheap or the gap is nearly shut, else some turns."""
    cheap = prover.work_on_level < 3 * PARAMETERS.tree_round_work
    near = found.value - found.bound <= root.scale
    return bool(prover.able and (cheap or (near and turn % 3) or turn % 6 == 0))


def warm_up() -> None:
    """Compile the kernels, or load them from their cache."""
    shares = np.array([[0.6, 0.6], [0.6, 0.6], [0.3, 0.3]])
    costs = np.array([[1.0, 2], [1, 3], [1, 2]])
    root = study(costs, shares, Budget(), np.random.default_rng(0))
    Prover(root).advance(9, 1, Budget())
    tree = Tree(costs, shares, np.ones(2), root.prices)
    tree.bound(1.0, 1)
    tree.taken()

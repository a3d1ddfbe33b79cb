"""Other ways to the constrained optimum of two equal technicians, for benchmarks/flexibility.py.

All work on a square box in which a full queue hands over, so that only its corner loses calls.
Service rates are 1. Each function returns the least mean calls in the system within the budget.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from scipy.sparse.linalg import spsolve

ACCURACY = 1e-4


class Problem(NamedTuple):
    load: float
    budget: float
    side: int
    """The most open calls of one technician."""


class Outcome(NamedTuple):
    """The policy that is optimal at a penalty."""

    penalty: float
    calls: float
    ratio: float


def bisect_penalty(problem: Problem, optimise: Callable[[float], Outcome]) -> float:
    """Bisect until the mixture of the two ends is within `ACCURACY` of the Lagrangian bound."""
    over, within = None, optimise(1.0)
    while within.ratio > problem.budget:
        over, within = within, optimise(2 * within.penalty)
    over = over or optimise(0.0)
    if over.ratio <= problem.budget:
        return over.calls
    while True:
        share = (problem.budget - within.ratio) / (over.ratio - within.ratio)
        mixed = within.calls + share * (over.calls - within.calls)
        bound = max(
            end.calls + end.penalty * 2 * problem.load * (end.ratio - problem.budget)
            for end in (over, within)
        )
        if mixed - bound <= ACCURACY * mixed:
            return mixed
        middle = optimise((over.penalty + within.penalty) / 2)
        over, within = (middle, within) if middle.ratio > problem.budget else (over, middle)


def value_iteration(problem: Problem) -> float:
    """The paper's method: value iteration on (26), then on the policy's handovers (Appendix B).

    Each iteration starts from the values of the penalty before, and stops as soon as its bounds on
    the average are close enough.
    """
    side, load = problem.side, problem.load
    calls = np.add.outer(np.arange(side + 1.0), np.arange(side + 1.0))
    # A border around the values lets each neighbour be a slice.
    costs, handovers = np.zeros((2, side + 3, side + 3))

    def iterate(padded: np.ndarray, arrivals: Callable, rates: np.ndarray | float) -> float:
        values = padded[1:-1, 1:-1]
        while True:
            for _ in range(25):
                padded[0], padded[:, 0] = padded[1], padded[:, 1]
                padded[-1, -2] = padded[-2, -1] = values[-1, -1]
                change = arrivals(padded[2:, 1:-1], padded[1:-1, 2:])
                change *= load
                change += padded[:-2, 1:-1]
                change += padded[1:-1, :-2]
                change += rates
                change /= 2 * load + 2
                change -= values
                values += change
            low, high = change.min(), change.max()
            if high - low <= ACCURACY * high:
                return float(low + high) * (load + 1)

    def optimise(penalty: float) -> Outcome:
        def best(first: np.ndarray, second: np.ndarray) -> np.ndarray:
            return np.minimum(first, second + penalty) + np.minimum(second, first + penalty)

        costs[-1, :-2] = costs[:-2, -1] = np.inf
        average = iterate(costs, best, calls)
        first, second = costs[2:, 1:-1], costs[1:-1, 2:]
        away, back = first > second + penalty, second > first + penalty
        to_first = 1.0 - away + back
        to_second = 2 - to_first
        rate = iterate(
            handovers,
            lambda first, second: to_first * first + to_second * second,
            load * (away | back),
        )
        return Outcome(penalty, average - penalty * rate, rate / (2 * load))

    return bisect_penalty(problem, optimise)


class Actions(NamedTuple):
    """Every allowed pair of a state and an action, with its rates to each state."""

    states: np.ndarray
    actions: np.ndarray
    rates: sparse.csr_array
    calls: np.ndarray
    handovers: np.ndarray


def list_actions(problem: Problem) -> Actions:
    """The actions are to hand nothing over, to give the first all calls, and the second."""
    shape = (problem.side + 1,) * 2
    counts = np.indices(shape).reshape(2, -1)
    full = counts == problem.side
    allowed = np.array([full[0] == full[1], ~full[0], ~full[1]]).T
    states, actions = np.nonzero(allowed)
    to_first = np.array([1, 2, 0])[actions] * problem.load
    rates = [to_first, 2 * problem.load - to_first, np.ones(len(states)), np.ones(len(states))]
    targets = [
        np.ravel_multi_index(counts[:, states] + np.array(step)[:, None], shape, mode="clip")
        for step in ((1, 0), (0, 1), (-1, 0), (0, -1))
    ]
    pairs = np.tile(np.arange(len(states)), 4)
    matrix = sparse.csr_array((np.concatenate(rates), (pairs, np.concatenate(targets))))
    calls = counts.sum(axis=0)[states].astype(float)
    return Actions(states, actions, matrix, calls, (actions > 0) * problem.load)


def linear_program(problem: Problem, seconds: float) -> float | None:
    """The paper's linear program, given straight to HiGHS. None if it is not solved in time."""
    listed = list_actions(problem)
    pairs = len(listed.states)
    leaving = sparse.csr_array((np.ones(pairs), (np.arange(pairs), listed.states)))
    balance = (listed.rates - (2 * problem.load + 2) * leaving).T.tocsr()[1:]
    solved = linprog(
        listed.calls,
        A_ub=[listed.handovers],
        b_ub=[2 * problem.load * problem.budget],
        A_eq=sparse.vstack([balance, np.ones((1, pairs))]),
        b_eq=[0] * balance.shape[0] + [1],
        method="highs-ipm",
        options={"time_limit": seconds, "primal_feasibility_tolerance": 1e-9},
    )
    return float(solved.fun) if solved.success else None


def quantecon_policy_iteration(problem: Problem) -> float:
    """QuantEcon's `DiscreteDP`. It knows only discounting, so the discount is made slight."""
    from quantecon.markov import DiscreteDP

    listed = list_actions(problem)
    chances = sparse.csr_matrix(listed.rates / (2 * problem.load + 2))
    values = None

    def optimise(penalty: float) -> Outcome:
        nonlocal values
        rewards = -(listed.calls + penalty * listed.handovers)
        process = DiscreteDP(rewards, chances, 1 - 1e-6, listed.states, listed.actions)
        solved = process.solve("policy_iteration", v_init=values)
        values = solved.v
        chosen = np.flatnonzero(listed.actions == solved.sigma[listed.states])
        balance = (chances[chosen] - sparse.eye(len(chosen))).T.tocsc()
        law = np.concatenate([[1], spsolve(balance[1:, 1:], -balance[1:, 0].toarray())])
        law /= law.sum()
        ratio = law @ listed.handovers[chosen] / (2 * problem.load)
        return Outcome(penalty, law @ listed.calls[chosen], ratio)

    return bisect_penalty(problem, optimise)

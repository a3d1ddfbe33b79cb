"""One step of policy improvement, and the penalty at which that step would meet a budget."""

import numpy as np

from solver_core.arrays import Bools, Floats
from solver_core.compiled import compiled
from solver_core.flexibility.chain import Chain, EvaluatedPolicy, Takers

TIE = 1e-11
"""Relative values that agree this closely differ by rounding, and the old decision stays."""
RARE = 1e-6


def improve(chain: Chain, policy: EvaluatedPolicy, penalty: float) -> tuple[Takers, Floats]:
    """Take the minima of (29): give the greedy policy, and its gain per hour in each state."""
    takers = policy.takers.copy()
    choices = chain.has_room, chain.queues.call_rates, chain.handover_weights
    return takers, _choose(takers, chain.action_values(policy), *choices, float(penalty))


def balancing_penalty(
    chain: Chain, policy: EvaluatedPolicy, allowance: float, near: float
) -> float:
    """The penalty whose greedy policy is forecast to lie just across the budget from this one."""
    # Rare states cannot move the forecast, and most states are rare.
    least = RARE * allowance / chain.queues.calls_per_hour
    choices = chain.has_room, chain.queues.call_rates, chain.handover_weights
    change, prices, savings = _list_breakpoints(
        policy.takers,
        chain.action_values(policy),
        *choices,
        float(near),
        policy.probabilities,
        least,
    )
    excess = policy.handovers + change - allowance
    if excess <= 0 or not prices.size:
        return 0.0
    order = prices.argsort()
    crossing = min(int(savings[order].cumsum().searchsorted(excess)), len(order) - 1)
    return float(prices[order[crossing]]) * (1 + (1e-6 if policy.handovers > allowance else -1e-6))


@compiled
def _choose(
    takers: Takers,
    action_values: Floats,
    has_room: Bools,
    call_rates: Floats,
    weights: Floats,
    penalty: float,
) -> Floats:
    """Improve the takers in place, and return each state's gain."""
    size, states = takers.shape
    gains = np.zeros(states)
    for home in range(size):
        for state in range(states if call_rates[home] > 0 else 0):
            best, least, present, magnitude = 0, np.inf, -np.inf, 0.0
            for taker in range(size):
                if has_room[taker, state]:
                    cost, handovers = action_values[0, taker, state], action_values[1, taker, state]
                    magnitude = max(magnitude, abs(cost) + penalty * abs(handovers))
                    tried = cost + penalty * (handovers + weights[home, taker])
                    if tried < least:
                        best, least = taker, tried
                    if taker == takers[home, state]:
                        present = tried
            if present - least > TIE * magnitude:
                takers[home, state] = best
                gains[state] += call_rates[home] * (present - least)
    return gains


@compiled
def _list_breakpoints(
    takers: Takers,
    action_values: Floats,
    has_room: Bools,
    call_rates: Floats,
    weights: Floats,
    near: float,
    probabilities: Floats,
    least_probability: float,
) -> tuple[float, Floats, Floats]:
    """The change in handovers at a penalty of 0, and the decisions that flip as it rises.

    Each flip has its price and the handovers that it saves. The colleague is the best one at the
    penalty `near`.
    """
    size, states = takers.shape
    prices, savings = np.empty(size * states), np.empty(size * states)
    change, flips = 0.0, 0
    for home in range(size):
        for state in range(states if call_rates[home] > 0 else 0):
            if probabilities[state] <= least_probability or not has_room[home, state]:
                continue
            least, gain, extra, present = np.inf, 0.0, 0.0, 0.0
            for taker in range(size):
                if taker != home and has_room[taker, state]:
                    cost = action_values[0, taker, state] - action_values[0, home, state]
                    moves = action_values[1, taker, state] - action_values[1, home, state]
                    moves += weights[home, taker]
                    if cost + near * moves < least:
                        least, gain, extra = cost + near * moves, -cost, moves
                    if taker == takers[home, state]:
                        present = moves
            flow = call_rates[home] * probabilities[state]
            change += flow * (extra * (gain > 0) - present)
            if gain * extra > 0:
                prices[flips], savings[flips] = gain / extra, flow * abs(extra)
                flips += 1
    return change, prices[:flips], savings[:flips]

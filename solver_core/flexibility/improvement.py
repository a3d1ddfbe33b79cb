"""One step of policy improvement, and the penalty at which that step would meet a budget."""

import numpy as np

from solver_core.arrays import Bools, Floats
from solver_core.compiled import compiled
from solver_core.flexibility.chain import Chain, Evaluation, Takers

TIE = 1e-11
"""Relative values that agree this closely differ by rounding, and the old decision stays."""
RARE = 1e-6


def improve(chain: Chain, policy: Evaluation, penalty: float) -> tuple[Takers, Floats]:
    """The greedy policy, and what it gains per hour spent in each state."""
    takers = policy.takers.copy()
    choices = chain.has_room, chain.team.call_rates, chain.handover_weights
    return takers, _choose(takers, chain.prospects(policy), *choices, float(penalty))


def balancing_penalty(chain: Chain, policy: Evaluation, allowance: float, near: float) -> float:
    """The penalty whose greedy policy is forecast to lie just across the budget from this one."""
    # Rare states cannot move the forecast, and most states are rare.
    least = RARE * allowance / chain.team.calls_per_hour
    choices = chain.has_room, chain.team.call_rates, chain.handover_weights
    change, prices, savings = _list_flips(
        policy.takers, chain.prospects(policy), *choices, float(near), policy.probabilities, least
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
    prospects: Floats,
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
                    cost, handovers = prospects[0, taker, state], prospects[1, taker, state]
                    magnitude = max(magnitude, abs(cost) + penalty * abs(handovers))
                    outcome = cost + penalty * (handovers + weights[home, taker])
                    if outcome < least:
                        best, least = taker, outcome
                    if taker == takers[home, state]:
                        present = outcome
            if present - least > TIE * magnitude:
                takers[home, state] = best
                gains[state] += call_rates[home] * (present - least)
    return gains


@compiled
def _list_flips(
    takers: Takers,
    prospects: Floats,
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
                    cost = prospects[0, taker, state] - prospects[0, home, state]
                    moves = prospects[1, taker, state] - prospects[1, home, state]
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

"""The fewest late calls, without abandoning a queue.

A late call counts once however long it waits. Minimised alone, lateness can therefore be bought by
giving up on one queue and letting it grow without end, so that the other stays short. Here each
call-hour in the system also costs a weight, which keeps every queue finite. The weight is lowered
until it is negligible, or until the mean calls in the system would pass a ceiling. The policy is
the exact optimum for its weight: none within the budget has both fewer late calls and fewer calls.
"""

import math
from collections.abc import Iterator

from solver_core.flexibility.optimum import TruncatedOptimum, refine, solve
from solver_core.flexibility.parallel_queues import CostRates
from solver_core.schema import UnsolvableError

CEILING_OVER_UNLIMITED = 1.5
"""The ceiling, as a multiple of the fewest calls in the system with an unlimited budget…"""
CEILING_OVER_BUDGETED = 1.1
"""…or of the fewest within the budget, if that is higher."""
RELATIVE_WEIGHTS = (3, 0.3, 0.03, 0.003, 0.0003)
"""The cost of all calls in the system over that of all late calls, one try after another."""
BISECTIONS = 5
DEARER_WEIGHTS = (1.5, 3, 30)
FEWEST_LATE_SHARE = 1e-12


def minimise_late_calls(
    fewest_calls: TruncatedOptimum, unlimited_calls: float, budget: float
) -> TruncatedOptimum:
    """Start from the policy with the fewest calls in the system, and trade calls for lateness."""
    chain, start = fewest_calls.chain, fewest_calls.optimum.measures
    ceiling = max(CEILING_OVER_UNLIMITED * unlimited_calls, CEILING_OVER_BUDGETED * start.calls)
    best = fewest_calls

    def weight_at(relative_weight: float) -> float:
        late = best.optimum.measures.late_per_hour
        floor = FEWEST_LATE_SHARE * chain.queues.calls_per_hour
        return relative_weight * max(late, floor) / start.calls

    def is_acceptable(weight: float) -> bool:
        nonlocal best
        cost_rates = CostRates(per_late_call=1, per_call_hour=weight)
        for solution in refine(chain.queues, cost_rates, budget, chain.checkpoint, near=best):
            # An abandoned queue fills any state space, so there is no use in growing this one.
            if solution.optimum.measures.calls > ceiling:
                return False
        best = solution
        return True

    high = weight_at(100 * RELATIVE_WEIGHTS[0])
    for low in map(weight_at, RELATIVE_WEIGHTS):
        if not is_acceptable(low):
            break
        high = low
    else:
        return best
    for _ in range(BISECTIONS):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if is_acceptable(middle) else (middle, high)
    if best is fewest_calls:
        raise UnsolvableError("No weight on the backlog kept the queues short.")
    return best


def with_dearer_backlogs(solution: TruncatedOptimum, budget: float) -> Iterator[TruncatedOptimum]:
    """The solution, and then those for higher weights: guides to a rule that abandons no queue."""
    yield solution
    chain = solution.chain
    for factor in DEARER_WEIGHTS:
        cost_rates = CostRates(
            per_late_call=1, per_call_hour=factor * chain.cost_rates.per_call_hour
        )
        yield solve(chain.queues, cost_rates, budget, chain.checkpoint, near=solution)

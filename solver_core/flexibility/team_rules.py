"""The best rule for three or four: hand over to the shortest queue if one's own is far longer."""

from functools import partial
from typing import NamedTuple

import numpy as np

from solver_core.flexibility.chain import Chain, EvaluatedPolicy, Takers
from solver_core.flexibility.optimum import TruncatedOptimum
from solver_core.flexibility.parallel_queues import Measures
from solver_core.flexibility.truncation import (
    TOLERANCE,
    cross_check,
    measure_tails,
    require_fit,
    widen,
)


class TeamRule(NamedTuple):
    """A threshold (None for never), its measures and their truncation error."""

    longer_by: int | None
    measures: Measures
    error: float


def best_team_rule(solution: TruncatedOptimum, budget: float) -> TeamRule | None:
    """None if a technician is overloaded and no threshold is within the budget."""
    chain = solution.chain
    allowance = chain.queues.allowance(budget)
    dedicated = chain.queues.dedicated()
    never = None if dedicated is None else TeamRule(None, dedicated, 0.0)
    guess = 1
    while True:
        longer_by, policy = _best_on(chain, allowance, guess)
        tails = measure_tails(chain, policy, 0)
        error = tails.error
        if error >= TOLERANCE:
            truncation = widen(chain.queues, chain.space.truncation, [tails])
        elif np.ptp(chain.queues.service_rates):
            # The shortest queue may be a slow technician's, whose calls outlast any excursion.
            seen, truncation = cross_check(chain, policy, partial(rule_takers, longer_by=longer_by))
            error = max(error, seen)
        if error < TOLERANCE:
            break
        chain, guess = chain.on(require_fit(chain.queues, truncation)), longer_by
    if policy.handovers > allowance or (
        dedicated is not None and chain.cost_rates.cost(dedicated) <= policy.cost
    ):
        return never
    return TeamRule(longer_by, policy.measures, error)


def rule_takers(chain: Chain, longer_by: int) -> Takers:
    """The rule as a policy on the chain's state space."""
    counts = chain.space.counts
    quickest_first = np.argsort(-chain.queues.service_rates, kind="stable")
    shortest = quickest_first[counts[quickest_first].argmin(axis=0)]
    homes = np.arange(chain.queues.size)[:, None]
    hands_over = counts - counts.min(axis=0) >= longer_by
    return chain.feasible(np.where(hands_over, shortest, homes).astype(np.int8))


def _best_on(chain: Chain, allowance: float, guess: int) -> tuple[int, EvaluatedPolicy]:
    """The best threshold within the allowance, or the highest that the state space can show."""
    highest = max(chain.space.truncation.limits)
    known: dict[int, EvaluatedPolicy] = {}

    def policy(longer_by: int) -> EvaluatedPolicy:
        if longer_by not in known:
            known[longer_by] = chain.evaluate(rule_takers(chain, longer_by), with_values=False)
        return known[longer_by]

    # Handovers fall as the threshold rises: gallop up from the guess, then bisect.
    too_low, enough, step = 0, guess, 1
    while policy(enough).handovers > allowance and enough < highest:
        too_low, enough, step = enough, min(enough + step, highest), 2 * step
    if too_low == 0 and guess > 1 and policy(guess - 1).handovers > allowance:
        too_low = guess - 1
    while enough - too_low > 1:
        middle = (too_low + enough) // 2
        if policy(middle).handovers > allowance:
            too_low = middle
        else:
            enough = middle
    # Among unequal technicians the lowest threshold sends too many calls to the slow ones.
    while enough < highest and policy(enough + 1).cost < policy(enough).cost * (1 - 1e-6):
        enough += 1
    return enough, policy(enough)

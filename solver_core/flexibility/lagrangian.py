"""The least cost within a budget of handovers, problem (25), on one state space.

Put a penalty r on each handover. Two policies that both minimise cost + r · handovers, which is
(26), one within the budget and one over it, can be mixed to use the budget exactly, and by weak
duality nothing within the budget costs less than that mixture. The search keeps a policy on each
side, takes r from the slope between them, and lets policy iteration look for a policy below that
line. When there is none, the mixture is optimal to within `GAP`.

To start near the end, each early step of policy iteration also picks the r at which its own
first-order forecast of the handovers meets the budget.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from solver_core.arrays import Floats
from solver_core.flexibility.chain import Chain, EvaluatedPolicy, Takers
from solver_core.flexibility.improvement import balancing_penalty, improve
from solver_core.flexibility.parallel_queues import Measures
from solver_core.schema import UnsolvableError

GAP = 1e-7
"""The relative gain in cost that is not worth another step."""
FINE_GAP = 1e-10
"""The same while the two policies differ in too many states for a compact result."""
MOST_DIFFERENCES = 50
LEAST_GAIN_TO_MIX = 1e-6
"""The least relative gain for which such policies are mixed at all."""
UNVISITED_GAP = 1e-3
"""The gain for a single state, however rare: it may be rare only under the present policy."""
ALIKE = 1e-4
"""Policies that differ for less than this share of the time count as the same."""
BRACKETING_STEPS = 10
MOST_STEPS = 300


@dataclass(frozen=True)
class Optimum:
    """A mixture, in long-run frequencies, of two deterministic policies."""

    within: EvaluatedPolicy
    over: EvaluatedPolicy
    share_over: float
    penalty: float

    @classmethod
    def mixing(
        cls, within: EvaluatedPolicy, over: EvaluatedPolicy, allowance: float, penalty: float
    ) -> "Optimum":
        """The mixture that uses up the allowance."""
        share = (allowance - within.handovers) / (over.handovers - within.handovers)
        return cls(within, over, share, penalty)

    @property
    def probabilities(self) -> Floats:
        return self._mix(self.within.probabilities, self.over.probabilities)

    @property
    def measures(self) -> Measures:
        ends = np.array(self.within.measures), np.array(self.over.measures)
        return Measures(*self._mix(*ends).tolist())

    def _mix(self, within: Floats, over: Floats) -> Floats:
        return (1 - self.share_over) * within + self.share_over * over


def find_optimum(
    chain: Chain, allowance: float, start: Takers, penalty: float = 0
) -> Optimum | None:
    """The best policy with at most `allowance` spare handovers an hour, from a first guess.

    None if the state space's own limits force more handovers than that.
    """
    tried = [chain.evaluate(start)]
    if np.isfinite(allowance):
        penalty = _bracket_budget(chain, allowance, tried, penalty)
    latest = tried[-1]
    if all(policy.handovers > allowance for policy in tried):
        tried.append(chain.evaluate(chain.dedicated()))
        if tried[-1].handovers > allowance:
            return None
    within, over = _best_ends(tried, allowance)
    del tried
    gap = GAP
    for _ in range(MOST_STEPS):
        penalty = 0.0 if over is None else max(0.0, _slope(within, over))
        latest = _minimise(chain, penalty, latest, gap)
        if penalty == 0 and latest.handovers <= allowance:
            return Optimum(latest, latest, 0.0, 0.0)
        gain = within.cost - latest.cost + penalty * (within.handovers - latest.handovers)
        if (
            over is not None
            and penalty > 0
            and gain <= gap * _avoidable_cost(chain, latest, penalty)
        ):
            is_compact = _count_differences(within, over) <= MOST_DIFFERENCES
            worth = (
                penalty * (allowance - within.handovers) / _avoidable_cost(chain, within, penalty)
            )
            if not is_compact and worth < LEAST_GAIN_TO_MIX:
                return Optimum(within, within, 0.0, penalty)
            if is_compact or gap == FINE_GAP:
                return Optimum.mixing(within, over, allowance, penalty)
            gap = FINE_GAP
        elif latest.handovers <= allowance:
            within = latest
        elif latest.cost >= within.cost:
            return Optimum(within, within, 0.0, 0.0)
        else:
            over = latest
    raise UnsolvableError("The search for the penalty did not settle.")


def _minimise(chain: Chain, penalty: float, policy: EvaluatedPolicy, gap: float) -> EvaluatedPolicy:
    """Solve (26) by policy iteration on cost + penalty · handovers."""
    for _ in range(MOST_STEPS):
        takers, gains = improve(chain, policy, penalty)
        settled = gains @ policy.probabilities <= gap * _avoidable_cost(chain, policy, penalty)
        if settled and gains.max() <= UNVISITED_GAP * (policy.cost + penalty * policy.handovers):
            return policy
        policy = chain.evaluate(takers)
    raise UnsolvableError("Policy iteration did not settle.")


def _avoidable_cost(chain: Chain, policy: EvaluatedPolicy, penalty: float) -> float:
    # At a tiny load nearly all calls in the system are in service, and gains come from the rest.
    measures = policy.measures
    avoidable = measures._replace(calls=measures.waiting_calls + 1e-4 * measures.calls)
    return chain.cost_rates.cost(avoidable) + penalty * policy.handovers


def _count_differences(first: EvaluatedPolicy, second: EvaluatedPolicy) -> int:
    """The decisions that differ, outside states that hardly ever occur."""
    return int(np.count_nonzero((first.takers != second.takers) & (first.probabilities > 1e-8)))


def _bracket_budget(
    chain: Chain, allowance: float, tried: list[EvaluatedPolicy], penalty: float
) -> float:
    """Add policies to `tried` that close in on the budget from both sides."""
    for _ in range(BRACKETING_STEPS):
        wanted = balancing_penalty(chain, tried[-1], allowance, penalty)
        # The forecast is only good nearby.
        penalty = float(np.clip(wanted, penalty / 3, penalty * 3)) if penalty else wanted
        takers, _ = improve(chain, tried[-1], penalty)
        if any(_are_alike(takers, policy) for policy in tried[-3:]):
            break
        tried.append(chain.evaluate(takers))
    return penalty


def _are_alike(takers: Takers, policy: EvaluatedPolicy) -> bool:
    return bool((takers != policy.takers).any(axis=0) @ policy.probabilities <= ALIKE)


def _best_ends(
    tried: list[EvaluatedPolicy], allowance: float
) -> tuple[EvaluatedPolicy, EvaluatedPolicy | None]:
    """The policies within and over the budget whose mixture costs least."""
    within = [policy for policy in tried if policy.handovers <= allowance]
    over = [policy for policy in tried if policy.handovers > allowance]
    if not over:
        return min(within, key=lambda policy: policy.cost), None
    return min(
        product(within, over),
        key=lambda ends: ends[0].cost - _slope(*ends) * (allowance - ends[0].handovers),
    )


def _slope(within: EvaluatedPolicy, over: EvaluatedPolicy) -> float:
    return (within.cost - over.cost) / (over.handovers - within.handovers)

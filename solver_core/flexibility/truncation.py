"""How large the state space must be: the error at each edge, and the next state space to try.

Past an edge the stationary law is continued geometrically, at the rate of decay seen at the edge.
The error is what that tail could add to any reported measure, relative to the measure. Above the
total limit the chain already charges for a tail that decays at the team's utilization, so only the
surplus over it counts in full.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solver_core.arrays import Floats
from solver_core.flexibility.chain import Chain, EvaluatedPolicy, Takers
from solver_core.flexibility.parallel_queues import Measures, ParallelQueues
from solver_core.flexibility.state_space import Truncation
from solver_core.schema import UnsolvableError

TOLERANCE = 1e-4
TOP_AIM = 5e-5
SIDE_AIM = 5e-6
MOST_STATES = {2: 250_000, 3: 400_000, 4: 400_000}
"""By the size of the team. Each keeps a study under 1 GB."""
CHECK_HEADROOM = {2: 1.6, 3: 1.3, 4: 1.3}
"""A state space that serves one evaluation may be this much larger."""
FIRST_TOTALS = {2: (32, 52), 3: (12, 22), 4: (10, 12)}
"""The least and the most calls in the first state space."""
SAFETY = 5.0
"""The optimal policy leans on the edge a little, which makes the tail there look lighter."""
FASTEST_GROWTH = 3.0
"""A policy from a much smaller state space is a poor start, and its tail a poor guide."""
FIRST_GROWTH_OF_A_TEAM = 2.0
"""That is far quicker to solve than the fastest growth, and shows as well how far to go."""
FORECAST_HEADROOM = 1.3
"""A team is given up early only if it is forecast to need this much more than the most states."""


class TooManyStatesError(UnsolvableError):
    """The exact model of a team is too large to solve."""


class Edge(NamedTuple):
    """The error from one edge, and the factor by which each further call shrinks it."""

    error: float
    decay: float

    def calls_to_reach(self, aim: float, most: float) -> int:
        """How far to move the edge for its error to fall to the aim."""
        if self.error <= aim:
            return 0
        if self.decay >= 1:
            return math.ceil(most)
        return math.ceil(min(most, 1 + math.log(aim / self.error) / math.log(self.decay)))


class Tails(NamedTuple):
    """What one policy's stationary law says about the state space's edges."""

    top: Edge
    sides: list[Edge]
    reaches: list[int]
    """By technician: the open calls beyond which the law is negligible."""
    top_shares: Floats
    """How the calls divide among the technicians at the total limit."""

    @property
    def error(self) -> float:
        return self.top.error + sum(side.error for side in self.sides)


def first_truncation(queues: ParallelQueues) -> Truncation:
    """A small state space, on which a first answer costs next to nothing."""
    total = int(np.clip(_least_total(queues) / 1.7, *FIRST_TOTALS[queues.size]))
    return Truncation((total,) * queues.size, total)


def measure_tails(chain: Chain, policy: EvaluatedPolicy, penalty: float) -> Tails:
    """Estimate a policy's truncation error. The penalty prices an error in its handovers."""
    probabilities, measures = policy.probabilities, policy.measures
    queues, space = chain.queues, chain.space
    limits, total = space.truncation
    cost = chain.cost_rates.cost(measures)
    _, waiting, late_per_hour, handovers = _scales(chain, policy.measures)
    late = late_per_hour / queues.calls_per_hour

    by_total = np.bincount(space.totals, probabilities).astype(np.float64)
    at_top = probabilities * chain.at_top / max(by_total[-1], 1e-300)
    decay = max(_decay(by_total), queues.utilization)
    mass, calls = _tail(by_total[-1], decay, total)
    _, charged_calls = _tail(by_total[-1], queues.utilization, total)
    in_time = 1 - at_top @ chain.lateness.min(axis=0)
    # The chain counts no handovers at the limit or above, where they may be frequent.
    uncounted = (by_total[-1] + mass) * _most_handovers(chain, policy, by_total)
    # To save late calls a policy may idle a technician or swamp a slow one, unlike the charge.
    unsure_calls = calls + mass * queues.calls_per_hour / queues.service_rates.min()
    top_error = (
        SAFETY * (calls - charged_calls) / waiting
        + bool(chain.cost_rates.per_late_call) * unsure_calls / waiting
        + uncounted * (SAFETY * penalty / cost + 1 / handovers)
        + mass * (1 + in_time / late)
    )

    sides, reaches = [], []
    for counts, limit, rate in zip(space.counts, limits, queues.call_rates, strict=True):
        by_count = np.bincount(counts, probabilities).astype(np.float64)
        weight = limit / waiting + penalty * rate / cost + 1 / late
        beyond = by_count[::-1].cumsum()[::-1]
        reaches.append(int(np.count_nonzero(beyond * weight > SIDE_AIM / 2)))
        side_decay = _decay(by_count)
        side_mass, side_calls = _tail(by_count[-1], side_decay, 0)
        error = (by_count[-1] + side_mass) * weight + side_calls / waiting
        sides.append(Edge(float(error) if limit < total else 0.0, side_decay))
    return Tails(Edge(float(top_error), decay), sides, reaches, space.counts @ at_top / total)


def cross_check(
    chain: Chain, policy: EvaluatedPolicy, takers_on: Callable[[Chain], Takers]
) -> tuple[float, Truncation]:
    """Give the error that a wider truncation shows, and the one to go on with if it is large.

    The edge says little about a rule that behaves otherwise beyond it, such as one that leaves
    calls with a very slow technician once the quick one's queue is long.
    """
    limits, total = chain.space.truncation
    *wider_limits, wider_total = (x + max(x // 2 ** len(limits), 4) for x in (*limits, total))
    truncation = Truncation(tuple(wider_limits), min(wider_total, sum(wider_limits)))
    wider = chain.on(require_fit(chain.queues, truncation, CHECK_HEADROOM[len(limits)]))
    again = wider.evaluate(takers_on(wider), with_values=False)
    changes = np.abs(np.subtract(again.measures, policy.measures)) / _scales(chain, policy.measures)
    tails = measure_tails(wider, again, 0)
    if tails.error >= TOLERANCE:
        truncation = widen(chain.queues, truncation, [tails])
    return 1.5 * float(changes.max()) + tails.error, truncation


def widen(queues: ParallelQueues, truncation: Truncation, tails: list[Tails]) -> Truncation:
    """The next state space, for policies of which at least one is not yet accurate enough."""
    total = truncation.total
    is_team = queues.size > 2
    is_first = total <= FIRST_TOTALS[queues.size][1]
    most = ((FIRST_GROWTH_OF_A_TEAM if is_team and is_first else FASTEST_GROWTH) - 1) * total
    rise = max(tail.top.calls_to_reach(TOP_AIM, most) for tail in tails)

    def raised_by(rise: int) -> Truncation:
        wanted = np.max([_side_limits(truncation, tail, rise) for tail in tails], axis=0)
        # A pair's limit saves little unless it is low, and it would cut the curves short.
        wanted[wanted > (total + rise) / (2.5 if queues.size == 2 else 1)] = total + rise
        # Where the sides meet, the top must cut off their corner.
        return Truncation(tuple(wanted.tolist()), min(total + rise, int(wanted.sum())))

    require_fit(queues, raised_by(max(0, int(min(_least_total(queues), 1e7)) - total)))
    if is_team:
        least_rise = max(_least_rise(queues, tail.top) for tail in tails)
        require_fit(queues, raised_by(least_rise), FORECAST_HEADROOM)
    return require_fit(queues, raised_by(rise))


def make_room(chain: Chain, allowance: float) -> Truncation:
    """The next state space, when this one's limits alone force more handovers than are allowed."""
    queues, space = chain.queues, chain.space
    limits, total = space.truncation
    dedicated = chain.evaluate(chain.dedicated(), with_values=False)
    wanted = []
    for counts, limit, rate in zip(space.counts, limits, queues.call_rates, strict=True):
        beyond = np.bincount(counts, dedicated.probabilities)[::-1].cumsum()[::-1]
        reach = int(np.count_nonzero(rate * beyond > allowance / 100))
        crowded = reach > (limit if limit < total else 0.8 * total)
        wanted.append(2 * limit if crowded else limit)
    if wanted == list(limits):
        wanted = [2 * limit for limit in limits]
    return require_fit(queues, Truncation(tuple(wanted), max(total, *wanted)))


def require_fit(queues: ParallelQueues, truncation: Truncation, headroom: float = 1) -> Truncation:
    """Refuse a state space that is too large to solve on."""
    most = MOST_STATES[queues.size]
    if truncation.total > most or truncation.count_states() > headroom * most:
        raise TooManyStatesError(
            f"The queues grow too long to solve for: an error below {TOLERANCE:g} needs more than "
            f"{most:,} states. Try a lower utilization, a larger budget or a smaller team."
        )
    return truncation


def _scales(chain: Chain, measures: Measures) -> Measures:
    """What errors are relative to. Very small measures are held to an absolute error instead."""
    queues = chain.queues
    least_late = 1e-4 if chain.cost_rates.per_late_call else 1e-2
    return Measures(
        measures.calls,
        max(measures.waiting_calls, 1e-3 * measures.calls),
        max(measures.late_per_hour, least_late * queues.calls_per_hour),
        max(measures.spare_handovers_per_hour + queues.shed_per_hour, 1e-2 * queues.calls_per_hour),
    )


def _side_limits(truncation: Truncation, tails: Tails, rise: int) -> list[int]:
    wanted = []
    for limit, side, reach, share in zip(
        truncation.limits, tails.sides, tails.reaches, tails.top_shares, strict=True
    ):
        if limit < truncation.total:
            reach = limit + side.calls_to_reach(SIDE_AIM, limit)
        else:
            reach = max(reach + 2, 4)
        # A queue that stays short when the total is long needs none of the added room.
        grows = share * truncation.total > reach / 4
        wanted.append(reach + grows * math.ceil(rise * min(1, reach / truncation.total)))
    return wanted


def _most_handovers(chain: Chain, policy: EvaluatedPolicy, by_total: Floats) -> float:
    """The highest rate of handovers given the total of open calls, over the longer totals."""
    weights = np.take_along_axis(chain.handover_weights, policy.takers, axis=1)
    flows = (chain.queues.call_rates @ weights) * policy.probabilities
    rates = np.bincount(chain.space.totals, flows) / np.maximum(by_total, 1e-300)
    return max(float(rates[len(rates) // 2 :].max()), policy.handovers)


def _least_total(queues: ParallelQueues) -> float:
    """No policy has a lighter tail than one server as quick as the whole team."""
    return math.log(TOLERANCE) / math.log(queues.utilization)


def _least_rise(queues: ParallelQueues, top: Edge) -> int:
    """A hopeful forecast, with the lightest tail. A much heavier one may be the edge's doing."""
    if 1 - top.decay < (1 - queues.utilization) / 2:
        return 0
    return Edge(top.error, queues.utilization).calls_to_reach(TOLERANCE, 1e7)


def _decay(law: Floats) -> float:
    return float(law[-1] / law[-2]) if law[-2] > 1e-200 and law[-1] > 1e-200 else 1e-9


def _tail(edge_mass: float, decay: float, edge_calls: int) -> tuple[float, float]:
    """The mass of a geometric tail, and its calls."""
    decay = min(decay, 1 - 1e-9)
    mass = edge_mass * decay / (1 - decay)
    return mass, mass * (edge_calls + 1 / (1 - decay))

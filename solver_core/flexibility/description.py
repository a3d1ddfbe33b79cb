"""Policies on a state space, written out compactly for the result."""

import zlib
from base64 import b64encode
from collections.abc import Sequence

import numpy as np

from solver_core.flexibility.chain import Chain, EvaluatedPolicy, Takers
from solver_core.flexibility.lagrangian import Optimum
from solver_core.flexibility.models import DecisionTable, RandomizedDecision, SwitchingCurve

NEGLIGIBLE_SHARE = 1e-6
"""The share of calls that a written policy may treat otherwise than the computed one."""


def switching_curves(
    chain: Chain, policy: EvaluatedPolicy, ids: Sequence[str]
) -> list[SwitchingCurve] | None:
    """Write a pair's policy as the rising curves of Theorem 1, if it is of that form."""
    queues, space = chain.queues, chain.space
    if queues.size > 2:
        return None
    limits, total = space.truncation
    interior = chain.is_interior
    curves, misfit = [], 0.0
    for home, colleague in ((0, 1), (1, 0)):
        own, other = space.counts[home], space.counts[colleague]
        hands_over = (policy.takers[home] == colleague) & interior & (queues.call_rates[home] > 0)
        row_lengths = np.minimum(limits[home], total - np.arange(limits[colleague]))
        starts = row_lengths.copy()
        np.minimum.at(starts, other[hands_over], own[hands_over])
        starts = np.maximum.accumulate(starts)
        rows = np.count_nonzero(starts < row_lengths)
        written = interior & (own >= starts[np.minimum(other, len(starts) - 1)])
        misfit += queues.call_rates[home] * policy.probabilities[written != hands_over].sum()
        curves.append(
            SwitchingCurve(
                home=ids[home],
                colleague=ids[colleague],
                hand_over_from=starts[: rows + 1].tolist() if rows else [],
                slope_beyond=queues.service_rates[home] / queues.service_rates[colleague],
            )
        )
    # By Theorem 1 the fewest calls need no more than curves, so a misfit there is the edge's doing.
    fits = not chain.cost_rates.per_late_call or misfit <= NEGLIGIBLE_SHARE * queues.calls_per_hour
    return curves if fits else None


def decision_table(chain: Chain, takers: Takers) -> DecisionTable:
    """Every decision that the state space's edges do not force."""
    space = chain.space
    limits, total = space.truncation
    interior = chain.is_interior
    margins = []
    for home, limit in enumerate(limits):
        # The margin at which the table hands over to idle colleagues also serves beyond it.
        alone = interior & (space.counts[home] == space.totals) & (takers[home] != home)
        margins.append(max(1, int(space.totals[alone].min(initial=limit))))
    return DecisionTable(
        most_open_calls=[limit - 1 for limit in limits],
        most_total_calls=total - 1,
        takers=b64encode(zlib.compress(takers[:, interior].tobytes())).decode(),
        longer_by_beyond=margins,
    )


def randomized_decisions(
    chain: Chain, optimum: Optimum, base: Takers, ids: Sequence[str]
) -> list[RandomizedDecision]:
    """Where a mixture departs from a deterministic policy, the most frequent departure first.

    In each state a policy's decision is drawn in proportion to the time that this policy spends
    there. That gives a stationary policy with just the frequencies of the mixture.
    """
    queues, counts = chain.queues, chain.space.counts
    time = np.zeros((queues.size, *base.shape))
    for policy, share in (
        (optimum.within, 1 - optimum.share_over),
        (optimum.over, optimum.share_over),
    ):
        homes, states = np.nonzero((policy.takers != base) & chain.is_interior)
        time[policy.takers[homes, states], homes, states] += share * policy.probabilities[states]
    takers, homes, states = np.nonzero(time)
    flows = time[takers, homes, states] * queues.call_rates[homes]
    rarest_first = flows.argsort(kind="stable")
    matters = flows[rarest_first].cumsum() > NEGLIGIBLE_SHARE * optimum.over.handovers
    chances = np.minimum(time[takers, homes, states] / optimum.probabilities[states], 1)
    return [
        RandomizedDecision(
            home=ids[homes[index]],
            open_calls=counts[:, states[index]].tolist(),
            technician=ids[takers[index]],
            probability=chances[index],
        )
        for index in rarest_first[matters][::-1]
    ]

"""One simulation of one group, and what may be concluded from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solver_core.arrays import Bools, Floats
from solver_core.budget import Budget
from solver_core.queueing.verdict import Verdict
from solver_core.simulation import state
from solver_core.simulation.group import Group
from solver_core.simulation.intervals import BATCHES, RISK, Mean, Proportion
from solver_core.simulation.kernel import serve_calls
from solver_core.simulation.sources import WARM_UP_BATCHES, poisson_calls
from solver_core.simulation.state import Members, Routing, Totals, Waiting

_STRETCH_CALLS = 16_384
"""Enough to hide the cost of entering the kernel, and few enough to stay in the cache."""
_RISK_OF_MISSED_OVERLOAD = 1e-5


@dataclass(frozen=True)
class Measurement:
    """The estimates for a group."""

    group: Group
    calls: int
    # By member:
    utilization: Mean
    wait_hours: Mean
    overloaded: Bools
    """The queue grows without end, or cannot be told from one that does."""
    settled: Bools
    """Not overloaded, and the queue emptied in every batch, so that intervals can be trusted."""
    # By profile:
    in_time: Proportion
    response_hours: Mean
    handed_over: Proportion
    # Of the whole group:
    flexibility_ratio: Proportion

    def verdict(self, risk: float = RISK) -> Verdict:
        """By profile, from the unfavourable ends of the intervals."""
        return self._judge(self.in_time.interval(risk)[0], self.response_hours.interval(risk)[1])

    def verdict_at_best(self, risk: float = RISK) -> Verdict:
        """From the other ends. What fails here is shown to fail."""
        return self._judge(self.in_time.interval(risk)[1], self.response_hours.interval(risk)[0])

    def _judge(self, in_time: Floats, response_hours: Floats) -> Verdict:
        is_stable = self.settled[self.group.profile_owners]
        return self.group.promises.judge(in_time, response_hours, is_stable)


def measure(
    group: Group, routing: Routing, calls: int, seed: Sequence[int], budget: Budget
) -> Measurement:
    """Simulate a warm-up and then at least this many calls. Memory does not depend on `calls`.

    A pool is a group of one technician, of whom there are `routing.members`. The calls count as the
    budget's work, and `StoppedError` is raised once it is over.
    """
    probes = group.probes
    random = np.random.Generator(np.random.SFC64(seed))
    totals = Totals.zeros(WARM_UP_BATCHES + BATCHES, routing, probes)
    queues = Members.idle(routing), Waiting.empty(group.work)
    batch_calls = math.ceil(max(calls / BATCHES, len(probes.sites) / probes.per_call))
    stretch_calls = 1 + _STRETCH_CALLS // (1 + probes.per_call * routing.members // 512)
    for stretch in poisson_calls(group.rates, batch_calls, stretch_calls, random, totals.controls):
        budget.raise_if_over()
        serve_calls(
            random, stretch, group.simulator.laws, group.work, probes, routing, *queues, totals
        )
        budget.spend(len(stretch.moments))
    return _estimates(group, routing, Totals(*(each[WARM_UP_BATCHES:] for each in totals)))


def _estimates(group: Group, routing: Routing, totals: Totals) -> Measurement:
    members, probed, controls = totals
    size = routing.members
    if routing.mode == state.POOL:
        members = members.sum(axis=1, keepdims=True)
        members[..., state.WORK_HOURS] /= size
    taken = members[..., state.TAKEN]
    calls = taken.sum(axis=1, keepdims=True)
    utilization = Mean.of(members[..., state.WORK_HOURS] * group.calls_per_hour, calls)
    emptied = (members[..., state.FOUND_IDLE] > 0).all(axis=0)
    if routing.mode == state.ALONE or (
        routing.mode == state.POOL and not group.trips.depend_on_patch
    ):
        overloaded = doubtful = np.array([group.own_workload() >= size * (1 - 1e-12)])
    else:
        doubtful = utilization.interval(_RISK_OF_MISSED_OVERLOAD)[1] >= 1
        overloaded = doubtful & ~emptied
    # A queue at load ρ forgets its past after about 2 / (1 − ρ)² calls.
    memory = 2 / max(1 - float(utilization.value.max()), 1e-3) ** 2
    counts = probed[..., state.PROBES]
    run_length = 1 + memory * float(counts.mean() / calls.mean())
    taken_over = members[..., state.TAKEN_OVER].sum(axis=1, keepdims=True)
    return Measurement(
        group=group,
        calls=int(calls.sum()),
        utilization=utilization,
        wait_hours=Mean.of(members[..., state.WAIT_HOURS], taken),
        overloaded=overloaded,
        settled=emptied & ~doubtful,
        in_time=Proportion.of(
            probed[..., state.IN_TIME :], counts[..., None], run_length, controls
        ),
        response_hours=Mean.of(probed[..., state.RESPONSE_HOURS], counts),
        handed_over=Proportion.of(probed[..., state.HANDED_OVER], counts, run_length),
        flexibility_ratio=Proportion.of(taken_over, calls, 1 + memory),
    )

"""One simulation of one group, and what may be concluded from it."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from solver_core.arrays import Bools, Floats
from solver_core.simulation import kernel
from solver_core.simulation.group import Group
from solver_core.simulation.intervals import BATCHES, RISK, Mean, Proportion

WARM_UP_BATCHES = 2

_STEPS_BETWEEN_CHECKS = 1_000_000
_RISK_OF_MISSED_OVERLOAD = 1e-5


class StoppedError(Exception):
    """A simulation was told not to go on, as when time has run out."""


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

    def targets_met(self, risk: float = RISK) -> Bools:
        """By profile and target, whether the lower end of the interval meets the promise."""
        reached = self.in_time.interval(risk)[0] >= self.group.promises.probabilities
        met: Bools = reached & self.settled[self.group.profile_owners, None]
        return met

    def contracts_met(self, risk: float = RISK) -> Bools:
        """By profile, whether every target and the limit on the mean are shown to hold."""
        mean_met = self.response_hours.interval(risk)[1] <= self.group.promises.max_mean_hours
        settled = self.settled[self.group.profile_owners]
        met: Bools = self.targets_met(risk).all(axis=1) & mean_met & settled
        return met


def measure(
    group: Group,
    routing: kernel.Routing,
    calls: int,
    seed: Sequence[int],
    *,
    pool_size: int | None = None,
    go_on: Callable[[int], bool] | None = None,
) -> Measurement:
    """Simulate a warm-up and then at least this many calls. Memory does not depend on `calls`.

    A pool is a group of one technician, of whom there are `pool_size`. `go_on` is told of each
    stretch of calls, which takes a fraction of a second.
    """
    size = pool_size or len(group.technicians)
    profiles, targets = group.probes.limits_hours.shape
    batch_calls = math.ceil(max(calls / BATCHES, profiles / group.probes.per_call))
    members = np.zeros((WARM_UP_BATCHES + BATCHES, size, kernel.TAKEN_OVER + 1))
    probed = np.zeros((len(members), profiles, kernel.IN_TIME + targets))
    luck = np.zeros((len(members), kernel.EXTRA_WORK_HOURS + 1))
    random = np.random.Generator(np.random.SFC64(seed))
    fixed = group.table.laws, group.demand, group.probes, routing, _empty_queues(size, routing)
    most_calls = max(_STEPS_BETWEEN_CHECKS // (group.probes.per_call * (1 + size // 16)), 1)
    for batches, count in _stretches(len(members), batch_calls, most_calls):
        kernel.run_calls(random, *fixed, count, members[batches], probed[batches], luck[batches])
        if go_on is not None and not go_on(count * len(members[batches])):
            raise StoppedError
    members, probed = members[WARM_UP_BATCHES:], probed[WARM_UP_BATCHES:]
    if routing.mode == kernel.POOL:
        members = members.sum(axis=1, keepdims=True)
        members[..., kernel.WORK_HOURS] /= size
    return _estimates(group, routing, size, members, probed, luck[WARM_UP_BATCHES:])


def _empty_queues(size: int, routing: kernel.Routing) -> kernel.Queues:
    ring = kernel.MOST_OPEN_CALLS if routing.mode == kernel.TEAM else 0
    # Small arrays lie side by side in memory. The padding keeps two threads off one cache line.
    backlog, booked = np.zeros(2 * size + 32)[16:-16].reshape(2, size)
    oldest, calls, sites, profile = np.zeros(4 * size + 32, np.int64)[16:-16].reshape(4, size)
    return kernel.Queues(backlog, booked, np.empty((size, ring)), oldest, calls, sites, profile)


def _stretches(batches: int, batch_calls: int, most_calls: int) -> Iterator[tuple[slice, int]]:
    """Runs of the kernel, as batches and calls in each, that are neither tiny nor long."""
    together = max(most_calls // batch_calls, 1)
    for first in range(0, batches, together):
        for done in range(0, batch_calls, most_calls):
            yield slice(first, first + together), min(most_calls, batch_calls - done)


def _estimates(
    group: Group, routing: kernel.Routing, size: int, members: Floats, probed: Floats, luck: Floats
) -> Measurement:
    taken = members[..., kernel.TAKEN]
    calls = taken.sum(axis=1, keepdims=True)
    utilization = Mean.of(members[..., kernel.WORK_HOURS] * group.calls_per_hour, calls)
    emptied = (members[..., kernel.FOUND_IDLE] > 0).all(axis=0)
    if routing.mode == kernel.ALONE or (routing.mode == kernel.POOL and not group.table.drives_on):
        overloaded = doubtful = np.array([group.own_workload() >= size * (1 - 1e-12)])
    else:
        doubtful = utilization.interval(_RISK_OF_MISSED_OVERLOAD)[1] >= 1
        overloaded = doubtful & ~emptied
    # A queue at load ρ forgets its past after about 2 / (1 − ρ)² calls.
    memory = 2 / max(1 - float(utilization.value.max()), 1e-3) ** 2
    counts = probed[..., kernel.PROBES]
    run_length = 1 + memory * float(counts.mean() / calls.mean())
    taken_over = members[..., kernel.TAKEN_OVER].sum(axis=1, keepdims=True)
    return Measurement(
        group=group,
        calls=int(calls.sum()),
        utilization=utilization,
        wait_hours=Mean.of(members[..., kernel.WAIT_HOURS], taken),
        overloaded=overloaded,
        settled=emptied & ~doubtful,
        in_time=Proportion.of(probed[..., kernel.IN_TIME :], counts[..., None], run_length, luck),
        response_hours=Mean.of(probed[..., kernel.RESPONSE_HOURS], counts),
        handed_over=Proportion.of(probed[..., kernel.HANDED_OVER], counts, run_length),
        flexibility_ratio=Proportion.of(taken_over, calls, 1 + memory),
    )

"""The pooled crew by simulation: one queue, served in order by whoever is free.

Under site-to-site travel the nearest of those who are free goes.
"""

import math
from bisect import bisect_left
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from solver_core.arrays import Bools
from solver_core.budget import Budget, StoppedError
from solver_core.simulation.engine import measure
from solver_core.simulation.group import Group, Simulator
from solver_core.simulation.intervals import RISK
from solver_core.simulation.state import POOL, Routing
from solver_core.simulation.work import own_jobs

_FIRST_CALLS = 150_000
_FIRST_CALLS_EACH = 1500
"""For each technician, and for each profile that a probe must go round."""
_GROWTH = 6
_HIGHEST_PEAK = 100
"""Of calls over their mean rate, for which a pool is still looked for."""
_STAGES = 4
"""A crew that is too close to call is simulated again for longer. The stages share one risk."""


@dataclass(frozen=True)
class PooledCrew:
    """The answer for one level."""

    size: int | None
    certain: bool
    """Whether simulation also showed that one technician fewer is too few, or any number is."""
    finished: bool = True


def pool_of(simulator: Simulator) -> Group:
    """All sites as a pool, each with the jobs of the technician who is quickest there."""
    firm = simulator.firm
    table = simulator.jobs
    sites = np.arange(len(firm.sites))
    quickest = np.zeros_like(sites)
    least = np.full(len(sites), np.inf)
    for entry in firm.region.technicians:
        members = np.array(firm.members(entry.id))
        technician = members[[firm.has_left[members].argmin()]]
        jobs = table.block(sites, technician)
        hours = (table.means[jobs.laws] * jobs.scales)[:, 0] @ np.array([table.trips.per_job, 1])
        is_quicker = (hours < least) & firm.may_cover(sites, technician)[:, 0]
        quickest[is_quicker] = technician[0]
        least[is_quicker] = hours[is_quicker]
    return simulator.pool(sites, firm.site_contracts, own_jobs(table, sites, quickest))


def simulated_pools(group: Group, seed: int, budget: Budget) -> list[PooledCrew]:
    """For each target of the group's contract, the smallest pool found that gives it to all."""
    pools = _Pools(group, seed, budget)
    levels = range(group.promises.probabilities.shape[1])
    with suppress(StoppedError):
        for stages in range(1, _STAGES + 1):
            for level in levels:
                pools.search(level, stages)
    answers = [pools.answer(level) for level in levels]
    return [replace(each, finished=each.certain or not budget.has_cut) for each in answers]


class _Pools:
    """One simulation of a size answers for all levels."""

    def __init__(self, group: Group, seed: int, budget: Budget) -> None:
        self._group = group
        self._seed = seed
        self._budget = budget
        workload = least = group.own_workload()
        if group.trips.depend_on_patch:  # The nearest has shorter trips than those of (3).
            least = float(group.rows.rates @ group.rows.own_repair_hours)
        if group.work.on_call.any():
            least = 0
        highest_load = group.simulator.shifts.highest_load
        self._least = math.floor(least / highest_load * (1 + 1e-12)) + 1
        self._most = math.ceil(2 * workload + 10 * math.sqrt(workload)) + 10
        if not group.simulator.demand.is_plain:
            self._most *= _HIGHEST_PEAK
        # By size and stage: for each level whether it is shown to be met, and to be missed.
        self._found: dict[int, list[tuple[Bools, Bools]]] = {}

    def search(self, level: int, stages: int) -> None:
        """Double the spare technicians until the level is met, then halve the last step."""
        short = self._least - 1
        enough = self._least
        while not self._meets(enough, level, stages):
            if enough == self._most:
                return
            short = enough
            enough = min(2 * enough - self._least + 1, self._most)
        bisect_left(range(short + 1, enough), True, key=lambda n: self._meets(n, level, stages))

    def answer(self, level: int) -> PooledCrew:
        size = min((size for size in self._found if self._verdict(size, level)), default=None)
        fewer = self._most if size is None else size - 1
        return PooledCrew(size, fewer < self._least or self._verdict(fewer, level) is False)

    def _verdict(self, size: int, level: int) -> bool | None:
        decided = (met for met, missed in self._found.get(size, []) if met[level] or missed[level])
        return next((bool(met[level]) for met in decided), None)

    def _meets(self, size: int, level: int, stages: int) -> bool:
        found = self._found.setdefault(size, [])
        group = self._group
        while self._verdict(size, level) is None and len(found) < stages:
            rounds = len(group.probes.rows) / group.probes.per_call
            calls = max(_FIRST_CALLS, _FIRST_CALLS_EACH * max(size, rounds)) * _GROWTH ** len(found)
            seed = [self._seed, size, len(found)]
            routing = Routing(POOL, size)
            measured = measure(group, routing, int(calls), seed, self._budget, by_runs=True)
            measured = measured.by_runs or measured
            # With many sites some interval is bound to miss, so a miss must be all the clearer.
            highest = measured.in_time.interval(RISK / _STAGES / len(group.probes.rows))[1]
            missed = np.any(highest < group.promises.probabilities, axis=0)
            missed |= measured.utilization.interval()[0][0] >= group.simulator.shifts.highest_load
            found.append(
                (np.asarray(measured.verdict(RISK / _STAGES).targets_met.all(axis=0)), missed)
            )
        return bool(self._verdict(size, level))

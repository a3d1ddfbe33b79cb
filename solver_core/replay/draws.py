"""The history replayed as often as it takes for drawn times to average out."""

from collections.abc import Sequence

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.budget import Budget
from solver_core.progress import OnProgress, Progress
from solver_core.queueing.models import OnCallCrew
from solver_core.region.firm import NOBODY
from solver_core.replay.models import ReplayResult
from solver_core.simulation.group import Group
from solver_core.simulation.on_call import OnCallPool, PassedCalls
from solver_core.simulation.replay import recorded_calls_of, replay_calls
from solver_core.simulation.state import ON_CALL, Routing
from solver_core.simulation.threads import on_all_cores

_CALLS_IN_ALL_DRAWS = 400_000
_MOST_DRAWS = 200


class Draws:
    """Arrays are by recorded call. After `run` they hold the means of the draws."""

    def __init__(
        self,
        groups: Sequence[tuple[Group, Routing]],
        types: Ints,
        repair_hours: Floats,
        limits_hours: Floats,
        seed: int,
    ) -> None:
        simulator = groups[0][0].simulator
        assert simulator.demand.history is not None
        self._recorded = simulator.demand.history.recorded
        self._has_on_call = simulator.jobs.streams.on_call.any()
        self._groups = groups
        self._types = types
        self._repair_hours = repair_hours
        self._limits_hours = limits_hours
        self._seed = seed
        self._budget = Budget()
        self.count = int(np.clip(_CALLS_IN_ALL_DRAWS // len(types), 1, _MOST_DRAWS))
        self.takers: Ints = np.full(len(types), NOBODY)
        """By the first draw."""
        self.response_hours: Floats = np.zeros(len(types))
        self.in_time: Floats = np.zeros(len(types))
        self.overtime_hours: Floats = np.zeros(len(simulator.firm.technicians))
        """By technician."""

    def run(self, progress: OnProgress[ReplayResult] | None) -> OnCallCrew | None:
        """Serve the calls, and give the on-call crew that took its part of them."""

        def report() -> None:
            if progress is not None:
                done = self._budget.work / len(self.takers)
                progress(Progress(0.5 * done, "Replaying the calls"))

        left = on_all_cores(self._by_day, self._groups, report, self._budget)
        crew = None
        if self._has_on_call:
            pool = OnCallPool(self._groups)
            crew, size = pool.crew(self._seed)
            if parts := [part for each in left for part in each]:
                passed = PassedCalls.joined([calls for _, calls in parts])
                responses, _ = pool.serve(size, passed, np.random.default_rng([self._seed, 1, 1]))
                self._add(np.concatenate([calls for calls, _ in parts]), responses)
        for sums in (self.response_hours, self.in_time, self.overtime_hours):
            sums /= self.count
        return crew

    def _by_day(self, task: tuple[Group, Routing]) -> list[tuple[Ints, PassedCalls]]:
        """Replay one group's calls, and give those that it leaves to the on-call crew."""
        group, routing = task
        calls, places = recorded_calls_of(group)
        given = self._recorded.moments[calls], places, self._repair_hours[calls]
        random = np.random.Generator(np.random.SFC64([self._seed, int(group.technicians[0])]))
        left = []
        for draw in range(self.count if len(calls) else 0):
            self._budget.raise_if_stopped()
            records, overtime = replay_calls(group, routing, *given, random, self._types[calls])
            is_left = records.takers == ON_CALL
            self._add(calls[~is_left], records.response_hours[~is_left])
            self.overtime_hours[group.technicians] += overtime
            if draw == 0:
                self.takers[calls] = np.where(is_left, NOBODY, group.technicians[records.takers])
            if len(at := calls[is_left]):
                times = records.starts[is_left], records.response_hours[is_left]
                kinds = self._recorded.sites[at], self._types[at], self._repair_hours[at]
                left.append((at, PassedCalls(np.full(len(at), draw), *times, *kinds)))
        self._budget.spend(len(calls))
        return left

    def _add(self, calls: Ints, response_hours: Floats) -> None:
        np.add.at(self.response_hours, calls, response_hours)
        np.add.at(self.in_time, calls, 1.0 * (response_hours <= self._limits_hours[calls]))

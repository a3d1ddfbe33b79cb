"""What one search for a cross-cover plan works with: its region, its time and its randomness."""

import itertools
import threading
import time
from collections.abc import Callable, Iterable
from typing import TypeAlias, TypeVar

import numpy as np

from solver_core.arrays import Ints
from solver_core.assignment.models import AssignmentRequest
from solver_core.region.firm import NOBODY
from solver_core.simulation.group import Group, routing_of
from solver_core.simulation.jobs import JobTable
from solver_core.simulation.measurement import Measurement, StoppedError, measure
from solver_core.simulation.models import HandOverRule
from solver_core.simulation.threads import on_all_cores

Members: TypeAlias = tuple[int, ...]
"""The technicians of a team, or a lone one."""

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

HIGHEST_UTILIZATION = 0.96
"""Beyond this a simulation takes too long to show that a queue is stable."""

_NOMINAL_CALLS_PER_SECOND = 14e6


class Setting:
    """The clock only ever stops the search. All else follows from the request and its seed."""

    def __init__(
        self,
        request: AssignmentRequest,
        table: JobTable,
        deadline: float,
        report: Callable[[], None],
    ) -> None:
        assert request.cross_cover is not None
        self.table, self.firm, self.deadline, self._report = table, table.firm, deadline, report
        self.budget, self.team_size = request.cross_cover.budget, request.cross_cover.team_size
        self.affordable_calls = _NOMINAL_CALLS_PER_SECOND * request.solver.time_limit_seconds
        firm, by_cost = self.firm, request.objective == "min_crew_cost"
        self.costs = np.array([each.cost if by_cost else 1.0 for each in firm.technicians])
        self.max_utilizations = np.array([each.max_utilization or 1 for each in firm.technicians])
        limits = [each.max_sites for each in firm.technicians]
        self.max_sites = np.array([len(firm.sites) if most is None else most for most in limits])
        today = [firm.technician_index.get(s.current_technician or "", NOBODY) for s in firm.sites]
        self.current_owners: Ints = np.array(today, dtype=np.int64)
        self._seed, self._streams = request.solver.seed, itertools.count(1)
        self._stop = threading.Event()

    def fresh_seed(self) -> list[int]:
        """For random numbers that nothing else has used, not even a simulation job of this seed."""
        return [self._seed, next(self._streams), 1]

    def check_time(self) -> None:
        """Report progress, and end the search if its time is up."""
        self._report()
        if time.monotonic() > self.deadline:
            raise StoppedError

    def each(self, work: Callable[[Task], Outcome], tasks: Iterable[Task]) -> list[Outcome]:
        """Work on all cores."""
        return on_all_cores(work, tasks, self.check_time, self._stop)

    def measure(
        self, group: Group, rule: HandOverRule | None, calls: float, seed: list[int]
    ) -> Measurement:
        """Simulate, unless time runs out."""
        return measure(group, routing_of(rule), int(calls), seed, go_on=self._in_time)

    def _in_time(self, _: int) -> bool:
        return time.monotonic() <= self.deadline and not self._stop.is_set()

"""What a strategy is, what the strategies of one search share, and when they stop."""

import math
from abc import ABC, abstractmethod
from collections.abc import Container
from dataclasses import dataclass, field
from functools import cached_property

from solver_core.assignment.incumbent import Incumbent
from solver_core.assignment.local.calibration import QuickModel
from solver_core.assignment.local.rounds import LocalSearch
from solver_core.assignment.parameters import PARAMETERS
from solver_core.assignment.problem import OBJECTIVE, UNEVENNESS, slack
from solver_core.assignment.programs.partition import Partition
from solver_core.assignment.start import NO_START, Start
from solver_core.budget import Budget


class SearchState:
    """The incumbent, which other threads may read at any time, and the tools that work on it."""

    def __init__(self, incumbent: Incumbent, start: Start = NO_START) -> None:
        self.incumbent = incumbent
        self.start = start
        self.problem = incumbent.problem
        self.quick = QuickModel(self.problem)
        solver = self.problem.request.solver
        self.is_auto = solver.name == "auto"
        """A request that names a solver gets only that solver and the annealing."""
        work = PARAMETERS.work_a_second * solver.time_limit_seconds
        streams = self.problem.table.streams
        # With priorities or visits, measuring a patch takes longer with every stream.
        slowness = 1 if streams.is_plain else 1 + streams.count
        self.affordable_work = work / (slowness * self.problem.site_count)
        self.is_compiling = False
        self.has_first_plan = False
        """Whether the incumbent is worth returning."""
        self.estimate = -math.inf
        """The least objective that the quick measure allows. It proves nothing."""
        self.target = -math.inf
        """The objective at which heuristics give up."""
        self._partitions: list[Partition | None] = []

    @property
    def has_tight_relaxation(self) -> bool:
        return self.problem.relaxation is not None and self.problem.relaxation.is_tight

    @cached_property
    def local(self) -> LocalSearch:
        is_rough = self.quick.measure.is_rough
        return LocalSearch(self.incumbent, self.quick.tables, range(2), is_rough=is_rough)

    def partition(self, budget: Budget) -> Partition | None:
        """List the patches once, if there is a relaxation to tell which may be feasible."""
        if not self._partitions and self.problem.relaxation is not None:
            self._partitions.append(
                Partition.listed(self.incumbent, budget, self.problem.relaxation)
            )
        return self._partitions[0] if self._partitions else None

    def may_gain(self, stage: int, budget: Budget, *, by_proof: bool = False) -> bool:
        """The stopping rule: work ends on a proof or with the time, a heuristic also on target."""
        if not by_proof:
            value = self.local.objectives()[stage]
            floor = self.incumbent.lower_bound(stage)
            if stage == OBJECTIVE and self.incumbent.is_full:
                floor = max(floor, self.target, self.start.good_enough)
            if value <= floor + slack(value):
                return False
        return not self.incumbent.is_closed(stage) and not budget.is_over()


@dataclass(frozen=True)
class Strategy(ABC):
    """A way to improve the incumbent, or the bounds on it, at these stages."""

    stages: Container[int] = field(default=range(UNEVENNESS), repr=False)
    is_heuristic = True
    """Whether it is left out once the target is reached, since it could not prove anything."""

    def applies(self, state: SearchState, stage: int) -> bool:
        """Whether it suits the problem, its queue model and the incumbent."""
        return True

    @abstractmethod
    def improve(self, state: SearchState, stage: int, budget: Budget) -> None:
        """Offer plans to the incumbent. `state.local.adopt` first mends one that is refused."""

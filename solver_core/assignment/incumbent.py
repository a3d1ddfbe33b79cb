"""What a search has found and proven so far."""

import math
import threading

from solver_core.arrays import Floats
from solver_core.assignment.checking import Checker
from solver_core.assignment.problem import (
    MISSING,
    OBJECTIVE,
    Plan,
    Problem,
    is_better,
    slack,
)
from solver_core.budget import Budget


class Incumbent:
    """The best plan that the accurate measure allows, and what is proven about all others."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self.problem = problem
        self.budget = budget
        self.checker = Checker(problem, budget)
        self.plan = problem.empty_plan()
        self.objectives = problem.objectives(self.plan)
        self.bound = -math.inf
        """Proven for the plans that serve every needed site; infinite if there is none."""
        self.estimate: float | None = None
        """The same by calibrated shares, which prove nothing."""
        self.least_missing = 0.0
        self.may_lack_time = True
        """Whether more time might place sites: the search for room has neither ended nor failed."""
        self.missed_today: int | None = None
        """The sites whose contracts today's plan misses."""
        self.keeps_today = True
        """Whether all of today's patches are allowed."""
        self.proven: set[int] = set()
        """The stages at which no plan is better, given the earlier stages as they stand."""
        self._lock = threading.Lock()

    def offer(self, plan: Plan) -> bool:
        """Keep the plan if it is better and passes the accurate check."""
        objectives = self.problem.objectives(plan)
        if not is_better(objectives, self.objectives) or not self.checker.accepts(plan):
            return False
        with self._lock:
            if is_better(objectives, self.objectives):
                self._replace(plan, objectives)
        return True

    def go_back_to(self, plan: Plan) -> None:
        """Forget what was found since, which depends on timing, unless the clock has cut anyway."""
        with self._lock:
            if not self.budget.has_cut:
                self._replace(plan, self.problem.objectives(plan))

    def _replace(self, plan: Plan, objectives: Floats) -> None:
        """A proof holds only while its stage and the earlier ones keep their values."""
        self.proven = {
            stage
            for stage in self.proven
            if not is_better(objectives, self.objectives, stage)
            and not is_better(self.objectives, objectives, stage)
        }
        self.plan = plan
        self.objectives = objectives

    @property
    def is_full(self) -> bool:
        """Whether the plan serves every needed site that anyone can serve."""
        return bool(self.objectives[MISSING] == 0)

    def prove(self, stage: int, bound: float) -> None:
        """Note that no plan is below this at a stage, unless it is worse at an earlier one."""
        if stage == MISSING and bound > 1e-6:
            self.bound = math.inf
            self.least_missing = max(self.least_missing, bound)
        if stage == OBJECTIVE and self.is_full:
            self.bound = max(self.bound, bound)
        if bound > -math.inf and self.objectives[stage] <= bound + slack(bound):
            self.proven.add(stage)

    def lower_bound(self, stage: int) -> float:
        """No plan is below this at the stage, given the earlier stages as they stand."""
        if stage == OBJECTIVE:
            return self.bound if self.is_full else -math.inf
        return self.least_missing if stage == MISSING else 0.0

    def is_closed(self, stage: int) -> bool:
        """Whether it is proven that nothing can be gained at this stage."""
        value = float(self.objectives[stage])
        return stage in self.proven or value <= self.lower_bound(stage) + slack(value)

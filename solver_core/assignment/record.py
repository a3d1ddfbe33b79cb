"""What a search has found and proven so far, and how long it may go on."""

import math
import threading
import time

from solver_core.arrays import Ints
from solver_core.assignment.checking import Checker
from solver_core.assignment.problem import MISSING, OBJECTIVE, Plan, Problem, is_better, slack


class Clock:
    """The time of a search. Another thread may change `end` and `cores`, or set `stop`."""

    def __init__(self, start: float, end: float) -> None:
        self.start, self.end = start, end
        self.share = 1.0
        """The part of the time by which the step in hand must be over."""
        self.stop = threading.Event()
        self.cores = 2
        """How many the search may use just now. That changes its speed, but not its steps."""
        self.has_cut = False
        """Whether the time has ended some step, so that another run might go differently."""

    @property
    def deadline(self) -> float:
        return self.start + self.share * (self.end - self.start)

    def part_way(self, part: float) -> float:
        """The time at which this part of what is left will be over."""
        now = time.monotonic()
        return now + part * (self.deadline - now)

    def is_up(self) -> bool:
        up = self.stop.is_set() or time.monotonic() >= self.deadline
        self.has_cut |= up
        return up


class Record:
    """The best plan, which the evaluator has always accepted, and what is known about the rest."""

    def __init__(self, problem: Problem, stop: threading.Event | None = None) -> None:
        self.problem, self.checker = problem, Checker(problem, stop)
        self.plan = problem.empty_plan()
        self.tally = problem.tally(self.plan)
        self.unservable: list[int] = []
        self.bound = -math.inf
        """Proven for the plans that serve every needed site; infinite if there is none."""
        self.estimate: float | None = None
        """The same by calibrated shares, which prove nothing."""
        self.least_missing = 0.0
        self.proven: set[int] = set()
        """The stages at which no plan is better, given the earlier stages as they stand."""
        self._lock = threading.Lock()

    def give_up(self, sites: Ints) -> None:
        """Plan without these sites, which nobody can serve."""
        self.unservable = sites.tolist()
        self.problem.give_up(sites)
        self.tally = self.problem.tally(self.plan)

    def offer(self, plan: Plan) -> bool:
        """Keep the plan if it is better and passes the accurate check."""
        tally = self.problem.tally(plan)
        if not is_better(tally, self.tally) or not self.checker.accepts(plan):
            return False
        with self._lock:
            if is_better(tally, self.tally):
                self.proven = {s for s in self.proven if not is_better(tally, self.tally, s)}
                self.plan, self.tally = plan, tally
        return True

    def go_back_to(self, plan: Plan) -> None:
        """Forget what was found since this plan was the best."""
        with self._lock:
            tally = self.problem.tally(plan)
            self.proven = {s for s in self.proven if not is_better(self.tally, tally, s)}
            self.plan, self.tally = plan, tally

    @property
    def is_full(self) -> bool:
        """Whether the plan serves every needed site that anyone can serve."""
        return bool(self.tally[MISSING] == 0)

    def prove(self, stage: int, bound: float) -> None:
        """Note that no plan is below this at a stage, unless it is worse at an earlier one."""
        if stage == MISSING and bound > 1e-6:
            self.bound, self.least_missing = math.inf, max(self.least_missing, bound)
        if stage == OBJECTIVE and self.is_full:
            self.bound = max(self.bound, bound)
        if bound > -math.inf and self.tally[stage] <= bound + slack(bound):
            self.proven.add(stage)

    def is_closed(self, stage: int) -> bool:
        """Whether it is proven that nothing can be gained at this stage."""
        floor = self.least_missing if stage == MISSING else 0.0
        if stage == OBJECTIVE:
            floor = self.bound if self.is_full else -math.inf
        return stage in self.proven or bool(self.tally[stage] <= floor + slack(self.tally[stage]))

"""Rounds of annealing on two threads, whose better plan is checked and recorded."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial

import numpy as np

from solver_core.arrays import Floats
from solver_core.assignment.incumbent import Incumbent
from solver_core.assignment.local.annealer import Annealer
from solver_core.assignment.local.calibration import Calibration
from solver_core.assignment.local.tables import Tables, make_tables
from solver_core.assignment.models import AssignmentRequest
from solver_core.assignment.problem import (
    CHANGES,
    MISSING,
    OBJECTIVE,
    UNEVENNESS,
    Plan,
    Problem,
    is_better,
)
from solver_core.budget import Budget
from solver_core.queueing.protocol import QuickMeasure
from solver_core.queueing.verdict import CAPACITY
from solver_core.region.firm import NOBODY

_MENDINGS = 6
_WORK_A_SITE_BETWEEN_CHECKS = 10_000
_WORK_A_SITE_TO_MEND = 1_500


@cache
def warm_up() -> None:
    """Compile the kernels, or load them from the cache, by running each on a tiny region."""
    site = {"calls_per_hour": 0.1, "repair_hours": {"type": "exponential", "mean": 1}}
    request = {
        "objective": "min_crew",
        "contracts": [{"id": "any", "max_mean_hours": 1}],
        "sites": [{"id": name, **site} for name in "ab"],
        "technicians": [{"id": "any"}],
    }
    problem = Problem(AssignmentRequest.model_validate(request))
    tables = make_tables(problem, QuickMeasure("waiting"))
    search = LocalSearch(Incumbent(problem), tables, Budget(), annealers=range(1))
    search.start()
    search.improve(UNEVENNESS, 1)
    Calibration(problem, tables).rows(0)


class LocalSearch:
    """A round's work is counted, not timed, so the same seed gives the same rounds."""

    def __init__(
        self, incumbent: Incumbent, tables: Tables, budget: Budget, annealers: range
    ) -> None:
        self._incumbent, self._problem, self._budget = incumbent, incumbent.problem, budget
        self._annealers = [Annealer(self._problem, tables, budget, number) for number in annealers]
        self._limits: Floats = np.full(self._problem.technician_count, CAPACITY)
        self._boldness = 0.5
        """The part of the crew's spare capacity that the next round tries to do without."""
        self._rounds = 0
        self._unchecked: Plan | None = None
        self._unchecked_work = 0.0

    def start(self, rounds: int = 0, work_a_site: int = 0) -> None:
        """Keep a first plan. A few short rounds gain much, and cost less than its check."""
        plan = self._annealers[0].first_plan(self._limits)
        self._unchecked = plan if rounds else None
        for _ in range(rounds):
            if not self.improve(MISSING if self.objectives()[MISSING] else OBJECTIVE, work_a_site):
                break
        if rounds and self.submit(OBJECTIVE):
            return
        while refused := self._incumbent.checker.refused(plan):
            for candidate in refused.values():
                sites = np.array(candidate.sites)
                plan.owners[sites[self._problem.loads[sites, candidate.group].argmin()]] = NOBODY
        self._incumbent.offer(plan)

    def improve(self, stage: int, work_a_site: int) -> bool:
        """One round. Whether it gained at this stage or an earlier one.

        An accurate check costs as much as a round of some length, so the plans of short rounds
        wait for it until `submit`.
        """
        plan = self._unchecked or self._incumbent.plan
        self._rounds += 1
        # Fixed sites take their part of the tries, but those are refused at once.
        work = work_a_site * math.ceil(np.where(self._problem.fixed, 0.1, 1).sum())
        runs = [self._run(number, plan, stage, work) for number in range(len(self._annealers))]
        gained = self._race(runs, stage)
        self._boldness *= 0.7 if stage == OBJECTIVE and not gained else 1
        self._unchecked_work += work_a_site / (4 if gained else 1)
        if self._unchecked_work >= _WORK_A_SITE_BETWEEN_CHECKS:
            gained &= self.submit(stage)
        return gained

    def start_over(self, plan: Plan, cost_cap: float, work_a_site: int) -> bool:
        """One round from a rough plan with another crew. Whether a cheaper crew was recorded."""
        objectives, work = self.objectives(), work_a_site * self._problem.site_count
        runs = [
            partial(
                annealer.fit, annealer.working_plan(plan, self._limits), objectives, cost_cap, work
            )
            for annealer in self._annealers
        ]
        return self._race(runs, OBJECTIVE) and self.submit(OBJECTIVE)

    def _race(self, runs: Sequence[Callable[[], Plan | None]], stage: int) -> bool:
        before = best = self.objectives()
        with ThreadPoolExecutor(len(runs)) as pool:
            for found in pool.map(lambda run: run(), runs):
                if found is not None and is_better(
                    objectives := self._problem.objectives(found), best
                ):
                    self._unchecked, best = found, objectives
        return is_better(best, before, stage)

    def objectives(self) -> Floats:
        """Of the best plan, checked or not."""
        return self._problem.objectives(self._unchecked or self._incumbent.plan)

    def submit(self, stage: int) -> bool:
        """Check the plan that waits, if there is one. False if it had to be dropped."""
        plan, self._unchecked, self._unchecked_work = self._unchecked, None, 0.0
        return plan is None or self.adopt(plan, stage)

    def adopt(self, plan: Plan, stage: int) -> bool:
        """Keep a plan, after moving a few sites if the evaluator refuses some of its patches."""
        incumbent, annealer, limits = self._incumbent, self._annealers[0], self._limits.copy()
        work = _WORK_A_SITE_TO_MEND * self._problem.site_count
        for attempt in range(1, _MENDINGS + 1):
            if not is_better(self._problem.objectives(plan), incumbent.objectives):
                return False
            refused = list(incumbent.checker.refused(plan))
            if not refused:
                return incumbent.offer(plan)
            pressures = annealer.working_plan(plan, limits).patches["pressure"][refused]
            limits[refused] = np.minimum(limits[refused], pressures) * (1 - 1e-5 * 4**attempt)
            self._limits = np.minimum(self._limits, np.maximum(limits, 0.995))
            mended = annealer.mend(
                annealer.working_plan(plan, limits), incumbent.objectives, stage, work
            )
            if mended is None:
                return False
            plan = mended
        return False

    def _run(self, number: int, plan: Plan, stage: int, work: int) -> Callable[[], Plan | None]:
        annealer, objectives = self._annealers[number], self._problem.objectives(plan)
        if stage == CHANGES and (number + self._rounds) % 2:
            return partial(annealer.return_home, self._limits, objectives, plan, work)
        working = annealer.trusted_plan(plan, self._limits)
        if stage != OBJECTIVE or not self._problem.by_crew:
            return partial(annealer.improve, working, objectives, stage, work)
        crew = np.count_nonzero(working.patches["size"])
        spare = (crew - working.patches["pressure"].sum()) * (objectives[MISSING] == 0)
        closures = max(1, int(spare * self._boldness / (1 + number)))
        return partial(annealer.shrink, working, objectives, closures, work)

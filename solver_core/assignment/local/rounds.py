"""Rounds of annealing on two threads, whose better plan is checked and offered to the incumbent."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial

import numpy as np

from solver_core.arrays import Floats
from solver_core.assignment.homes import near_homes
from solver_core.assignment.incumbent import Incumbent
from solver_core.assignment.local.annealer import Annealer, Task
from solver_core.assignment.local.calibration import Calibration
from solver_core.assignment.local.first_plan import first_plan
from solver_core.assignment.local.levelling import Leveller
from solver_core.assignment.local.repair import Repair, fullness
from solver_core.assignment.local.tables import Tables, make_tables
from solver_core.assignment.models import AssignmentRequest
from solver_core.assignment.parameters import PARAMETERS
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
    search = LocalSearch(Incumbent(problem, Budget()), tables, streams=range(1))
    search.start(problem.empty_plan(), Budget())
    search.improve(UNEVENNESS, 1, Budget())
    Calibration(problem, tables).rows(0)


class LocalSearch:
    """A round's work is counted, not timed, so the same seed gives the same rounds."""

    def __init__(
        self, incumbent: Incumbent, tables: Tables, streams: range, *, is_rough: bool = False
    ) -> None:
        self._tables = tables
        self._is_rough = is_rough
        self._rng = np.random.default_rng(incumbent.problem.request.solver.seed)
        self.failed_repairs = 0
        self._incumbent = incumbent
        self._problem = incumbent.problem
        self._annealers = [Annealer(self._problem, tables, number) for number in streams]
        self._levellers = [Leveller(self._problem, each) for each in self._annealers]
        self._limits: Floats = np.full(self._problem.technician_count, CAPACITY)
        self._closures = PARAMETERS.first_closures
        self._rounds = 0
        self._unchecked: Plan | None = None
        self._unchecked_work = 0.0

    def start(self, plan: Plan, budget: Budget) -> None:
        """Offer a first plan, which adds to a checked one."""
        plan = self._first_plan(plan)
        if self._is_rough:
            self.adopt(plan, MISSING, budget)
        elif (repair := Repair(self._incumbent, self._tables, plan, self._rng)).drop_sites():
            self._incumbent.offer(repair.plan)

    def _first_plan(self, start: Plan) -> Plan:
        annealer = self._annealers[0]
        return self._named(first_plan(self._problem, self._tables, annealer, start, self._limits))

    def _named(self, plan: Plan) -> Plan:
        """The quick measure knows nothing of the trips from home, but the accurate one may."""
        return near_homes(self._problem, plan) if self._problem.trips.start_at_home else plan

    def underrating(self, plan: Plan | None = None) -> float:
        """How much fuller than the quick measure says the typical patch of a plan is.

        Without a plan it is found on a sample of the patches of a first one.
        """
        annealer = self._annealers[0]
        sample = PARAMETERS.calibrated_patches if plan is None else self._problem.technician_count
        plan = plan or self._first_plan(self._problem.empty_plan())
        pressures = annealer.working_plan(plan, self._limits).patches["pressure"]
        patches = self._incumbent.checker.candidates(plan)
        full = [each for each in patches if pressures[each] > 0.5 * pressures.max()]
        full = full[:: -(-len(full) // sample) or 1]
        found = self._incumbent.checker.assess([patches[each] for each in full])
        most = self._problem.groups.max_utilization
        ratios = [
            fullness(assessed, most[patches[each].group]) / pressures[each]
            for each, assessed in zip(full, found, strict=True)
        ]
        return float(np.median(ratios)) if ratios else 1.0

    def improve(self, stage: int, work_a_site: int, budget: Budget) -> bool:
        """Run one round, whose plan may wait for `submit`. Whether it gained by this stage."""
        plan = self._unchecked or self._incumbent.plan
        self._rounds += 1
        # Fixed sites take their part of the tries, but those are refused at once.
        work = work_a_site * math.ceil(np.where(self._problem.fixed, 0.1, 1).sum())
        work = math.ceil(min(work, max(budget.work_left, 1) / len(self._annealers)))
        task = Task(self._problem.objectives(plan), stage, work, budget)
        gained = self._race([self._run(n, plan, task) for n in range(len(self._annealers))], task)
        self._closures *= 0.7 if stage == OBJECTIVE and not gained else 1
        self._unchecked_work += work_a_site / (4 if gained else 1)
        if self._unchecked_work >= PARAMETERS.work_between_checks:
            gained &= self.submit(stage, budget)
        return gained

    def start_over(self, plan: Plan, cost_cap: float, work_a_site: int, budget: Budget) -> bool:
        """Run one round from a rough plan with another crew. Whether that gave a cheaper crew."""
        work = work_a_site * self._problem.site_count
        task = Task(self.objectives(), OBJECTIVE, work, budget)
        runs = [
            partial(each.fit, each.working_plan(plan, self._limits), task, cost_cap)
            for each in self._annealers
        ]
        return self._race(runs, task) and self.submit(OBJECTIVE, budget)

    def shares(self, plan: Plan) -> Floats:
        """By site, its part of its patch's pressure. It is 0 for a site that is left out."""
        patches = self._annealers[0].working_plan(plan, self._limits).patches[plan.owners]
        weights = self._tables.pairs["weight"][np.arange(len(patches)), patches["group"]]
        parts = weights / np.maximum(patches["weight"], 1e-300)
        return np.where(plan.owners == NOBODY, 0, patches["pressure"] * parts)

    def objectives(self) -> Floats:
        """Of the best plan, checked or not."""
        waiting = self._unchecked
        return self._incumbent.objectives if waiting is None else self._problem.objectives(waiting)

    def submit(self, stage: int, budget: Budget) -> bool:
        """Check the plan that waits, if there is one. False if it had to be dropped."""
        plan = self._unchecked
        self._unchecked = None
        self._unchecked_work = 0.0
        return plan is None or self.adopt(plan, stage, budget)

    def adopt(self, plan: Plan | None, stage: int, budget: Budget) -> bool:
        """Offer a plan of the quick measure, mending it while the accurate one refuses patches."""
        incumbent = self._incumbent
        if self._is_rough and plan is not None:
            return self._repair(self._named(plan), budget)
        limits = self._limits.copy()
        work = PARAMETERS.mending_work * self._problem.site_count
        for attempt in range(1, PARAMETERS.mendings + 1):
            if plan is None or not is_better(self._problem.objectives(plan), incumbent.objectives):
                return False
            refused = list(incumbent.checker.refused(plan))
            if not refused:
                return incumbent.offer(plan)
            task = Task(incumbent.objectives, stage, work, budget)
            plan = self._mend(plan, refused, limits, 1e-5 * 4**attempt, task)
        return False

    def _repair(self, plan: Plan, budget: Budget) -> bool:
        if not is_better(self._problem.objectives(plan), self._incumbent.objectives):
            return False
        repair = Repair(self._incumbent, self._tables, plan, self._rng)
        self.failed_repairs += not repair.exchange_sites(budget)
        return repair.drop_sites() and self._incumbent.offer(repair.plan)

    def _mend(
        self, plan: Plan, refused: list[int], limits: Floats, margin: float, task: Task
    ) -> Plan | None:
        """Lower the limits of the refused technicians to below their pressures, and anneal."""
        annealer = self._annealers[0]
        most_load = self._most_load(plan, task.stage)
        pressures = annealer.working_plan(plan, limits, most_load).patches["pressure"][refused]
        limits[refused] = np.minimum(limits[refused], pressures) * (1 - margin)
        self._limits = np.minimum(self._limits, np.maximum(limits, 0.995))
        return annealer.mend(annealer.working_plan(plan, limits, most_load), task)

    def _most_load(self, plan: Plan, stage: int) -> float:
        """Under `balance`, the highest utilization must not rise again."""
        if self._problem.is_additive(stage):
            return 1.0
        return float(self._problem.utilizations(plan).max()) or 1.0

    def _race(self, runs: Sequence[Callable[[], Plan | None]], task: Task) -> bool:
        before = best = self.objectives()
        with ThreadPoolExecutor(len(runs)) as pool:
            for found in pool.map(lambda run: run(), runs):
                if found is not None and is_better(self._problem.objectives(found), best):
                    self._unchecked = found
                    best = self.objectives()
        task.budget.spend(task.work * len(runs))
        return is_better(best, before, task.stage)

    def _run(self, number: int, plan: Plan, task: Task) -> Callable[[], Plan | None]:
        annealer = self._annealers[number]
        if task.stage == OBJECTIVE and self._problem.by_balance:
            return partial(self._levellers[number].lower, plan, self._limits, task)
        most_load = self._most_load(plan, task.stage)
        if task.stage == CHANGES and (number + self._rounds) % 2:
            return partial(annealer.return_home, plan, self._limits, task, most_load)
        working = annealer.trusted_plan(plan, self._limits, most_load)
        if task.stage != OBJECTIVE or not self._problem.by_crew:
            return partial(annealer.improve, working, task)
        crew = np.count_nonzero(working.patches["size"])
        spare = (crew - working.patches["pressure"].sum()) * (task.objectives[MISSING] == 0)
        closures = max(1, int(spare * self._closures / (1 + number)))
        return partial(annealer.shrink, working, task, closures)

"""The objective `balance`, sought by annealing under ever lower caps on everyone's load."""

import numpy as np

from solver_core.arrays import Floats
from solver_core.assignment.lagrangian import least_highest_load, most_crew
from solver_core.assignment.local.annealer import Annealer, Task
from solver_core.assignment.parameters import PARAMETERS
from solver_core.assignment.problem import OBJECTIVE, Plan, Problem, is_better
from solver_core.region.firm import NOBODY

_LEAST_STEP = 2e-4


class Leveller:
    """One thread's rounds. It remembers how long a step last worked."""

    def __init__(self, problem: Problem, annealer: Annealer) -> None:
        self._problem = problem
        self._annealer = annealer
        self._step = 1.0

    def lower(self, plan: Plan, limits: Floats, task: Task) -> Plan | None:
        """A plan with more technicians, or as many and a lower highest load."""
        problem = self._problem
        if len(np.unique(plan.owners[plan.owners != NOBODY])) < most_crew(problem):
            found = self._annealer.improve(self._annealer.trusted_plan(plan, limits), task)
            if found is not None and is_better(problem.objectives(found), task.objectives):
                plan = found
        task = task._replace(work=task.work // PARAMETERS.levelling_failures)
        floor = least_highest_load(problem)
        failures = 0
        self._step *= 4
        for _ in range(PARAMETERS.levelling_tries):
            highest = float(problem.utilizations(plan).max())
            if failures >= PARAMETERS.levelling_failures or task.budget.is_over():
                break
            self._step = max(min(self._step, 0.8 * (highest - floor)), _LEAST_STEP * highest)
            found = self._under(max(highest - self._step, 1e-9), plan, limits, task)
            if found is None:
                failures += 1
                self._step /= 4
            plan = found or plan
        return plan if is_better(problem.objectives(plan), task.objectives) else None

    def _under(self, most_load: float, plan: Plan, limits: Floats, task: Task) -> Plan | None:
        working = self._annealer.working_plan(plan, limits, most_load)
        # The annealing counts only the crew, so any plan under the cap must seem a gain to it.
        to_beat = np.array(working.objectives[: len(task.objectives)])
        to_beat[OBJECTIVE] += 0.5
        return self._annealer.fit(working, task._replace(objectives=to_beat), to_beat[OBJECTIVE])

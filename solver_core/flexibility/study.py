"""The entry for flexibility studies."""

import math
import time
from collections import Counter
from collections.abc import Sequence

from solver_core.flexibility import simulated_rules
from solver_core.flexibility.lagrangian import Optimum
from solver_core.flexibility.models import (
    FlexibilityPoint,
    FlexibilityStudyRequest,
    FlexibilityStudyResult,
    StudyTechnician,
)
from solver_core.flexibility.optimum import TruncatedOptimum
from solver_core.flexibility.points import LoadStudy
from solver_core.progress import OnProgress, Progress
from solver_core.schema import UnsolvableError
from solver_core.solver_options import SolverOptions
from solver_core.solvers.installed import require_solver

SECONDS_PER_LINEAR_PROGRAM = 60
"""When the request sets no time limit."""
SECONDS_BETWEEN_REPORTS = 1.0


def study_flexibility(
    request: FlexibilityStudyRequest, progress: OnProgress[FlexibilityStudyResult] | None = None
) -> FlexibilityStudyResult:
    """Say what each budget of handed-over calls is worth at each load, and how to spend it.

    While the study runs, its best answer so far holds the points that are done.
    """
    if request.method == "lp" and request.solver is not None:
        require_solver(request.solver.name)
    run = _Run(request, progress)
    reoptimise = run.solve_as_linear_program if request.method == "lp" else None
    for utilization in run.utilizations:
        load = LoadStudy(request, utilization, run.checkpoint, reoptimise)
        for budget in request.budgets:
            run.points.append(load.point(budget))
    stable = [point for point in run.points if point.stable]
    if stable and not any(point.optimal or point.threshold for point in stable):
        raise UnsolvableError(stable[0].detail)
    return run.result()


def warm_up() -> None:
    """Load the compiled loops, so that the first study does not wait for them."""
    for size in (2, 4):
        technicians = [
            StudyTechnician(id=str(index), calls_per_hour=0.3, mean_service_hours=1)
            for index in range(size)
        ]
        study_flexibility(
            FlexibilityStudyRequest(technicians=technicians, response_limit_hours=8, budgets=[1])
        )
    simulated_rules.warm_up()


class _Run:
    """A study under way: its points so far, its deadline and its reports."""

    def __init__(
        self, request: FlexibilityStudyRequest, progress: OnProgress[FlexibilityStudyResult] | None
    ) -> None:
        self._request, self._progress = request, progress
        self.utilizations: Sequence[float | None] = request.utilizations or (None,)
        self.points: list[FlexibilityPoint] = []
        self._reported_at, self._reported_points = time.monotonic(), 0
        seconds = math.inf if request.solver is None else request.solver.time_limit_seconds
        self._deadline = time.monotonic() + seconds

    def checkpoint(self) -> None:
        now, done = time.monotonic(), len(self.points)
        if now > self._deadline:
            raise UnsolvableError("The time ran out. Raise solver.time_limit_seconds.")
        if self._progress is not None and now > self._reported_at + SECONDS_BETWEEN_REPORTS:
            total = len(self.utilizations) * len(self._request.budgets)
            best = self.result() if done > self._reported_points else None
            self._progress(Progress(done / total, f"Solving point {done + 1} of {total}", best))
            self._reported_at, self._reported_points = now, done

    def solve_as_linear_program(self, solution: TruncatedOptimum, budget: float) -> Optimum:
        # Pyomo takes longer to import than most studies take to run.
        from solver_core.flexibility.linear_program import solve_linear_program

        options, deadline = self._request.solver, self._deadline
        if options is None:
            options, deadline = SolverOptions(), time.monotonic() + SECONDS_PER_LINEAR_PROGRAM
        return solve_linear_program(solution, budget, options.name, deadline)

    def result(self) -> FlexibilityStudyResult:
        gaps = Counter(point.detail for point in self.points if point.stable and point.detail)
        return FlexibilityStudyResult(
            technicians=self._request.technicians,
            minimize=self._request.minimize,
            points=self.points,
            warnings=[
                f"At {count} of {len(self.points)} points: {why}" for why, count in gaps.items()
            ],
        )

"""Solve a Pyomo model, and believe the solver only as far as can be checked."""

import math
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.common.errors import InfeasibleConstraintException

from solver_core.solver_options import SolverName
from solver_core.solvers.executables import run_cbc, run_glpk
from solver_core.solvers.highs import run_highs
from solver_core.solvers.installed import require_solver
from solver_core.solvers.matrix import Claim, Effort, Matrix, Status


@dataclass(frozen=True)
class Solved:
    """The end of a solve. With a `value`, the model's variables hold the solution."""

    status: Status
    value: float | None
    bound: float
    """No solution is lower: minus infinity if nothing is known, infinity if there is none."""
    timed_out: bool
    """Whether the clock ended the solve, so that another run may end elsewhere."""


def solve_program(
    model: Any,
    solver: SolverName,
    deadline: float,
    *,
    seed: int = 0,
    nodes: int | None = None,
    warm_start: bool = False,
    stop: threading.Event | None = None,
    highs_options: Mapping[str, Any] | None = None,
) -> Solved:
    """Minimise a linear model, and return within a moment of the deadline (`time.monotonic`).

    `auto` stands for HiGHS, which alone takes the variables' values as a `warm_start`. Threads may
    solve different models at the same time.
    """
    require_solver(solver)
    try:
        matrix = Matrix.of(model)
    except InfeasibleConstraintException:
        return Solved("infeasible", None, math.inf, timed_out=False)
    start = np.array([each.value or 0.0 for each in matrix.variables]) if warm_start else None
    effort = Effort(deadline, seed, nodes, start, stop or threading.Event())
    if not matrix.variables:
        claim = Claim("optimal", np.zeros(0), 0.0)
    elif time.monotonic() >= deadline:
        claim = Claim("unknown", timed_out=True)
    elif solver == "cbc":
        claim = run_cbc(matrix, effort)
    elif solver == "glpk":
        claim = run_glpk(matrix, effort)
    else:
        claim = run_highs(matrix, effort, highs_options or {})
    return _checked(matrix, claim)


def _checked(matrix: Matrix, claim: Claim) -> Solved:
    bound = claim.bound + matrix.constant
    if claim.values is None:
        return Solved(claim.status, None, bound, claim.timed_out)
    values = np.where(matrix.whole, np.round(claim.values), claim.values)
    if not matrix.admits(values):
        return Solved("unknown", None, -math.inf, claim.timed_out)
    for variable, number in zip(matrix.variables, values.tolist(), strict=True):
        variable.set_value(number, skip_validation=True)
    value = float(matrix.costs @ values) + matrix.constant
    return Solved(claim.status, value, min(bound, value), claim.timed_out)

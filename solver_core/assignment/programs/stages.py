"""How the stages of an objective vector become the objective and the limits of a Pyomo model."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from solver_core.arrays import Floats
from solver_core.assignment.incumbent import Incumbent
from solver_core.assignment.problem import slack
from solver_core.budget import Budget
from solver_core.solvers.program import Solved, solve_program

_WIDEST_RANGE = 1e7
"""Solvers cannot tell costs apart that are smaller than the largest by more than this."""


def weighted_sum(weights: Floats, variables: Sequence[Any]) -> Any:
    """Several times as quick as `sum`."""
    terms = zip(weights.tolist(), variables, strict=True)
    return LinearExpression([MonomialTermExpression(term) for term in terms if term[0]])


def solve_stage(
    incumbent: Incumbent,
    budget: Budget,
    model: Any,
    variables: Sequence[Any],
    contributions: Floats,
    earlier: Floats,
    **options: Any,
) -> Solved:
    """Minimise the stage that follows the `earlier` ones, which may not rise above those values.

    `contributions` says what each variable adds to each stage. The bound that is returned
    allows for the solver's tolerances.
    """
    for name in ("earlier_stages", "cost"):
        model.del_component(name)
    model.earlier_stages = pyo.ConstraintList()
    for stage, most in enumerate(earlier.tolist()):
        if contributions[:, stage].any():
            unit = _unit(contributions[:, stage])
            total = weighted_sum(contributions[:, stage] / unit, variables)
            model.earlier_stages.add(total <= (most + slack(most)) / unit + 1e-7)
    costs = contributions[:, len(earlier)]
    unit = _unit(costs)
    model.cost = pyo.Objective(expr=weighted_sum(costs / unit, variables))
    solver = incumbent.problem.request.solver
    solved = solve_program(
        model, solver.name, budget.deadline, seed=solver.seed, stop=budget.stop, **options
    )
    if solved.timed_out:
        budget.note_cut()
    if solved.value is None:
        return Solved(solved.status, None, solved.bound * unit, solved.timed_out)
    value = float(costs @ np.array([each.value or 0 for each in variables]))
    blurred = np.abs(costs[costs != 0]).min(initial=unit) < 1e-4 * unit
    bound = value if solved.status == "optimal" else solved.bound * unit
    return Solved(solved.status, value, bound - blurred * 1e-4 * unit, solved.timed_out)


def _unit(costs: Floats) -> float:
    """Solvers' tolerances are absolute, so the smallest cost is brought to at least 1."""
    sizes = np.abs(costs[costs != 0])
    if not len(sizes):
        return 1.0
    return float(max(min(sizes.min(), 1.0), sizes.max() / _WIDEST_RANGE))

"""The program of section 3 of the paper for the whole region: a source of proofs, and of plans."""

import math
from typing import Any

import numpy as np

from solver_core.arrays import Ints
from solver_core.assignment.incumbent import Incumbent
from solver_core.assignment.lagrangian import round_up
from solver_core.assignment.problem import MISSING, OBJECTIVE, Plan, Problem, slack
from solver_core.assignment.programs.formulation import Formulation
from solver_core.assignment.programs.stages import solve_stage
from solver_core.budget import Budget
from solver_core.queueing.protocol import Shares
from solver_core.solvers.program import Solved


def useful_technicians(incumbent: Incumbent) -> Ints:
    """Everyone who owns sites today or in the plan, and as many others as a better plan can use."""
    problem = incumbent.problem
    is_known = np.zeros(problem.technician_count + 1, dtype=bool)
    is_known[problem.homes] = True
    in_crew = np.isin(np.arange(problem.technician_count), incumbent.plan.owners)
    movable = ~problem.settled if problem.max_moves == 0 else np.ones(problem.site_count, bool)
    kept = []
    for group, members in enumerate(problem.groups.members):
        most = int(np.count_nonzero(problem.allowed[:, group] & movable))
        if problem.by_crew and incumbent.is_full and problem.crew_costs[group] > 0:
            affordable = incumbent.objectives[OBJECTIVE] / problem.crew_costs[group]
            most = min(most, int(affordable + 1e-6))
        others = members[~is_known[members]]
        others = others[np.argsort(~in_crew[others], kind="stable")]
        kept += [members[is_known[members]], others[: max(most, in_crew[others].sum())]]
    return np.sort(np.concatenate(kept))


def program_size(incumbent: Incumbent) -> int:
    """About how many variables the program has, besides those of fixed sites."""
    problem = incumbent.problem
    groups = problem.groups.of_technician[useful_technicians(incumbent)]
    options = problem.allowed @ np.bincount(groups, minlength=len(problem.groups))
    if problem.max_moves == 0:
        options[problem.settled] = ~problem.fixed[problem.settled]
    return int(options.sum()) * len(problem.contracts_by_strictness)


def full_program(incumbent: Incumbent, shares: Shares) -> Formulation:
    problem = incumbent.problem
    sites = np.arange(problem.site_count)
    return Formulation(problem, shares, incumbent.plan, sites, useful_technicians(incumbent))


def solve_from_start(
    incumbent: Incumbent, budget: Budget, program: Formulation, stage: int, **options: Any
) -> tuple[float, Solved]:
    """Solve a stage from the program's own plan. Gives that plan's value too."""
    known = program.start_from(program.plan)
    parts = program.model, program.variables, program.contributions, known[:stage]
    return known[stage], solve_stage(incumbent, budget, *parts, warm_start=True, **options)


def prove_stage(
    incumbent: Incumbent,
    budget: Budget,
    program: Formulation,
    stage: int,
    nodes: int | None = None,
    rounds: int = 1_000,
) -> tuple[list[Plan], float]:
    """Solve over limits that every feasible patch obeys, so that the solver's bound is a proof.

    A patch that the evaluator then refuses is cut off, and the program solved again. Gives the
    plan that was accepted, if any, and the bound. The incumbent gets both too.
    """
    accepted, bound = [], -math.inf
    for _ in range(rounds):
        known, solved = solve_from_start(incumbent, budget, program, stage, nodes=nodes)
        plan = None if solved.value is None else program.solution()
        refused = {} if plan is None else incumbent.checker.refused(plan)
        if plan is not None and not refused:
            incumbent.offer(plan)
            accepted.append(plan)
        # The start is itself a solution, so a solver that finds none, or only worse, has erred.
        if program.admits_every_plan and solved.bound <= known + 1e-6 * (1 + abs(known)):
            bound = max(bound, _rounded(incumbent.problem, stage, solved.bound))
        is_closed = known <= bound + slack(known)
        if not refused or is_closed or solved.status != "optimal" or budget.is_over():
            break
        for candidate in refused.values():
            program.refuse(candidate)
    incumbent.prove(stage, bound)
    return accepted, bound


def _rounded(problem: Problem, stage: int, bound: float) -> float:
    if stage == OBJECTIVE or not math.isfinite(bound):
        return round_up(problem, bound)
    step = 1 / (int(problem.clients.sum()) + 1) if stage == MISSING else 1
    return math.ceil(bound / step - 1e-4) * step

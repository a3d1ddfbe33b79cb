"""The strategies that solve the whole region as an integer program, and can prove a plan best."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from solver_core.assignment.local.rounds import LocalSearch
from solver_core.assignment.parameters import PARAMETERS
from solver_core.assignment.problem import OBJECTIVE, UNEVENNESS
from solver_core.assignment.programs.full_program import (
    full_program,
    program_size,
    prove_stage,
    solve_from_start,
)
from solver_core.assignment.programs.subsets import MOST_SITES
from solver_core.assignment.strategies.heuristics import anneal
from solver_core.assignment.strategies.state import SearchState, Strategy
from solver_core.budget import Budget


class Enumeration(Strategy):
    """Settles every stage at once for a few sites, from a list of all their patches."""

    def applies(self, state: SearchState, stage: int) -> bool:
        return state.problem.site_count <= MOST_SITES and state.problem.relaxation is not None

    def improve(self, state: SearchState, stage: int, budget: Budget) -> None:
        partition = state.partition(budget)
        relaxation = state.problem.relaxation
        mixes = state.problem.model.mixes_contracts
        for each in range(0 if state.is_auto else UNEVENNESS):
            if state.incumbent.is_closed(each) or not state.problem.is_additive(each):
                continue
            if relaxation is not None and relaxation.is_tight and not mixes:
                program = full_program(state.incumbent, relaxation)
                prove_stage(state.incumbent, budget, program, each)
            elif partition is not None:
                partition.solve(each, budget)
        # Even loads are beyond a linear program, so a named solver's plan is finished here too.
        if partition is not None:
            partition.solve_all_stages(budget)


class SetPartitioning(Strategy):
    """Chooses among all patches, if they are few enough to list."""

    is_heuristic = False

    def applies(self, state: SearchState, stage: int) -> bool:
        return state.problem.relaxation is not None and state.problem.is_additive(stage)

    def improve(self, state: SearchState, stage: int, budget: Budget) -> None:
        if (partition := state.partition(budget)) is not None:
            partition.solve(stage, budget)


@dataclass(frozen=True, kw_only=True)
class SmallProgram(Strategy):
    """Gives a solver a few nodes: on the quick measure's shares, then on the relaxation."""

    if_mostly_fixed: bool
    is_heuristic = False

    def applies(self, state: SearchState, stage: int) -> bool:
        # GLPK has no limit on nodes, so it would keep the other strategies waiting.
        return (
            (state.problem.fixed.mean() > 0.5) == self.if_mostly_fixed
            and state.problem.is_additive(stage)
            and state.problem.request.solver.name != "glpk"
            and program_size(state.incumbent) <= PARAMETERS.small_variables
        )

    def improve(self, state: SearchState, stage: int, budget: Budget) -> None:
        incumbent = state.incumbent
        nodes = PARAMETERS.small_nodes
        budget = budget.part(PARAMETERS.small_part)
        if state.may_gain(stage, budget) and state.quick.shares is not state.problem.relaxation:
            program = full_program(incumbent, state.quick.shares)
            _, solved = solve_from_start(incumbent, budget, program, stage, nodes=nodes)
            if solved.value is not None:
                state.local.adopt(program.solution(), stage, budget)
        if state.problem.relaxation is not None and state.may_gain(stage, budget, by_proof=True):
            program = full_program(incumbent, state.problem.relaxation)
            prove_stage(incumbent, budget, program, stage, nodes, PARAMETERS.small_cuts)


class FullProgram(Strategy):
    """Closes a gap that can be closed: the solver gets one core, and the annealing the other."""

    is_heuristic = False

    def applies(self, state: SearchState, stage: int) -> bool:
        return state.has_tight_relaxation and state.problem.is_additive(stage)

    def improve(self, state: SearchState, stage: int, budget: Budget) -> None:
        assert state.problem.relaxation is not None
        incumbent = state.incumbent
        if program_size(incumbent) > PARAMETERS.most_variables:
            if stage <= OBJECTIVE:
                anneal(state, stage, budget, 3 * PARAMETERS.long_work, math.inf)
            return
        before = incumbent.plan
        program = full_program(incumbent, state.problem.relaxation)
        beside = Budget(budget.seconds_left)

        def anneal_beside() -> None:
            local = LocalSearch(incumbent, state.quick.tables, streams=range(2, 3))
            while not beside.is_over():
                local.improve(stage, PARAMETERS.long_work, beside)

        with ThreadPoolExecutor(1) as pool:
            annealing = pool.submit(anneal_beside)
            try:
                plans, bound = prove_stage(incumbent, budget, program, stage)
            finally:
                beside.stop.set()
            annealing.result()
        incumbent.go_back_to(before)
        for plan in plans:
            incumbent.offer(plan)
        incumbent.prove(stage, bound)

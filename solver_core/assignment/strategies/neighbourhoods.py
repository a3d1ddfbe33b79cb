"""Large neighbourhoods: the sites of a few related technicians, planned anew as a small program."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from solver_core.arrays import Bools, Ints
from solver_core.assignment.parameters import PARAMETERS
from solver_core.assignment.problem import OBJECTIVE, Plan, is_better
from solver_core.assignment.programs.formulation import Formulation
from solver_core.assignment.programs.full_program import solve_from_start
from solver_core.assignment.strategies.state import SearchState, Strategy
from solver_core.budget import Budget
from solver_core.region.firm import NOBODY

_MOST_LEFT_OUT = 12
_QUICK = {"mip_allow_restart": False, "mip_detect_symmetry": False, "mip_pscost_minreliable": 0}


class Neighbourhoods(Strategy):
    """Solves two at a time, which have no technician or site in common."""

    def applies(self, state: SearchState, stage: int) -> bool:
        # A few technicians can seldom do without one of them, and shares ignore the order of trips.
        is_for_crew = state.problem.request.objective == "min_crew" and stage == OBJECTIVE
        is_linear = state.problem.is_additive(stage) and not state.problem.trips.depend_on_patch
        return state.is_auto and not is_for_crew and is_linear

    def improve(self, state: SearchState, stage: int, budget: Budget) -> None:
        incumbent = state.incumbent
        rng = np.random.default_rng(state.problem.request.solver.seed)
        fruitless = 0
        while fruitless < PARAMETERS.fruitless_neighbourhoods and state.may_gain(stage, budget):
            before = incumbent.objectives
            parts = list(_two_parts(state, rng))
            with ThreadPoolExecutor(2) as pool:
                solved = list(pool.map(lambda part: _solve(state, stage, budget, *part), parts))
            for (sites, _), better in zip(parts, solved, strict=True):
                if better is not None:
                    plan = Plan(incumbent.plan.owners.copy(), incumbent.plan.contracts.copy())
                    plan.owners[sites] = better.owners[sites]
                    plan.contracts[sites] = better.contracts[sites]
                    incumbent.offer(plan)
            fruitless = 0 if is_better(incumbent.objectives, before, stage) else fruitless + 1


def _two_parts(state: SearchState, rng: np.random.Generator) -> Iterator[tuple[Ints, Ints]]:
    """Each has its sites and its technicians."""
    owners = state.incumbent.plan.owners
    free = np.ones(state.problem.technician_count, dtype=bool)
    out = np.flatnonzero((owners == NOBODY) & state.problem.servable)
    for left_out in np.array_split(rng.permutation(out), 2):
        technicians = _related(state, rng, left_out[:_MOST_LEFT_OUT], free)
        free[technicians] = False
        sites = np.union1d(np.flatnonzero(np.isin(owners, technicians)), left_out[:_MOST_LEFT_OUT])
        if len(sites) and len(technicians):
            yield sites, technicians


def _related(state: SearchState, rng: np.random.Generator, left_out: Ints, free: Bools) -> Ints:
    """Technicians who are good choices for each other's sites, or own them today."""
    problem = state.problem
    owners = state.incumbent.plan.owners
    choices = state.quick.tables.choices
    levels = len(problem.contracts_by_strictness)
    chosen: list[int] = []
    sites = left_out if len(left_out) else rng.integers(problem.site_count, size=1)
    for _ in range(60):
        site = rng.choice(sites)
        group = choices[site, int(rng.random() ** 2 * choices.shape[1])]
        wishes = [owners[site], problem.homes[site], rng.choice(problem.groups.members[group])]
        if len(problem.groups) == 1:
            wishes.insert(2, owners[rng.integers(problem.site_count)])
        new = next((j for j in wishes if j != NOBODY and free[j] and j not in chosen), None)
        if new is not None:
            chosen.append(new)
            sites = np.union1d(sites, np.flatnonzero(owners == new))
        variables = len(sites) * len(chosen) * levels
        if variables > PARAMETERS.neighbourhood_variables and len(chosen) > 2:
            break
    return np.array(sorted(chosen), dtype=np.int64)


def _solve(state: SearchState, stage: int, budget: Budget, sites: Ints, crew: Ints) -> Plan | None:
    """A plan for these sites that is better by the shares."""
    program = Formulation(state.problem, state.quick.shares, state.incumbent.plan, sites, crew)
    options = {"nodes": PARAMETERS.neighbourhood_nodes, "highs_options": _QUICK}
    known, solved = solve_from_start(state.incumbent, budget, program, stage, **options)
    gain = 0 if solved.value is None else known - solved.value
    least = 1e-9 * abs(known) if stage == OBJECTIVE else 1e-6
    return program.solution() if gain > least else None

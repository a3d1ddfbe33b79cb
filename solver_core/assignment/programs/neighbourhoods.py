"""Large neighbourhoods: the sites of a few related technicians, planned anew as a small program."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from solver_core.arrays import Ints
from solver_core.assignment.incumbent import Incumbent
from solver_core.assignment.problem import OBJECTIVE, Plan
from solver_core.assignment.programs.formulation import Formulation
from solver_core.assignment.programs.stages import solve_stage
from solver_core.budget import Budget
from solver_core.queueing.protocol import Shares
from solver_core.region.firm import NOBODY

_VARIABLES = 400
_MOST_LEFT_OUT = 12
_NODES = 30
_QUICK = {"mip_allow_restart": False, "mip_detect_symmetry": False, "mip_pscost_minreliable": 0}


class Neighbourhoods:
    """Solves two at a time, which have no technician or site in common."""

    def __init__(self, incumbent: Incumbent, budget: Budget, shares: Shares, choices: Ints) -> None:
        self._incumbent, self._budget, self._shares, self._choices = (
            incumbent,
            budget,
            shares,
            choices,
        )
        self._rng = np.random.default_rng(incumbent.problem.request.solver.seed)

    def propose(self, stage: int) -> list[tuple[Ints, Plan]]:
        """Plans that are better by the shares, each with the sites that it has planned anew."""
        incumbent = self._incumbent
        free = np.ones(incumbent.problem.technician_count, dtype=bool)
        out = np.flatnonzero((incumbent.plan.owners == NOBODY) & incumbent.problem.servable)
        parts = []
        for left_out in np.array_split(self._rng.permutation(out), 2):
            technicians = self._related(left_out[:_MOST_LEFT_OUT], free)
            free[technicians] = False
            owned = np.flatnonzero(np.isin(incumbent.plan.owners, technicians))
            sites = np.union1d(owned, left_out[:_MOST_LEFT_OUT])
            if len(sites) and len(technicians):
                parts.append((sites, technicians))
        with ThreadPoolExecutor(2) as pool:
            solving = [
                (sites, pool.submit(self._solve, sites, crew, stage)) for sites, crew in parts
            ]
        return [(sites, plan) for sites, each in solving if (plan := each.result()) is not None]

    def _related(self, left_out: Ints, free: np.ndarray) -> Ints:
        """Technicians who are good choices for each other's sites, or own them today."""
        problem, owners, rng = self._incumbent.problem, self._incumbent.plan.owners, self._rng
        levels = len(problem.contracts_by_strictness)
        chosen: list[int] = []
        sites = left_out if len(left_out) else rng.integers(problem.site_count, size=1)
        for _ in range(60):
            site = rng.choice(sites)
            group = self._choices[site, int(rng.random() ** 2 * self._choices.shape[1])]
            wishes = [owners[site], problem.homes[site], rng.choice(problem.groups.members[group])]
            if len(problem.groups) == 1:
                wishes.insert(2, owners[rng.integers(problem.site_count)])
            new = next((j for j in wishes if j != NOBODY and free[j] and j not in chosen), None)
            if new is not None:
                chosen.append(new)
                sites = np.union1d(sites, np.flatnonzero(owners == new))
            if len(sites) * len(chosen) * levels > _VARIABLES and len(chosen) > 2:
                break
        return np.array(sorted(chosen), dtype=np.int64)

    def _solve(self, sites: Ints, technicians: Ints, stage: int) -> Plan | None:
        incumbent = self._incumbent
        program = Formulation(incumbent.problem, self._shares, incumbent.plan, sites, technicians)
        known = program.start_from(incumbent.plan)
        solved = solve_stage(
            *(
                incumbent,
                self._budget,
                program.model,
                program.variables,
                program.contributions,
                known[:stage],
            ),
            nodes=_NODES,
            warm_start=True,
            highs_options=_QUICK,
        )
        gain = 0 if solved.value is None else known[stage] - solved.value
        least = 1e-9 * abs(known[stage]) if stage == OBJECTIVE else 1e-6
        return program.solution() if gain > least else None

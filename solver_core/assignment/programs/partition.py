"""The best plan as a choice among all patches, which proves it under any rules and travel.

The list of patches is optimistic, so the best choice from it is a bound. The evaluator checks the
patches that were chosen, those that fail are struck off, and the choice is made again until all
of them pass.
"""

import math
from bisect import bisect_left
from functools import cache
from typing import NamedTuple

import numpy as np
import pyomo.core as pyo

from solver_core.arrays import Bools, Floats, Ints
from solver_core.assignment.checking import Candidate
from solver_core.assignment.incumbent import Incumbent
from solver_core.assignment.problem import (
    CHANGES,
    DECLINED,
    MISSING,
    OBJECTIVE,
    STAGES,
    UNEVENNESS,
    Plan,
    Problem,
    slack,
)
from solver_core.assignment.programs.stages import solve_stage, weighted_sum
from solver_core.assignment.programs.subsets import MOST_SITES, best_partition
from solver_core.budget import Budget
from solver_core.queueing.protocol import PatchList, Relaxation
from solver_core.region.firm import NOBODY

_MOST_SITES_TO_LIST = 62
_MOST_PATCHES = 12_000


class Columns(NamedTuple):
    """The patches on offer to each seat. A seat is technicians whom no stage tells apart."""

    patches: Ints
    seats: Ints
    contributions: Floats
    moves: Ints


class Partition:
    """Holds each patch with its sites as the bits of a number."""

    def __init__(self, incumbent: Incumbent, listed: list[PatchList]) -> None:
        self._incumbent, self._problem = incumbent, incumbent.problem
        problem = self._problem
        self._contracts = np.full(
            (sum(len(each.sites) for each in listed), problem.site_count), NOBODY, np.int16
        )
        start = 0
        for each in listed:
            rows = np.arange(start, start := start + len(each.sites))
            self._contracts[rows[:, None], each.sites] = each.contracts
        self._holds: Bools = self._contracts != NOBODY
        self._masks: Ints = self._holds @ (1 << np.arange(problem.site_count))
        self._groups = np.concatenate([np.full(len(each.sites), each.group) for each in listed])
        self._margins = np.concatenate([each.margins for each in listed])
        self._costs = np.concatenate([_costs(problem, *each[:3]) for each in listed])
        self._loads = np.concatenate([_utilizations(problem, each) for each in listed])
        self._alive, self._checked = np.ones(start, dtype=bool), np.zeros(start, dtype=bool)
        self._seats = _seats(problem)
        self._out = np.zeros((problem.site_count, len(STAGES)))
        self._out[:, MISSING], self._out[:, DECLINED] = problem.missing_costs, problem.optional
        self._out[:, CHANGES] = problem.optional & problem.settled

    @classmethod
    def listed(
        cls, incumbent: Incumbent, budget: Budget, relaxation: Relaxation
    ) -> "Partition | None":
        """None if there are too many patches, or none, or no time to list them."""
        problem, listed, count = incumbent.problem, [], 0
        if problem.site_count > _MOST_SITES_TO_LIST:
            return None
        most = math.inf if problem.site_count <= MOST_SITES else _MOST_PATCHES
        for group in range(len(problem.groups)):
            for patches in relaxation.patches(group):
                listed.append(patches)
                count += len(patches.sites)
                if count > most or budget.is_over():
                    return None
        return cls(incumbent, listed) if listed else None

    def solve_all_stages(self, budget: Budget) -> bool:
        """By recursion over subsets of the sites. Whether there was time."""
        batch = 8
        while not budget.is_over():
            columns, chosen = self._best_under(math.inf)
            if self._problem.by_balance:
                columns, chosen = self._most_even(columns, chosen)
            if self._passes(columns, chosen, batch := 2 * batch):
                self._incumbent.offer(self._plan(columns, chosen))
                for stage in STAGES:
                    self._incumbent.prove(stage, float(self._incumbent.objectives[stage]))
                return True
        return False

    def _best_under(self, most_load: float) -> tuple[Columns, Ints]:
        """The patches up to this utilization, and the best choice among them."""
        counts = np.array([len(seat) for seat in self._seats])
        most_moves = self._problem.max_moves if self._problem.moves_are_limited else None
        columns = self._columns(most_load)
        masks = self._masks[columns.patches]
        return columns, best_partition(masks, *columns[1:], counts, self._out, most_moves)

    def _most_even(self, columns: Columns, chosen: Ints) -> tuple[Columns, Ints]:
        """The best choice under the lowest cap that costs no site and no technician."""

        def standing(columns: Columns, chosen: Ints) -> tuple[float, int]:
            is_out = ~self._holds[columns.patches[chosen]].any(axis=0)
            return round(float(self._out[is_out, MISSING].sum()), 9), len(chosen)

        wanted = standing(columns, chosen)
        highest = self._loads[columns.patches[chosen]].max(initial=0)
        caps = np.unique(self._loads[self._alive & (self._loads <= highest)])
        if not len(chosen):
            return columns, chosen
        best_under = cache(lambda cap: self._best_under(cap + slack(cap)))
        lowest = bisect_left(caps, True, key=lambda cap: standing(*best_under(cap)) == wanted)
        return best_under(caps[lowest])

    def solve(self, stage: int, budget: Budget, nodes: int | None = None) -> None:
        """One stage, as a set-partitioning program."""
        incumbent, batch = self._incumbent, 8
        while not incumbent.is_closed(stage) and not budget.is_over():
            columns = self._columns()
            model = self._program(columns)
            variables = [*model.uses.values(), *model.out.values()]
            contributions, known = (
                np.concatenate([columns.contributions, self._out]),
                incumbent.objectives,
            )
            solved = solve_stage(
                incumbent, budget, model, variables, contributions, known[:stage], nodes=nodes
            )
            chosen = np.flatnonzero([each.value == 1 for each in model.uses.values()])
            passed = solved.value is None or self._passes(columns, chosen, batch := 2 * batch)
            if passed and solved.value is not None:
                incumbent.offer(self._plan(columns, chosen))
            if solved.bound <= known[stage] + 1e-6 * (1 + abs(known[stage])):
                incumbent.prove(stage, solved.bound)
            if passed or solved.status != "optimal":
                return

    def _columns(self, most_load: float = math.inf) -> Columns:
        problem = self._problem
        alive = np.flatnonzero(self._alive & (self._loads <= most_load))
        starts = np.searchsorted(self._groups[alive], np.arange(len(problem.groups) + 1))
        groups = problem.groups.of_technician[[seat[0] for seat in self._seats]]
        offered = [alive[starts[group] : starts[group + 1]] for group in groups]
        patches = np.concatenate(offered)
        seats = np.repeat(np.arange(len(offered)), [len(each) for each in offered])
        first = np.array([seat[0] for seat in self._seats])
        moves = (
            self._holds[patches] & problem.settled & (problem.homes != first[seats, None])
        ).sum(1)
        contributions = np.zeros((len(patches), len(STAGES)))
        contributions[:, OBJECTIVE], contributions[:, CHANGES] = self._costs[patches], moves
        contributions[:, UNEVENNESS] = self._loads[patches] ** 2
        # The other patches of a plan take fewer seats than there are sites, so one of a patch's
        # best few seats is always free.
        order = np.lexsort((*contributions.T[::-1], self._masks[patches]))
        is_home = np.isin(first, problem.homes)[seats[order]]
        ahead: Ints = np.cumsum(~is_home) - ~is_home
        masks = self._masks[patches[order]]
        ahead -= ahead[np.searchsorted(masks, masks)]
        others = problem.site_count - self._holds[patches[order]].sum(axis=1)
        contracts = 1 if problem.model.mixes_contracts else len(problem.contracts_by_strictness)
        kept = order[is_home | (ahead < (others + 1) * contracts)]
        kept = np.sort(kept[moves[kept] <= problem.max_moves])
        return Columns(patches[kept], seats[kept], contributions[kept], moves[kept])

    def _program(self, columns: Columns) -> pyo.ConcreteModel:
        problem, model = self._problem, pyo.ConcreteModel()
        model.uses = pyo.Var(range(len(columns.patches)), domain=pyo.Binary)
        model.out = pyo.Var(range(problem.site_count), domain=pyo.Binary)
        uses = list(model.uses.values())
        model.rows = pyo.ConstraintList()
        for site, holders in enumerate(self._holds[columns.patches].T):
            model.rows.add(weighted_sum(holders.astype(float), uses) + model.out[site] == 1)
        for seat in np.unique(columns.seats).tolist():
            taken = [uses[column] for column in np.flatnonzero(columns.seats == seat)]
            model.rows.add(weighted_sum(np.ones(len(taken)), taken) <= len(self._seats[seat]))
        if problem.moves_are_limited and columns.moves.any():
            model.rows.add(weighted_sum(columns.moves.astype(float), uses) <= problem.max_moves)
        return model

    def _passes(self, columns: Columns, chosen: Ints, batch: int) -> bool:
        """Whether the chosen patches are as listed. If not, check more of the doubtful ones."""
        if self._check(columns.patches[chosen]):
            return True
        doubtful = np.unique(columns.patches[~self._checked[columns.patches]])
        self._check(doubtful[np.argsort(self._margins[doubtful], kind="stable")[: min(batch, 512)]])
        return False

    def _check(self, patches: Ints) -> bool:
        patches = patches[~self._checked[patches]]
        candidates = [self._candidate(patch) for patch in patches]
        versions, before = self._incumbent.checker.best_versions(candidates), self._costs[patches]
        self._checked[patches] = True
        for patch, version in zip(patches, versions, strict=True):
            if version is None:
                self._strike_off(patch)
            else:
                self._contracts[patch, list(version.sites)] = version.contracts
                sites, contracts = np.array([version.sites]), np.array([version.contracts])
                self._costs[patch] = _costs(self._problem, version.group, sites, contracts)[0]
        return bool(self._alive[patches].all() and (self._costs[patches] == before).all())

    def _strike_off(self, patch: int) -> None:
        self._alive[patch] = False
        relaxation = self._problem.relaxation
        if relaxation is not None and relaxation.is_monotone and relaxation.is_separable:
            first, last = np.searchsorted(self._groups, self._groups[patch] + np.arange(2))
            mask = self._masks[patch]
            self._alive[first:last] &= self._masks[first:last] & mask != mask

    def _candidate(self, patch: int) -> Candidate:
        sites = np.flatnonzero(self._holds[patch])
        contracts = self._contracts[patch, sites]
        return Candidate(int(self._groups[patch]), tuple(sites.tolist()), tuple(contracts.tolist()))

    def _plan(self, columns: Columns, chosen: Ints) -> Plan:
        plan, free = self._problem.empty_plan(), [iter(seat) for seat in self._seats]
        for column in sorted(chosen, key=lambda each: self._holds[columns.patches[each]].argmax()):
            holds = self._holds[columns.patches[column]]
            plan.owners[holds] = next(free[columns.seats[column]])
            plan.contracts[holds] = self._contracts[columns.patches[column], holds]
        return plan


def _seats(problem: Problem) -> list[list[int]]:
    """Whoever owns sites today has a seat of their own; the rest of a group share one."""
    homes, seats = set(problem.homes.tolist()), []
    for members in problem.groups.members:
        seats += [[each] for each in members.tolist() if each in homes]
        seats += [[each for each in members.tolist() if each not in homes]]
    return [seat for seat in seats if seat]


def _costs(problem: Problem, group: int, sites: Ints, contracts: Ints) -> Floats:
    costs = problem.pair_costs[sites, group] + problem.offer_costs[sites, contracts]
    return np.asarray(costs.sum(axis=1) + problem.crew_costs[group])


def _utilizations(problem: Problem, patches: PatchList) -> Floats:
    if problem.trips.depend_on_patch:
        return np.array([problem.utilization(sites, patches.group) for sites in patches.sites])
    return np.asarray(problem.loads[patches.sites, patches.group].sum(axis=1))

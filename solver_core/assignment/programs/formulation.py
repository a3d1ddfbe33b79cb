"""The four integer programs of section 3 of the paper, as one Pyomo model.

With a_ijk = 1 if technician j serves site i at level k, and z_jk = 1 if j works at level k:

    Σ_jk a_ijk + out_i = 1         each site has one technician, or is left out
    Σ_i α_ijk a_ijk ≤ z_jk         (11) and (14), one row for each target and limit on the mean
    Σ_k z_jk ≤ 1                   a technician works at one level

The objectives are Σ c_ij a_ijk (minimum cost), Σ z_jk (minimum crew, (17)), Σ c_j z_jk (minimum
crew cost) and −Σ r_ik a_ijk (maximum revenue). A level is a contract. Under `exact` it is the
strictest contract of the patch, and sites with milder ones may join.
"""

from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.core as pyo

from solver_core.arrays import Floats, Ints
from solver_core.assignment.checking import Candidate
from solver_core.assignment.problem import (
    CHANGES,
    DECLINED,
    MISSING,
    OBJECTIVE,
    STAGES,
    Plan,
    Problem,
)
from solver_core.assignment.programs.stages import weighted_sum
from solver_core.queueing.protocol import Shares
from solver_core.queueing.verdict import CAPACITY
from solver_core.region.firm import NOBODY

_MOST_SINGLE_LINKS = 2_000


class Formulation:
    """Plans some sites anew, among technicians who own no others. The rest of `plan` stays."""

    def __init__(
        self, problem: Problem, shares: Shares, plan: Plan, sites: Ints, technicians: Ints
    ) -> None:
        self._problem, self._shares, self.plan = problem, shares, plan
        self._sites, self._technicians = sites, technicians
        elsewhere = np.delete(problem.moved(plan.owners), sites)
        self._moves_left = problem.max_moves - int(elsewhere.sum())
        options = [self._options(level) for level in problem.contracts_by_strictness]
        self._site, self._owner, self._level, self._contract = np.concatenate(options, axis=1)
        self._group = problem.groups.of_technician[self._owner]
        self._moves = problem.settled[self._site] & (problem.homes[self._site] != self._owner)
        self._posts: dict[tuple[int, int], list[int]] = defaultdict(list)
        for option, post in enumerate(zip(self._owner.tolist(), self._level.tolist(), strict=True)):
            self._posts[post].append(option)

        self.model = model = pyo.ConcreteModel()
        model.serves = pyo.Var(range(len(self._site)), domain=pyo.Binary)
        model.works = pyo.Var(list(self._posts), domain=pyo.Binary)
        model.out = pyo.Var(sites.tolist(), domain=pyo.Binary)
        self._serves = list(model.serves.values())
        self.variables = [*self._serves, *model.works.values(), *model.out.values()]
        self.contributions = self._contributions()
        """What each of `variables` adds to each stage."""
        self.admits_every_plan = True
        """Whether each feasible plan, or one that pays more, is still a solution."""
        model.refused = pyo.ConstraintList()
        self._add_site_rows()
        self._add_capacity_rows()
        self._add_crew_rows()

    def start_from(self, plan: Plan) -> Floats:
        """Set the variables to a plan, and give what its part within this program contributions."""
        rank = np.zeros(len(self._problem.strictness), dtype=np.int64)
        order = self._problem.contracts_by_strictness
        rank[order] = np.arange(len(order))
        sites = self._sites[plan.owners[self._sites] != NOBODY]
        levels = np.full(self._problem.technician_count, -1)
        np.maximum.at(levels, plan.owners[sites], rank[plan.contracts[sites]])
        serves = (plan.owners[self._site] == self._owner) & (
            rank[self._level] == levels[self._owner]
        )
        works = [levels[owner] == rank[level] for owner, level in self._posts]
        values = np.concatenate([serves, works, plan.owners[self._sites] == NOBODY])
        for variable, value in zip(self.variables, values.tolist(), strict=True):
            variable.set_value(float(value), skip_validation=True)
        without = Plan(plan.owners.copy(), plan.contracts)
        without.owners[self._sites] = NOBODY
        left_out = self.contributions[-len(self._sites) :].sum(axis=0)
        return np.asarray(
            self._problem.objectives(plan) - self._problem.objectives(without) + left_out
        )

    def solution(self) -> Plan:
        """The plan that the variables hold."""
        chosen = np.array([each.value == 1 for each in self._serves], dtype=bool)
        owners, contracts = self.plan.owners.copy(), self.plan.contracts.copy()
        owners[self._sites] = NOBODY
        owners[self._site[chosen]] = self._owner[chosen]
        contracts[self._site[chosen]] = self._contract[chosen]
        return Plan(owners, contracts)

    def refuse(self, candidate: Candidate) -> None:
        """Forbid a patch to its whole group, with every larger one where those must fail too."""
        wished = np.full(self._problem.site_count, NOBODY)
        wished[list(candidate.sites)] = candidate.contracts
        # A site gets its best offer up to the patch's level, so the cut also takes with it the
        # patches in which one site settles for less while another keeps the level.
        has_choice = self._problem.offered[list(candidate.sites)].sum(axis=1) > 1
        if self._problem.model.mixes_contracts and len(has_choice) > 1 and has_choice.any():
            self.admits_every_plan = False
        inside = wished[self._site] == self._contract
        relaxation = self._problem.relaxation
        is_monotone = relaxation is not None and relaxation.is_monotone
        weights = np.where(inside, 1.0, 0.0 if is_monotone else -1.0)
        for owner in np.unique(self._owner[inside & (self._group == candidate.group)]).tolist():
            own = np.flatnonzero(self._owner == owner)
            self.model.refused.add(self._sum(weights[own], own) <= len(candidate.sites) - 1)

    def _sum(self, weights: Floats, options: Ints) -> Any:
        return weighted_sum(weights, [self._serves[option] for option in options.tolist()])

    def _options(self, level: int) -> Ints:
        """A column for each a_ijk of this level: site, technician, level and contract."""
        problem, sites, order = self._problem, self._sites, self._problem.contracts_by_strictness
        open_to = np.array(
            order[: order.index(level) + 1] if problem.model.mixes_contracts else [level]
        )
        costs = problem.offer_costs[np.ix_(sites, open_to)]
        at = np.ix_(sites, problem.groups.of_technician[self._technicians])
        usable = problem.allowed[at] & np.isfinite(costs).any(axis=1)[:, None]
        for row in self._shares.rows(level):
            usable &= row[at] <= CAPACITY
        if self._moves_left <= 0:
            homes = problem.homes[sites, None]
            usable &= (homes == NOBODY) | (homes == self._technicians)
        rows, columns = np.nonzero(usable)
        contracts = open_to[costs.argmin(axis=1)][rows]
        return np.array(
            [sites[rows], self._technicians[columns], np.full(len(rows), level), contracts]
        )

    def _contributions(self) -> Floats:
        problem, sites = self._problem, self._sites
        serves = np.zeros((len(self._site), len(STAGES)))
        serves[:, OBJECTIVE] = problem.pair_costs[self._site, self._group]
        serves[:, OBJECTIVE] += problem.offer_costs[self._site, self._contract]
        serves[:, CHANGES] = self._moves
        works = np.zeros((len(self._posts), len(STAGES)))
        groups = problem.groups.of_technician[[owner for owner, _ in self._posts]]
        works[:, OBJECTIVE] = problem.crew_costs[groups]
        out = np.zeros((len(sites), len(STAGES)))
        out[:, MISSING], out[:, DECLINED] = problem.missing_costs[sites], problem.optional[sites]
        out[:, CHANGES] = (problem.optional & problem.settled)[sites]
        return np.concatenate([serves, works, out])

    def _add_site_rows(self) -> None:
        model, order = self.model, np.argsort(self._site, kind="stable")
        model.one_technician = pyo.ConstraintList()
        starts, ends = np.searchsorted(self._site[order], [self._sites, self._sites + 1])
        for site, start, end in zip(self._sites.tolist(), starts, ends, strict=True):
            served = self._sum(np.ones(end - start), order[start:end])
            model.one_technician.add(served + model.out[site] == 1)
        if self._moves.any() and self._problem.moves_are_limited:
            moves = weighted_sum(self._moves.astype(float), self._serves)
            model.few_moves = pyo.Constraint(expr=moves <= self._moves_left)

    def _add_capacity_rows(self) -> None:
        problem, model = self._problem, self.model
        model.capacity = pyo.ConstraintList()
        is_chosen = problem.by_crew or len(problem.contracts_by_strictness) > 1
        for (owner, level), listed in self._posts.items():
            options, works = np.array(listed), model.works[owner, level]
            sites, group = self._site[options], problem.groups.of_technician[owner]
            rows = list(self._shares.rows(level)[:, sites, group])
            loads = problem.loads[sites, group] / problem.groups.max_utilization[group]
            if not any((row >= loads).all() for row in rows):
                rows.append(loads)
            most_sites = min(len(sites), problem.groups.max_sites[group])
            if most_sites < len(sites) or is_chosen:
                rows.append(np.full(len(sites), 1 / most_sites))
            for row in rows:
                model.capacity.add(self._sum(row, options) - CAPACITY * works <= 0)
            if not is_chosen:
                works.setlb(1)
            elif len(self._site) <= _MOST_SINGLE_LINKS:
                for option in listed:
                    model.capacity.add(self._serves[option] <= works)

    def _add_crew_rows(self) -> None:
        problem, model = self._problem, self.model
        levels = defaultdict(list)
        for owner, level in self._posts:
            levels[owner].append(model.works[owner, level])
        model.one_level = pyo.ConstraintList()
        for each in levels.values():
            if len(each) > 1:
                model.one_level.add(sum(each) <= 1)
        # Interchangeable technicians are called in one after another, those of `plan` first.
        model.in_turn = pyo.ConstraintList()
        homes, crew = set(problem.homes.tolist()), set(self.plan.owners.tolist())
        last: dict[int, int] = {}
        for owner in sorted(levels.keys() - homes, key=lambda owner: (owner not in crew, owner)):
            group = int(problem.groups.of_technician[owner])
            if problem.by_crew and group in last:
                model.in_turn.add(sum(levels[owner]) <= sum(levels[last[group]]))
            last[group] = owner

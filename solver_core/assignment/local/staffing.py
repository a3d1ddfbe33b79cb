"""How many technicians each group should supply, from a transportation program over shares.

Moving single sites cannot shift a technician from one base to another. The linear program sees the
whole region at once, and its numbers of technicians are rounded a few at a time.
"""

from typing import Any

import numpy as np
from scipy import sparse

from solver_core.arrays import Floats, Ints
from solver_core.assignment.lagrangian import capacity_prices
from solver_core.assignment.local.pressure import calibrate, make_workspace
from solver_core.assignment.local.rings import in_rings
from solver_core.assignment.local.tables import BY_SHARES, Tables
from solver_core.assignment.problem import Plan, Problem
from solver_core.budget import Budget
from solver_core.queueing.protocol import Shares
from solver_core.solvers.highs import run_highs
from solver_core.solvers.matrix import Effort, Matrix

_CHOICES = 5
_OVERFLOW_PRICE = 10.0
"""Where people are short, a technician's time can be worth several others' far away."""
_ROUNDED_AT_A_TIME = 0.4


def suits_staffing(problem: Problem) -> bool:
    """Whether a crew is sought among bases, with no rule that the program would overlook."""
    by_base = problem.by_crew and problem.trips.from_base and len(problem.groups) > 1
    return by_base and problem.contracts_may_mix and not problem.moves_are_limited


def pair_shares(problem: Problem, tables: Tables, sites: Ints, groups: Ints) -> Floats:
    """Of these pairs: the largest part that each takes of any limit of a technician."""
    if tables.rules[0]["model"] == BY_SHARES:
        loads = problem.loads[sites, groups] / problem.groups.max_utilization[groups]
        shares = np.maximum(tables.pairs["weight"][sites, groups], loads)
    else:
        contracts, shares = problem.empty_plan().contracts[sites], np.empty(len(sites))
        for contract in np.unique(contracts).tolist():
            own = contracts == contract
            shares[own] = calibrate(tables, make_workspace(1), sites[own], groups[own], contract)
    return np.asarray(np.clip(shares, 1 / problem.groups.max_sites[groups], 4))


def _best_buys(problem: Problem, shares: Shares) -> Ints:
    """Each site's groups by the price of their time. Where people are short, those lie far off."""
    own = np.empty(problem.allowed.shape)
    for contract in np.unique(problem.mildest_contracts).tolist():
        holders = problem.mildest_contracts == contract
        own[holders] = shares.rows(contract)[:, holders].max(axis=0)
    charged = np.where(problem.allowed, own * (capacity_prices(problem, own) + 1e-9), np.inf)
    return np.argsort(charged, axis=1, kind="stable")[:, :_CHOICES]


class Staffing:
    """The variables are the parts of each site at its best few groups, the crews, and overflows."""

    def __init__(self, problem: Problem, tables: Tables, shares: Shares, budget: Budget) -> None:
        self._problem = problem
        self._tables = tables
        self._budget = budget
        needed, count = np.flatnonzero(problem.needed), len(problem.groups)
        choices = np.hstack([tables.choices[:, :_CHOICES], _best_buys(problem, shares)])
        codes = np.unique(needed[:, None] * count + choices[needed])
        sites, groups = np.divmod(codes[problem.allowed.flat[codes]], count)
        self._sites, self._groups = sites, groups
        self._shares = pair_shares(problem, tables, sites, groups)
        least = self._solve(1.0, np.inf, np.zeros(count), problem.groups.counts.astype(float))
        self.least_cost = np.inf if least is None else float(problem.crew_costs @ least[1])
        """Of a crew in fractions."""

    def plan(self, cost_cap: float) -> Plan | None:
        """With a crew that costs at most this, and patches that may be overloaded."""
        upper = self._problem.groups.counts.astype(float)
        lower = np.zeros_like(upper)
        fullness = min(self.least_cost / cost_cap + 0.004, 1.0)
        while (solved := self._solve(fullness, cost_cap, lower, upper)) is not None:
            parts, crews = solved
            distances = np.abs(crews - np.round(crews))
            fractional = np.flatnonzero(distances > 1e-6)
            if not len(fractional):
                return self._patches(parts, np.round(crews).astype(np.int64))
            nearest = fractional[np.argsort(distances[fractional], kind="stable")]
            for group in nearest[: 1 + int(_ROUNDED_AT_A_TIME * len(nearest))].tolist():
                lower[group] = np.round(crews[group])
                if self._problem.crew_costs @ lower > cost_cap:
                    lower[group] = np.floor(crews[group])
                upper[group] = lower[group]
        return None

    def _solve(
        self, fullness: float, cost_cap: float, lower: Floats, upper: Floats
    ) -> tuple[Floats, Floats] | None:
        """The parts and the crews that take the least paid time."""
        pairs, count = np.arange(len(self._sites)), len(lower)
        costs = self._problem.crew_costs
        prices = 1e-3 + costs / costs.max()
        site_rows = np.unique(self._sites, return_inverse=True)[1]
        work = sparse.csc_array((self._shares, (self._groups, pairs)), shape=(count, len(pairs)))
        eye, ones = sparse.eye_array(count), np.ones(site_rows.max() + 1)
        blocks: list[list[Any]] = [
            [sparse.csc_array((np.ones(len(pairs)), (site_rows, pairs))), None, None],
            [work, -fullness * eye, -eye],
            [None, sparse.csc_array(costs[None] / costs.max()), None],
        ]
        objective = [self._shares * prices[self._groups], 1e-3 * prices, [_OVERFLOW_PRICE] * count]
        matrix = Matrix(
            variables=[],
            costs=np.concatenate(objective),
            constant=0.0,
            rows=sparse.block_array(blocks, format="csc"),
            row_lower=np.append(ones, np.full(count + 1, -np.inf)),
            row_upper=np.concatenate([ones, np.zeros(count), [cost_cap / costs.max()]]),
            lower=np.concatenate([np.zeros(len(pairs)), lower, np.zeros(count)]),
            upper=np.concatenate([np.ones(len(pairs)), upper, np.full(count, np.inf)]),
            whole=np.zeros(len(pairs) + 2 * count, dtype=bool),
        )
        answer = run_highs(matrix, Effort(self._budget.deadline, stop=self._budget.stop), {})
        if answer.timed_out:
            self._budget.note_cut()
        if answer.status != "optimal" or answer.values is None:
            return None
        return answer.values[: len(pairs)], answer.values[len(pairs) : len(pairs) + count]

    def _patches(self, parts: Floats, crews: Ints) -> Plan:
        """Each site goes where most of it went. A group's members take its sites in turn."""
        plan, groups = self._problem.empty_plan(), self._problem.groups
        order = np.lexsort((-parts, self._sites))
        chosen = order[np.unique(self._sites[order], return_index=True)[1]]
        chosen = chosen[np.argsort(-self._shares[chosen], kind="stable")]
        for group in np.flatnonzero(crews).tolist():
            sites = self._sites[chosen[self._groups[chosen] == group]]
            sites = sites[: crews[group] * groups.max_sites[group]]
            plan.owners[sites] = groups.members[group][np.arange(len(sites)) % crews[group]]
        return in_rings(self._problem, plan, self._tables.pairs["weight"])

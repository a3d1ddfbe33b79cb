"""An assignment request as arrays, and the order in which plans are ranked."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solver_core.arrays import Bools, Floats, Ints
from solver_core.assignment.models import AssignmentRequest
from solver_core.evaluation import queue_model
from solver_core.queueing.protocol import QueueModel, Relaxation
from solver_core.region.firm import NOBODY, Firm, patches_of
from solver_core.region.jobs import JobTable
from solver_core.region.models import Assignment
from solver_core.region.options import Options

MISSING, OBJECTIVE, CHANGES, DECLINED, UNEVENNESS = STAGES = range(5)
"""The entries of a plan's objectives, of which the first that differs decides between two plans.

They count the sites left out that are not optional, the objective as a cost, the sites that lose
their current technician, the optional sites left out, and the sum of squared utilizations.
"""

ROUNDING = 1e-13
"""Sums of the same numbers in another order differ by less than this share."""


@dataclass(frozen=True, eq=False)
class Plan:
    """Each site's technician, or NOBODY, and its contract."""

    owners: Ints
    contracts: Ints

    def is_same_as(self, other: "Plan") -> bool:
        return bool(
            (self.owners == other.owners).all() and (self.contracts == other.contracts).all()
        )


def slack(value: float) -> float:
    """How far another entry of a vector may be from this one, and still count as equal."""
    return ROUNDING * abs(value) + 1e-12


def is_better(objectives: Floats, other: Floats, through: int = UNEVENNESS) -> bool:
    """Whether a vector ranks before another, by the stages up to and including `through`."""
    for mine, theirs in zip(objectives[: through + 1].tolist(), other.tolist(), strict=False):
        if abs(mine - theirs) > slack(mine):
            return bool(mine < theirs)
    return False


class Problem(Options):
    """Every objective is a cost of pairs, of contracts and of technicians, to be minimised.

    Under `balance` a technician costs −1, and the highest utilization is added to that.
    """

    def __init__(
        self, request: AssignmentRequest, model: Callable[[JobTable], QueueModel] | None = None
    ) -> None:
        """`model` makes a queue model in place of the one that suits the request."""
        super().__init__(
            JobTable(Firm(request)),
            by_cost=request.objective == "min_crew_cost",
            by_offers=request.objective == "max_revenue",
        )
        self.request = request
        self.seconds = request.solver.time_limit_seconds
        seed = request.solver.seed
        self.model = model(self.table) if model else queue_model(self.table, seed, request.method)
        self.by_crew = request.objective in ("min_crew", "min_crew_cost")
        self.by_balance = request.objective == "balance"
        self.allowed[self.model.unservable_sites(self)] = False
        self.unservable: Bools = ~self.servable
        """The sites that the search does not try to place."""
        self.optional: Bools = np.array([site.optional for site in request.sites])
        self.needed: Bools = ~self.optional & self.servable
        self.homes = self.firm.current_owners
        self.settled: Bools = self.homes != NOBODY
        """The sites that have a technician today."""
        self.clients: Bools = np.array([bool(site.current_technician) for site in request.sites])
        """Those, and the sites of the technicians who have left."""
        self.max_moves = self.site_count if request.max_moves is None else request.max_moves
        self.moves_are_limited = self.max_moves < int(self.settled.sum())
        self.pair_costs = np.zeros(self.allowed.shape)
        if request.objective == "min_cost":
            self.pair_costs = self.firm.pair_costs(np.arange(self.site_count), self.groups.leaders)
        self.crew_costs = np.full(len(self.groups), float(self.by_crew) - self.by_balance)
        if request.objective == "min_crew_cost":
            self.crew_costs[:] = [self.firm.technicians[j].cost for j in self.groups.leaders]

    @cached_property
    def relaxation(self) -> Relaxation | None:
        """Without one there are no bounds and no proofs."""
        return self.model.relaxation(self)

    @property
    def is_proven_infeasible(self) -> bool:
        """Whether some site that is not optional is in no plan at all."""
        closed = ~self.groups.eligible.any(axis=1) if self.relaxation is None else self.unservable
        return bool((closed & ~self.optional).any())

    @property
    def contracts_may_mix(self) -> bool:
        """Whether no two sites are kept from sharing a patch by their contracts."""
        return self.model.mixes_contracts or len(self.contracts_by_strictness) == 1

    @property
    def fixed(self) -> Bools:
        """The sites whose technician and contract leave no choice, since nothing may move."""
        one_offer = self.offered.sum(axis=1) == 1
        return np.asarray(self.settled & self.needed & one_offer & (self.max_moves == 0))

    @property
    def missing_costs(self) -> Floats:
        """Leaving a site out counts 1, and a little more if that drops a current client."""
        return self.needed * (1.0 + self.clients / (int(self.clients.sum()) + 1.0))

    def is_additive(self, stage: int) -> bool:
        """Whether this stage and the earlier ones are sums, as a linear program needs them."""
        return stage == MISSING or not self.by_balance

    def empty_plan(self) -> Plan:
        """No site is served, and each is down for its mildest contract."""
        owners = np.full(self.site_count, NOBODY, dtype=np.int64)
        return Plan(owners, self.mildest_contracts.copy())

    def plan_like(self, assignments: Sequence[Assignment]) -> Plan:
        """A plan for a similar request, less the sites, people and offers that this one lacks."""
        firm = self.firm
        plan = self.empty_plan()
        for each in assignments:
            if (site := firm.site_index.get(each.site)) is not None:
                plan.owners[site] = firm.technician_index.get(each.technician, NOBODY)
                contract = firm.contract_index.get(each.contract or "")
                if contract is not None and self.offered[site, contract]:
                    plan.contracts[site] = contract
        return plan

    def moved(self, owners: Ints) -> Bools:
        return np.asarray(self.settled & (owners != NOBODY) & (owners != self.homes))

    def utilizations(self, plan: Plan) -> Floats:
        """By technician."""
        sites = np.flatnonzero(plan.owners != NOBODY)
        owners = plan.owners[sites]
        own = self.loads[sites, self.groups.of_technician[owners]]
        loads = np.bincount(owners, own, self.technician_count).astype(float)
        if self.trips.depend_on_patch:
            for patch in patches_of(plan.owners, plan.contracts):
                group = int(self.groups.of_technician[patch.technician])
                loads[patch.technician] = self.utilization(np.array(patch.sites), group)
        return loads

    def objectives(self, plan: Plan) -> Floats:
        """The plan's entry for each of STAGES."""
        out = plan.owners == NOBODY
        sites = np.flatnonzero(~out)
        owners = plan.owners[sites]
        groups = self.groups.of_technician[owners]
        costs = self.pair_costs[sites, groups] + self.offer_costs[sites, plan.contracts[sites]]
        crew = self.crew_costs[self.groups.of_technician[np.unique(owners)]]
        loads = self.utilizations(plan)
        declined = out & self.optional
        return np.array(
            [
                math.fsum(self.missing_costs[out]),
                math.fsum(costs) + math.fsum(crew) + self.by_balance * loads.max(),
                np.count_nonzero(self.moved(plan.owners) | (declined & self.settled)),
                np.count_nonzero(declined),
                math.fsum(loads**2),
            ]
        )

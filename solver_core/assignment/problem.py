"""An assignment request as arrays, and the order in which plans are ranked."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solver_core.arrays import Bools, Floats, Ints
from solver_core.assignment.groups import Groups
from solver_core.assignment.models import AssignmentRequest
from solver_core.assignment.timings import Timings
from solver_core.queueing.evaluation import patches_of
from solver_core.region.firm import NOBODY, Firm
from solver_core.region.models import Clock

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


def slack(value: float) -> float:
    """How far another entry of a vector may be from this one, and still count as equal."""
    return ROUNDING * abs(value) + 1e-12


def is_better(objectives: Floats, other: Floats, through: int = UNEVENNESS) -> bool:
    """Whether a vector ranks before another, by the stages up to and including `through`."""
    for mine, theirs in zip(objectives[: through + 1].tolist(), other.tolist(), strict=False):
        if abs(mine - theirs) > slack(mine):
            return bool(mine < theirs)
    return False


class Problem:
    """Every objective is a cost of pairs, of contracts and of technicians, to be minimised."""

    def __init__(self, request: AssignmentRequest) -> None:
        self.request, self.firm = request, Firm(request)
        self.exact = request.method == "exact"
        self.by_crew = request.objective in ("min_crew", "min_crew_cost")
        self.groups = Groups(self.firm, by_cost=request.objective == "min_crew_cost")
        self.timings = Timings(self.firm, self.groups)
        self.site_count, self.technician_count = len(request.sites), len(self.firm.technicians)
        self.loads: Floats = self.firm.rates[:, None] * self.timings.service_hours
        self.allowed: Bools = self.groups.eligible.copy()
        self.optional: Bools = np.array([site.optional for site in request.sites])
        self.needed: Bools = ~self.optional
        index = self.firm.technician_index
        homes = [index.get(site.current_technician or "", NOBODY) for site in request.sites]
        self.homes: Ints = np.array(homes, dtype=np.int64)
        self.settled: Bools = self.homes != NOBODY
        """The sites that have a technician today."""
        self.max_moves = self.site_count if request.max_moves is None else request.max_moves
        self.moves_are_limited = self.max_moves < int(self.settled.sum())
        self.pair_costs, self.crew_costs = self._pair_costs(), self._crew_costs()
        self.offer_costs = self._offer_costs()
        """By site and contract: minus the revenue, and infinite if the site cannot have it."""
        self.offered: Bools = np.isfinite(self.offer_costs)

    def give_up(self, sites: Ints) -> None:
        """Plan without these sites, which nobody can serve."""
        self.allowed[sites] = self.needed[sites] = False

    @property
    def servable(self) -> Bools:
        return np.asarray(self.allowed.any(axis=1))

    @property
    def fixed(self) -> Bools:
        """The sites whose technician and contract leave no choice, since nothing may move."""
        one_offer = self.offered.sum(axis=1) == 1
        return np.asarray(self.settled & self.needed & one_offer & (self.max_moves == 0))

    @property
    def missing_costs(self) -> Floats:
        """Leaving a site out counts 1, and a little more if that drops a current client."""
        return self.needed * (1.0 + self.settled / (int(self.settled.sum()) + 1.0))

    @cached_property
    def strictness(self) -> Floats:
        """For each contract, roughly one over the mean wait that it allows."""
        rates = []
        for contract in self.firm.contracts:
            spent = self.after_departure_hours(contract.response_to)
            typical = float(np.median(spent[:, 0]))
            limits = [(t.within_hours, -math.log1p(-t.probability)) for t in contract.targets]
            limits += [(contract.max_mean_hours, 1.0)] if contract.max_mean_hours else []
            rates.append(max(count / max(hours - typical, hours / 10) for hours, count in limits))
        return np.array(rates)

    @cached_property
    def contracts_by_strictness(self) -> list[int]:
        """Those that some site can have, from the mildest on."""
        order = np.argsort(self.strictness, kind="stable")
        return [int(each) for each in order if self.offered[:, each].any()]

    def after_departure_hours(self, clock: Clock) -> Floats:
        """The mean time that a clock counts on top of the wait, by site and group."""
        if clock == "completion":
            return self.timings.trip_hours + self.timings.repair_hours
        return self.timings.trip_hours if clock == "arrival" else np.zeros(self.loads.shape)

    def empty_plan(self) -> Plan:
        """No site is served, and each is down for its mildest contract."""
        mildest = np.where(self.offered, self.strictness, np.inf).argmin(axis=1)
        return Plan(np.full(self.site_count, NOBODY, dtype=np.int64), mildest)

    def moved(self, owners: Ints) -> Bools:
        return np.asarray(self.settled & (owners != NOBODY) & (owners != self.homes))

    def objectives(self, plan: Plan) -> Floats:
        """The plan's entry for each of STAGES."""
        out = plan.owners == NOBODY
        sites = np.flatnonzero(~out)
        owners = plan.owners[sites]
        groups = self.groups.of_technician[owners]
        costs = self.pair_costs[sites, groups] + self.offer_costs[sites, plan.contracts[sites]]
        crew = self.crew_costs[self.groups.of_technician[np.unique(owners)]]
        loads = np.bincount(owners, self.loads[sites, groups])
        if self.timings.roaming:
            for technician, patch in patches_of(plan.owners).items():
                group = int(self.groups.of_technician[technician])
                loads[technician] = self.utilization(np.array(patch), group)
        declined = out & self.optional
        return np.array(
            [
                math.fsum(self.missing_costs[out]),
                math.fsum(costs) + math.fsum(crew),
                np.count_nonzero(self.moved(plan.owners) | (declined & self.settled)),
                np.count_nonzero(declined),
                math.fsum(loads**2),
            ]
        )

    def utilization(self, sites: Ints, group: int) -> float:
        """Of a member of the group who owns just these sites."""
        rates = self.firm.rates[sites]
        if not self.timings.roaming or not rates.any():
            return math.fsum(self.loads[sites, group])
        driving = rates @ self.firm.site_trip_hours(sites, sites) @ rates / rates.sum()
        return float(rates @ self.timings.repair_hours[sites, group] + driving)

    def _pair_costs(self) -> Floats:
        costs = np.zeros(self.allowed.shape)
        if self.request.objective == "min_cost":
            for at, pair in self.groups.pairs.items():
                costs[at] = pair.cost or 0.0
        return costs

    def _crew_costs(self) -> Floats:
        if self.request.objective == "min_crew_cost":
            return np.array([self.firm.technicians[j].cost for j in self.groups.leaders], float)
        return np.full(len(self.groups), float(self.by_crew))

    def _offer_costs(self) -> Floats:
        costs = np.full((self.site_count, len(self.firm.contracts)), np.inf)
        for index, site in enumerate(self.firm.sites):
            if self.request.objective == "max_revenue" and site.offers:
                for offer in site.offers:
                    costs[index, self.firm.contract_index[offer.contract]] = -offer.revenue
            else:
                costs[index, self.firm.site_contracts[index]] = 0
        return costs

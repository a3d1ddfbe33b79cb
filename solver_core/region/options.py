"""The ways in which each site could be served: by which group, and under which contract."""

import math
from functools import cached_property

import numpy as np

from solver_core.arrays import Bools, Floats, Ints
from solver_core.region.groups import Groups
from solver_core.region.jobs import REPAIR, JobTable
from solver_core.region.timings import Timings


class Options:
    """All that a queue model needs to know of a search. Arrays have a row for each site."""

    seconds = math.inf
    """The search's time limit, which sets how much work a closer bound is worth."""

    def __init__(self, table: JobTable, *, by_cost: bool = False, by_offers: bool = False) -> None:
        """With `by_cost` technicians differ by their cost, and with `by_offers` offers count."""
        self.table = table
        self.firm = table.firm
        self.trips = table.trips
        self.site_count = len(self.firm.sites)
        self.technician_count = len(self.firm.technicians)
        self.groups = Groups(table, by_cost=by_cost)
        self.timings = Timings(table, self.groups.leaders)
        self.job_rates = table.streams.job_rates
        self.loads: Floats = self.job_rates[:, None] * self.timings.service_hours
        """By group: the hours an hour of calls, planned and return visits, and their trips."""
        self.allowed: Bools = self.groups.eligible.copy()
        """By group. A site that nobody can serve loses all of its groups."""
        self.offer_costs: Floats = np.full((self.site_count, len(self.firm.contracts)), np.inf)
        """By contract: minus the revenue, and infinite if the site cannot have it."""
        for index, site in enumerate(self.firm.sites):
            if by_offers and site.offers:
                for offer in site.offers:
                    contract = self.firm.contract_index[offer.contract]
                    self.offer_costs[index, contract] = -offer.revenue
            else:
                self.offer_costs[index, self.firm.site_contracts[index]] = 0
        self.offered: Bools = np.isfinite(self.offer_costs)

    @property
    def servable(self) -> Bools:
        return np.asarray(self.allowed.any(axis=1))

    @property
    def quickest_groups(self) -> Ints:
        """For each site, the group whose jobs there are the shortest."""
        return np.asarray(np.where(self.allowed, self.loads, np.inf).argmin(axis=1))

    @cached_property
    def least_planned_loads(self) -> Floats:
        """By site, the load of its planned visits and their trips for the quickest at those."""
        streams = self.table.streams
        if streams.planned is None:
            return np.zeros(self.site_count)
        jobs = self.table.block(np.arange(self.site_count), self.groups.leaders, streams.planned)
        hours = self.table.means[jobs.laws[..., REPAIR]] * jobs.scales[..., REPAIR]
        hours += self.trips.per_job * self.timings.trip_hours
        least = hours.min(axis=1, where=self.groups.eligible, initial=hours.max())
        return np.asarray(streams.rates[:, streams.planned] * least)

    @cached_property
    def strictness(self) -> Floats:
        """For each contract, roughly one over the mean wait that it allows."""
        rates = []
        for contract in self.firm.contracts:
            spent = self.timings.after_departure_hours(contract.response_to)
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

    @cached_property
    def mildest_contracts(self) -> Ints:
        """For each site, of those that it can have."""
        return np.asarray(np.where(self.offered, self.strictness, np.inf).argmin(axis=1))

    def utilization(self, sites: Ints, group: int) -> float:
        """Of a member of the group who owns just these sites."""
        rates = self.job_rates[sites]
        if not self.trips.depend_on_patch or not rates.any():
            return math.fsum(self.loads[sites, group])
        driving = rates @ self.trips.between(sites, sites) @ rates / rates.sum()
        return float(rates @ self.timings.repair_hours[sites, group] + driving)

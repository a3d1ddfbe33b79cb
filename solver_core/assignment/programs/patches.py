"""Every patch that may be feasible, listed for a region in which there are not too many."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.assignment.bounds.ladder import MARGIN, Ladder
from solver_core.assignment.bounds.lagrangian import CAPACITY
from solver_core.assignment.bounds.relaxation import Relaxation
from solver_core.assignment.problem import Problem
from solver_core.region.models import Clock

_STEPS = 128
_PATCHES_PER_BLOCK = 2_000


class Patches(NamedTuple):
    """Patches of one size for one group, a row each. None that is feasible is left off."""

    group: int
    sites: Ints
    contracts: Ints
    """The best paying that may be kept."""
    margins: Floats
    """How easily each passed; a patch with little margin is the likeliest to be infeasible."""


class PatchLister:
    """Tests patches on a queue that is provably no slower than the real one."""

    def __init__(self, problem: Problem, relaxation: Relaxation) -> None:
        self._problem, self._timings, self._relaxation = problem, problem.timings, relaxation
        contracts = [problem.firm.contracts[each] for each in problem.contracts_by_strictness]
        limits = {target.within_hours for contract in contracts for target in contract.targets}
        self._ladders = {hours: Ladder(hours, _STEPS) for hours in limits if problem.exact}
        self._repairs = {
            hours: (each.excess(self._timings.repairs), each.rounded_down(self._timings.repairs))
            for hours, each in self._ladders.items()
        }
        everyone = np.arange(problem.site_count if self._timings.roaming else 0)
        if self._timings.roaming:
            self._drive_hours = problem.firm.site_trip_hours(everyone, everyone)
            drives = [self._timings.trip_by_mean(hours) for hours in self._drive_hours.flat]
            self._drives = {
                hours: ladder.rounded_down(drives).reshape(*self._drive_hours.shape, -1)
                for hours, ladder in self._ladders.items()
            }

    def of_group(self, group: int) -> Iterator[Patches]:
        """In blocks, the smaller patches first."""
        problem = self._problem
        trips = [self._timings.trip(site, group) for site in range(problem.site_count)]
        self._trips = {hours: each.rounded_down(trips) for hours, each in self._ladders.items()}
        candidates = np.flatnonzero(problem.allowed[:, group])
        sites = candidates[:, None]
        while len(sites) and sites.shape[1] <= problem.groups.max_sites[group]:
            passed = []
            for start in range(0, len(sites), _PATCHES_PER_BLOCK):
                block = sites[start : start + _PATCHES_PER_BLOCK]
                # With its shortest trips, a patch that fails also fails with more sites.
                found = self._test(group, block, with_drives=False)
                passed.append(np.unique(np.concatenate([each.sites for each in found]), axis=0))
                if self._timings.roaming and problem.exact:
                    found = self._test(group, passed[-1], with_drives=True)
                yield from (each for each in found if len(each.sites))
            smaller = np.concatenate(passed)
            rows, added = np.nonzero(smaller[:, -1:] < candidates)
            sites = np.column_stack([smaller[rows], candidates[added]])

    def _test(self, group: int, sites: Ints, *, with_drives: bool) -> list[Patches]:
        if self._problem.exact:
            return [self._test_waits(group, sites, with_drives)]
        problem, found = self._problem, []
        loads = problem.loads[sites, group].sum(axis=1) / problem.groups.max_utilization[group]
        for contract in problem.contracts_by_strictness:
            shares = self._relaxation.rows(contract)[:, sites, group].sum(axis=2).max(axis=0)
            margins = CAPACITY - np.maximum(shares, loads)
            kept = (margins >= 0) & problem.offered[sites, contract].all(axis=1)
            contracts = np.full_like(sites[kept], contract)
            found.append(Patches(group, sites[kept], contracts, margins[kept]))
        return found

    def _test_waits(self, group: int, sites: Ints, with_drives: bool) -> Patches:
        problem, timings = self._problem, self._timings
        rates, trips = problem.firm.rates[sites], timings.trip_hours[sites, group]
        origins = np.where(rates.any(axis=1, keepdims=True), rates, 1.0)
        origins /= origins.sum(axis=1, keepdims=True)
        if with_drives:
            between = self._drive_hours[sites[:, :, None], sites[:, None, :]]
            trips = np.einsum("pj,pji->pi", origins, between)
        repairs = timings.repair_hours[sites, group]
        jobs = repairs + timings.trips_per_job * trips
        loads = (rates * jobs).sum(axis=1)
        stable = (loads < 1) & (loads <= CAPACITY * problem.groups.max_utilization[group])
        sites, rates, origins, trips, repairs, jobs, loads = (
            each[stable] for each in (sites, rates, origins, trips, repairs, jobs, loads)
        )
        variance = timings.repair_variance + timings.trips_per_job * timings.trip_variance
        work = (rates * (jobs**2 + variance[sites, group])).sum(axis=1)
        # A load counts as within a limit up to a tolerance, and so must its wait.
        waits = (work / CAPACITY / (2 * (1 - loads / CAPACITY)))[:, None]
        spent = {"departure": 0 * trips, "arrival": trips, "completion": trips + repairs}
        chances: dict[tuple[float, Clock], Floats] = {}
        margins = np.full((*sites.shape, len(problem.firm.contracts)), -1.0)
        for index in problem.contracts_by_strictness if len(sites) else []:
            contract, margin = problem.firm.contracts[index], np.ones(sites.shape)
            if contract.max_mean_hours is not None:
                margin = CAPACITY - (waits + spent[contract.response_to]) / contract.max_mean_hours
            for target in contract.targets:
                key = target.within_hours, contract.response_to
                if key not in chances:
                    chances[key] = self._chances(group, sites, trips, origins, with_drives, *key)
                spare = chances[key] - target.probability + MARGIN
                margin = np.minimum(margin, spare / (1 - target.probability))
            margins[:, :, index] = margin
        costs = np.where(margins >= 0, problem.offer_costs[sites], np.inf)
        contracts, kept = costs.argmin(axis=2), np.isfinite(costs.min(axis=2)).all(axis=1)
        least = np.take_along_axis(margins, contracts[:, :, None], axis=2).min(
            axis=(1, 2), initial=1
        )
        return Patches(group, sites[kept], contracts[kept], least[kept])

    def _chances(
        self,
        group: int,
        sites: Ints,
        trips: Floats,
        origins: Floats,
        with_drives: bool,
        limit_hours: float,
        clock: Clock,
    ) -> Floats:
        ladder, (excess, repair_chances) = self._ladders[limit_hours], self._repairs[limit_hours]
        repairs, travel = (
            self._timings.repair_below[sites, group],
            self._timings.trips_per_job * trips,
        )
        own = ladder.tails(excess[repairs.ravel()], travel.ravel()).reshape(*sites.shape, -1)
        tails = np.einsum("pi,pin->pn", self._problem.firm.rates[sites], own)
        extras = [repair_chances[repairs]] if clock == "completion" else []
        if clock != "departure" and with_drives:
            drives = self._drives[limit_hours]
            from_each = (
                drives[sites[:, [j]], sites] * origins[:, j, None, None]
                for j in range(sites.shape[1])
            )
            extras.append(np.asarray(sum(from_each)))
        elif clock != "departure":
            extras.append(self._trips[limit_hours][sites])
        return np.broadcast_to(ladder.chances(tails, extras), sites.shape)

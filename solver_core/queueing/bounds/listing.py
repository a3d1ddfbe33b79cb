"""Every patch that may be feasible, listed for a region in which there are not too many."""

from collections.abc import Iterator

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.queueing.bounds.ladder import MARGIN, Ladder
from solver_core.queueing.protocol import PatchList, Shares
from solver_core.queueing.verdict import CAPACITY, Promises
from solver_core.region.models import ResponseTo
from solver_core.region.options import Options

_STEPS = 128
_PATCHES_PER_BLOCK = 2_000


class PatchLister:
    """Tests patches on a queue that is provably no slower than the real one."""

    def __init__(self, options: Options, bandwidths: Shares | None) -> None:
        """With `bandwidths` they decide, and a patch has one contract."""
        self._options = options
        self._timings = options.timings
        self._bandwidths = bandwidths
        self._has_drives = options.trips.depend_on_patch and bandwidths is None
        contracts = [options.firm.contracts[each] for each in options.contracts_by_strictness]
        limits = {target.within_hours for contract in contracts for target in contract.targets}
        self._ladders = {hours: Ladder(hours, _STEPS) for hours in limits if bandwidths is None}
        self._repairs = {
            hours: (each.excess(self._timings.repairs), each.rounded_down(self._timings.repairs))
            for hours, each in self._ladders.items()
        }
        if self._has_drives:
            everyone = np.arange(options.site_count)
            self._drive_hours = options.trips.between(everyone, everyone)
            drives = [self._timings.trip_by_mean(hours) for hours in self._drive_hours.flat]
            self._drives = {
                hours: ladder.rounded_down(drives).reshape(*self._drive_hours.shape, -1)
                for hours, ladder in self._ladders.items()
            }

    def of_group(self, group: int) -> Iterator[PatchList]:
        """In blocks, the smaller patches first."""
        options = self._options
        jobs = options.table.shortest(np.arange(options.site_count), options.groups.leaders[group])
        trips = [job.trip for job in jobs]
        self._trips = {hours: each.rounded_down(trips) for hours, each in self._ladders.items()}
        candidates = np.flatnonzero(options.allowed[:, group])
        sites = candidates[:, None]
        while len(sites) and sites.shape[1] <= options.groups.max_sites[group]:
            passed = []
            for start in range(0, len(sites), _PATCHES_PER_BLOCK):
                block = sites[start : start + _PATCHES_PER_BLOCK]
                # With its shortest trips, a patch that fails also fails with more sites.
                found = self._test(group, block, with_drives=False)
                passed.append(np.unique(np.concatenate([each.sites for each in found]), axis=0))
                if self._has_drives:
                    found = self._test(group, passed[-1], with_drives=True)
                yield from (each for each in found if len(each.sites))
            smaller = np.concatenate(passed)
            rows, added = np.nonzero(smaller[:, -1:] < candidates)
            sites = np.column_stack([smaller[rows], candidates[added]])

    def _test(self, group: int, sites: Ints, *, with_drives: bool) -> list[PatchList]:
        if self._bandwidths is None:
            return [self._test_waits(group, sites, with_drives)]
        options, found = self._options, []
        loads = options.loads[sites, group].sum(axis=1) / options.groups.max_utilization[group]
        for contract in options.contracts_by_strictness:
            shares = self._bandwidths.rows(contract)[:, sites, group].sum(axis=2).max(axis=0)
            margins = CAPACITY - np.maximum(shares, loads)
            kept = (margins >= 0) & options.offered[sites, contract].all(axis=1)
            contracts = np.full_like(sites[kept], contract)
            found.append(PatchList(group, sites[kept], contracts, margins[kept]))
        return found

    def _test_waits(self, group: int, sites: Ints, with_drives: bool) -> PatchList:
        options, timings = self._options, self._timings
        rates, trips = options.firm.rates[sites], timings.trip_hours[sites, group]
        origins = np.where(rates.any(axis=1, keepdims=True), rates, 1.0)
        origins /= origins.sum(axis=1, keepdims=True)
        if with_drives:
            between = self._drive_hours[sites[:, :, None], sites[:, None, :]]
            trips = np.einsum("pj,pji->pi", origins, between)
        repairs = timings.repair_hours[sites, group]
        jobs = repairs + options.trips.per_job * trips
        loads = (rates * jobs).sum(axis=1)
        stable = (loads < 1) & (loads <= CAPACITY * options.groups.max_utilization[group])
        sites, rates, origins, trips, repairs, jobs, loads = (
            each[stable] for each in (sites, rates, origins, trips, repairs, jobs, loads)
        )
        variance = timings.repair_variance + options.trips.per_job * timings.trip_variance
        work = (rates * (jobs**2 + variance[sites, group])).sum(axis=1)
        # A load counts as within a limit up to a tolerance, and so must its wait.
        waits = (work / CAPACITY / (2 * (1 - loads / CAPACITY)))[:, None]
        spent = {"departure": 0 * trips, "arrival": trips, "completion": trips + repairs}
        chances: dict[tuple[float, ResponseTo], Floats] = {}
        margins = np.full((*sites.shape, len(options.firm.contracts)), -1.0)
        for index in options.contracts_by_strictness if len(sites) else []:
            contract = options.firm.contracts[index]
            in_time = np.empty((*sites.shape, len(contract.targets)))
            for column, target in enumerate(contract.targets):
                key = target.within_hours, contract.response_to
                if key not in chances:
                    chances[key] = self._chances(group, sites, trips, origins, with_drives, *key)
                in_time[..., column] = chances[key] + MARGIN
            responses = (waits + spent[contract.response_to]) / CAPACITY
            verdict = Promises.of([contract]).judge(in_time, responses, np.ones(1, dtype=bool))
            margins[:, :, index] = verdict.margins
        costs = np.where(margins >= 0, options.offer_costs[sites], np.inf)
        contracts, kept = costs.argmin(axis=2), np.isfinite(costs.min(axis=2)).all(axis=1)
        least = np.take_along_axis(margins, contracts[:, :, None], axis=2).min(
            axis=(1, 2), initial=1
        )
        return PatchList(group, sites[kept], contracts[kept], least[kept])

    def _chances(
        self,
        group: int,
        sites: Ints,
        trips: Floats,
        origins: Floats,
        with_drives: bool,
        limit_hours: float,
        clock: ResponseTo,
    ) -> Floats:
        ladder, (excess, repair_chances) = self._ladders[limit_hours], self._repairs[limit_hours]
        repairs, travel = (
            self._timings.repair_below[sites, group],
            self._options.trips.per_job * trips,
        )
        own = ladder.tails(excess[repairs.ravel()], travel.ravel()).reshape(*sites.shape, -1)
        tails = np.einsum("pi,pin->pn", self._options.firm.rates[sites], own)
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

"""The calls of many patches as arrays, with a row for each site, patch after patch."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solver_core.arrays import Bools, Floats, Ints
from solver_core.queueing.times import Times
from solver_core.queueing.verdict import Promises
from solver_core.queueing.waiting import FULL_LOAD
from solver_core.queueing.workload import Workload
from solver_core.region.durations import Family
from solver_core.region.firm import Patch
from solver_core.region.jobs import REPAIR, TRIP, JobTable


@dataclass(frozen=True, eq=False)
class Batch:
    """What `Workload` is for one patch. No patch may be empty."""

    table: JobTable
    patches: Sequence[Patch]
    sites: Ints
    contracts: Ints
    trips: Times
    repairs: Times

    @classmethod
    def of(cls, table: JobTable, patches: Sequence[Patch]) -> "Batch":
        members = [np.array(patch.sites) for patch in patches]
        sites = np.concatenate(members)
        owners = np.repeat([patch.technician for patch in patches], list(map(len, members)))
        technicians, columns = np.unique(owners, return_inverse=True)
        jobs = table.block(sites, technicians)
        laws = jobs.laws[np.arange(len(sites)), columns]
        scales = jobs.scales[np.arange(len(sites)), columns]
        trips = Times.scaled(table, laws[:, TRIP], scales[:, TRIP])
        if table.trips.depend_on_patch:
            trips = _site_to_site(table, members, laws[:, TRIP])
        repairs = Times.scaled(table, laws[:, REPAIR], scales[:, REPAIR])
        contracts = np.array([contract for patch in patches for contract in patch.contracts])
        return cls(table, patches, sites, contracts, trips, repairs)

    def take(self, patches: Ints) -> tuple["Batch", Ints]:
        """These patches, which must be distinct and in order, and their rows."""
        if len(patches) == len(self.patches):
            return self, np.arange(len(self.sites))
        rows = np.flatnonzero(np.isin(self.patch_of, patches))
        part = Batch(
            self.table,
            [self.patches[patch] for patch in patches.tolist()],
            self.sites[rows],
            self.contracts[rows],
            self.trips.take(rows),
            self.repairs.take(rows),
        )
        return part, rows

    def workload(self, patch: int) -> Workload:
        return Workload.of(self.table, self.patches[patch])

    @cached_property
    def rows(self) -> list[slice]:
        """Those of each patch."""
        ends = np.cumsum([len(patch.sites) for patch in self.patches]).tolist()
        return list(map(slice, [0, *ends], ends))

    @cached_property
    def patch_of(self) -> Ints:
        return np.repeat(np.arange(len(self.patches)), [len(each.sites) for each in self.patches])

    @cached_property
    def starts(self) -> Ints:
        """The first row of each patch."""
        return np.array([rows.start for rows in self.rows])

    def total(self, values: Floats) -> Floats:
        """By patch: the sum over its sites of their call rates times their values."""
        return np.add.reduceat(self.rates * np.where(self.rates > 0, values, 0), self.starts)

    @cached_property
    def rates(self) -> Floats:
        return self.table.firm.rates[self.sites]

    @cached_property
    def promises(self) -> Promises:
        used, numbers = np.unique(self.contracts, return_inverse=True)
        return Promises.of([self.table.firm.contracts[k] for k in used.tolist()]).take(numbers)

    @cached_property
    def counts_trip(self) -> Bools:
        """Whether each site's clock runs on during the trip."""
        return np.asarray(self._clocks != "departure")

    @cached_property
    def counts_repair(self) -> Bools:
        return np.asarray(self._clocks == "completion")

    @cached_property
    def extra_hours(self) -> Floats:
        """The mean of what each site's clock counts on top of the wait."""
        return self.counts_trip * self.trips.mean + self.counts_repair * self.repairs.mean

    @cached_property
    def service_hours(self) -> Floats:
        return self.table.trips.per_job * self.trips.mean + self.repairs.mean

    @cached_property
    def service_second_moment(self) -> Floats:
        variance = self.table.trips.per_job * self.trips.variance + self.repairs.variance
        return self.service_hours**2 + variance

    def service_cumulants(self, thetas: Floats) -> tuple[Floats, Floats]:
        """log E[exp(θS)] and its derivative, for a θ > 0 a site. Infinite where they diverge."""
        legs = self.table.trips.per_job
        trip, trip_slope = self.trips.cumulants(thetas)
        repair, repair_slope = self.repairs.cumulants(thetas)
        return legs * trip + repair, legs * trip_slope + repair_slope

    @cached_property
    def has_recorded_times(self) -> Bools:
        """By site: whether its own trip or repair is one of many recorded ones."""
        return np.asarray(
            (self.trips.families == Family.RECORDED) | (self.repairs.families == Family.RECORDED)
        )

    @cached_property
    def loads(self) -> Floats:
        """By patch: ρ, the share of time at work."""
        return self.total(self.service_hours)

    @cached_property
    def is_stable(self) -> Bools:
        return self.loads < FULL_LOAD

    @cached_property
    def residual_hours(self) -> Floats:
        """By patch: the mean time left of a job in progress."""
        work = self.total(self.service_second_moment)
        return np.asarray(work / (2 * np.maximum(self.loads, 1e-300)))

    @cached_property
    def _clocks(self) -> np.ndarray[tuple[int, ...], np.dtype[np.str_]]:
        contracts = self.table.firm.contracts
        return np.array([contracts[k].response_to for k in self.contracts.tolist()])


def _site_to_site(table: JobTable, patches: list[Ints], laws: Ints) -> Times:
    """A trip starts at each site of the patch that has jobs, as in (3)."""
    counts = []
    hours = []
    weights = []
    for sites in patches:
        chances = table.origin_weights(sites)
        origins = chances > 0
        counts.append(np.full(len(sites), origins.sum()))
        hours.append(table.trips.between(sites[origins], sites).T.ravel())
        weights.append(np.tile(chances[origins], len(sites)))
    return Times(table, laws, *map(np.concatenate, (counts, hours, weights)))

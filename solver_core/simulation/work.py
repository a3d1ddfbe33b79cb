"""A group's jobs, visits and clocks in the form that the kernel reads."""

import math

import numpy as np

from solver_core.arrays import Bools, Floats, Ints
from solver_core.queueing.verdict import Promises
from solver_core.region.jobs import REPAIR, TRIP, Jobs, JobTable
from solver_core.region.models import ResponseTo
from solver_core.schema import UnsolvableError
from solver_core.simulation.shifts import INSTANT_HOURS, Shifts
from solver_core.simulation.state import Clocks, Visits, Work

CLOCK_LEGS: dict[ResponseTo, int] = {"departure": 0, "arrival": 1, "completion": 2}
"""How many legs of a job each clock counts on top of the wait."""

_MOST_SITES_IN_A_MATRIX = 10_000


def own_jobs(table: JobTable, sites: Ints, technicians: Ints) -> Jobs:
    """One column of jobs by row, in which each site has those of its own technician."""
    shape = len(sites), table.streams.count, 2
    laws = np.empty(shape, np.int64)
    scales = np.empty(shape)
    for technician in np.unique(technicians):
        own = technicians == technician
        jobs = table.all_streams(sites[own], np.array([technician]))
        laws[own] = jobs.laws.reshape(-1, *shape[1:])
        scales[own] = jobs.scales.reshape(-1, *shape[1:])
    return Jobs(laws.reshape(-1, 1, 2), scales.reshape(-1, 1, 2))


class Rows:
    """Every stream of work at each of a group's sites. Arrays are by row unless they say not."""

    def __init__(
        self,
        table: JobTable,
        shifts: Shifts,
        technicians: Ints,
        sites: Ints,
        owners: Ints,
        contracts: Ints,
        jobs: Jobs | None = None,
    ) -> None:
        """`jobs` are given for a pool, whose members are nobody in particular."""
        streams = table.streams
        self.places, self.streams = np.divmod(np.arange(len(sites) * streams.count), streams.count)
        self.is_call: Bools = self.streams < streams.type_count
        self.rates: Floats = streams.rates[sites].ravel()
        self.call_rates: Floats = self.rates * self.is_call
        self._table = table
        self._sites = sites
        self._owners = owners[self.places]
        self._contracts = contracts
        self._jobs = jobs or table.all_streams(sites, technicians)
        self._has_homes = jobs is None
        self._site_trips = self._trips_between_sites()
        means = table.means[self._jobs.laws] * self._jobs.scales * (table.trips.per_job, 1)
        self._job_hours = means.sum(axis=2)
        own = means[np.arange(len(self.places)), self._owners]
        self.own_repair_hours: Floats = own[:, REPAIR]
        self.own_travel_hours: Floats = own[:, TRIP] + self._own_drives(owners)[self.places]
        self.visit_loads = self.by_member(
            self.own_repair_hours + self.own_travel_hours, ~self.is_call
        )
        """By member. A visit's trip from site to site is taken to be as in (3)."""
        self.work = self._work(shifts, technicians, owners)
        self.visits = self._visits(len(technicians))
        self.clocks = self._clocks()

    def by_member(self, hours: Floats, which: Bools) -> Floats:
        """The hours per working hour that these rows bring to their owners."""
        sums = np.bincount(self._owners, self.rates * hours * which, self._job_hours.shape[1])
        return np.asarray(sums, dtype=float)

    def own_workload(self) -> float:
        """Hours of work per working hour if the owners do it all."""
        return math.fsum(self.rates * (self.own_repair_hours + self.own_travel_hours))

    def _trips_between_sites(self) -> Floats:
        trips = self._table.trips
        if not trips.depend_on_patch:
            return np.empty((0, 0))
        if len(self._sites) > _MOST_SITES_IN_A_MATRIX:
            raise UnsolvableError(
                f"Site-to-site travel can be simulated among {_MOST_SITES_IN_A_MATRIX:,} sites "
                f"that share technicians, not {len(self._sites):,}. Plan each district by itself."
            )
        return trips.between(self._sites, self._sites)

    def _own_drives(self, owners: Ints) -> Floats:
        """By site, the mean trip from the other jobs of its patch, as in (3)."""
        hours = np.zeros(len(owners))
        for owner in np.unique(owners) if len(self._site_trips) else []:
            own = owners == owner
            origins = np.zeros(len(owners))
            origins[own] = self._table.origin_weights(self._sites[own])
            hours[own] = (origins @ self._site_trips)[own]
        return hours

    def _work(self, shifts: Shifts, technicians: Ints, owners: Ints) -> Work:
        firm = self._table.firm
        streams = self._table.streams
        eligible = firm.may_cover(self._sites, technicians)
        # A given plan is simulated as it stands, even if it breaks a rule.
        eligible[np.arange(len(owners)), owners] = True
        ranks = streams.ranks[self._contracts].ravel()
        priorities = np.searchsorted(np.unique(ranks[self.is_call]), ranks) * self.is_call
        own = self._job_hours[np.arange(len(self.places)), self._owners]
        excess = own - np.average(own, weights=self.call_rates if self.call_rates.any() else None)
        home_trips = np.empty((0, 0))
        if len(self._site_trips) and shifts.has_nights and self._has_homes:
            home_trips = firm.commute_hours(self._sites, technicians)
        return Work(
            sites=self.places,
            owners=self._owners,
            priorities=priorities,
            on_call=streams.on_call[self.streams] & bool(len(shifts.opens)),
            eligible=eligible[self.places],
            laws=self._jobs.laws,
            scales=self._jobs.scales,
            usual_hours=self._job_hours - excess[:, None],
            legs=1 + self._table.trips.per_job,
            site_trip_hours=self._site_trips,
            home_trip_hours=np.empty((0, 0)) if np.isnan(home_trips).all() else home_trips,
        )

    def _visits(self, members: int) -> Visits:
        """One that is left for a call delays nobody, so it counts only as load."""
        is_left = self._table.streams.interruptible[self._sites].ravel()
        rows = np.flatnonzero(~self.is_call & ~is_left & (self.rates > 0))
        if not len(rows):
            return Visits(np.empty(0), rows, rows, np.empty(0))
        rows = rows[np.argsort(self._owners[rows], kind="stable")]
        firsts = np.searchsorted(self._owners[rows], np.arange(members + 1))
        cumulative = [np.cumsum(each) for each in np.split(self.rates[rows], firsts[1:-1])]
        rates = np.array([each[-1] if len(each) else 0.0 for each in cumulative])
        return Visits(rates, firsts, rows, np.concatenate(cumulative))

    def _clocks(self) -> Clocks:
        used, of_site = np.unique(self._contracts, return_inverse=True)
        contracts = [self._table.firm.contracts[index] for index in used]
        of_row = of_site[self.places]
        limits = Promises.of(contracts).within_hours[of_row] + INSTANT_HOURS
        types = self.streams * self.is_call
        applies = self._table.streams.applies[used[of_row], : limits.shape[1], types]
        return Clocks(
            legs=np.array([CLOCK_LEGS[each.response_to] for each in contracts])[of_row],
            is_elapsed=np.array([each.clock == "elapsed" for each in contracts])[of_row],
            limits_hours=np.where(applies, limits, np.inf),
        )

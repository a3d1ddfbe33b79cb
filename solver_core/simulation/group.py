"""Technicians who share calls, with their sites: a team, a lone technician or a pool.

Groups do not affect each other, so each is simulated by itself with its own random numbers.
"""

import math
from collections.abc import Sequence

import numpy as np

from solver_core.arrays import Bools, Floats, Ints
from solver_core.demand.demand import Demand
from solver_core.queueing.verdict import Promises
from solver_core.region.jobs import REPAIR, TRIP, Jobs, JobTable
from solver_core.region.models import Clock
from solver_core.schema import UnsolvableError
from solver_core.simulation import state
from solver_core.simulation.laws import laws_of
from solver_core.simulation.models import HandOverRule
from solver_core.simulation.shifts import ALWAYS_OPEN, INSTANT_HOURS, Shifts
from solver_core.simulation.state import ALONE, MOST_OPEN_CALLS, TEAM, Probes, Routing, Work

CLOCK_LEGS: dict[Clock, int] = {"departure": 0, "arrival": 1, "completion": 2}
"""How many legs of a job each clock counts on top of the wait."""

_MOST_SITES_IN_A_MATRIX = 10_000
_PROFILES_PER_PROBE = 6
"""Successive calls find much the same queues, so probing a profile more often would add little."""
_MOST_PROBES_PER_CALL = 32


class Simulator:
    """What all simulations of one region share."""

    def __init__(self, jobs: JobTable, demand: Demand | None = None) -> None:
        self.jobs = jobs
        self.firm = jobs.firm
        self.laws = laws_of(jobs)
        self.demand = demand = demand or Demand(jobs)
        has_one_clock = demand.is_plain or demand.timeline.is_always_open
        self.shifts = ALWAYS_OPEN if has_one_clock else Shifts.of(demand.timeline)

    def group(self, technicians: Sequence[int], owners: Ints, contracts: Ints) -> "Group":
        """The group of these technicians in a plan, which must give one of them a site."""
        members = np.array(technicians, dtype=np.int64)
        sites, positions = np.nonzero(owners[:, None] == members)
        return Group(self, members, sites.copy(), positions.copy(), contracts[sites])


class Group:
    """What the simulator needs to know about technicians and the sites that they own."""

    def __init__(
        self, simulator: Simulator, technicians: Ints, sites: Ints, owners: Ints, contracts: Ints
    ) -> None:
        """`owners` are positions in `technicians`; they and `contracts` go with `sites`."""
        self.simulator = simulator
        self.technicians = technicians
        self.sites = sites
        self.owners = owners
        table = simulator.jobs
        self.trips = table.trips
        self.contracts = [table.firm.contracts[index] for index in contracts]
        self.rates = table.firm.rates[sites]
        self.calls_per_hour = math.fsum(self.rates)
        jobs = table.block(sites, technicians)
        self._eligible = table.firm.may_cover(sites, technicians)
        # A given plan is simulated as it stands, even if it breaks a rule.
        self._eligible[np.arange(len(sites)), owners] = True
        means = table.means[jobs.laws] * jobs.scales
        job_hours = means[..., REPAIR] + self.trips.per_job * means[..., TRIP]
        self._own_hours = job_hours[np.arange(len(sites)), owners]
        self.work = self._work(jobs, job_hours)
        legs = np.array([CLOCK_LEGS[contract.response_to] for contract in self.contracts])
        self.profile_of_site = self._profiles(jobs, contracts, legs)
        probed = np.unique(self.profile_of_site, return_index=True)[1]
        self.profile_owners = owners[probed]
        self.profile_covered: Bools = self._eligible[probed].sum(axis=1) > 1
        self.promises = Promises.of([self.contracts[site] for site in probed])
        self.probes = self._probes(probed, legs[probed])

    def own_workload(self) -> float:
        """Hours of work per hour if no call is handed over. Exact for a lone technician."""
        work = math.fsum(self.rates * self._own_hours)
        if self.trips.depend_on_patch and self.calls_per_hour > 0:
            trips = self.work.site_trip_hours
            work += float(self.rates / self.calls_per_hour @ trips @ self.rates)
        return work

    def routing(self, rule: HandOverRule | None) -> Routing:
        """The kernel's form of a team's rule. Only a lone technician has none."""
        if rule is None:
            return Routing(ALONE, 1)
        most = MOST_OPEN_CALLS if rule.max_colleague_calls is None else rule.max_colleague_calls
        return Routing(TEAM, len(self.technicians), rule.min_difference, rule.min_own_calls, most)

    def new_run(self, routing: Routing, batches: int) -> state.Run:
        """With empty queues, and no record of visits."""
        return state.Run(
            laws=self.simulator.laws,
            work=self.work,
            shifts=self.simulator.shifts,
            probes=self.probes,
            routing=routing,
            members=state.Members.idle(routing),
            waiting=state.Waiting.empty(self.work),
            totals=state.Totals.zeros(batches, routing, self.probes),
            visits=state.Visits.blank(0),
        )

    def _probes(self, sites: Ints, legs: Ints) -> Probes:
        """Poisson calls all see the same queues. In a history each patch has its own busy hours."""
        ranges = self.owners * (self.simulator.demand.history is not None)
        firsts = np.searchsorted(ranges[sites], np.arange(ranges.max() + 2))
        per_call = math.ceil(np.diff(firsts).max() / _PROFILES_PER_PROBE)
        return Probes(
            sites=sites,
            legs=legs,
            is_elapsed=np.array([self.contracts[site].clock == "elapsed" for site in sites]),
            limits_hours=self.promises.within_hours + INSTANT_HOURS,
            profile_of_site=self.profile_of_site,
            firsts=firsts,
            range_of_site=ranges,
            per_call=min(per_call, _MOST_PROBES_PER_CALL),
        )

    def _work(self, jobs: Jobs, job_hours: Floats) -> Work:
        driven = self.sites if self.trips.depend_on_patch else self.sites[:0]
        if len(driven) > _MOST_SITES_IN_A_MATRIX:
            raise UnsolvableError(
                f"Site-to-site travel can be simulated among {_MOST_SITES_IN_A_MATRIX:,} sites "
                f"that share technicians, not {len(driven):,}. Split the region into districts."
            )
        weights = self.rates if self.rates.any() else None
        own_excess = self._own_hours - np.average(self._own_hours, weights=weights)
        return Work(
            owners=self.owners,
            priorities=np.zeros_like(self.owners),
            eligible=self._eligible,
            laws=jobs.laws,
            scales=jobs.scales,
            usual_hours=job_hours - own_excess[:, None],
            legs=1 + self.trips.per_job,
            site_trip_hours=self.trips.between(driven, driven),
        )

    def _profiles(self, jobs: Jobs, contracts: Ints, legs: Ints) -> Ints:
        """Sites share a profile only if all that routing and their clock depend on is the same."""
        counted = (np.arange(2) < legs[:, None])[:, None, :]
        place = np.where(self.trips.depend_on_patch & (legs > 0), self.sites, -1)
        times = np.hstack([jobs.laws * counted, jobs.scales * counted]).reshape(len(legs), -1)
        rows = np.column_stack([self.owners, contracts, place, self._eligible, times])
        profiles: dict[bytes, int] = {}
        by_owner = np.argsort(self.owners, kind="stable")
        numbers = np.empty_like(by_owner)
        numbers[by_owner] = [
            profiles.setdefault(row.tobytes(), len(profiles)) for row in rows[by_owner]
        ]
        return numbers

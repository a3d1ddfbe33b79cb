"""Technicians who share calls, with their sites: a team, a lone technician or a pool.

Groups do not affect each other, so each is simulated by itself with its own random numbers.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from solver_core.arrays import Bools, Ints
from solver_core.demand.demand import Demand
from solver_core.demand.swings import swing
from solver_core.queueing.verdict import Promises
from solver_core.region.jobs import Jobs, JobTable
from solver_core.simulation import state
from solver_core.simulation.call_types import RecordedTypes
from solver_core.simulation.laws import laws_of
from solver_core.simulation.models import HandOverRule
from solver_core.simulation.profiles import Profiles
from solver_core.simulation.shifts import ALWAYS_OPEN, Shifts
from solver_core.simulation.state import ALONE, MOST_OPEN_CALLS, TEAM, Routing
from solver_core.simulation.work import Rows

_MOST_RESERVE = 0.1
"""It costs about 6% more people, and is a point on a promise of 90%."""
_LOAD_FOR_FULL_RESERVE = 0.15


class Simulator:
    """What all simulations of one region share."""

    def __init__(self, jobs: JobTable, demand: Demand | None = None) -> None:
        self.jobs = jobs
        self.firm = jobs.firm
        self.laws = laws_of(jobs)
        self.demand = demand = demand or Demand(jobs)
        has_one_clock = demand.is_plain or demand.timeline.is_always_open
        self.shifts = ALWAYS_OPEN if has_one_clock else Shifts.of(demand.timeline)

    @cached_property
    def recorded_types(self) -> RecordedTypes:
        """Only for a demand with a history."""
        assert self.demand.history is not None
        return RecordedTypes(self.jobs, self.demand.history)

    def reserve(self, load: float) -> float:
        """The part of the late calls allowed that a search keeps back on a history's swapped calls.

        The history may have been a mild one. That is about longer waits, and a light patch has few.
        """
        return min(self._swing, _MOST_RESERVE) * min(load / _LOAD_FOR_FULL_RESERVE, 1)

    @cached_property
    def _swing(self) -> float:
        return 0.0 if self.demand.history is None else swing(self.demand.history.recorded)

    def group(self, technicians: Sequence[int], owners: Ints, contracts: Ints) -> "Group":
        """The group of these technicians in a plan, which must give one of them a site."""
        members = np.array(technicians, dtype=np.int64)
        sites, positions = np.nonzero(owners[:, None] == members)
        return Group(self, members, sites.copy(), positions.copy(), contracts[sites])

    def pool(self, sites: Ints, contracts: Ints, jobs: Jobs) -> "Group":
        """A group for any number of like members, who have these jobs and no homes."""
        return Group(self, np.zeros(1, np.int64), sites, np.zeros_like(sites), contracts, jobs)


class Group:
    """What the simulator needs to know about technicians and the sites that they own."""

    def __init__(
        self,
        simulator: Simulator,
        technicians: Ints,
        sites: Ints,
        owners: Ints,
        contracts: Ints,
        jobs: Jobs | None = None,
    ) -> None:
        """`owners` are positions in `technicians`; they and `contracts` go with `sites`."""
        self.simulator = simulator
        self.technicians = technicians
        self.sites = sites
        self.owners = owners
        table = simulator.jobs
        self.trips = table.trips
        self.contracts = [table.firm.contracts[index] for index in contracts]
        self.contract_numbers = contracts
        self.rates = table.firm.rates[sites]
        self.calls_per_hour = math.fsum(self.rates)
        self.rows = Rows(table, simulator.shifts, technicians, sites, owners, contracts, jobs)
        self.work = self.rows.work
        self.eligible: Bools = self.work.eligible[:: table.streams.count]
        """By site and member."""
        has_history = simulator.demand.history is not None
        self.profiles = Profiles(
            self.rows, table.streams, sites, contracts, has_history=has_history
        )
        self.probes = self.profiles.probes
        self.profile_of_site = self.profiles.of_site
        self.profile_owners = owners[self.profiles.sites]
        self.profile_covered: Bools = self.eligible[self.profiles.sites].sum(axis=1) > 1
        self.promises = Promises.of([self.contracts[site] for site in self.profiles.sites])

    def own_workload(self) -> float:
        """Hours of work per working hour if no call goes to a colleague or to the on-call crew."""
        return self.rows.own_workload()

    def routing(self, rule: HandOverRule | None) -> Routing:
        """The kernel's form of a team's rule. Only a lone technician has none."""
        if rule is None:
            return Routing(ALONE, 1)
        most = MOST_OPEN_CALLS if rule.max_colleague_calls is None else rule.max_colleague_calls
        return Routing(TEAM, len(self.technicians), rule.min_difference, rule.min_own_calls, most)

    def new_run(self, routing: Routing, batches: int) -> state.Run:
        """With empty queues, and no records of calls."""
        targets = self.promises.within_hours.shape[1]
        return state.Run(
            laws=self.simulator.laws,
            work=self.work,
            visits=self.rows.visits,
            shifts=self.simulator.shifts,
            clocks=self.rows.clocks,
            probes=self.probes,
            routing=routing,
            members=state.Members.idle(routing),
            waiting=state.Waiting.empty(self.work),
            totals=state.Totals.zeros(batches, routing.members, len(self.probes.rows), targets),
            records=state.CallRecords.blank(0),
        )

"""The on-call crew: one pool for the calls of `on_call` types that the day's crew does not begin.

Those are the calls that come outside working hours, and those that still wait at closing. The day's
groups are simulated over the same stretch of time, and what they pass on goes through the pool.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from solver_core.arrays import Floats, Ints
from solver_core.queueing.models import OnCallCrew
from solver_core.queueing.verdict import Promises
from solver_core.region.demand_models import HOURS_A_WEEK
from solver_core.region.jobs import BY_MEAN, TRIP
from solver_core.simulation.group import Group
from solver_core.simulation.replay import records_of
from solver_core.simulation.shifts import ALWAYS_OPEN
from solver_core.simulation.sources import whole_periods
from solver_core.simulation.state import END_OF_CALLS, ON_CALL, POOL, Calls, Routing
from solver_core.simulation.work import own_jobs

_CALLS_OF_ON_CALL_TYPES = 150_000
_MOST_JOBS = 3_000_000
_MOST_PERIODS = 20_000
_BASES_IN_A_SAMPLE = 32


class PassedCalls(NamedTuple):
    """Calls that went to the on-call crew, in any order."""

    runs: Ints
    """Each run starts from an empty queue."""
    moments: Floats
    """When they were passed on."""
    waited_hours: Floats
    sites: Ints
    """As the firm numbers them."""
    types: Ints
    repair_hours: Floats
    """NaN where a time is to be drawn."""

    @classmethod
    def joined(cls, parts: Sequence["PassedCalls"]) -> "PassedCalls":
        return cls._make(np.concatenate(each) for each in zip(*parts, strict=True))


class OnCallPool:
    """Its members may go to any site, and repair as fast as the site's own technician.

    Anyone may be on the rota, so a round trip is the mean from the crew's bases if that is longer.
    """

    def __init__(self, groups: Sequence[tuple[Group, Routing]]) -> None:
        self._groups = groups
        days = [group for group, _ in groups]
        self._simulator = simulator = days[0].simulator
        sites = np.concatenate([each.sites for each in days])
        contracts = np.concatenate([each.contract_numbers for each in days])
        jobs = own_jobs(
            simulator.jobs, sites, np.concatenate([each.technicians[each.owners] for each in days])
        )
        if simulator.jobs.trips.from_base:
            crew = np.concatenate([each.technicians for each in days])
            rota = crew[:: math.ceil(len(crew) / _BASES_IN_A_SAMPLE)]
            usual = simulator.jobs.trips.scales(sites, rota).mean(axis=1)
            usual = np.repeat(usual, simulator.jobs.streams.count)
            trips = jobs.scales[:, 0, TRIP]
            np.maximum(trips, usual * (jobs.laws[:, 0, TRIP] == BY_MEAN), out=trips)
        self._pool = simulator.pool(sites, contracts, jobs)
        self._places = np.zeros(len(simulator.firm.sites), np.int64)
        self._places[sites] = np.arange(len(sites))

    def crew(self, seed: int) -> tuple[OnCallCrew, int]:
        """The least crew, and its size or else that at which no call waits for another."""
        passed, weeks = self._sample(np.random.Generator(np.random.SFC64([seed, 0, 2])))
        if not len(passed.moments):
            return OnCallCrew(crew_size=0, achieved=None, calls_per_week=0), 1

        @cache
        def outcome(size: int) -> tuple[bool, float | None, bool]:
            random = np.random.Generator(np.random.SFC64([seed, 1, 2]))
            responses, waits = self.serve(size, passed, random)
            return *self._judge(passed, responses), bool(waits.any())

        size = 1
        while not outcome(size)[0] and outcome(size)[2]:
            size *= 2
        if outcome(size)[0]:
            size = bisect_left(range(size), True, size // 2 + 1, key=lambda each: outcome(each)[0])
        is_met, achieved, _ = outcome(size)
        calls = len(passed.moments) / weeks
        crew = OnCallCrew(
            crew_size=size if is_met else None, achieved=achieved, calls_per_week=calls
        )
        return crew, size

    def serve(self, size: int, passed: PassedCalls, random: Generator) -> tuple[Floats, Floats]:
        """Each call's response on the elapsed clock, and its wait for a member of the pool."""
        order = np.lexsort((-passed.waited_hours, passed.moments, passed.runs))
        places = np.empty_like(order)
        places[order] = np.arange(len(order)) + passed.runs[order]
        count = len(order) + int(passed.runs.max(initial=0)) + 1
        rows, batches = np.zeros((2, count), np.int64)
        calls = Calls(np.full(count, END_OF_CALLS), rows, batches, np.empty(count))
        calls.moments[places] = passed.moments
        calls.rows[places] = self._rows(passed)
        calls.repair_hours[places] = passed.repair_hours
        run = self._pool.new_run(Routing(POOL, size), batches=1)
        no_visits = run.visits._replace(rates=np.empty(0))
        run = run._replace(shifts=ALWAYS_OPEN, visits=no_visits)
        records = records_of(run, calls, random)
        responses = passed.waited_hours + records.response_hours[places]
        return responses, records.starts[places] - passed.moments

    def _rows(self, passed: PassedCalls) -> Ints:
        return self._places[passed.sites] * self._simulator.jobs.streams.count + passed.types

    def _sample(self, random: Generator) -> tuple[PassedCalls, float]:
        """What the day's groups pass on in whole periods of the demand, and in how many weeks."""
        demand = self._simulator.demand
        streams = self._simulator.jobs.streams
        rates = self._pool.rows.rates * demand.working_hours
        periods = min(
            _CALLS_OF_ON_CALL_TYPES / max(rates[self._pool.work.on_call].sum(), 1e-9),
            _MOST_JOBS / max(rates.sum(), 1e-9),
            _MOST_PERIODS,
        )
        count = math.ceil(periods)
        parts = []
        for group, routing in self._groups:
            calls = whole_periods(group, count, random)
            records = records_of(group.new_run(routing, batches=1), calls, random)
            runs = np.cumsum(calls.moments == END_OF_CALLS)
            at = np.flatnonzero(records.takers == ON_CALL)
            places, types = np.divmod(calls.rows[at], streams.count)
            times = records.starts[at], records.response_hours[at]
            drawn = np.full(len(at), np.nan)
            parts.append(PassedCalls(runs[at], *times, group.sites[places], types, drawn))
        return PassedCalls.joined(parts), count * demand.cycle_hours / HOURS_A_WEEK

    def _judge(self, passed: PassedCalls, responses: Floats) -> tuple[bool, float | None]:
        """By contract, over all its calls, save those that were late when they were passed on."""
        pool = self._pool
        used, of_call = np.unique(
            pool.contract_numbers[self._places[passed.sites]], return_inverse=True
        )
        promises = Promises.of([self._simulator.firm.contracts[index] for index in used])
        limits = pool.rows.clocks.limits_hours[self._rows(passed)]
        counted, late = np.zeros((2, *promises.probabilities.shape))
        for target, limit in enumerate(limits.T[: counted.shape[1]]):
            counts = np.isfinite(limit) & (passed.waited_hours <= limit)
            counted[:, target] = np.bincount(of_call, counts)
            late[:, target] = np.bincount(of_call, counts & (responses > limit))
        in_time = 1 - late / np.maximum(counted, 1)
        means = np.bincount(of_call, responses) / np.bincount(of_call)
        is_met = bool(promises.judge(in_time, means, np.ones(len(used), bool)).met.all())
        margins = (in_time - promises.probabilities) / (1 - promises.probabilities)
        if not counted.any():
            return is_met, None
        return is_met, float(in_time[counted > 0][margins[counted > 0].argmin()])

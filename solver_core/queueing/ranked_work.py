"""One technician's streams of calls and visits in order of priority, and what each class waits."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.queueing.lattice import MASSES, Lattice
from solver_core.queueing.passage import make_circle, waits_within
from solver_core.queueing.verdict import Promises
from solver_core.region.durations import Duration, Job
from solver_core.region.firm import Patch
from solver_core.region.jobs import JobTable


class Calls(NamedTuple):
    """Those of one type and site that count towards one target."""

    level: int
    site: int
    target: int
    weight: float
    extra: Duration
    """What the clock counts on top of the wait."""


class RankedWork:
    """Levels are the ranks of the patch's calls, and then return visits and planned visits.

    A last level holds the interruptible visits, for which no call waits. Methods take `scales`,
    which multiply the rates of each level.
    """

    def __init__(self, table: JobTable, patch: Patch, jobs: Sequence[Sequence[Job]]) -> None:
        streams = table.streams
        sites = np.array(patch.sites)
        contracts = np.array(patch.contracts)
        types = streams.type_count
        self._table = table
        self._patch = patch
        self.jobs = jobs
        """By site and stream, as are `rates` and `levels`."""
        self.contracts = [table.firm.contracts[each] for each in patch.contracts]
        self.promises = Promises.of(self.contracts)
        self.rates: Floats = streams.rates[sites]
        self.shares: Floats = streams.shares[sites]
        self._weights = streams.target_weights(sites, contracts)
        ranks = np.unique(streams.ranks[contracts, :types])
        self.levels: Ints = np.searchsorted(ranks, streams.ranks[contracts])
        if streams.planned is not None:
            self.levels[:, streams.planned] += 1 + streams.interruptible[sites, streams.planned]
        self.is_planned = np.arange(len(ranks) + 3) > len(ranks)
        """By level."""
        self.as_given: Floats = np.ones(len(self.is_planned))
        """The scales that leave every rate as it is."""
        self.loads = self._by_level([[job.service.mean for job in row] for row in self.jobs])
        self.load = math.fsum(self.loads)
        self._extras = [
            [job.after_departure(contract.response_to) for job in row[:types]]
            for row, contract in zip(self.jobs, self.contracts, strict=True)
        ]

    @classmethod
    def of(cls, table: JobTable, patch: Patch, *, shortest_trips: bool = False) -> "RankedWork":
        """With `shortest_trips`, each trip is as short as any patch can make it."""
        sites = np.array(patch.sites)
        jobs_of = table.shortest if shortest_trips else table.of_patch
        by_stream = [jobs_of(sites, patch.technician, each) for each in range(table.streams.count)]
        return cls(table, patch, list(zip(*by_stream, strict=True)))

    def alone(self, position: int) -> "RankedWork":
        """One of the sites by itself, with the same jobs."""
        own = slice(position, position + 1)
        technician, sites, contracts = self._patch
        return RankedWork(
            self._table, Patch(technician, sites[own], contracts[own]), self.jobs[own]
        )

    @property
    def overloaded(self) -> bool:
        """Ten loads of 0.1 count as 1, whichever way they were rounded."""
        return self.load >= 1 - 1e-12

    def mean_waits(self, scales: Floats) -> Floats:
        """By site, over its mix of calls, from Cobham's formula. The load must be below 1."""
        left = 1 - np.cumsum(scales * self.loads)
        residual_hours = scales[:-1] @ self._second_moments[:-1] / 2
        waits = residual_hours / (left * np.append(1, left[:-1]))
        return np.asarray((self.shares * waits[self.levels[:, : self.shares.shape[1]]]).sum(axis=1))

    @cached_property
    def mean_extras(self) -> Floats:
        """By site, the mean time that its clock counts on top of the wait."""
        means = np.array([[extra.mean for extra in row] for row in self._extras])
        return np.asarray((self.shares * means).sum(axis=1))

    @cached_property
    def calls_by_limit(self) -> dict[float, list[Calls]]:
        """In order of level."""
        found = defaultdict(list)
        for site, target, kind in np.argwhere(self._weights).tolist():
            weight = float(self._weights[site, target, kind])
            calls = Calls(self.levels[site, kind], site, target, weight, self._extras[site][kind])
            found[self.contracts[site].targets[target].within_hours].append(calls)
        return {hours: sorted(calls, key=lambda each: each.level) for hours, calls in found.items()}

    @cached_property
    def services(self) -> list[tuple[int, float, Duration]]:
        """The distinct jobs that calls can wait for, each with its level and its total rate."""
        rates: dict[tuple[int, Hashable], float] = defaultdict(float)
        services = {}
        for level, rate, service in self._each_service():
            if rate > 0 and level < len(self.loads) - 1:
                rates[level, service.key] += rate
                services[service.key] = service
        return [(level, rate, services[key]) for (level, key), rate in rates.items()]

    def _each_service(self) -> Iterator[tuple[int, float, Duration]]:
        services = (job.service for row in self.jobs for job in row)
        return zip(self.levels.ravel().tolist(), self.rates.ravel().tolist(), services, strict=True)

    @cached_property
    def _second_moments(self) -> Floats:
        return self._by_level([[job.service.second_moment for job in row] for row in self.jobs])

    def _by_level(self, values: list[list[float]]) -> Floats:
        weighted = (self.rates * values).ravel()
        return np.asarray(np.bincount(self.levels.ravel(), weighted, len(self.is_planned)), float)


class Curve:
    """The shares in time for the targets at one limit, on one lattice, at any scales."""

    def __init__(self, work: RankedWork, lattice: Lattice) -> None:
        calls = work.calls_by_limit[lattice.limit_hours]
        self._loads = work.loads[:-1]
        self._limit_hours = lattice.limit_hours
        self._circle = make_circle(lattice.steps)
        self._sums = np.zeros((len(self._loads), 3, lattice.steps + 1), dtype=complex)
        rates = np.zeros(len(self._loads))
        for level, rate, service in work.services:
            self._sums[level] += rate * lattice.spectra(service)
            rates[level] += rate
        self._sums[:, MASSES] = rates[:, None] - self._sums[:, MASSES]
        distinct = {(each.level, each.extra.key): each for each in calls}
        numbers = {key: number for number, key in enumerate(distinct)}
        self._levels = np.array([each.level for each in distinct.values()], dtype=np.int64)
        self._extras = np.array([lattice.spectra(each.extra)[MASSES] for each in distinct.values()])
        self._if_idle = np.array([lattice.within_limit(each.extra) for each in distinct.values()])
        width = work.promises.probabilities.shape[1]
        places = [each.site * width + each.target for each in calls]
        self.places: Ints = np.array(sorted(set(places)))
        """Of the targets, in a flattened array by site and target."""
        self._place_of_calls = np.searchsorted(self.places, places)
        self._number_of_calls = np.array([numbers[each.level, each.extra.key] for each in calls])
        self._weights = np.array([each.weight for each in calls])

    def in_time(self, scales: Floats) -> Floats:
        """For each of `places`. The load must be below 1."""
        scales = scales[:-1]
        idle = 1 - float(scales @ self._loads)
        chances = idle * self._if_idle + waits_within(
            self._sums, scales, idle, self._limit_hours, self._circle, self._levels, self._extras
        )
        weighted = self._weights * chances[self._number_of_calls]
        return np.asarray(np.bincount(self._place_of_calls, weighted), float)

"""One technician's streams of calls and visits in order of priority, and what each class waits."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.queueing.verdict import Promises
from solver_core.region.durations import Duration, Job
from solver_core.region.firm import Patch
from solver_core.region.jobs import JobTable


class Calls(NamedTuple):
    """The calls that count towards the targets at one limit.

    A kind of call is a level with what the clock counts on top of the wait. Each entry of the last
    three fields is one type of call at one site, for one target.
    """

    levels: Ints
    """By kind, ascending."""
    extras: list[Duration]
    places: Ints
    """Of the targets, in a flattened array by site and target."""
    targets: Ints
    """Positions in `places`."""
    kinds: Ints
    weights: Floats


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
    def calls_by_limit(self) -> dict[float, Calls]:
        """The limits are in hours."""
        entries = defaultdict(list)
        width = self._weights.shape[1]
        levels = self.levels.tolist()
        for site, target, call_type in np.argwhere(self._weights).tolist():
            weight = self._weights[site, target, call_type]
            entry = levels[site][call_type], self._extras[site][call_type], site * width + target
            entries[self.contracts[site].targets[target].within_hours].append((*entry, weight))
        return {hours: _calls(listed) for hours, listed in entries.items()}

    @cached_property
    def services(self) -> tuple[Floats, list[Duration]]:
        """The distinct jobs that calls can wait for, after their rates by level and job."""
        rates: dict[Hashable, list[float]] = defaultdict(lambda: [0.0] * (len(self.loads) - 1))
        services = {}
        for level, rate, service in self._each_service():
            if rate > 0 and level < len(self.loads) - 1:
                rates[service.key][level] += rate
                services[service.key] = service
        by_job = np.array(list(rates.values())).reshape(len(rates), len(self.loads) - 1)
        return by_job.T, list(services.values())

    def _each_service(self) -> Iterator[tuple[int, float, Duration]]:
        services = (job.service for row in self.jobs for job in row)
        return zip(self.levels.ravel().tolist(), self.rates.ravel().tolist(), services, strict=True)

    @cached_property
    def _second_moments(self) -> Floats:
        return self._by_level([[job.service.second_moment for job in row] for row in self.jobs])

    def _by_level(self, values: list[list[float]]) -> Floats:
        weighted = (self.rates * values).ravel()
        return np.asarray(np.bincount(self.levels.ravel(), weighted, len(self.is_planned)), float)


def _calls(entries: list[tuple[int, Duration, int, float]]) -> Calls:
    """From each entry's level, extra time, target's place and weight."""
    levels, extras, places, weights = zip(*sorted(entries, key=lambda each: each[0]), strict=True)
    keys = [(level, extra.key) for level, extra in zip(levels, extras, strict=True)]
    extra_of_kind = dict(zip(keys, extras, strict=True))
    kinds = {key: number for number, key in enumerate(extra_of_kind)}
    targets = {place: number for number, place in enumerate(dict.fromkeys(places))}
    return Calls(
        np.array([level for level, _ in kinds], dtype=np.int64),
        list(extra_of_kind.values()),
        np.array(list(targets)),
        np.array([targets[place] for place in places]),
        np.array([kinds[key] for key in keys]),
        np.array(weights),
    )

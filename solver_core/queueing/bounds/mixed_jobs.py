"""Proven shares for every pair of a region whose jobs differ.

A patch is as limited as its farthest site. So trips are divided into rings, shares are proven for
the patches that reach each ring, and a pair takes the least of those from its own ring outwards.
"""

from functools import cached_property, partial

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.queueing.bounds.ladder import Ladder
from solver_core.queueing.bounds.proven_shares import proven_shares
from solver_core.region.jobs import BY_MEAN
from solver_core.region.models import Target
from solver_core.region.options import Options

_STEPS = 256
_MOST_LADDERS = 40_000
_MOST_JOBS = 1_000
_MOST_FINE_JOBS = 6_000
_JOBS_A_SECOND = 500
"""Of the time limit. At that, the rings take a few percent of it."""
_MOST_RINGS = 6
_RING_RATIO = 1.4


class MixedJobs:
    """Gives a row of shares for each of a region's `targets`, which share the work allowed."""

    def __init__(self, options: Options, targets: int) -> None:
        self._options = options
        self._timings = options.timings
        self._targets = targets

    @cached_property
    def _shortest_jobs(self) -> tuple[Ints, Floats, Ints]:
        """Distinct jobs as repairs and travel, and for each pair one that is no longer than it."""
        timings, allowed = self._timings, self._options.allowed
        travel = self._options.trips.per_job * timings.trip_hours
        travel = np.where(allowed, travel, travel.max())
        # In a large region, all but a site's nearest few groups count as no farther than those.
        kept = min(max(_MOST_JOBS // len(travel), 1), travel.shape[1])
        nearest = np.sort(np.partition(travel, kept - 1, axis=1)[:, :kept], axis=1)
        hours = np.unique(nearest)
        numbers = np.searchsorted(hours, np.minimum(travel, nearest[:, -1:]))
        codes, of_pair = np.unique(timings.repair_below * len(hours) + numbers, return_inverse=True)
        return codes // len(hours), hours[codes % len(hours)], of_pair.reshape(allowed.shape)

    def row(self, contract: int, target: Target) -> Floats:
        """By site and group. It is the load where nothing more is proven."""
        options = self._options
        if self._targets * len(self._timings.repairs) > _MOST_LADDERS:
            return options.loads
        repairs, travel, of_pair = self._shortest_jobs
        if len(repairs) > _MOST_LADDERS:
            return options.loads
        steps = _STEPS if len(repairs) <= _MOST_FINE_JOBS else _STEPS // 2
        ladder = Ladder(target.within_hours, steps)
        tails = ladder.tails(ladder.excess(self._timings.repairs)[repairs], travel)
        sites = np.flatnonzero(options.servable & options.offered[:, contract])
        quickest = of_pair[sites, options.quickest_groups[sites]]
        typical = np.bincount(quickest, options.firm.rates[sites], len(tails)) @ tails
        if typical[0] <= 0:
            return options.loads
        least_trips, ring_of_pair = self._rings(contract, target)
        first_ring = np.full(len(tails), len(least_trips))
        np.minimum.at(first_ring, of_pair[options.allowed], ring_of_pair[options.allowed])
        shares = np.full((len(least_trips), len(tails)), np.inf)
        for ring, hours in enumerate(least_trips):
            jobs = first_ring <= ring
            # A trip that is too long for any load proves nothing, but the shortest one may.
            proofs = (
                proven_shares(ladder, tails[jobs], typical, extras, target.probability)
                for extras in map(partial(self._least_extras, ladder, contract), (hours, 0))
            )
            shares[ring, jobs] = next((each for each in proofs if each is not None), tails[jobs, 0])
        shares = np.minimum.accumulate(shares[::-1])[::-1]
        by_pair = np.where(options.allowed, shares[ring_of_pair, of_pair], tails[of_pair, 0])
        return np.asarray(options.firm.rates[:, None] * by_pair)

    def _rings(self, contract: int, target: Target) -> tuple[list[float], Ints]:
        """Ascending trips from 0, and for each pair the last that the clock surely counts there."""
        options, timings = self._options, self._timings
        is_bound = options.offered[:, contract] & (options.offered.sum(axis=1) == 1)
        is_counted = options.firm.contracts[contract].response_to != "departure"
        is_counted_at = is_counted & is_bound[:, None] & (timings.trip_law == BY_MEAN)
        trips = np.where(is_counted_at & options.allowed, timings.trip_hours, 0)
        nearest = trips[np.arange(len(trips)), options.quickest_groups]
        affordable = min(_JOBS_A_SECOND * options.seconds, _MOST_LADDERS)
        count = min(affordable // (self._targets * len(self._shortest_jobs[0])), _MOST_RINGS)
        edges = np.quantile(nearest, 0.4) * _RING_RATIO ** np.arange(count - 1)
        # Rings that differ by less than a step of the lattice would prove the same.
        step = target.within_hours / _STEPS
        edges = edges[edges <= min(trips.max(), target.within_hours / 2)] // step * step
        edges = np.unique(np.append(0, edges))
        return edges.tolist(), np.searchsorted(edges, trips, side="right") - 1

    def _least_extras(self, ladder: Ladder, contract: int, trip_hours: float) -> list[Floats]:
        """The least that the clock counts after the wait, with this contract and such a trip."""
        timings, clock = self._timings, self._options.firm.contracts[contract].response_to
        holders = self._options.allowed & self._options.offered[:, [contract]]
        laws = [BY_MEAN] if trip_hours else np.unique(timings.trip_law[holders]).tolist()
        trips = [timings.trip_laws[law] for law in laws if law != BY_MEAN]
        if BY_MEAN in laws:
            shortest = timings.trip_hours[holders & (timings.trip_law == BY_MEAN)].min()
            trips.append(timings.trip_by_mean(max(float(shortest), trip_hours)))
        parts = [] if clock == "departure" else [trips]
        if clock == "completion":
            parts.append([timings.repairs[k] for k in np.unique(timings.repair_below[holders])])
        return [ladder.rounded_down(each).max(axis=0) for each in parts]

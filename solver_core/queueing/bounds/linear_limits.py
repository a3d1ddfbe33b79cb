"""Linear limits that every feasible patch obeys at steady rates, served in order of arrival."""

from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.queueing.bandwidth import decay_rate, growth
from solver_core.queueing.bounds.ladder import Ladder
from solver_core.queueing.bounds.listing import PatchLister
from solver_core.queueing.bounds.proven_shares import proven_shares
from solver_core.queueing.lone_sites import lone_workload
from solver_core.queueing.protocol import PatchList, Relaxation
from solver_core.queueing.workload import serve
from solver_core.region.durations import NO_SPREAD
from solver_core.region.jobs import BY_MEAN
from solver_core.region.models import Contract, Target
from solver_core.region.options import Options

CALIBRATION_ERROR = 2e-5
"""Twice the relative error of a calibrated share."""

_STEPS = 256
_MOST_LADDERS = 40_000
_MOST_ENTRIES = 60_000_000
_MOST_CALIBRATIONS = 2_000
_MOST_JOBS = 1_000
_MOST_FINE_JOBS = 6_000
_JOBS_A_SECOND = 500
"""Of the time limit. At that, the rings take a few percent of it."""
_MOST_RINGS = 6
_RING_RATIO = 1.4


class LinearLimits(Relaxation):
    """Shares by contract. In a patch that holds a contract, each row of them sums to at most 1.

    Under `bandwidth` the rows are (11) and (14). Under `exact` they are calibrated shares where
    each group's jobs are all alike, and otherwise the smaller shares of `proven_shares`.
    """

    def __init__(self, options: Options, *, by_bandwidth: bool) -> None:
        self._options = options
        self._timings = options.timings
        self._by_bandwidth = by_bandwidth
        # A further site can shorten the trips of the others, if those depend on the patch.
        self.is_monotone = not options.trips.depend_on_patch
        self.is_separable = not by_bandwidth
        self._rows: dict[int, Floats] = {}
        contracts = [options.firm.contracts[each] for each in options.contracts_by_strictness]
        self._targets = sum(len(contract.targets) for contract in contracts)
        self._affordable = (self._targets + len(contracts)) * options.loads.size <= _MOST_ENTRIES
        """If not, the only limit is that on utilization."""
        self._calibrated = (
            not by_bandwidth
            and self._alike
            and (len(contracts) * len(options.groups) <= _MOST_CALIBRATIONS)
        )
        linear = by_bandwidth or self._calibrated or all(map(self._is_linear, contracts))
        plain = self.is_monotone and self._timings.repairs_are_exact
        self.is_tight = linear and plain and self._affordable

    def rows(self, contract: int) -> Floats:
        if not self._affordable:
            return self._options.loads[None]
        if contract not in self._rows:
            rows = list(self._make_rows(contract)) or [self._options.loads]
            self._rows[contract] = np.array(rows)
        return self._rows[contract]

    def patches(self, group: int) -> Iterator[PatchList]:
        return self._lister.of_group(group)

    @cached_property
    def _lister(self) -> PatchLister:
        return PatchLister(self._options, self if self._by_bandwidth else None)

    def _make_rows(self, index: int) -> Iterator[Floats]:
        options, contract = self._options, self._options.firm.contracts[index]
        if self._calibrated and contract.targets:
            yield self._calibrated_row(index)
        elif self._by_bandwidth:
            yield from map(self._bandwidth_row, contract.targets)
        elif self._targets * len(self._timings.repairs) <= _MOST_LADDERS:
            yield from (self._ladder_row(index, target) for target in contract.targets)
        if contract.max_mean_hours is not None:
            extra = options.timings.after_departure_hours(contract.response_to)
            holders = options.allowed & options.offered[:, [index]]
            spare = contract.max_mean_hours - np.where(holders, extra, np.inf).min(axis=0)
            work = options.firm.rates[:, None] * self._timings.service_second_moment
            yield options.loads + work / (2 * np.maximum(spare, 1e-100))

    def _is_linear(self, contract: Contract) -> bool:
        extra = self._options.timings.after_departure_hours(contract.response_to)
        return not contract.targets and self._same_within_groups(extra)

    def _same_within_groups(self, values: Floats | Ints) -> bool:
        allowed = self._options.allowed
        first = values[allowed.argmax(axis=0), np.arange(allowed.shape[1])]
        return bool(((values == first) | ~allowed).all())

    @cached_property
    def _alike(self) -> bool:
        timings = self._timings
        traits = timings.repair_at, timings.trip_law, timings.trip_hours
        return all(self._same_within_groups(each) for each in traits)

    def _calibrated_row(self, contract: int) -> Floats:
        options = self._options
        sites = options.allowed.argmax(axis=0).tolist()
        alone = [
            lone_workload(options, i, group, contract).alone(0) for group, i in enumerate(sites)
        ]
        highest = np.array([found.highest_loads[0] for found in serve(alone, find_loads=True)])
        # The evaluator's error on a load stops shrinking below a load of 0.05.
        return np.asarray(options.loads / (highest + CALIBRATION_ERROR * np.maximum(highest, 0.05)))

    def _bandwidth_row(self, target: Target) -> Floats:
        timings, theta = self._timings, decay_rate(target)
        repair = np.array([growth(each, target) for each in timings.repairs])
        trip = np.array([growth(each, target) for each in timings.trip_laws])
        cv = self._options.trips.cv
        logs = theta * timings.trip_hours
        if cv >= NO_SPREAD:
            logs = -np.log1p(-np.minimum(logs * cv**2, 1 - 1e-16)) / cv**2
        logs = np.where(timings.trip_law == BY_MEAN, logs, np.log1p(theta * trip)[timings.trip_law])
        logs = self._options.trips.per_job * logs + np.log1p(theta * repair)[timings.repair_below]
        growths: Floats = np.expm1(np.minimum(logs, 200)) / theta
        return self._options.firm.rates[:, None] * growths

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

    def _ladder_row(self, contract: int, target: Target) -> Floats:
        """A patch is as limited as its farthest site, so a pair counts at its own trip at least."""
        options = self._options
        repairs, travel, of_pair = self._shortest_jobs
        if len(repairs) > _MOST_LADDERS:
            return options.loads
        ladder = Ladder(
            target.within_hours, _STEPS if len(repairs) <= _MOST_FINE_JOBS else _STEPS // 2
        )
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

"""Linear limits that every feasible patch obeys, for the method asked for."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.assignment.bounds.ladder import Ladder
from solver_core.assignment.problem import Problem
from solver_core.assignment.timings import BY_MEAN
from solver_core.assignment.unservable import lone_patch
from solver_core.queueing.patch import assess
from solver_core.region.durations import NO_SPREAD, Duration
from solver_core.region.models import Contract, Target

CALIBRATION_ERROR = 2e-5
"""Twice the relative error of a calibrated share."""

_STEPS = 256
_MOST_LADDERS = 40_000
_MOST_ENTRIES = 60_000_000
_MOST_CALIBRATIONS = 2_000
_JOBS_PER_BLOCK = 2_000


def growth(duration: Duration, target: Target) -> float:
    """(E[exp(θX)] − 1) / θ, which times the call rate is the bandwidth (10); at most 1e100."""
    theta = decay_rate(target)
    return min(math.expm1(min(duration.cumulant(theta)[0], 200)) / theta, 1e100)


def decay_rate(target: Target) -> float:
    """θ, the rate at which the tail of the wait must fall to meet the target."""
    return max(-math.log1p(-target.probability) / target.within_hours, 1e-90)


class Relaxation:
    """Shares by contract. In a patch that holds a contract, each row of them sums to at most 1.

    Under `bandwidth` the rows are (11) and (14). Under `exact` they are calibrated shares where
    each group's jobs are all alike, and otherwise the smaller shares of `Ladder.weights`.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self._timings = problem, problem.timings
        self._rows: dict[int, Floats] = {}
        contracts = [problem.firm.contracts[each] for each in problem.contracts_by_strictness]
        self._targets = sum(len(contract.targets) for contract in contracts)
        self.affordable = (self._targets + len(contracts)) * problem.loads.size <= _MOST_ENTRIES
        """If not, the only limit is that on utilization."""
        self._calibrated = (
            problem.exact
            and self._alike
            and (len(contracts) * len(problem.groups) <= _MOST_CALIBRATIONS)
        )
        linear = not problem.exact or self._calibrated or all(map(self._is_linear, contracts))
        plain = not self._timings.roaming and self._timings.repairs_are_exact
        self.is_tight = linear and plain and self.affordable
        """Whether a patch within the limits is also feasible, save for rare borderline cases."""

    def rows(self, contract: int) -> Floats:
        """Indexed by row, site and group."""
        if not self.affordable:
            return self._problem.loads[None]
        if contract not in self._rows:
            rows = list(self._make_rows(contract)) or [self._problem.loads]
            self._rows[contract] = np.array(rows)
        return self._rows[contract]

    def _make_rows(self, index: int) -> Iterator[Floats]:
        problem, contract = self._problem, self._problem.firm.contracts[index]
        if self._calibrated and contract.targets:
            yield self._calibrated_row(index)
        elif not problem.exact:
            yield from map(self._bandwidth_row, contract.targets)
        elif self._targets * len(self._timings.repairs) <= _MOST_LADDERS:
            yield from (self._ladder_row(index, target) for target in contract.targets)
        if contract.max_mean_hours is not None:
            extra = problem.after_departure_hours(contract.response_to)
            holders = problem.allowed & problem.offered[:, [index]]
            spare = contract.max_mean_hours - np.where(holders, extra, np.inf).min(axis=0)
            work = problem.firm.rates[:, None] * self._timings.service_second_moment
            yield problem.loads + work / (2 * np.maximum(spare, 1e-100))

    def _is_linear(self, contract: Contract) -> bool:
        extra = self._problem.after_departure_hours(contract.response_to)
        return not contract.targets and self._same_within_groups(extra)

    def _same_within_groups(self, values: Floats | Ints) -> bool:
        allowed = self._problem.allowed
        first = values[allowed.argmax(axis=0), np.arange(allowed.shape[1])]
        return bool(((values == first) | ~allowed).all())

    @cached_property
    def _alike(self) -> bool:
        timings = self._timings
        traits = timings.repair_at, timings.trip_law, timings.trip_hours
        return all(self._same_within_groups(each) for each in traits)

    def _calibrated_row(self, contract: int) -> Floats:
        problem = self._problem
        sites = problem.allowed.argmax(axis=0).tolist()
        patches = [
            lone_patch(problem, i, group, contract).alone(0) for group, i in enumerate(sites)
        ]
        highest = np.array([found[0].highest_load for found in assess(patches, find_loads=True)])
        # The evaluator's error on a load stops shrinking below a load of 0.05.
        return np.asarray(problem.loads / (highest + CALIBRATION_ERROR * np.maximum(highest, 0.05)))

    def _bandwidth_row(self, target: Target) -> Floats:
        timings, theta = self._timings, decay_rate(target)
        repair = np.array([growth(each, target) for each in timings.repairs])
        trip = np.array([growth(each, target) for each in timings.trip_laws] + [0.0])
        logs = theta * timings.trip_hours
        if timings.cv >= NO_SPREAD:
            logs = -np.log1p(-np.minimum(logs * timings.cv**2, 1 - 1e-16)) / timings.cv**2
        logs = np.where(timings.trip_law == BY_MEAN, logs, np.log1p(theta * trip)[timings.trip_law])
        logs = timings.trips_per_job * logs + np.log1p(theta * repair)[timings.repair_below]
        growths: Floats = np.expm1(np.minimum(logs, 200)) / theta
        return self._problem.firm.rates[:, None] * growths

    @cached_property
    def _shortest_jobs(self) -> tuple[Ints, Floats, Ints]:
        """Distinct jobs as repairs and travel, and for each pair one that is no longer than it."""
        timings, allowed = self._timings, self._problem.allowed
        travel = timings.trips_per_job * timings.trip_hours
        if allowed.size > _MOST_LADDERS:
            shortest = np.where(allowed, travel, travel.max()).min(axis=1)
            hours, numbers = np.unique(shortest, return_inverse=True)
            numbers = numbers[:, None]
        else:
            hours, numbers = np.unique(travel, return_inverse=True)
        codes, of_pair = np.unique(timings.repair_below * len(hours) + numbers, return_inverse=True)
        return codes // len(hours), hours[codes % len(hours)], of_pair.reshape(allowed.shape)

    def _ladder_row(self, contract: int, target: Target) -> Floats:
        problem, ladder = self._problem, Ladder(target.within_hours, _STEPS)
        repairs, travel, of_pair = self._shortest_jobs
        excess = ladder.excess(self._timings.repairs)
        sites = np.flatnonzero(problem.servable & problem.offered[:, contract])
        quickest = np.where(problem.allowed, problem.loads, np.inf).argmin(axis=1)
        sample = sites[:: max(1, len(sites) // _JOBS_PER_BLOCK)]
        jobs = of_pair[sample, quickest[sample]]
        typical = problem.firm.rates[sample] @ ladder.tails(excess[repairs[jobs]], travel[jobs])
        if typical[0] <= 0:
            return problem.loads
        weights = ladder.weights(typical, self._least_extras(ladder, contract), target.probability)
        if weights is None:
            return problem.loads
        shares = np.empty(len(repairs))
        for start in range(0, len(repairs), _JOBS_PER_BLOCK):
            block = slice(start, start + _JOBS_PER_BLOCK)
            tails = ladder.tails(excess[repairs[block]], travel[block])
            shares[block] = np.einsum("jk,kn->jn", tails, weights, optimize=True).min(axis=1)
        return problem.firm.rates[:, None] * np.maximum(shares, 0)[of_pair]

    def _least_extras(self, ladder: Ladder, contract: int) -> list[Floats]:
        """What the clock counts after the wait, at the least, at any site with this contract."""
        timings, clock = self._timings, self._problem.firm.contracts[contract].response_to
        holders = self._problem.allowed & self._problem.offered[:, [contract]]
        laws = np.unique(timings.trip_law[holders]).tolist()
        trips = [timings.trip_laws[law] for law in laws if law != BY_MEAN]
        if BY_MEAN in laws:
            shortest = timings.trip_hours[holders & (timings.trip_law == BY_MEAN)].min()
            trips.append(timings.trip_by_mean(float(shortest)))
        parts = [] if clock == "departure" else [trips]
        if clock == "completion":
            parts.append([timings.repairs[k] for k in np.unique(timings.repair_below[holders])])
        return [ladder.rounded_down(each).max(axis=0) for each in parts]

"""Linear limits that every feasible patch obeys at steady rates, served in order of arrival."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.queueing.bandwidth import decay_rate, growth
from solver_core.queueing.bounds.listing import PatchLister
from solver_core.queueing.bounds.mixed_jobs import MixedJobs
from solver_core.queueing.lone_sites import lone_workload
from solver_core.queueing.protocol import PatchList, Relaxation
from solver_core.queueing.workload import serve
from solver_core.region.durations import NO_SPREAD
from solver_core.region.jobs import BY_MEAN
from solver_core.region.models import Contract, Target
from solver_core.region.options import Options

CALIBRATION_ERROR = 2e-5
"""Twice the relative error of a calibrated share."""

_MOST_ENTRIES = 60_000_000
_MOST_CALIBRATIONS = 2_000


class LinearLimits(Relaxation):
    """Shares by contract. In a patch that holds a contract, each row of them sums to at most 1.

    Under `bandwidth` the rows are (11) and (14). Under `exact` they are calibrated shares where
    each group's jobs are all alike, and otherwise the smaller shares of `MixedJobs`.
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
        self._mixed_jobs = MixedJobs(options, self._targets)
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
        else:
            yield from (self._mixed_jobs.row(index, target) for target in contract.targets)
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

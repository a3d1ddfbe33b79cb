"""The exact service of one technician's sites, if calls come at steady rates and wait in turn."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.queueing.verdict import TIE, TOLERANCE, Promises, Verdict
from solver_core.queueing.waiting import FULL_LOAD, Question, Queue, answer
from solver_core.region.durations import Duration, Job
from solver_core.region.firm import Patch
from solver_core.region.jobs import JobTable
from solver_core.region.models import Contract


@dataclass(frozen=True, eq=False)
class Workload:
    """The call rate, the job and the contract of each of a technician's sites."""

    rates: Sequence[float]
    jobs: Sequence[Job]
    contracts: Sequence[Contract]

    @classmethod
    def of(cls, table: JobTable, patch: Patch) -> "Workload":
        return cls(
            table.firm.rates[list(patch.sites)].tolist(),
            table.of_patch(patch.sites, patch.technician),
            [table.firm.contracts[contract] for contract in patch.contracts],
        )

    @cached_property
    def queue(self) -> Queue:
        return Queue(self.rates, [job.service for job in self.jobs])

    @cached_property
    def extras(self) -> list[Duration]:
        """What each site's clock counts on top of the wait."""
        return [
            job.after_departure(contract.response_to)
            for job, contract in zip(self.jobs, self.contracts, strict=True)
        ]

    def alone(self, position: int) -> "Workload":
        """One of the sites by itself, with the same job. A silent site calls once an hour."""
        rate = self.rates[position] or 1.0
        return Workload([rate], [self.jobs[position]], [self.contracts[position]])


class Service(NamedTuple):
    """What the sites of a workload get, a row for each."""

    in_time: Floats
    """The chance of a response within the limit, by target."""
    mean_response_hours: Floats
    """Infinite if the technician is overloaded."""
    verdict: Verdict
    highest_loads: Floats
    """The highest load of the same mix that keeps the site's contract. Only with `find_loads`."""


def serve(workloads: Sequence[Workload], *, find_loads: bool = False) -> list[Service]:
    """The service of each workload. One call for many is the quickest."""
    promises = Promises.of([contract for each in workloads for contract in each.contracts])
    questions, asked = _questions(workloads, promises.probabilities.shape)
    achieved, highest = answer(questions, find_loads=find_loads)
    in_time = np.append(achieved, 1)[asked]
    sizes = [len(each.jobs) for each in workloads]
    queues = [(each.queue.load, each.queue.residual_hours) for each in workloads]
    loads, residuals = np.repeat(np.reshape(queues, (-1, 2)), sizes, axis=0).T
    extras = np.array([extra.mean for each in workloads for extra in each.extras])
    means, verdict = judge(promises, in_time, loads, residuals, extras)
    by_targets = np.append(highest, 1)[asked].min(axis=1, initial=1)
    highest_loads = np.minimum(by_targets, highest_loads_by_mean(promises, residuals, extras))
    ends = np.cumsum(sizes).tolist()
    return [
        Service(in_time[rows], means[rows], verdict.of(rows), highest_loads[rows])
        for rows in map(slice, [0, *ends], ends)
    ]


def judge(
    promises: Promises, in_time: Floats, loads: Floats, residual_hours: Floats, extra_hours: Floats
) -> tuple[Floats, Verdict]:
    """Each site's mean response, by Pollaczek and Khinchine's formula (4), and the verdict."""
    is_stable = loads < FULL_LOAD

    def mean_responses(at_loads: Floats) -> Floats:
        waits = at_loads * residual_hours / np.where(is_stable, 1 - at_loads, 1)
        return np.where(is_stable, waits + extra_hours, np.inf)

    # A limit on the mean is the limit (14) on the load, and has the tolerance of a capacity.
    verdict = promises.judge(in_time, mean_responses(loads / (1 + TOLERANCE)), is_stable)
    return mean_responses(loads), verdict


def highest_loads_by_mean(
    promises: Promises, residual_hours: Floats, extra_hours: Floats
) -> Floats:
    """The load at which each site's mean response reaches its limit, by (14)."""
    spare = promises.max_mean_hours / TIE - extra_hours
    has_spare = spare > 1e-12 * extra_hours
    return np.asarray(has_spare / (1 + residual_hours / np.where(has_spare, spare, 1)))


class CalibratedShares:
    """A site's rate over the highest rate of such calls that its technician could carry alone.

    Shares are good to a relative 1e-5. Like jobs under one contract are worked out only once.
    """

    def __init__(self) -> None:
        self._known: dict[Hashable, tuple[float, bool]] = {}

    def __call__(self, sites: Workload) -> list[float]:
        """Infinite where no rate is low enough. The sites need not form a real patch."""
        kinds = [
            (job.service.key, extra.key, contract.id)
            for job, extra, contract in zip(sites.jobs, sites.extras, sites.contracts, strict=True)
        ]
        new = {kind: sites.alone(i) for i, kind in enumerate(kinds) if kind not in self._known}
        for kind, service in zip(new, serve(list(new.values()), find_loads=True), strict=True):
            self._known[kind] = float(service.highest_loads[0]), bool(service.verdict.met[0])
        return [
            _share(rate * job.service.mean, *self._known[kind])
            for rate, job, kind in zip(sites.rates, sites.jobs, kinds, strict=True)
        ]


def _share(load: float, highest_load: float, is_met: bool) -> float:
    if highest_load > 0:
        return load / highest_load
    return 0.0 if load == 0 and is_met else math.inf


def _questions(
    workloads: Sequence[Workload], shape: tuple[int, ...]
) -> tuple[list[Question], Ints]:
    """The distinct questions, and their numbers by site and target; −1 where there is no target."""
    numbers: dict[Hashable, int] = {}
    questions: list[Question] = []
    asked = np.full(shape, -1)
    sites = (
        (w.queue, *site) for w in workloads for site in zip(w.extras, w.contracts, strict=True)
    )
    for row, (queue, extra, contract) in enumerate(sites):
        for column, target in enumerate(contract.targets):
            key = queue, extra.key, target.within_hours, target.probability
            if key not in numbers:
                numbers[key] = len(questions)
                questions.append(Question(queue, extra, target.within_hours, target.probability))
            asked[row, column] = numbers[key]
    return questions, asked

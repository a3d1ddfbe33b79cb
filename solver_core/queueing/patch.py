"""Whether one technician can keep the contracts of a patch, and how much of them a site uses."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solver_core.arrays import Bools, Floats, Ints
from solver_core.queueing.waiting import Question, Queue, answer
from solver_core.region.durations import Duration, Job
from solver_core.region.firm import Firm
from solver_core.region.models import Contract

TOLERANCE = 1e-9
"""A capacity or a promised probability holds up to this."""


@dataclass(frozen=True, eq=False)
class Patch:
    """The sites of one technician: each one's call rate, job and contract."""

    rates: Sequence[float]
    jobs: Sequence[Job]
    contracts: Sequence[Contract]

    @classmethod
    def of(
        cls,
        firm: Firm,
        technician: int,
        sites: Sequence[int] | Ints,
        contracts: Sequence[int] | Ints,
    ) -> "Patch":
        """The patch of these sites, each under the contract at the same position."""
        return cls(
            [float(firm.rates[site]) for site in sites],
            firm.patch_jobs(sites, technician),
            [firm.contracts[contract] for contract in contracts],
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

    def alone(self, position: int) -> "Patch":
        """One of the sites by itself, with the same job. A silent site calls once an hour."""
        rate = self.rates[position] or 1.0
        return Patch([rate], [self.jobs[position]], [self.contracts[position]])


@dataclass(frozen=True)
class Service:
    """What one site of a patch gets."""

    achieved: list[float]
    """By target."""
    targets_met: list[bool]
    mean_response_hours: float | None
    met: bool
    highest_load: float
    """The highest load of the patch's mix that keeps this site's contract. Only with
    `find_loads`."""

    def share(self, load: float) -> float:
        """The part of `highest_load` that a load uses; infinite if no load is low enough."""
        if load == 0 and (self.met or self.highest_load > 0):
            return 0.0
        return load / self.highest_load if self.highest_load > 0 else math.inf


def assess(patches: Sequence[Patch], *, find_loads: bool = False) -> list[list[Service]]:
    """The service of every site of every patch. One call for many patches is the quickest."""
    questions: list[Question] = []
    rows = [_ask(patch, questions) for patch in patches]
    achieved, highest = (values.tolist() for values in answer(questions, find_loads=find_loads))
    return [
        [
            _service(patch, site, [achieved[row] for row in asked], [highest[row] for row in asked])
            for site, asked in enumerate(patch_rows)
        ]
        for patch, patch_rows in zip(patches, rows, strict=True)
    ]


def meet_contracts(patches: Sequence[Patch]) -> Bools:
    """For each patch, whether the evaluation of a plan would find all its contracts met."""
    return np.array([all(site.met for site in sites) for sites in assess(patches)], dtype=bool)


def calibrated_shares(sites: Patch) -> Floats:
    """Each site's rate over the highest rate of such calls that the technician could carry alone.

    The sites need not form a real patch: each is taken by itself. Good to a relative 1e-5.
    """
    positions = range(len(sites.jobs))
    kinds = [
        (sites.jobs[i].service.key, sites.extras[i].key, id(sites.contracts[i])) for i in positions
    ]
    alone = {kind: sites.alone(i) for i, kind in enumerate(kinds)}
    found = dict(zip(alone, assess(list(alone.values()), find_loads=True), strict=True))
    loads = [sites.rates[i] * sites.jobs[i].service.mean for i in positions]
    return np.array([found[kind][0].share(load) for kind, load in zip(kinds, loads, strict=True)])


def _ask(patch: Patch, questions: list[Question]) -> list[list[int]]:
    """Add the patch's distinct questions, and give their rows by site and target."""
    asked: dict[Hashable, int] = {}
    rows = []
    for extra, contract in zip(patch.extras, patch.contracts, strict=True):
        keys = [(extra.key, each.within_hours, each.probability) for each in contract.targets]
        for key in keys:
            if key not in asked:
                asked[key] = len(questions)
                questions.append(Question(patch.queue, extra, key[1], key[2]))
        rows.append([asked[key] for key in keys])
    return rows


def _service(patch: Patch, site: int, achieved: list[float], highest: list[float]) -> Service:
    queue, extra, contract = patch.queue, patch.extras[site], patch.contracts[site]
    wait = queue.mean_wait_hours
    targets_met = [
        wait is not None and value >= target.probability - TOLERANCE
        for value, target in zip(achieved, contract.targets, strict=True)
    ]
    met = wait is not None and all(targets_met)
    if contract.max_mean_hours is not None:
        # As a limit on the load this is (14), and has the tolerance of a capacity.
        spare = contract.max_mean_hours - extra.mean
        mean_load = spare / (spare + queue.residual_hours) if spare > 0 else 0.0
        reachable = spare >= -TOLERANCE * contract.max_mean_hours
        met = met and reachable and queue.load <= mean_load * (1 + TOLERANCE)
        highest = [*highest, mean_load]
    mean = None if wait is None else wait + extra.mean
    return Service(achieved, targets_met, mean, met, min(highest))

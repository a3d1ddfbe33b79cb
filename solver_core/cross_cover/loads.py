"""A rough measure of what each site asks of each technician. It only guides the search.

In an M/G/1 queue of load ρ, P(W > w) is about ρ exp(−2w (1 − ρ) / r), with r = E[S²] / E[S]. Asking
that this be at most ε, and taking ln(ρ / ε) as proportional to ρ, gives

    ρ + u Σ λ E[S²] ≤ 1,

where the *urgency* u depends only on ε and on the time w that a site's clock leaves for waiting.
A limit on the mean has the same form, (14). A patch has the urgency of its most urgent site.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.special import ndtri

from solver_core.arrays import Bools, Floats, Ints
from solver_core.cross_cover.context import Teammates
from solver_core.region.jobs import REPAIR, TRIP, JobTable
from solver_core.region.models import Contract
from solver_core.simulation.work import CLOCK_LEGS

_TYPICAL_LOAD = 0.55
_LEAST_SPARE_TIME = 0.01
"""Of a limit. Where a job seems to leave less, it is made very urgent; simulation decides."""


@dataclass(frozen=True)
class Loads:
    """By technician and site."""

    work: Floats
    """λ E[S]."""
    second: Floats
    """λ E[S²]."""
    urgency: Floats
    may_cover: Bools
    may_own: Bools

    @cached_property
    def shares(self) -> Floats:
        """The part of a technician that a site takes among others of like urgency."""
        return self.work + self.second * self.urgency


class LoadTable:
    """Makes the loads of the given sites, and remembers what does not depend on the plan."""

    def __init__(self, table: JobTable, sites: Ints, contracts: Ints) -> None:
        """`contracts` are for all of the firm's sites."""
        self.contracts = contracts
        self.table = table
        self.sites = sites
        self.rates = table.streams.job_rates[sites]
        self._columns: dict[int, tuple[Floats, Bools]] = {}
        driven = sites if table.trips.depend_on_patch else sites[:0]
        self._site_trips = table.trips.between(driven, driven).astype(np.float32)

    def alone(self, technicians: Ints, slots: Ints | None = None) -> Loads:
        """For lone technicians. `slots`, each site's place among them, gives site-to-site trips."""
        self._read([each for each in technicians.tolist() if each not in self._columns])
        moments, may_cover = zip(*(self._columns[each] for each in technicians), strict=True)
        trip, trip_variance, repair, repair_variance = np.stack(moments, axis=1)
        if self.table.trips.depend_on_patch and slots is not None:
            trip, trip_variance = self._trips_within_patches(len(technicians), slots)
        trips = self.table.trips.per_job
        hours = trips * trip + repair
        squares = hours**2 + trips * trip_variance + repair_variance
        firm = self.table.firm
        urgency = np.zeros_like(hours)
        for index in np.unique(contracts := self.contracts[self.sites]):
            at = contracts == index
            legs = CLOCK_LEGS[firm.contracts[index].response_to]
            mean = (legs > 0) * trip[:, at] + (legs > 1) * repair[:, at]
            variance = (legs > 0) * trip_variance[:, at] + (legs > 1) * repair_variance[:, at]
            urgency[:, at] = _urgency(firm.contracts[index], mean, variance)
        may_own = firm.may_own(self.sites, technicians).T.copy()
        return Loads(
            self.rates * hours, self.rates * squares, urgency, np.stack(may_cover), may_own
        )

    def _read(self, technicians: list[int]) -> None:
        """A site's calls and visits count as one mix of jobs. Simulation allows for priorities."""
        rates = self.table.streams.rates[self.sites] + 1e-30
        mix = rates / rates.sum(axis=1, keepdims=True)
        for start in range(0, len(technicians), 64):
            block = technicians[start : start + 64]
            jobs = self.table.all_streams(self.sites, np.array(block))
            shape = *mix.shape, len(block), 2
            by_stream = (self.table.means[jobs.laws] * jobs.scales).reshape(shape)
            spreads = (self.table.variances[jobs.laws] * jobs.scales**2).reshape(shape)
            means = np.einsum("sk,sktp->stp", mix, by_stream)
            variances = np.einsum("sk,sktp->stp", mix, spreads + (by_stream - means[:, None]) ** 2)
            moments = [each[..., part].T for part in (TRIP, REPAIR) for each in (means, variances)]
            may_cover = self.table.firm.may_cover(self.sites, np.array(block))
            columns = zip(np.stack(moments, axis=1), may_cover.T, strict=True)
            self._columns.update(zip(block, columns, strict=True))

    def _trips_within_patches(self, crew_size: int, slots: Ints) -> tuple[Floats, Floats]:
        """The mean and variance of the trip to every site from a call of each patch."""
        placed = np.flatnonzero(slots >= 0)
        weights = self.rates[placed] + 1e-12
        weights /= np.bincount(slots[placed], weights)[slots[placed]]
        origins = csr_array(
            (weights.astype(np.float32), (slots[placed], placed)), (crew_size, len(slots))
        )
        mean = (origins @ self._site_trips).astype(float)
        squares = (origins @ self._site_trips**2) * (1 + self.table.trips.cv**2)
        return mean, np.maximum(squares - mean**2, 0)


def in_teams(alone: Loads, teams: Sequence[Teammates], budget: float) -> Loads:
    """The loads once technicians, listed team by team, hand over about the budget.

    Colleagues do part of the work, at their own pace, and shorter queues make sites less urgent.
    The constants are a first guess, which simulation corrects for each technician.
    """
    work = alone.work.copy()
    second = alone.second.copy()
    urgency = alone.urgency.copy()
    passed = 0.9 * min(budget, 0.3)
    start = 0
    for team in teams:
        rows = slice(start, start + len(team))
        start = start + len(team)
        able = alone.may_cover[rows]
        colleagues = able.sum(axis=0) - able
        for blended, own in ((work, alone.work), (second, alone.second), (urgency, alone.urgency)):
            theirs = ((own[rows] * able).sum(axis=0) - own[rows] * able) / np.maximum(colleagues, 1)
            extra = np.minimum(theirs, 6 * own[rows]) - own[rows]
            blended[rows] += passed * extra * (colleagues > 0)
        urgency[rows] /= 1 + 2.8 * math.sqrt(passed) * colleagues**0.3
    return Loads(work, second, urgency, alone.may_cover, alone.may_own)


def _urgency(contract: Contract, mean: Floats, variance: Floats) -> Floats:
    """From the mean and variance of what the clock counts on top of the wait."""
    urgency = np.zeros_like(mean)
    if (limit := contract.max_mean_hours) is not None:
        urgency = 0.5 / np.maximum(limit - mean, _LEAST_SPARE_TIME * limit)
    for target in contract.targets:
        # The spreads of the wait and of the rest add like standard deviations.
        spread = max(float(ndtri(target.probability)), 0) ** 2 * variance
        spare = np.sqrt(np.maximum(np.maximum(target.within_hours - mean, 0) ** 2 - spread, 0))
        decay = max(math.log(_TYPICAL_LOAD / (1 - target.probability)), 0.3) / _TYPICAL_LOAD
        spare = np.maximum(spare, _LEAST_SPARE_TIME * target.within_hours)
        urgency = np.maximum(urgency, decay / (2 * spare))
    return urgency

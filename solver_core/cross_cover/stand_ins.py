"""Who would answer a call soonest in place of the site's own technician."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.dispatch import DispatchRequest
from solver_core.region.firm import NOBODY, Firm, patches_of
from solver_core.region.jobs import REPAIR, TRIP, JobTable
from solver_core.region.models import Assignment, Region


class StandIn(NamedTuple):
    """A technician, and the mean hours that each part of their response would take."""

    name: str
    wait_hours: float
    trip_hours: float
    repair_hours: float
    """0 unless the contract's clock runs until the repair ends."""

    def sentence(self) -> str:
        """Why this technician was chosen."""
        if math.isinf(self.wait_hours):
            return f"{self.name} is the nearest. Give open_calls to allow for their waits."
        hours = {"waiting": self.wait_hours, "travel": self.trip_hours, "repair": self.repair_hours}
        parts = [f"{each:.1f} h of {part}" for part, each in hours.items() if each >= 0.05]
        estimate = f"about {' and '.join(parts)}" if parts else "at once"
        return f"{self.name} should respond soonest: {estimate}."


class StandIns:
    """Ranks technicians by their mean response to one call. It promises no contract."""

    def __init__(
        self,
        region: Region,
        assignments: Sequence[Assignment],
        mean_waits: Mapping[str, float | None],
    ) -> None:
        self._firm = Firm(region)
        self._table = JobTable(self._firm)
        self._owners, self._contracts = self._firm.read_plan(assignments)
        waits = (mean_waits.get(name) for name in self._firm.technician_ids)
        self._mean_waits = np.array([math.inf if each is None else each for each in waits])
        streams = self._table.streams
        types = slice(streams.type_count)
        shape = len(self._firm.technicians), streams.call_rank_count
        self._work_hours: Floats = np.zeros(shape)
        """By technician and rank: the hours that such calls add, on average, to one open call."""
        self._origins: Floats = np.zeros(len(self._firm.sites))
        """By site, the chance that its technician's trip from site to site starts there."""
        for technician, sites, contracts in patches_of(self._owners, self._contracts):
            patch = np.array(sites)
            travel, repair = self._table.mean_hours(patch, technician)
            rates = streams.rates[patch, types]
            rates = rates if rates.any() else streams.shares[patch]
            hours = (travel[:, None] + repair[:, types]) * rates / rates.sum()
            np.add.at(self._work_hours[technician], streams.ranks[list(contracts), types], hours)
            self._origins[patch] = self._table.origin_weights(patch)
        # Someone without sites is taken to have calls like the crew's.
        has_sites = np.isin(np.arange(shape[0]), self._owners)
        self._work_hours[~has_sites] = self._work_hours[has_sites].mean(axis=0)

    def soonest(self, question: DispatchRequest, names: Collection[str]) -> StandIn | None:
        """The best of those named who are available and eligible, if there are any."""
        firm = self._firm
        site = firm.site_index[question.site or ""]
        available = set(names).difference(question.unavailable)
        people = np.array(sorted(firm.technician_index[name] for name in available), np.int64)
        if len(people):
            people = people[firm.may_cover(np.array([site]), people)[0]]
        if not len(people):
            return None
        streams = self._table.streams
        shares = streams.shares[site]
        if question.call_type is not None:
            shares = np.eye(streams.type_count)[streams.type_index[question.call_type]]
        waits = self._wait_hours(site, shares, people, question.open_calls or {})
        trips, repairs = self._job_hours(site, shares, people)
        repairs *= firm.contracts[self._contracts[site]].response_to == "completion"
        best = np.lexsort((self._mean_waits[people], trips + repairs, waits + trips + repairs))[0]
        return StandIn(firm.technician_ids[people[best]], waits[best], trips[best], repairs[best])

    def _wait_hours(
        self, site: int, shares: Floats, people: Ints, open_calls: Mapping[str, int]
    ) -> Floats:
        """The job in hand, and the waiting calls that do not rank behind this one.

        Where the open calls are not given, it is the technician's mean wait in the plan.
        """
        streams = self._table.streams
        counts = np.array([open_calls.get(self._firm.technician_ids[j], -1) for j in people])
        up_to_rank = self._work_hours[people].cumsum(axis=1)
        ahead = up_to_rank[:, streams.ranks[self._contracts[site], : streams.type_count]] @ shares
        known = (counts > 0) * (up_to_rank[:, -1] + (counts - 1) * ahead)
        return np.asarray(np.where(counts < 0, self._mean_waits[people], known))

    def _job_hours(self, site: int, shares: Floats, people: Ints) -> tuple[Floats, Floats]:
        """The mean trip to the site, and the mean repair."""
        table = self._table
        here = np.array([site])
        repairs = np.zeros(len(people))
        for stream in np.flatnonzero(shares).tolist():
            jobs = table.block(here, people, stream)
            means = (table.means[jobs.laws] * jobs.scales)[0]
            repairs += shares[stream] * means[:, REPAIR]
        if not table.trips.depend_on_patch:
            return means[:, TRIP], repairs
        served = np.flatnonzero(self._owners != NOBODY)
        drives = table.trips.between(served, here)[:, 0]
        weighted = self._origins[served] * drives
        by_technician = np.bincount(self._owners[served], weighted, len(self._firm.technicians))
        trips = by_technician[people].astype(float)
        # Someone without sites starts from home or, if that is unknown, from anywhere.
        without_sites = ~np.isin(people, self._owners)
        if without_sites.any():
            commutes = self._firm.commute_hours(here, people[without_sites])[0]
            trips[without_sites] = np.nan_to_num(commutes, nan=drives.mean())
        return trips, repairs

"""The table of jobs: how long each technician's trip and repair take, by site and stream.

The evaluator, the searches, the bounds and the simulator all read their times from it.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.region.distributions import Distribution
from solver_core.region.durations import INSTANT, Duration, Job, duration_of, shape_of, trip_of
from solver_core.region.firm import Firm, PairField
from solver_core.region.streams import Streams
from solver_core.region.trips import Trips

TRIP, REPAIR = range(2)
BY_MEAN = 0
"""The number of the law of a trip of which only the mean is given. The scale is that mean."""

_REMEMBERED_DURATIONS = 50_000


@dataclass(frozen=True)
class Jobs:
    """By site, technician, and TRIP or REPAIR. A time is a draw from a law, times a scale."""

    laws: Ints
    scales: Floats


class JobTable:
    """Numbers a region's distinct laws once, and gives the jobs of any sites and technicians."""

    def __init__(self, firm: Firm) -> None:
        self.firm = firm
        self.trips = Trips(firm)
        self.streams = Streams(firm)
        self.laws: list[Distribution] = [self.trips.unit_law]
        self.duration = lru_cache(_REMEMBERED_DURATIONS)(self._duration)
        """`duration(law, scale)` is the time that an entry of the table stands for."""
        self._numbers: dict[Hashable, int] = {}
        self._trip_law = self._number(self.trips.law)
        self._repair_laws = np.empty(self.streams.rates.shape, dtype=np.int64)
        self._has_own_hours = np.zeros(self.streams.rates.shape, dtype=bool)
        for site, stream in np.ndindex(self.streams.rates.shape):
            own = self.streams.own_hours(site, stream)
            self._repair_laws[site, stream] = self._number(own or firm.sites[site].repair_hours)
            self._has_own_hours[site, stream] = own is not None
        own_times = [(pair.travel_hours, pair.repair_hours) for pair in firm.region.pairs]
        entries = np.array([[self._entry(each) for each in both] for both in own_times])
        self._pair_laws, self._pair_scales = entries.reshape(-1, 2, 2).transpose(2, 0, 1)
        families, means, spreads = np.array([shape_of(law) for law in self.laws]).T
        self.families: Ints = families.astype(np.int64)
        self.means: Floats = means
        """By law, at a scale of 1."""
        self.spreads: Floats = spreads
        """By law: the standard deviation over the mean."""
        self.variances: Floats = (means * spreads) ** 2

    def block(self, sites: Ints, technicians: Ints, stream: int = 0) -> Jobs:
        """One stream's jobs at these sites, without trips that depend on the patch.

        A pair's repair stands in for the site's, so a stream with a time of its own keeps that.
        """
        shape = len(sites), len(technicians), 2
        jobs = Jobs(np.empty(shape, np.int64), np.empty(shape))
        jobs.laws[..., TRIP] = self._trip_law
        jobs.scales[..., TRIP] = self.trips.scales(sites, technicians)
        jobs.laws[..., REPAIR] = self._repair_laws[sites, stream, None]
        jobs.scales[..., REPAIR] = [
            self.firm.technicians[j].repair_time_factor for j in technicians
        ]
        fields: dict[int, PairField] = {TRIP: "travel_hours", REPAIR: "repair_hours"}
        for part, field in fields.items():
            for (rows, column), pairs in self.firm.pair_cells(field, sites, technicians):
                used = (part == TRIP) | ~self._has_own_hours[sites[rows], stream]
                jobs.laws[rows[used], column, part] = self._pair_laws[pairs[used], part]
                jobs.scales[rows[used], column, part] = self._pair_scales[pairs[used], part]
        return jobs

    def all_streams(self, sites: Ints, technicians: Ints) -> Jobs:
        """The blocks of all streams, in which each site has `streams.count` rows in a run."""
        blocks = [self.block(sites, technicians, stream) for stream in range(self.streams.count)]
        shape = len(sites) * len(blocks), len(technicians), 2
        return Jobs(
            np.stack([each.laws for each in blocks], axis=1).reshape(shape),
            np.stack([each.scales for each in blocks], axis=1).reshape(shape),
        )

    def of_patch(self, sites: Sequence[int] | Ints, technician: int, stream: int = 0) -> list[Job]:
        """One stream's jobs for a technician who owns just these sites.

        A trip from site to site starts at each site in proportion to its jobs, as in (3).
        """
        patch = np.asarray(sites, dtype=np.int64)
        jobs = self.shortest(patch, technician, stream)
        if not self.trips.depend_on_patch:
            return jobs
        rates = self.origin_weights(patch)
        return [
            Job(trip_of(hours, rates, self.trips.cv), job.repair, job.returns)
            for job, hours in zip(jobs, self.trips.between(patch, patch).T, strict=True)
        ]

    def origin_weights(self, patch: Ints) -> Floats:
        """The chance that a trip from site to site starts at each of a patch's sites."""
        rates = self.streams.job_rates[patch]
        return np.asarray(rates / rates.sum() if rates.any() else np.ones(len(patch)) / len(patch))

    def mean_hours(self, patch: Ints, technician: int) -> tuple[Floats, Floats]:
        """A job's mean travel by site, there and back; and its mean repair by site and stream."""
        jobs = self.all_streams(patch, np.array([technician]))
        means = (self.means[jobs.laws] * jobs.scales).reshape(len(patch), -1, 2)
        travel = self.trips.per_job * means[:, 0, TRIP]
        if self.trips.depend_on_patch:
            travel = self.origin_weights(patch) @ self.trips.between(patch, patch)
        return travel, means[..., REPAIR]

    def shortest(self, sites: Ints, technician: int, stream: int = 0) -> list[Job]:
        """The technician's jobs at these sites, each as short as any patch can make it."""
        block = self.block(sites, np.array([technician]), stream)
        block.scales[:, 0, TRIP] += self.trips.shortest_hours[sites]
        times = list(map(self.duration, block.laws.ravel().tolist(), block.scales.ravel().tolist()))
        return [
            Job(trip, repair, self.trips.from_base)
            for trip, repair in zip(times[TRIP::2], times[REPAIR::2], strict=True)
        ]

    def _duration(self, law: int, scale: float) -> Duration:
        # Shorter times would only overflow the rates that are formed from them.
        return duration_of(self.laws[law], scale) if scale >= 1e-100 else INSTANT

    def _entry(self, hours: Distribution | float | None) -> tuple[int, float]:
        """The law and the scale of a pair's own time."""
        if hours is None or isinstance(hours, float | int):
            return BY_MEAN, hours or 0.0
        return self._number(hours), 1.0

    def _number(self, law: Distribution) -> int:
        if law is self.trips.unit_law:
            return BY_MEAN
        key = tuple(law.samples if law.type == "empirical" else vars(law).values())
        if key not in self._numbers:
            self._numbers[key] = len(self.laws)
            self.laws.append(law)
        return self._numbers[key]

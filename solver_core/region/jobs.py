"""The table of jobs: how long each technician's trip and repair take at each site.

The evaluator, the searches, the bounds and the simulator all read their times from it.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.region.distributions import Distribution
from solver_core.region.durations import INSTANT, Duration, Job, duration_of, trip_of
from solver_core.region.firm import Firm, PairField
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
        self.laws: list[Distribution] = [self.trips.unit_law]
        self.duration = lru_cache(_REMEMBERED_DURATIONS)(self._duration)
        """`duration(law, scale)` is the time that an entry of the table stands for."""
        self._numbers: dict[Hashable, int] = {}
        self._trip_law = self._number(self.trips.law)
        self._repair_laws = np.array([self._number(site.repair_hours) for site in firm.sites])
        own_times = [(pair.travel_hours, pair.repair_hours) for pair in firm.region.pairs]
        entries = np.array([[self._entry(each) for each in both] for both in own_times])
        self._pair_laws, self._pair_scales = entries.reshape(-1, 2, 2).transpose(2, 0, 1)
        unscaled = [self.duration(law, 1.0) for law in range(len(self.laws))]
        self.means: Floats = np.array([each.mean for each in unscaled])
        """By law, at a scale of 1."""
        squares = np.array([each.second_moment for each in unscaled])
        self.variances: Floats = np.maximum(squares - self.means**2, 0)

    def block(self, sites: Ints, technicians: Ints) -> Jobs:
        """The jobs of these technicians at these sites, without trips that depend on the patch."""
        shape = len(sites), len(technicians), 2
        jobs = Jobs(np.empty(shape, np.int64), np.empty(shape))
        jobs.laws[..., TRIP] = self._trip_law
        jobs.scales[..., TRIP] = self.trips.scales(sites, technicians)
        jobs.laws[..., REPAIR] = self._repair_laws[sites, None]
        jobs.scales[..., REPAIR] = [
            self.firm.technicians[j].repair_time_factor for j in technicians
        ]
        fields: dict[int, PairField] = {TRIP: "travel_hours", REPAIR: "repair_hours"}
        for part, field in fields.items():
            for cells, pairs in self.firm.pair_cells(field, sites, technicians):
                jobs.laws[*cells, part] = self._pair_laws[pairs, part]
                jobs.scales[*cells, part] = self._pair_scales[pairs, part]
        return jobs

    def of_patch(self, sites: Sequence[int] | Ints, technician: int) -> list[Job]:
        """The jobs of a technician who owns just these sites.

        A trip from site to site starts at each site in proportion to its calls, as in (3).
        """
        patch = np.asarray(sites, dtype=np.int64)
        jobs = self.shortest(patch, technician)
        if not self.trips.depend_on_patch:
            return jobs
        rates = self.firm.rates[patch] if self.firm.rates[patch].any() else np.ones(len(patch))
        return [
            Job(trip_of(hours, rates / rates.sum(), self.trips.cv), job.repair, job.returns)
            for job, hours in zip(jobs, self.trips.between(patch, patch).T, strict=True)
        ]

    def shortest(self, sites: Ints, technician: int) -> list[Job]:
        """The technician's jobs at these sites, each as short as any patch can make it."""
        block = self.block(sites, np.array([technician]))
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
        key = tuple(tuple(each) if isinstance(each, list) else each for each in vars(law).values())
        if key not in self._numbers:
            self._numbers[key] = len(self.laws)
            self.laws.append(law)
        return self._numbers[key]

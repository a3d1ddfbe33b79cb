"""A firm's trips, repairs and eligibility as arrays, for any block of sites and technicians."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from solver_core.arrays import Bools, Floats, Ints
from solver_core.region.distributions import Distribution, Empirical
from solver_core.region.durations import Duration, duration_of, trip_of
from solver_core.region.firm import Firm
from solver_core.region.laws import Gammas, LognormalLaw, UniformLaw
from solver_core.region.models import RoadTravel, RoundTripTravel, UniformTravel
from solver_core.schema import UnsolvableError
from solver_core.simulation import laws as kernel
from solver_core.simulation.laws import REPAIR, TRIP

MOST_SITES_IN_A_MATRIX = 10_000
_RULE = 2


@dataclass(frozen=True)
class Jobs:
    """By site and technician; then by TRIP or REPAIR. A time is a draw from a law, scaled."""

    eligible: Bools
    laws: Ints
    scales: Floats


class JobTable:
    """Says the same as `Firm.job` and `Firm.may_cover`, for many pairs at once."""

    def __init__(self, firm: Firm) -> None:
        self.firm = firm
        self._indices: dict[str | None, int] = {}
        self._rows: list[tuple[int, float, float, float, float]] = []
        self._samples: list[float] = []
        travel = firm.travel
        cv = travel.cv if isinstance(travel, RoadTravel) else 0.0
        self._road_law = self._add(None, trip_of(np.ones(1), np.ones(1), cv))
        self._trip_law = self._road_law
        if isinstance(travel, UniformTravel):
            self._trip_law = self._law(travel.hours)
        self._repair_laws = np.array([self._law(site.repair_hours) for site in firm.sites])
        self._overrides = self._read_pairs()
        needs: dict[frozenset[str], int] = {}
        self._site_needs = np.array(
            [needs.setdefault(frozenset(site.skills), len(needs)) for site in firm.sites]
        )
        self._needs = list(needs)
        rows = np.array(self._rows)
        families, samples = rows[:, 0].astype(np.int64), np.array(self._samples, dtype=float)
        self.laws = kernel.Laws(families, rows[:, 1:3].copy(), samples)
        self.means, self.variances = rows[:, 3], rows[:, 4]
        self.legs = 3 if isinstance(travel, RoundTripTravel) else 2
        self.drives_on = travel.type == "site_to_site"

    def block(self, sites: Ints, technicians: Ints) -> Jobs:
        """The jobs of these technicians at these sites. Site-to-site trips have a scale of 0."""
        firm, shape = self.firm, (len(sites), len(technicians))
        jobs = Jobs(np.empty(shape, bool), np.empty((*shape, 2), np.int64), np.empty((*shape, 2)))
        jobs.laws[..., TRIP] = self._trip_law
        jobs.laws[..., REPAIR] = self._repair_laws[sites, None]
        jobs.scales[..., TRIP] = isinstance(firm.travel, UniformTravel)
        if isinstance(firm.travel, RoundTripTravel):
            # Requests are checked to have every trip that anyone may make.
            jobs.scales[..., TRIP] = np.nan_to_num(firm.base_trip_hours(sites, technicians))
        rows = np.full(len(firm.sites), -1)
        rows[sites] = np.arange(len(sites))
        needs, need_of_row = np.unique(self._site_needs[sites], return_inverse=True)
        for column, index in enumerate(technicians):
            technician = firm.technicians[index]
            jobs.scales[:, column, REPAIR] = technician.repair_time_factor
            jobs.eligible[:, column] = True
            for name in dict.fromkeys([technician.id, firm.technician_ids[index]]):
                self._apply_pairs(name, rows, jobs, column)
            skills = set(technician.skills)
            skilled = np.array([self._needs[need] <= skills for need in needs], dtype=bool)
            jobs.eligible[:, column] &= skilled[need_of_row]
        return jobs

    def site_trip_hours(self, sites: Ints) -> Floats:
        """Mean trips between these sites, a row per origin. Empty under other travel models."""
        count = len(sites) if self.drives_on else 0
        if count > MOST_SITES_IN_A_MATRIX:
            raise UnsolvableError(
                f"Site-to-site travel can be simulated among {MOST_SITES_IN_A_MATRIX:,} sites that "
                f"share technicians, not {count:,}. Split the region into districts."
            )
        hours = np.empty((count, count))
        for start in range(0, count, 256):
            hours[start : start + 256] = self.firm.site_trip_hours(sites[start:][:256], sites)
        return hours

    def _apply_pairs(self, name: str, rows: Ints, jobs: Jobs, column: int) -> None:
        for part in (TRIP, REPAIR, _RULE):
            if (name, part) not in self._overrides:
                continue
            sites, laws, values = self._overrides[name, part]
            inside = rows[sites] >= 0
            at = rows[sites[inside]]
            if part == _RULE:
                jobs.eligible[at, column] = values[inside] > 0
            else:
                jobs.laws[at, column, part] = laws[inside]
                jobs.scales[at, column, part] = values[inside]

    def _read_pairs(self) -> dict[tuple[str, int], tuple[Ints, Ints, Floats]]:
        """Sites, laws and values, by the name in the pair and what it overrides."""
        found: dict[tuple[str, int], list[tuple[int, int, float]]] = defaultdict(list)
        for (site, name), pair in self.firm.pairs.items():
            if pair.rule is not None:
                found[name, _RULE].append((site, 0, pair.rule != "excluded"))
            if pair.repair_hours is not None:
                found[name, REPAIR].append((site, self._law(pair.repair_hours), 1.0))
            if isinstance(pair.travel_hours, float | int):
                found[name, TRIP].append((site, self._road_law, pair.travel_hours))
            elif pair.travel_hours is not None:
                found[name, TRIP].append((site, self._law(pair.travel_hours), 1.0))
        columns = {key: np.array(rows, dtype=float).T for key, rows in found.items()}
        return {
            key: (sites.astype(np.int64), laws.astype(np.int64), values)
            for key, (sites, laws, values) in columns.items()
        }

    def _law(self, distribution: Distribution) -> int:
        key = distribution.model_dump_json()
        if key in self._indices:
            return self._indices[key]
        samples = distribution.samples if isinstance(distribution, Empirical) else []
        return self._add(key, duration_of(distribution), samples)

    def _add(self, key: str | None, time: Duration, samples: list[float] | None = None) -> int:
        law = time.parts[0] if time.parts else None
        row: tuple[int, float, float] = (kernel.FIXED, time.fixed, 0.0)
        if isinstance(law, Gammas):
            row = (kernel.GAMMA, law.shape, time.mean / law.shape)
        elif isinstance(law, LognormalLaw):
            row = (kernel.LOGNORMAL, math.log(law.mean) - law.sigma**2 / 2, law.sigma)
        elif isinstance(law, UniformLaw):
            row = (kernel.UNIFORM, law.low, law.high - law.low)
        elif samples:
            row = (kernel.EMPIRICAL, len(self._samples), len(samples))
            self._samples += samples
        self._indices[key] = len(self._rows)
        self._rows.append((*row, time.mean, max(time.second_moment - time.mean**2, 0.0)))
        return self._indices[key]

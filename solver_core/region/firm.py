"""A region resolved to indices: who may serve which site, and how long each job takes."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from solver_core.arrays import Bools, Floats, Ints
from solver_core.region.durations import INSTANT, Duration, Job, duration_of, trip_of
from solver_core.region.models import (
    Assignment,
    Location,
    Pair,
    Region,
    RoadTravel,
    RoundTripTravel,
    SiteToSiteTravel,
    UniformTravel,
)

EARTH_RADIUS_KM = 6371.0088
NOBODY = -1


class Firm:
    """Sites and contracts count in input order, and so do technicians once counts are expanded."""

    def __init__(self, region: Region) -> None:
        self.region = region
        self.sites = region.sites
        self.contracts = region.contracts
        self.travel = region.travel
        self.technician_ids = [name for each in region.technicians for name in each.member_ids()]
        self.technicians = [each for each in region.technicians for _ in range(each.count)]
        self.site_index = {site.id: index for index, site in enumerate(self.sites)}
        self.technician_index = {name: index for index, name in enumerate(self.technician_ids)}
        self.contract_index = {contract.id: index for index, contract in enumerate(self.contracts)}
        self.rates: Floats = np.array([site.calls_per_hour for site in self.sites], dtype=float)
        self.pairs = {(self.site_index[pair.site], pair.technician): pair for pair in region.pairs}
        self._required = {
            site: name for (site, name), pair in self.pairs.items() if pair.rule == "required"
        }

    @cached_property
    def site_contracts(self) -> Ints:
        """Each site's own contract; NOBODY for a site that has only offers."""
        default = 0 if len(self.contracts) == 1 else NOBODY
        named = [self.contract_index.get(site.contract or "", default) for site in self.sites]
        return np.array(named, dtype=np.int64)

    @cached_property
    def site_coordinates(self) -> Floats:
        """Latitude and longitude in radians, NaN where unknown."""
        return _radians([site.location for site in self.sites])

    @cached_property
    def base_coordinates(self) -> Floats:
        """As `site_coordinates`, by technician."""
        return _radians([technician.base for technician in self.technicians])

    def members(self, name: str) -> range:
        """The technicians whom an id in a pair stands for."""
        if name in self.technician_index:
            return range(self.technician_index[name], self.technician_index[name] + 1)
        first = self.technician_index[f"{name}-1"]
        return range(first, first + self.technicians[first].count)

    def read_plan(self, assignments: Sequence[Assignment]) -> tuple[Ints, Ints]:
        """Each site's technician (NOBODY if it has none) and contract."""
        owners = np.full(len(self.sites), NOBODY, dtype=np.int64)
        contracts = self.site_contracts.copy()
        for assignment in assignments:
            site = self.site_index[assignment.site]
            owners[site] = self.technician_index[assignment.technician]
            if assignment.contract is not None:
                contracts[site] = self.contract_index[assignment.contract]
        return owners, contracts

    def pair(self, site: int, technician: int) -> Pair | None:
        """The pair that applies: the fields of a member's own, over those of its entry's."""
        own = self.pairs.get((site, self.technician_ids[technician]))
        shared = self.pairs.get((site, self.technicians[technician].id))
        if own is None or shared is None or own is shared:
            return own or shared
        return shared.model_copy(update={key: value for key, value in own if value is not None})

    def pair_cost(self, site: int, technician: int) -> float:
        """The cost of this assignment under `min_cost`."""
        pair = self.pair(site, technician)
        return 0.0 if pair is None else pair.cost or 0.0

    def may_cover(self, site: int, technician: int) -> bool:
        """Whether skills and exclusions let the technician take a call from the site."""
        pair = self.pair(site, technician)
        skilled = set(self.technicians[technician].skills).issuperset(self.sites[site].skills)
        return skilled and (pair is None or pair.rule != "excluded")

    def may_own(self, site: int, technician: int) -> bool:
        """As `may_cover`, and the site does not require someone else."""
        required = self._required.get(site)
        free = required is None or technician in self.members(required)
        return free and self.may_cover(site, technician)

    def ownable(self, technician: int) -> Bools:
        """`may_own` for every site."""
        skills = set(self.technicians[technician].skills)
        needs, need_of_site = self._needs
        allowed: Bools = np.array([need <= skills for need in needs])[need_of_site]
        for site in self._ruled_sites:
            allowed[site] = self.may_own(site, technician)
        return allowed

    @cached_property
    def _needs(self) -> tuple[list[frozenset[str]], Ints]:
        needs: dict[frozenset[str], int] = {}
        of_site = [needs.setdefault(frozenset(site.skills), len(needs)) for site in self.sites]
        return list(needs), np.array(of_site, dtype=np.int64)

    @cached_property
    def _ruled_sites(self) -> set[int]:
        return {site for (site, _), pair in self.pairs.items() if pair.rule}

    def base_trip_hours(self, sites: Ints, technicians: Ints) -> Floats:
        """Mean one-way trips by coordinates, a row per site. Pairs may override them."""
        return self._road_hours(self.site_coordinates[sites], self.base_coordinates[technicians])

    def site_trip_hours(self, origins: Ints, destinations: Ints) -> Floats:
        """Mean trips under site-to-site travel, a row per origin."""
        if self._matrix is not None:
            return self._matrix[np.ix_(origins, destinations)]
        return self._road_hours(self.site_coordinates[origins], self.site_coordinates[destinations])

    @cached_property
    def _matrix(self) -> Floats | None:
        if isinstance(self.travel, SiteToSiteTravel) and self.travel.matrix_hours is not None:
            return np.array(self.travel.matrix_hours, dtype=float)
        return None

    def _road_hours(self, origins: Floats, destinations: Floats) -> Floats:
        assert isinstance(self.travel, RoadTravel)
        hours_per_km = self.travel.detour_factor / (self.travel.speed_kmh or np.nan)
        return great_circle_km(origins, destinations) * hours_per_km

    def repair(self, site: int, technician: int) -> Duration:
        """The time that this technician spends on a repair at this site."""
        pair = self.pair(site, technician)
        if pair is not None and pair.repair_hours is not None:
            return duration_of(pair.repair_hours)
        factor = self.technicians[technician].repair_time_factor
        return duration_of(self.sites[site].repair_hours, factor)

    def trip(self, site: int, technician: int) -> Duration:
        """The trip to the site. Site-to-site trips depend on the patch, and count as none here."""
        pair = self.pair(site, technician)
        hours = None if pair is None else pair.travel_hours
        if hours is None and isinstance(self.travel, UniformTravel):
            hours = self.travel.hours
        if hours is None and isinstance(self.travel, RoundTripTravel):
            hours = float(self.base_trip_hours(np.array([site]), np.array([technician]))[0, 0])
        if hours is None:
            return INSTANT
        if isinstance(hours, float | int):
            cv = self.travel.cv if isinstance(self.travel, RoadTravel) else 0.0
            return trip_of(np.array([float(hours)]), np.ones(1), cv)
        return duration_of(hours)

    def job(self, site: int, technician: int) -> Job:
        """One call, by (1) or with uniform travel. For site-to-site travel see `patch_jobs`."""
        returns = isinstance(self.travel, RoundTripTravel)
        return Job(self.trip(site, technician), self.repair(site, technician), returns)

    def patch_jobs(self, sites: Sequence[int] | Ints, technician: int) -> list[Job]:
        """The jobs of a technician who owns just these sites, under any travel model.

        A site-to-site trip starts at the site of the previous call, as in (3).
        """
        if not isinstance(self.travel, SiteToSiteTravel):
            return [self.job(int(site), technician) for site in sites]
        patch = np.asarray(sites, dtype=np.int64)
        rates = self.rates[patch] if self.rates[patch].any() else np.ones(len(patch))
        origins, cv = rates / rates.sum(), self.travel.cv
        return [
            Job(trip_of(hours, origins, cv), self.repair(int(site), technician), returns=False)
            for site, hours in zip(patch, self.site_trip_hours(patch, patch).T, strict=True)
        ]


def great_circle_km(origins: Floats, destinations: Floats) -> Floats:
    """Haversine distances between rows of latitude and longitude in radians."""
    lat, other_lat = origins[:, :1], destinations[:, 0]
    across = np.sin((origins[:, 1:] - destinations[:, 1]) / 2) ** 2
    haversine = np.sin((lat - other_lat) / 2) ** 2 + np.cos(lat) * np.cos(other_lat) * across
    distances: Floats = 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1)))
    return distances


def _radians(locations: Sequence[Location | None]) -> Floats:
    degrees = [(np.nan, np.nan) if each is None else (each.lat, each.lon) for each in locations]
    radians: Floats = np.radians(np.array(degrees, dtype=float))
    return radians

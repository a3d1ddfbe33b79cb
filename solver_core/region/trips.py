"""What each travel model means for a trip. Nothing else in the core tells the models apart."""

from collections.abc import Hashable
from functools import cached_property

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.region.distances import EARTH_RADIUS_KM, great_circle_km, hours_per_km, in_radians
from solver_core.region.distributions import Distribution, Gamma
from solver_core.region.firm import Firm
from solver_core.region.models import (
    RoadTravel,
    RoundTripTravel,
    SiteToSiteTravel,
    UniformTravel,
)

_SITES_PER_BLOCK = 256


class Trips:
    """A trip is a draw from `law`, times a scale that depends on where it begins and ends."""

    def __init__(self, firm: Firm) -> None:
        travel = firm.region.travel
        self._firm = firm
        self.take_time = travel.type != "none"
        self._is_uniform = isinstance(travel, UniformTravel)
        self.from_base = isinstance(travel, RoundTripTravel)
        """Whether a job is a trip from the base, the repair and a trip back, as in (1)."""
        self.per_job = 2 if self.from_base else 1
        self.depend_on_patch = isinstance(travel, SiteToSiteTravel)
        """Whether a trip starts at the site of the technician's previous call, as in (3)."""
        self.start_at_home = self.depend_on_patch and firm.region.calendar is not None
        """Whether each day's first trip starts at the technician's base."""
        self.cv = travel.cv if isinstance(travel, RoadTravel) else 0.0
        self.unit_law = Gamma(mean=1, sd=self.cv)
        """The law of a trip of which only the mean is given, at a mean of one hour."""
        self.law: Distribution = self.unit_law
        if isinstance(travel, UniformTravel):
            self.law = travel.hours
        self.matrix_hours: Floats = np.zeros((0, 0))
        """The mean trips between all sites if the request gives them, and else empty."""
        if isinstance(travel, SiteToSiteTravel) and travel.matrix_hours is not None:
            self.matrix_hours = np.array(travel.matrix_hours, dtype=float)
        self._hours_per_km = hours_per_km(travel)
        self.have_speed = not np.isnan(self._hours_per_km)

    def start_of(self, technician: int) -> Hashable:
        """Equal for technicians whose trips are the same, and who may go equally far."""
        entry = self._firm.technicians[technician]
        limit = entry.max_commute_hours
        if entry.base is None or not (self.from_base or self.start_at_home or limit is not None):
            return limit
        return entry.base.lat, entry.base.lon, limit

    def scales(self, sites: Ints, technicians: Ints) -> Floats:
        """A row for each site. Trips that depend on the patch count as none here."""
        if not self.from_base:
            return np.full((len(sites), len(technicians)), float(self._is_uniform))
        bases = in_radians([self._firm.technicians[index].base for index in technicians])
        # Requests are checked to have coordinates for every trip that anyone may make.
        return np.nan_to_num(great_circle_km(self.coordinates[sites], bases) * self._hours_per_km)

    def between(self, origins: Ints, destinations: Ints) -> Floats:
        """The mean hours from site to site, a row for each origin."""
        if self.matrix_hours.size:
            return self.matrix_hours[np.ix_(origins, destinations)]
        hours = np.empty((len(origins), len(destinations)))
        for start in range(0, len(origins), _SITES_PER_BLOCK):
            block = slice(start, start + _SITES_PER_BLOCK)
            km = great_circle_km(self.coordinates[origins[block]], self.coordinates[destinations])
            hours[block] = km * self._hours_per_km
        return hours

    @cached_property
    def shortest_hours(self) -> Floats:
        """By site, the least that the patch can add to its trip."""
        if self.matrix_hours.size:
            return np.asarray(self.matrix_hours.min(axis=0))
        return np.zeros(len(self._firm.sites))

    @cached_property
    def coordinates(self) -> Floats:
        """The sites' latitudes and longitudes in radians, NaN where unknown."""
        return in_radians([site.location for site in self._firm.sites])

    @cached_property
    def places(self) -> Floats:
        """Points in space whose distances are the hours between sites; none if those are unknown.

        A chord is shorter than its arc by less than 0.03% up to 500 km.
        """
        lat, lon = self.coordinates.T
        points = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
        places: Floats = np.column_stack(points) * (EARTH_RADIUS_KM * self._hours_per_km)
        return np.zeros((0, 3)) if np.isnan(places).any() else places

"""Distances over the surface of the earth."""

from collections.abc import Sequence

import numpy as np

from solver_core.arrays import Floats
from solver_core.region.models import Location, RoadTravel, Travel

EARTH_RADIUS_KM = 6371.0088


def hours_per_km(travel: Travel) -> float:
    """The mean time to drive to a place one great-circle kilometre away; NaN without a speed."""
    if isinstance(travel, RoadTravel) and travel.speed_kmh is not None:
        return travel.detour_factor / travel.speed_kmh
    return np.nan


def great_circle_km(origins: Floats, destinations: Floats) -> Floats:
    """Haversine distances between rows of latitude and longitude in radians."""
    lat, other_lat = origins[:, :1], destinations[:, 0]
    across = np.sin((origins[:, 1:] - destinations[:, 1]) / 2) ** 2
    haversine = np.sin((lat - other_lat) / 2) ** 2 + np.cos(lat) * np.cos(other_lat) * across
    distances: Floats = 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1)))
    return distances


def in_radians(locations: Sequence[Location | None]) -> Floats:
    """Rows of latitude and longitude, NaN where unknown."""
    degrees = [(np.nan, np.nan) if each is None else (each.lat, each.lon) for each in locations]
    radians: Floats = np.radians(np.array(degrees, dtype=float).reshape(-1, 2))
    return radians

"""Which sites lie near each other, where travel makes that matter."""

import numpy as np
from scipy.spatial import KDTree

from solver_core.arrays import Floats, Ints
from solver_core.region.firm import EARTH_RADIUS_KM, Firm
from solver_core.region.models import RoadTravel

_NEIGHBOURS = 64


def places_in_hours(firm: Firm) -> Floats:
    """Points in space whose distances are the trips between sites; none if they are not known.

    A chord is shorter than its arc by less than 0.03% up to 500 km.
    """
    travel, (lat, lon) = firm.travel, firm.site_coordinates.T
    if not isinstance(travel, RoadTravel) or travel.speed_kmh is None or np.isnan(lat).any():
        return np.zeros((0, 3))
    points = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    return np.asarray(points * (EARTH_RADIUS_KM * travel.detour_factor / travel.speed_kmh))


def nearest_sites(places: Floats, drive_hours: Floats) -> Ints:
    """A row for each site, the nearest first; no columns if there is no geography."""
    if drive_hours.size:
        nearest = np.argsort(drive_hours + drive_hours.T, axis=1, kind="stable")[:, :_NEIGHBOURS]
    elif places.size:
        ranks = list(range(1, min(_NEIGHBOURS, len(places)) + 1))
        nearest = np.asarray(KDTree(places).query(places, ranks)[1])
    else:
        nearest = np.zeros((0, 0), dtype=np.int64)
    return np.ascontiguousarray(nearest, dtype=np.int64)


def tour(neighbours: Ints) -> Ints:
    """Every site once, in an order that goes on to the nearest new site, or else turns back."""
    order: dict[int, None] = {}
    rows = neighbours.tolist()
    for start in range(len(rows)):
        trail = [start]
        order.setdefault(start)
        while trail:
            following = next((site for site in rows[trail[-1]] if site not in order), None)
            if following is None:
                trail.pop()
            else:
                order[following] = None
                trail.append(following)
    return np.array(list(order), dtype=np.int64)

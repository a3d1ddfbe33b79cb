"""A patch as an area: the land that is near its sites, and nearer to them than to any other."""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from scipy.spatial import KDTree
from shapely.geometry.base import BaseGeometry

from solver_core.arrays import Floats
from solver_core.region.models import Location

KM_PER_DEGREE = 111.195

_DECIMALS = 6
"""Sites within some 10 cm are one place."""
_LEAST_REACH_DEGREES = 0.2 / KM_PER_DEGREE
_REACH_IN_SPACINGS = 1.3
_NEIGHBOURS = 3


class Meridian:
    """Counts longitudes from the region's middle, so that one across the date line stays whole."""

    def __init__(self, locations: Sequence[Location]) -> None:
        turns = np.exp(1j * np.radians([location.lon for location in locations]))
        self._middle = math.degrees(np.angle(turns.sum()))

    def points(self, locations: Sequence[Location]) -> Floats:
        """Longitude and latitude, a row for each location."""
        points = np.array([[each.lon, each.lat] for each in locations], dtype=float).reshape(-1, 2)
        points[:, 0] -= 360 * np.round((points[:, 0] - self._middle) / 360)
        return points


def territories(patches: Sequence[Floats]) -> list[BaseGeometry]:
    """The union of each patch's Voronoi cells, cut off where no site is near.

    Both are in longitude and latitude. A place with sites of several patches belongs to each.
    """
    points = np.vstack(patches).round(_DECIMALS)
    stretch = np.array([max(math.cos(math.radians(points[:, 1].mean())), 0.05), 1])
    places, place_of = np.unique(points * stretch, axis=0, return_inverse=True)
    discs = np.asarray(shapely.buffer(shapely.points(places), _reach(places), quad_segs=5))
    cells = discs
    if len(places) > 1:
        frame = shapely.box(*shapely.total_bounds(discs))
        diagram = shapely.voronoi_polygons(
            shapely.multipoints(places), extend_to=frame, ordered=True
        )
        cells = shapely.make_valid(shapely.get_parts(diagram))
    shapes: list[BaseGeometry] = []
    for own in np.split(place_of.ravel(), np.cumsum([len(patch) for patch in patches])[:-1]):
        area = shapely.union_all(cells[own]).intersection(shapely.union_all(discs[own]))
        parts = [part for part in shapely.get_parts(area) if part.area > 0]
        shape = shapely.transform(shapely.MultiPolygon(parts), lambda corners: corners / stretch)
        shapes.append(shapely.orient_polygons(shape))
    return shapes


def _reach(places: Floats) -> float:
    """How far a territory goes beyond its sites: enough to close the usual gaps between them."""
    if len(places) == 1:
        return _LEAST_REACH_DEGREES
    spacings, _ = KDTree(places).query(places, [min(len(places), _NEIGHBOURS + 1)])
    reach = _REACH_IN_SPACINGS * float(np.median(spacings))
    # A few sites far apart would otherwise claim more land than lies between them.
    return max(min(reach, float(np.ptp(places, axis=0).max()) / 8), _LEAST_REACH_DEGREES)

"""Which sites lie near each other, where travel makes that matter."""

import numpy as np
from scipy.spatial import KDTree

from solver_core.arrays import Floats, Ints

_NEIGHBOURS = 64
_CURVE_BITS = 20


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


def on_plane(places: Floats) -> Floats:
    """Points in space, as seen on the plane that fits them best."""
    centred = places - places.mean(axis=0)
    return np.asarray(centred @ np.linalg.eigh(centred.T @ centred)[1][:, 1:])


def along_curve(places: Floats, drive_hours: Floats) -> Ints:
    """Each site's position on Hilbert's curve, any run of which is compact; none without places.

    With a matrix of trips, it is the position on a `tour`.
    """
    if drive_hours.size:
        return np.argsort(tour(nearest_sites(places, drive_hours)))
    if not places.size:
        return np.zeros(0, dtype=np.int64)
    flat = on_plane(places)
    flat -= flat.min(axis=0)
    x, y = (flat * ((2**_CURVE_BITS - 1) / max(flat.max(), 1e-300))).astype(np.int64).T
    positions = np.zeros(len(places), dtype=np.int64)
    for bit in reversed(range(_CURVE_BITS)):
        right = x >> bit & 1
        up = y >> bit & 1
        positions = 4 * positions + (3 * right ^ up)
        # In the two lower quarters the curve runs mirrored in a diagonal.
        x, y = np.where(up, [x, y], np.where(right, [~y, ~x], [y, x]))
    return positions

"""The columns of coordinates, and those of their values that are valid but probably wrong."""

from collections.abc import Iterator, Mapping

import numpy as np

from service.imports.errors import listed
from service.imports.header import names
from solver_core.region.models import Location

LATITUDE = names("lat, latitude")
LONGITUDE = names("lon, longitude, lng, long")

_FAR_DEGREES = 5
"""Some 550 km. Nearer places may well belong to the region."""


def stray_places(locations: Mapping[str, Location | None]) -> Iterator[str]:
    """A warning if some lie far from all the rest, as a lost sign or swapped columns put them."""
    known = {name: (place.lat, place.lon) for name, place in locations.items() if place}
    if len(known) < 3:
        return
    degrees = np.array(list(known.values()))
    middle = np.quantile(degrees, 0.5, axis=0, method="lower")
    offsets = (degrees - middle + 180) % 360 - 180
    distances = np.hypot(offsets[:, 0], offsets[:, 1] * np.cos(np.radians(middle[0])))
    far = distances > max(_FAR_DEGREES, 20 * float(np.median(distances)))
    if far.any():
        strays = [name for name, is_far in zip(known, far, strict=True) if is_far]
        yield (
            f"The coordinates of {listed(strays, 5)} lie far from the others. Check for a lost "
            "minus sign, for 0, 0, and that lat and lon are not swapped."
        )

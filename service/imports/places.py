"""The columns of coordinates, and those of their values that are valid but probably wrong."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from service.imports.cells import has_no_value
from service.imports.coordinates import place_of
from service.imports.errors import listed
from service.imports.header import names
from service.imports.table import Table
from solver_core.arrays import Floats
from solver_core.region.models import Location, Site, Technician

LATITUDE = names("lat, latitude")
LONGITUDE = names("lon, longitude, lng, long")
COORDINATES = names("coordinates, lat lon, lat lng, lat long, lon lat, gps, geolocation")

_FAR_DEGREES = 5
"""Some 550 km. Nearer places may well belong to the region."""


def holds_places(table: Table, index: int) -> bool:
    """Whether most of a column's first cells have a latitude and a longitude."""
    cells = [cell for cell in table.first_cells(index) if not has_no_value(cell)][:20]
    places = filter(None, (place_of(cell, table.names[index]) for cell in cells))
    return 2 * sum(abs(lat) <= 90 and abs(lon) <= 180 for lat, lon in places) > len(cells)


def find_coordinates(table: Table) -> None:
    """Without columns of its own for each, a place may stand in one column of any name."""
    if "coordinates" in table.given:
        return
    if {"lat", "lon"} <= table.fields.keys():
        table.fields.pop("coordinates", None)
    elif "coordinates" not in table.fields:
        for index in (index for index in range(len(table.names)) if holds_places(table, index)):
            table.guess("coordinates", index)
            break


def swapped_places(sites: Sequence[Site], crew: Sequence[Technician]) -> Iterator[str]:
    """A warning if the bases lie far from the sites, which a whole swapped table does not show."""
    places = np.array([(each.location.lat, each.location.lon) for each in sites if each.location])
    degrees = np.array([(each.base.lat, each.base.lon) for each in crew if each.base])
    if not len(places) or not len(degrees):
        return
    middle = np.quantile(places, 0.5, axis=0, method="lower")
    distance = _degrees_from(middle, degrees).min()
    spread = np.median(_degrees_from(middle, places))
    is_swapped = _degrees_from(middle, degrees[:, ::-1]).min() < distance / 4
    if distance > 3 * spread + (0.5 if is_swapped else _FAR_DEGREES):
        cause = (
            "Latitude and longitude seem to be swapped in one of the tables."
            if is_swapped
            else "Check both tables for a lost minus sign."
        )
        yield f"The technicians' bases lie far from the sites. {cause}"


def _degrees_from(middle: Floats, places: Floats) -> Floats:
    offsets = (places - middle + 180) % 360 - 180
    distances: Floats = np.hypot(offsets[:, 0], offsets[:, 1] * np.cos(np.radians(middle[0])))
    return distances


def stray_places(locations: Mapping[str, Location | None]) -> Iterator[str]:
    """A warning if some lie far from all the rest, as a lost sign or swapped columns put them."""
    known = {name: (place.lat, place.lon) for name, place in locations.items() if place}
    if len(known) < 3:
        return
    degrees = np.array(list(known.values()))
    middle = np.quantile(degrees, 0.5, axis=0, method="lower")
    distances = _degrees_from(middle, degrees)
    far = distances > max(_FAR_DEGREES, 20 * float(np.median(distances)))
    if far.any():
        strays = [name for name, is_far in zip(known, far, strict=True) if is_far]
        yield (
            f"The coordinates of {listed(strays, 5)} lie far from the others. Check for a lost "
            "minus sign, for 0, 0, and that lat and lon are not swapped."
        )

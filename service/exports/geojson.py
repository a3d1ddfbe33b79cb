"""A plan for a map program: territories, sites and bases as GeoJSON (RFC 7946)."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import shapely
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from service.results.table import Row
from service.results.territories import Meridian, territories
from solver_core.region.models import Location, Region

_SITE = ("id", "name", "technician", "previous_technician", "contract", "met", "calls_per_hour")
_GRID_DEGREES = 1e-6


def geojson_bytes(region: Region, plan: Mapping[str, Row], loads: Mapping[str, Row]) -> bytes:
    """`plan` and `loads` are the rows of those exported tables, by id."""
    features = list(_features(region, plan, loads))
    collection = {"type": "FeatureCollection", "features": features}
    return json.dumps(collection, ensure_ascii=False, separators=(",", ":")).encode()


def _features(
    region: Region, plan: Mapping[str, Row], loads: Mapping[str, Row]
) -> Iterator[dict[str, Any]]:
    places = {site.id: site.location for site in region.sites if site.location}
    people = {name: each for each in region.technicians for name in each.member_ids()}
    patches: dict[str, list[Location]] = {}
    for site, place in places.items():
        if owner := plan[site]["technician"]:
            patches.setdefault(str(owner), []).append(place)
    meridian = Meridian(list(places.values()))
    shapes = territories([meridian.points(each) for each in patches.values()]) if patches else []
    for name, shape in zip(patches, shapes, strict=True):
        figures = {key: value for key, value in loads.get(name, {}).items() if key != "id"}
        yield _feature("territory", _on_the_globe(shape), {"technician": name, **figures})
    for site, place in places.items():
        properties = {name: plan[site].get(name) for name in _SITE}
        yield _feature("site", shapely.Point(place.lon, place.lat), properties)
    for name in patches:
        if base := people[name].base:
            properties = {"technician": name, "name": people[name].name}
            yield _feature("base", shapely.Point(base.lon, base.lat), properties)


def _feature(kind: str, shape: BaseGeometry, properties: Row) -> dict[str, Any]:
    geometry = shapely.geometry.mapping(shape)
    return {"type": "Feature", "geometry": geometry, "properties": {"kind": kind, **properties}}


def _on_the_globe(shape: BaseGeometry) -> BaseGeometry:
    """The shape cut at the date line, with its rings in the direction that the standard asks."""
    globe = shapely.box(-180, -90, 180, 90)
    pieces = [
        shapely.make_valid(translate(shape, turn)).intersection(globe, grid_size=_GRID_DEGREES)
        for turn in (-360, 0, 360)
    ]
    parts = [part for part in shapely.get_parts(pieces) if part.area > 0]
    return shapely.orient_polygons(shapely.MultiPolygon(parts))

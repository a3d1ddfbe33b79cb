"""Latitudes and longitudes as maps and databases write them, apart or together in one cell."""

import re

from service.imports.cells import tidy

_DECIMAL = r"[-+]?\d{1,3}(?:\.\d+)?"
_PRECISE = r"[-+]?\d{1,3}\.\d+"
_PART = r"\d{1,3}(?:[.,]\d+)?"
_ANGLE = rf"({_PART})(?: ?[°º](?: ?({_PART}) ?['′’](?: ?({_PART}) ?(?:[\"″”]|''))?)?)?"
_WITH_SIDE = re.compile(rf"([NSEW])? ?([-+])?{_ANGLE}(?(1)| ?([NSEW])?)")
_LAT_FIRST = (
    re.compile(rf"[(\[]? ?({_PRECISE})°?(?: ?[,;/|] ?| )({_DECIMAL})°? ?[)\]]?"),
    re.compile(r"[(\[]? ?([-+]?\d{1,3},\d+)(?: ?[;/|] ?|,? )([-+]?\d{1,3},\d+) ?[)\]]?"),
    # An address with its place, as open-data portals write it, and a link to a map.
    re.compile(rf".*\(({_PRECISE}), ?({_PRECISE})\)"),
    re.compile(rf"(?:https?:.*?[@=]|geo:)({_PRECISE}),({_PRECISE}).*"),
)
_LON_FIRST = (
    re.compile(rf"(?i)(?:srid=4326;)?point ?\( ?({_DECIMAL}) ({_DECIMAL}) ?\)"),
    re.compile(rf"\{{.*coordinates.: ?\[ ?({_DECIMAL}), ?({_DECIMAL}) ?\].*"),
)
_LABELLED = [
    re.compile(rf"(?i)\b(?:{label})[\"']? ?[:=] ?[\"']?({_DECIMAL})")
    for label in ("lat|latitude", "lon|lng|long|longitude")
]


def degrees_of(cell: str, sides: str) -> float | None:
    """The angle in such as 53°18'30"N or W 6.25. `sides` is NS or EW."""
    found = _WITH_SIDE.fullmatch(tidy(cell).upper())
    return _angle(found) if found and (found[1] or found[6] or sides[0]) in sides else None


def _angle(found: re.Match[str]) -> float:
    parts = (float((part or "0").replace(",", ".")) for part in found.group(3, 4, 5))
    degrees = sum(part / 60**power for power, part in enumerate(parts))
    return -degrees if found[2] == "-" or (found[1] or found[6]) in ("S", "W") else degrees


def place_of(cell: str, column_name: str = "") -> tuple[float, float] | None:
    """The latitude and longitude in a cell. The column's name may say that they stand reversed."""
    text = tidy(cell)[:500].replace("−", "-")
    for pattern in (*_LAT_FIRST, *_LON_FIRST):
        if found := pattern.fullmatch(text):
            first, second = (float(part.replace(",", ".")) for part in found.groups())
            is_reversed = pattern in _LON_FIRST or re.search("(?i)(lon|lng).*lat", column_name)
            return (second, first) if is_reversed else (first, second)
    lat, lon = (pattern.search(text) for pattern in _LABELLED)
    if lat and lon:
        return float(lat[1]), float(lon[1])
    if re.sub(r"[\s,;/()]", "", _WITH_SIDE.sub("", text)) or not re.search("[°º.]", text):
        return None
    angles = {(each[1] or each[6] or "?"): _angle(each) for each in _WITH_SIDE.finditer(text)}
    lats, lons = ([angles[side] for side in sides if side in angles] for sides in ("NS", "EW"))
    return (lats[0], lons[0]) if lats and lons else None

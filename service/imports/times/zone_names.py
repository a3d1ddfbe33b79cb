"""The short names of time zones that follow a time, as in 14:30 CET."""

from datetime import datetime

from solver_core.region.zones import Zone, offset_seconds

# Names with one meaning. Others, such as CST and IST, count only if they are the zone's own.
_NAMES_BY_HOURS = {
    -8: "pst",
    -7: "mst pdt",
    -6: "mdt",
    -5: "est",
    -4: "edt",
    0: "z utc gmt wet",
    1: "cet mez west",
    2: "cest mesz eet",
    3: "eest",
    9: "jst kst",
    10: "aest",
    11: "aedt",
    12: "nzst",
    13: "nzdt",
}
_ZONE_HOURS = {name: hours for hours, names in _NAMES_BY_HOURS.items() for name in names.split()}


def hours_by_name(zone: Zone) -> dict[str, float]:
    """The offset from UTC of each short name that is clear in a log of this zone."""
    seasons = [datetime(2025, month, 15, tzinfo=zone.info) for month in (1, 7)]
    own = {str(moment.tzname()).lower(): offset_seconds(moment) / 3600 for moment in seasons}
    return _ZONE_HOURS | own

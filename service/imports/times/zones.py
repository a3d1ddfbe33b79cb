"""Between the wall clock of a time zone and UTC."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from difflib import get_close_matches
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from service.imports.errors import FileError, quoted
from solver_core.arrays import Floats

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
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


class Zone:
    """A time zone of the IANA database."""

    def __init__(self, name: str) -> None:
        known = _zone_names()
        wanted = name.strip().lower().replace(" ", "_")
        if wanted not in known:
            close = [key for key in known if key.endswith(f"/{wanted}")]
            raise FileError(
                f"`timezone` is {quoted(name)}, which is not a zone such as Europe/Dublin or UTC.",
                "timezone",
                (known[key] for key in close or get_close_matches(wanted, known)),
            )
        self._zone = ZoneInfo(known[wanted])
        seasons = [datetime(2025, month, 15, tzinfo=self._zone) for month in (1, 7)]
        self.hours_by_name: dict[str, float] = _ZONE_HOURS | {
            str(moment.tzname()).lower(): _offset(moment) / 3600 for moment in seasons
        }

    def to_utc(self, wall: Floats, *, later: bool = False) -> Floats:
        """Where clocks go back a time comes twice; this is its first, or its `later`, instance."""
        midnight = _EPOCH.replace(tzinfo=self._zone)
        return wall - _by_quarter(wall, lambda since: (midnight + since).replace(fold=later))

    def to_wall(self, utc: Floats) -> Floats:
        return utc + _by_quarter(utc, lambda since: (_EPOCH + since).astimezone(self._zone))

    def spell(self, utc: float) -> str:
        """In ISO 8601, with the zone's offset."""
        return (_EPOCH + timedelta(seconds=utc)).astimezone(self._zone).isoformat()


@cache
def _zone_names() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones() - {"localtime"}}


def _offset(moment: datetime) -> float:
    return (moment.utcoffset() or timedelta()).total_seconds()


def _by_quarter(times: Floats, moment: Callable[[timedelta], datetime]) -> Floats:
    """The offset at each time, looked up once a quarter of an hour, which is when it can change."""
    quarters = np.nan_to_num(times) // 900
    distinct = np.unique(quarters)
    offsets = [_offset(moment(timedelta(seconds=900 * each))) for each in distinct.tolist()]
    return np.array(offsets, dtype=float)[np.searchsorted(distinct, quarters)]

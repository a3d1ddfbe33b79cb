"""Time zones, which convert between UTC and local time.

Both are seconds since 1970. Local time, called wall time here, is counted as if it were UTC.
"""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from difflib import get_close_matches
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from solver_core.arrays import Floats

DAY = 86_400
"""In seconds."""

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class UnknownZoneError(ValueError):
    """A name that is no time zone, with the zones that may be meant."""

    def __init__(self, suggestions: list[str]) -> None:
        hint = f". The closest is {suggestions[0]}" if suggestions else ""
        super().__init__(f"it is not a zone such as Europe/Dublin or UTC{hint}")
        self.suggestions = suggestions


class Zone:
    """A time zone of the IANA database."""

    def __init__(self, name: str) -> None:
        known = _zone_names()
        wanted = name.strip().lower().replace(" ", "_")
        if wanted not in known:
            close = [key for key in known if key.endswith(f"/{wanted}")]
            raise UnknownZoneError(
                [known[key] for key in close or get_close_matches(wanted, known)]
            )
        self.info = ZoneInfo(known[wanted])

    def to_utc(self, wall: Floats, *, later: bool = False) -> Floats:
        """Where clocks go back a time comes twice; this is its first, or its `later`, instance."""
        midnight = _EPOCH.replace(tzinfo=self.info)
        return wall - _by_quarter(wall, lambda since: (midnight + since).replace(fold=later))

    def to_wall(self, utc: Floats) -> Floats:
        return utc + _by_quarter(utc, lambda since: (_EPOCH + since).astimezone(self.info))

    def spell(self, utc: float) -> str:
        """In ISO 8601, with the zone's offset."""
        return (_EPOCH + timedelta(seconds=utc)).astimezone(self.info).isoformat()


@cache
def _zone_names() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones() - {"localtime"}}


def offset_seconds(moment: datetime) -> float:
    """How far this moment's local time is ahead of UTC."""
    return (moment.utcoffset() or timedelta()).total_seconds()


def _by_quarter(times: Floats, moment: Callable[[timedelta], datetime]) -> Floats:
    """The offset at each time, looked up once a quarter of an hour, which is when it can change."""
    quarters = np.nan_to_num(times) // 900
    distinct = np.unique(quarters)
    offsets = [offset_seconds(moment(timedelta(seconds=900 * each))) for each in distinct.tolist()]
    return np.array(offsets, dtype=float)[np.searchsorted(distinct, quarters)]

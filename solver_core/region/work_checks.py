"""Faults in what a request says of its work, which no single field shows."""

import math
from collections.abc import Iterable, Iterator, Sequence

from solver_core.region.models import Region, RoadTravel, Site, Target
from solver_core.region.work_models import WorkRequest
from solver_core.schema import Fault

Path = tuple[str | int, ...]

_ROUNDING_OF_SHARES = 1.001e-3
"""Three shares of 0.333 are meant to sum to 1."""


def work_faults(
    request: WorkRequest, sites: Sequence[Site], targets: Iterable[tuple[Path, Target]]
) -> Iterator[Fault]:
    """Shares that do not sum to 1, unknown call types, and on-call types without a calendar."""
    known = dict.fromkeys(each.id for each in request.call_types)
    listed = f"call_types has {', '.join(map(repr, known))}" if known else "there are no call_types"

    def unknown(path: Path, name: str | None) -> Iterator[Fault]:
        if name is not None and name not in known:
            yield Fault((*path, "call_type"), f"unknown call type {name!r}; {listed}")

    if request.call_types:
        yield from _sum_faults(("call_types",), [each.share for each in request.call_types])
    for index, call_type in enumerate(request.call_types):
        if call_type.out_of_hours == "on_call" and request.calendar is None:
            detail = "on_call needs a calendar, which says when working hours end"
            yield Fault(("call_types", index, "out_of_hours"), detail)
    for path, target in targets:
        yield from unknown(path, target.call_type)
    for index, site in enumerate(sites):
        if site.call_mix is None:
            continue
        path = "sites", index, "call_mix"
        yield from _sum_faults(path, [each.share for each in site.call_mix])
        names = [each.call_type for each in site.call_mix]
        for position, name in enumerate(names):
            yield from unknown((*path, position), name)
            if name in names[:position]:
                yield Fault((*path, position, "call_type"), f"call type {name!r} is listed twice")
    for index, call in enumerate(request.history.calls if request.history else []):
        if (name_given := call.get("call_type")) is not None and name_given not in known:
            yield from unknown(("history", "calls", index), name_given)


def commute_faults(region: Region) -> Iterator[Fault]:
    """What is missing to time the trips from home. Round trips are checked as trips."""
    limited = [i for i, each in enumerate(region.technicians) if each.max_commute_hours is not None]
    if not limited or region.travel.type == "round_trip":
        return
    if not isinstance(region.travel, RoadTravel):
        for index in limited:
            detail = "max_commute_hours applies only to site_to_site and round_trip travel"
            yield Fault(("technicians", index, "max_commute_hours"), detail)
        return
    detail = "max_commute_hours needs this"
    for index in limited:
        if region.technicians[index].base is None:
            yield Fault(("technicians", index, "base"), detail)
    # Without a matrix, site-to-site travel asks for a speed and locations itself.
    if getattr(region.travel, "matrix_hours", None) is not None:
        if region.travel.speed_kmh is None:
            yield Fault(("travel", "speed_kmh"), detail)
        for index, site in enumerate(region.sites):
            if site.location is None:
                yield Fault(("sites", index, "location"), detail)


def _sum_faults(path: Path, shares: Sequence[float]) -> Iterator[Fault]:
    total = math.fsum(shares)
    if abs(total - 1) > _ROUNDING_OF_SHARES:
        yield Fault(path, f"the shares should sum to 1, not {total:g}")

"""The travel model in words. No other part of a document asks which model it is."""

from typing import NamedTuple

from service.results.wording import exact, hours
from solver_core.region.durations import duration_of
from solver_core.region.models import NoTravel, RoundTripTravel, Travel, UniformTravel


class TravelDescription(NamedTuple):
    """What a reader must know of the travel model."""

    sentence: str
    counts_distance: bool = False
    from_base: bool = False
    from_home: bool = False
    """Whether a technician's base is a home, near which the patch should lie."""
    caveat: str | None = None
    """What it means for service levels that are calculated, and not simulated."""


def describe_travel(travel: Travel) -> TravelDescription:
    """How technicians get to their calls."""
    if isinstance(travel, NoTravel):
        return TravelDescription("Travel is not counted, unless the repair times include it.")
    if isinstance(travel, UniformTravel):
        trip = hours(duration_of(travel.hours).mean)
        return TravelDescription(f"Each call begins with a trip of {trip} on average.")
    pace = "in the times given"
    if travel.speed_kmh is not None and getattr(travel, "matrix_hours", None) is None:
        roads = "in a straight line"
        if travel.detour_factor != 1:
            roads = f"on roads {exact(travel.detour_factor)} times as long as the straight line"
        pace = f"at {exact(travel.speed_kmh)} km/h {roads}"
    if isinstance(travel, RoundTripTravel):
        sentence = f"Technicians drive out from their base, and back after each repair, {pace}."
        return TravelDescription(sentence, counts_distance=True, from_base=True)
    return TravelDescription(
        f"Technicians drive on from site to site, {pace}.",
        counts_distance=True,
        from_home=True,
        caveat="With travel from site to site, the service levels are approximate.",
    )

"""What cross-cover adds to the request and the result of an assignment."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from solver_core.region.models import Region
from solver_core.schema import Fault, Fraction, Model, WholeNumber
from solver_core.simulation.models import Team, cover_trip_faults

MOST_SITES = 10_000
"""The search keeps tables of sites by technicians, and of sites by sites."""

TeamSize = Annotated[int, Field(ge=2, le=4), WholeNumber]


class CrossCover(Model):
    """Lets technicians form teams, in which a colleague takes some calls."""

    budget: Fraction
    """The largest share of any one site's calls that colleagues may take: 0.1 for a tenth."""
    team_size: TeamSize = 2
    """The most technicians in a team."""


class RestrictedSite(Model):
    """A site that skills or exclusions close to some of its own technician's team."""

    site: str
    colleagues: list[str]
    """Those who may still take its calls."""


class CrossCoverResult(Model):
    """The teams of a plan, and the dedicated crew that it replaces."""

    dedicated_crew_size: int | None
    """The crew of the best plan found without cross-cover. Null if none served every site."""
    dedicated_objective_value: float | None
    """That plan's `objective_value`."""
    teams: list[Team]
    """Whoever is in no team works alone. A simulation takes this list, unchanged, as `teams`."""
    restricted_sites: list[RestrictedSite] = []
    """Any other site may be served by the whole team of its own technician."""


def cross_cover_faults(request: Region, method: str) -> Iterator[Fault]:
    """What cannot be combined with cross-cover."""
    if method != "exact":
        detail = "cross_cover is not supported with bandwidth, which holds for lone technicians"
        yield Fault(("method",), f"{detail}; use exact")
    if len(request.sites) > MOST_SITES:
        detail = f"cross_cover is supported for up to {MOST_SITES:,} sites; plan each district"
        yield Fault(("sites",), detail)
    # The trips of possible owners are checked for every assignment. Colleagues add trips only
    # where a required pair narrows the owners down.
    pinned = {pair.site for pair in request.pairs if pair.rule == "required"}
    if pinned and request.travel.type == "round_trip":
        people = [name for each in request.technicians for name in each.member_ids()]
        visits = ((i, people) for i, site in enumerate(request.sites) if site.id in pinned)
        yield from cover_trip_faults(request, visits)

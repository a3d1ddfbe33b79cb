"""The request and the result of a crew comparison."""

from collections.abc import Iterator
from typing import Literal, Self

from pydantic import Field, model_validator

from solver_core.assignment.cover_models import MOST_SITES, TeamSize
from solver_core.region.checks import repeated_ids, site_to_site_faults
from solver_core.region.demand_models import Basis, DemandRequest, demand_faults
from solver_core.region.models import (
    Clock,
    Location,
    NoTravel,
    RoundTripTravel,
    Site,
    SiteToSiteTravel,
    Target,
    Travel,
)
from solver_core.schema import Fault, Fraction, Model, refuse
from solver_core.solver_options import SolverOptions


class CrewComparisonRequest(DemandRequest):
    """Sites to be served by as many like technicians as it takes, at several service levels."""

    sites: list[Site] = Field(min_length=1)
    """All are served, and all at the level in question. Their `contract`, `skills`, `offers`,
    `optional` and `current_technician` play no part."""
    levels: list[Target] = Field(min_length=1, max_length=50)
    travel: Travel = NoTravel()
    base: Location | None = None
    """Where every technician starts, for `round_trip` travel."""
    response_to: Clock = "arrival"
    clock: Literal["working", "elapsed"] = "working"
    """With a `calendar`: whether response times count only working hours, or all hours."""
    budgets: list[Fraction] = Field(default=[], max_length=10)
    """For each, a cross-cover crew in which colleagues take at most this share of calls."""
    team_size: TeamSize = 2
    """The most technicians in a cross-cover team."""
    solver: SolverOptions = SolverOptions(time_limit_seconds=60)
    """The time limit is for the whole comparison."""

    @model_validator(mode="after")
    def _check_sites(self) -> Self:
        refuse(self._faults())
        return self

    def _faults(self) -> Iterator[Fault]:
        yield from repeated_ids("sites", (site.id for site in self.sites))
        yield from demand_faults(self, [site.id for site in self.sites])
        if self.budgets and len(self.sites) > MOST_SITES:
            yield Fault(("budgets",), f"cross-cover is supported for up to {MOST_SITES:,} sites")
        if isinstance(self.travel, SiteToSiteTravel):
            yield from site_to_site_faults(self.sites, self.travel)
        if isinstance(self.travel, RoundTripTravel):
            detail = "round_trip travel needs this"
            if self.base is None:
                yield Fault(("base",), detail)
            if self.travel.speed_kmh is None:
                yield Fault(("travel", "speed_kmh"), detail)
            for index, site in enumerate(self.sites):
                if site.location is None:
                    yield Fault(("sites", index, "location"), detail)


class CrossCoverCrew(Model):
    """The smallest crew found for one budget."""

    budget: float
    crew_size: int | None
    """Never above `dedicated`, nor above that of a smaller budget. Null if none was found."""


class LevelCrews(Model):
    """The crews that give every site one service level."""

    within_hours: float
    probability: float
    bandwidth_bound: int | None
    """Bound (21): no plan by the `bandwidth` method has fewer technicians. An exact plan may.
    Null where that method does not apply, as with lognormal times or a history."""
    dedicated: int | None
    """The smallest crew found in which each site has one technician. Null if none was found."""
    dedicated_proven: bool
    """Whether it is proven that no smaller dedicated crew will do, or none at all."""
    steady_dedicated: int | None = None
    """Where calls do not come steadily, the dedicated crew that steady rates would ask for."""
    cross_cover: list[CrossCoverCrew] = []
    """In the order of `budgets`."""
    pooled: int | None
    """The smallest crew that takes all calls from one queue. Null if none was found."""
    pooled_method: Literal["erlang_c", "simulation"]
    """Erlang C is exact. A simulated crew meets the level beyond the simulation's noise."""


class CrewComparisonResult(Model):
    """Crew sizes from strict dedication to full pooling."""

    basis: Basis = "steady"
    """What the crews take calls to do: come at steady rates, by a weekly profile, or as they did
    in a history."""
    workload: float
    """The hours of travel and repair per working hour, if calls are served in order."""
    levels: list[LevelCrews]
    """In input order."""
    warnings: list[str] = []

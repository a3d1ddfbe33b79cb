"""The request and the result of a crew comparison."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from solver_core.assignment.checks import assignment_faults
from solver_core.assignment.cover_models import MOST_SITES, TeamSize, cross_cover_faults
from solver_core.assignment.models import AssignmentRequest
from solver_core.queueing.models import OnCallCrew
from solver_core.region.checks import region_faults, repeated_ids, site_to_site_faults
from solver_core.region.demand_models import Basis, demand_faults
from solver_core.region.models import (
    Contract,
    Location,
    NoTravel,
    Pair,
    ResponseTo,
    RoundTripTravel,
    Site,
    SiteToSiteTravel,
    Target,
    Technician,
    Travel,
)
from solver_core.region.work_checks import work_faults
from solver_core.region.work_models import WorkRequest
from solver_core.schema import Fault, Fraction, Model, refuse
from solver_core.solver_options import SolverOptions


class CrewComparisonRequest(WorkRequest):
    """Sites to be served at several service levels, by as few technicians as each takes."""

    sites: list[Site] = Field(min_length=1)
    """All are served, and all at the level in question. Their `contract`, `offers`, `optional` and
    `current_technician` play no part, nor do their `skills` without `technicians`."""
    levels: list[Target] = Field(min_length=1, max_length=50)
    technicians: list[Technician] = []
    """Those from whom the crews are chosen, as in a plan. By default, any number of like ones."""
    pairs: list[Pair] = []
    """As in a plan. They need `technicians`."""
    leavers: list[Annotated[str, Field(min_length=1, max_length=210)]] = []
    """Those of the `technicians` who have left."""
    contracts: list[Contract] = Field(default=[], max_length=1000)
    """So that a plan's region can be posted as it is. The levels take their place."""
    travel: Travel = NoTravel()
    base: Location | None = None
    """Without `technicians`, where everyone starts a `round_trip`."""
    response_to: ResponseTo = "arrival"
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
        if self.technicians:
            region = self.assignment()
            refuse(region_faults(region))
            refuse(assignment_faults(region, by_offers=False, by_bandwidth=False))
            refuse(cross_cover_faults(region, "exact") if self.budgets else [])
        return self

    def assignment(self) -> AssignmentRequest:
        """The request for the fewest technicians, with every level in its one contract."""
        unused = {"contract": None, "offers": None, "optional": False, "current_technician": None}
        skills: dict[str, object] = {} if self.technicians else {"skills": []}
        base = self.base if isinstance(self.travel, RoundTripTravel) else None
        anyone = Technician.model_construct(id="crew", count=len(self.sites), base=base)
        # There may be more levels than a contract of a request can have targets.
        contract = Contract.model_construct(
            id="level", targets=self.levels, response_to=self.response_to, clock=self.clock
        )
        return AssignmentRequest.model_construct(
            **{field: getattr(self, field) for field in WorkRequest.model_fields},
            objective="min_crew",
            contracts=[contract],
            sites=[site.model_copy(update=unused | skills) for site in self.sites],
            technicians=self.technicians or [anyone],
            pairs=self.pairs,
            leavers=self.leavers if self.technicians else [],
            travel=self.travel,
            solver=self.solver,
        )

    def _faults(self) -> Iterator[Fault]:
        yield from repeated_ids("sites", (site.id for site in self.sites))
        yield from demand_faults(self, [site.id for site in self.sites])
        yield from repeated_ids("call_types", (each.id for each in self.call_types))
        levels = ((("levels", index), level) for index, level in enumerate(self.levels))
        yield from work_faults(self, self.sites, levels)
        if self.pairs and not self.technicians:
            yield Fault(("pairs",), "pairs need the `technicians` whom they name")
        if self.base is not None and self.technicians:
            yield Fault(("base",), "with `technicians`, give each of them a `base` instead")
        if self.budgets and len(self.sites) > MOST_SITES:
            yield Fault(("budgets",), f"cross-cover is supported for up to {MOST_SITES:,} sites")
        if isinstance(self.travel, SiteToSiteTravel):
            yield from site_to_site_faults(self.sites, self.travel)
        if isinstance(self.travel, RoundTripTravel) and not self.technicians:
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
    finished: bool = True
    """False if the search ran out of time or was cancelled, so that the crew may be too large."""
    headcount: int | None = None
    """With `absence`: the number to employ."""


class LevelCrews(Model):
    """The crews that give every site one service level."""

    within_hours: float
    probability: float
    call_type: str | None = None
    """The type of call that the level is for, if only for one."""
    bandwidth_bound: int | None
    """Bound (21): no plan by the `bandwidth` method has fewer technicians. An exact plan may.
    Null where that method does not apply, as with lognormal times or a history."""
    dedicated: int | None
    """The smallest crew found in which each site has one technician. Null if none was found."""
    dedicated_proven: bool
    """Whether it is proven that no smaller dedicated crew will do, or none at all."""
    dedicated_finished: bool = True
    """False if the search ran out of time or was cancelled, so that the crew may be too large."""
    dedicated_headcount: int | None = None
    """With `absence`: the number to employ."""
    on_call: OnCallCrew | None = None
    """The crew that is needed beside the dedicated one, if a call type is `on_call`."""
    steady_dedicated: int | None = None
    """Where calls do not come steadily, the dedicated crew that steady rates would ask for."""
    cross_cover: list[CrossCoverCrew] = []
    """In the order of `budgets`."""
    pooled: int | None
    """The smallest crew that takes all calls from one queue. Null if none was found."""
    pooled_method: Literal["erlang_c", "simulation"]
    """Erlang C is exact. A simulated crew meets the level beyond the simulation's noise."""
    pooled_finished: bool = True
    pooled_headcount: int | None = None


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

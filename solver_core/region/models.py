"""The fields that assignments, evaluations and simulations share.

Times are in hours. Rates are per working hour, which without a calendar is every hour.
"""

from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from solver_core.region.distributions import Distribution
from solver_core.region.work_models import (
    MOST_CALL_TYPES,
    CallShare,
    PlannedWork,
    Priority,
    ReturnVisits,
    WorkRequest,
)
from solver_core.schema import (
    Fault,
    Flag,
    Hours,
    Id,
    MemberId,
    Model,
    Money,
    PositiveHours,
    Probability,
    Rate,
    Text,
    WholeNumber,
    refuse,
)

ResponseTo = Literal["departure", "arrival", "completion"]
Skills = Annotated[list[Id], Field(max_length=200)]


class Target(Model):
    """A promise such as "90% of calls within 4 hours"."""

    within_hours: PositiveHours
    probability: Probability
    """The share of calls, above 0 and below 1: write 0.9 for 90%."""
    call_type: Id | None = None
    """The calls that the target is over; by default all of the site's calls."""


class Review(Model):
    """How a contract is judged. A period is missed if too few of its calls kept some target."""

    period_hours: Annotated[float, Field(strict=True, ge=1, le=100_000)]
    """Elapsed hours, also with a `calendar`: 2191.5 for a quarter, and 8766 for a year."""
    penalty: Money = 0
    """What a client is owed for each missed period."""


class Contract(Model):
    """The response times promised to a site."""

    id: Id
    targets: list[Target] = Field(default=[], max_length=10)
    max_mean_hours: PositiveHours | None = None
    """A limit on the mean response time of all of the site's calls."""
    response_to: ResponseTo = "arrival"
    """The clock stops when the technician leaves for the site, arrives, or ends the repair."""
    clock: Literal["working", "elapsed"] = "working"
    """With a `calendar`: whether response times count only working hours, or all hours."""
    priority: Priority = 1
    """1 goes first. It decides between calls whose types have the same priority."""
    review: Review | None = None
    """With it, an evaluation gives each client's chance of a missed period."""

    @model_validator(mode="after")
    def _check_promise(self) -> Self:
        if not self.targets and self.max_mean_hours is None:
            refuse([Fault(("targets",), "a contract needs a target or max_mean_hours")])
        if self.review is not None and not self.targets:
            refuse([Fault(("review",), "a review judges targets, and this contract has none")])
        return self


class Location(Model):
    """Degrees of latitude and longitude."""

    lat: Annotated[float, Field(strict=True, ge=-90, le=90)]
    lon: Annotated[float, Field(strict=True, ge=-180, le=180)]


class Offer(Model):
    """What a site would pay for a contract."""

    contract: Id
    revenue: Money


class Site(Model):
    """A client's site."""

    id: Id
    name: Text | None = None
    calls_per_hour: Rate
    """With a `calendar`: all of its calls, also those outside working hours, per working hour."""
    repair_hours: Distribution
    contract: Id | None = None
    """May be left out if there is only one contract."""
    location: Location | None = None
    skills: Skills = []
    """A technician needs all of these."""
    offers: Annotated[list[Offer], Field(max_length=20)] | None = None
    """The contracts among which `max_revenue` chooses."""
    optional: Flag = False
    """Whether the site may be declined."""
    current_technician: MemberId | None = None
    """Who owns the site today. Plans move as few sites as they can."""
    call_mix: Annotated[list[CallShare], Field(max_length=MOST_CALL_TYPES)] | None = None
    """In place of the shares of `call_types`. It sums to 1, and a type left out has no calls."""
    planned_work: PlannedWork | None = None
    return_visits: ReturnVisits | None = None
    client: Id | None = None
    """Sites of one client and contract are reviewed together. By default a site is its own."""


class Technician(Model):
    """One technician, or several interchangeable ones."""

    id: Id
    name: Text | None = None
    count: Annotated[int, Field(ge=1, le=100_000), WholeNumber] = 1
    """Above 1, this stands for technicians `id-1`, `id-2` and so on."""
    cost: Money = 1
    """The cost of employing one of them, for `min_crew_cost`."""
    base: Location | None = None
    """Where round trips start. Under `site_to_site` travel it is the technician's home."""
    max_commute_hours: Hours | None = None
    """The technician serves no site that is a longer mean trip than this from `base`."""
    skills: Skills = []
    repair_time_factor: Annotated[float, Field(strict=True, ge=0.001, le=1000)] = 1
    """Multiplies the time on site of every call and visit, but not a pair's own `repair_hours`."""
    max_utilization: Annotated[float, Field(strict=True, gt=0, le=1)] | None = None
    """The largest share of time spent on travel, repairs and planned work."""
    max_sites: Annotated[int, Field(ge=0, le=1_000_000), WholeNumber] | None = None

    def member_ids(self) -> list[str]:
        """The ids of the people for whom this entry stands."""
        if self.count == 1:
            return [self.id]
        return [f"{self.id}-{number}" for number in range(1, self.count + 1)]


def _travel_form(value: object) -> str:
    return "distribution" if isinstance(value, dict | Model) else "number"


TravelHours = Annotated[
    Annotated[Hours, Tag("number")] | Annotated[Distribution, Tag("distribution")],
    Discriminator(_travel_form),
]


class Pair(Model):
    """What is special about one technician at one site."""

    site: Id
    technician: MemberId
    """One technician, or an entry with a `count`. A member's own pair overrides its entry's."""
    cost: Money | None = None
    """The cost of this assignment, for `min_cost`; 0 if not given."""
    rule: Literal["required", "excluded"] | None = None
    """`required` on an entry with a `count` means any one of its members."""
    repair_hours: Distribution | None = None
    travel_hours: TravelHours | None = None
    """The trip one way, in place of coordinates. A number is a mean, with the travel's `cv`."""


class NoTravel(Model):
    """Jobs consist of the repair alone."""

    type: Literal["none"] = "none"


class UniformTravel(Model):
    """Every job begins with a trip from the same distribution, as in a dense district."""

    type: Literal["uniform"] = "uniform"
    hours: Distribution


class RoadTravel(Model):
    """Travel times from great-circle distances."""

    speed_kmh: Annotated[float, Field(strict=True, ge=0.1, le=2000)] | None = None
    """Needed wherever a time comes from coordinates."""
    detour_factor: Annotated[float, Field(strict=True, ge=1, le=100)] = 1
    """Road distance over great-circle distance."""
    cv: Annotated[float, Field(strict=True, ge=0, le=10)] = 0
    """Standard deviation over mean of a trip. Trips are gamma if it is above 0, else fixed."""


class RoundTripTravel(RoadTravel):
    """The technician drives out from the base, and back after every repair."""

    type: Literal["round_trip"] = "round_trip"


class SiteToSiteTravel(RoadTravel):
    """The technician drives on from the site of the previous call."""

    type: Literal["site_to_site"] = "site_to_site"
    matrix_hours: list[list[Hours]] | None = None
    """Mean trips in place of coordinates: rows from, columns to, both in the order of `sites`."""


Travel = Annotated[
    NoTravel | UniformTravel | RoundTripTravel | SiteToSiteTravel, Field(discriminator="type")
]


class Region(WorkRequest):
    """Sites, the contracts promised to them, and the technicians who could serve them."""

    contracts: list[Contract] = Field(min_length=1, max_length=1000)
    sites: list[Site] = Field(min_length=1)
    technicians: list[Technician] = Field(min_length=1)
    leavers: list[Annotated[str, Field(min_length=1, max_length=210)]] = []
    """Technicians who have left, listed or not. Sites may still name them as `current_technician`,
    and those sites do not count against `max_moves`."""
    pairs: list[Pair] = []
    travel: Travel = NoTravel()

    @property
    def has_reviews(self) -> bool:
        return any(contract.review for contract in self.contracts)


class Assignment(Model):
    """A site and its own technician."""

    site: Id
    technician: Annotated[str, Field(min_length=1, max_length=210)]
    contract: Id | None = None
    """The contract under which the site is served; by default the site's own."""

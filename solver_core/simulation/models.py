"""The request and the result of a simulation, and the teams that both hold."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Annotated, Self

from pydantic import ConfigDict, Field, model_validator

from solver_core.queueing.models import EvaluationRequest, EvaluationResult, Interval
from solver_core.region.checks import Roster, round_trip_faults
from solver_core.region.models import Region
from solver_core.schema import Fault, Fraction, Model, Text, WholeNumber, refuse

OpenCalls = Annotated[int, Field(ge=1, le=1000), WholeNumber]


class HandOverRule(Model):
    """When a new call goes to the eligible colleague who has the fewest open calls.

    Open calls are those waiting or in progress, without the new one. All conditions must hold.
    Among equal colleagues it goes to the next after its own technician in the team's list.
    """

    model_config = ConfigDict(frozen=True)

    min_difference: OpenCalls = 2
    """The colleague has at least this many fewer open calls than the site's own technician."""
    min_own_calls: OpenCalls = 1
    """The site's own technician has at least this many open calls."""
    max_colleague_calls: Annotated[int, Field(ge=0, le=1000), WholeNumber] | None = None
    """The colleague has at most this many open calls; 0 asks for one who is free."""

    def applies(self, own_calls: int, colleague_calls: int) -> bool:
        """Whether the call is handed over."""
        return (
            own_calls >= self.min_own_calls
            and own_calls - colleague_calls >= self.min_difference
            and (self.max_colleague_calls is None or colleague_calls <= self.max_colleague_calls)
        )

    def sentence(self) -> str:
        """The rule as a dispatcher would be told it."""
        own = max(self.min_own_calls, self.min_difference)
        most = self.max_colleague_calls
        calls = "an open call" if own == 1 else f"{own} or more open calls"
        start = f"When a site's own technician has {calls}, give the new call to"
        if most == 0:
            return f"{start} an eligible colleague who has none."
        limits = [] if most is None else [f"no more than {most} in all"]
        if most is None or own - most < self.min_difference:
            limits.insert(0, f"at least {self.min_difference} fewer")
        condition = " and ".join(limits)
        return f"{start} the eligible colleague with the fewest, if they have {condition}."


class Team(Model):
    """Technicians who cover for each other. Results fill in the fields after `rule`."""

    technicians: list[Annotated[str, Field(min_length=1, max_length=210)]] = Field(
        min_length=2, max_length=16
    )
    rule: HandOverRule = HandOverRule()
    instruction: Text | None = None
    """The rule in one sentence. Ignored in a request."""
    flexibility_ratio: Fraction | None = None
    """The share of the team's calls that are handed over. Ignored in a request."""
    flexibility_ratio_interval: Interval | None = None
    """Ignored in a request."""


class SimulationRequest(EvaluationRequest):
    """A plan to simulate, perhaps with teams."""

    calls: Annotated[int, Field(ge=1000, le=10**10), WholeNumber] | None = None
    """How many calls to count after the warm-up, shared equally among the technicians but at least
    10,000 for each. By default 500,000 for each, up to 200 million in all."""
    teams: list[Team] = Field(default=[], max_length=5000)
    """Whoever is in no team works alone."""

    @model_validator(mode="after")
    def _check_teams(self) -> Self:
        refuse(team_faults(self, self.teams))
        return self


class SimulationResult(EvaluationResult):
    """The service that a plan gave in simulation, with 95% intervals."""

    calls: int
    """The calls that were counted."""
    warm_up_calls: int
    """The calls that came before them and were discarded."""
    seed: int
    teams: list[Team] = []
    """Those of the request, with their measured hand-overs."""


def team_faults(request: EvaluationRequest, teams: Sequence[Team]) -> Iterator[Fault]:
    """Members who are unknown or in two teams, and trips of theirs that cannot be timed."""
    roster = Roster(request.technicians)
    first: dict[str, tuple[int, int]] = {}
    for index, team in enumerate(teams):
        for position, name in enumerate(team.technicians):
            path = ("teams", index, "technicians", position)
            if why := roster.why_not_a_person(name):
                yield Fault(path, why)
            elif (earlier := first.setdefault(name, (index, position))) != (index, position):
                yield Fault(path, f"technician {name!r} is already in teams/{earlier[0]}")
    team_of = {name: team.technicians for team in teams for name in team.technicians}
    places = {site.id: position for position, site in enumerate(request.sites)}
    visits = ((places[a.site], team_of.get(a.technician, [])) for a in request.assignments)
    yield from cover_trip_faults(request, visits)


def cover_trip_faults(
    region: Region, visits: Iterable[tuple[int, Sequence[str]]]
) -> Iterator[Fault]:
    """What is missing to time the round trips to each site of those colleagues who are eligible."""
    roster = Roster(region.technicians)
    rules = {(pair.site, pair.technician): pair.rule for pair in region.pairs if pair.rule}
    all_based = all(technician.base for technician in region.technicians)
    has_speed = getattr(region.travel, "speed_kmh", None) is not None

    def trips() -> Iterator[tuple[int, str]]:
        for index, names in visits:
            site = region.sites[index]
            if all_based and has_speed and site.location:
                continue
            for name in names:
                if (entry := roster.entry(name)) is not None:
                    technician = region.technicians[entry]
                    rule = rules.get((site.id, name), rules.get((site.id, technician.id)))
                    if rule != "excluded" and set(technician.skills).issuperset(site.skills):
                        yield index, name

    return round_trip_faults(region, trips())

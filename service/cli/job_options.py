"""The options of the commands that answer a request, by kind of job."""

from inspect import Parameter
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args

from service.cli.options import option, parameter_option
from service.cli.work_options import work_options
from service.imports.parameters import (
    CallLogParameters,
    DurationUnit,
    FileParameters,
    SiteTableParameters,
)
from solver_core.assignment.models import Method, Objective
from solver_core.kinds import Kind
from solver_core.region.demand_models import DemandRequest
from solver_core.region.models import ResponseTo
from solver_core.solver_options import SolverName

_CALENDAR = ("working_hours", "timezone", "holiday")


class Change(NamedTuple):
    """An option that sets a field of the request, from whatever file that came."""

    name: str
    kind: Any
    path: tuple[str, ...]
    text: str

    def option(self) -> Parameter:
        is_number = self.kind in (int, float, list[float])
        metavar = None if is_number else "NAME"
        return option(self.name, self.kind, self.text, "Changes to the request", metavar=metavar)


_SEARCH = (
    Change("time_limit", float, ("solver", "time_limit_seconds"), "Seconds to search, at most."),
    Change("seed", int, ("solver", "seed"), "The seed of the search."),
)
_SEED = Change("seed", int, ("seed",), "The seed of the random times.")
_DEMAND = Change("demand_factor", float, ("demand_factor",), "Multiplies every call rate.")
_OVERTIME = Change(
    "max_overtime_hours",
    float,
    ("calendar", "max_overtime_hours"),
    "How long the job in hand goes on after closing.",
)
_COVER = "The share of calls that colleagues may take, such as 0.1."
_TEAM = "The largest cross-cover team, 2 to 4."

CHANGES = {
    "assignment": (
        Change(
            "objective",
            Objective,
            ("objective",),
            f"One of: {', '.join(get_args(Objective))}.",
        ),
        Change("method", Method, ("method",), "exact or bandwidth."),
        Change("solver", SolverName, ("solver", "name"), "auto, highs, cbc or glpk."),
        *_SEARCH,
        Change("max_moves", int, ("max_moves",), "How many sites may change hands."),
        Change("cross_cover", float, ("cross_cover", "budget"), _COVER),
        Change("team_size", int, ("cross_cover", "team_size"), _TEAM),
        _DEMAND,
        _OVERTIME,
    ),
    "crew_comparison": (
        *_SEARCH,
        Change("cross_cover", list[float], ("budgets",), f"{_COVER} Repeatable."),
        Change("team_size", int, ("team_size",), _TEAM),
        _DEMAND,
        _OVERTIME,
    ),
    "evaluation": (_SEED, _DEMAND, _OVERTIME),
    "simulation": (_SEED, _DEMAND, _OVERTIME),
    "replay": (_SEED, _OVERTIME),
}


def takes_spreadsheets(kind: Kind) -> bool:
    """Whether tables can make the whole request. A quote also needs the firm's own."""
    return issubclass(kind.request, DemandRequest)


def job_options(kind: Kind) -> list[Parameter]:
    """All options of a kind's command, but for those of its output."""
    changes = [change.option() for change in CHANGES.get(kind.name, ())]
    if not takes_spreadsheets(kind):
        return changes
    return changes + work_options(kind) + _terms(kind) + _reading()


def _terms(kind: Kind) -> list[Parameter]:
    panel = "For a table of sites or a call log"
    compares = kind.name == "crew_comparison"
    number = list[float] if compares else float
    repeat = " Repeatable." if compares else ""
    stops = "departure, arrival (the default) or completion."
    counts = "The hours that the contract counts: working (the default) or elapsed."
    trips = "round_trip or site_to_site. By default round trips, if there are bases but no homes."
    options = [
        option("within", number, f"The promised response time, in hours.{repeat}", panel),
        option("probability", number, f"The share of calls in time: 0.9.{repeat}", panel),
        option("response_to", ResponseTo, stops, panel, metavar="EVENT"),
        option("clock", Literal["working", "elapsed"], counts, panel, metavar="NAME"),
        option("travel_hours", float, "The mean trip to any site.", panel),
        option("speed_kmh", float, "Time the trips from coordinates.", panel),
        option("travel_times", Path, "A table of trips between sites.", panel, metavar="FILE"),
        option("travel_unit", DurationUnit, "Its unit, if it tells none.", panel, metavar="NAME"),
        option("trips", Literal["round_trip", "site_to_site"], trips, panel, metavar="NAME"),
        option("technicians", Path, "A table of technicians.", panel, metavar="FILE"),
    ]
    if kind.name != "replay":
        text = "Take only the log's rates, and not the moments of its calls."
        options.append(option("steady", bool, text, "For a call log"))
    return options


def _reading() -> list[Parameter]:
    def panel(name: str) -> str:
        if name in FileParameters.model_fields:
            return "The format of the first file"
        if name in _CALENDAR or name in SiteTableParameters.model_fields:
            return "For a table of sites or a call log"
        return "For a call log"

    fields = SiteTableParameters.model_fields | CallLogParameters.model_fields
    del fields["history"]
    return [parameter_option(name, field, panel(name)) for name, field in fields.items()]

"""A whole request from spreadsheets and one promise."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from service.imports.errors import FileError, counted, listed
from service.imports.letter_case import spell_alike
from service.imports.models import TechnicianImport
from service.imports.parameters import FileParameters, TravelTimeParameters
from service.imports.places import swapped_places
from service.imports.regions import ImportedRegion, Source, naming
from service.imports.technicians import import_technicians
from service.imports.travel_times import import_travel_times, travel_matrix
from solver_core.region.checks import Roster
from solver_core.region.models import Site, Technician

MOST_MADE_UP = 5000
_LONGEST_ID = 200
_MOST_NOTES = 50
_LONGEST_NOTE = 500


@dataclass(frozen=True)
class Terms:
    """What a request needs beside its sites and calls."""

    within_hours: Sequence[float]
    probabilities: Sequence[float]
    """A crew comparison combines each with each number of hours. Other kinds have one of both."""
    response_to: str | None = None
    clock: str | None = None
    technicians: Source[FileParameters] | None = None
    travel_hours: float | None = None
    speed_kmh: float | None = None
    travel_times: Source[TravelTimeParameters] | None = None
    trips: str | None = None
    """`round_trip` or `site_to_site`. By default round trips, if there are bases but no homes."""
    only_owners: bool = False
    """Without `technicians`, the crew is those who own sites today, and nobody is added."""
    leavers: Sequence[str] = ()
    """Those who are known to have left. The sites go on naming them."""


def build_request(
    kind_name: str, region: ImportedRegion, terms: Terms
) -> tuple[dict[str, Any], list[str]]:
    """A request of this kind, not yet validated, and warnings.

    An assignment asks for the smallest crew. The kinds that check a plan take each site's current
    technician for it.
    """
    if terms.travel_hours is not None and terms.speed_kmh is not None:
        raise FileError("Give either `travel_hours` or `speed_kmh`, not both.")
    sites = [site.model_copy(update={"offers": None}) for site in region.sites]
    warnings = list(region.warnings)
    crew = _made_up_crew(sites)
    has_depots = False
    if terms.technicians is not None:
        table = _listed_crew(terms.technicians, warnings)
        crew = table.technicians
        warnings += [*spell_alike(sites, crew), *swapped_places(sites, crew)]
        has_depots = any(each.base for each in crew) and not table.bases_are_homes
        _forget_unknown_technicians(sites, crew, terms.leavers, warnings)
    elif terms.only_owners:
        crew = _owners(sites)
    travel = _travel(terms, has_depots=has_depots)
    if terms.travel_times is not None:
        if terms.travel_hours is not None or terms.trips == "round_trip":
            raise FileError(
                "With `travel_times`, trips go from site to site. Give no other travel."
            )
        matrix = _listed_trips(terms.travel_times, sites, warnings)
        travel |= {"type": "site_to_site", "matrix_hours": matrix}
    if terms.speed_kmh is None:
        _forget_commutes(crew, warnings)
    notes = [note.replace("`", "")[:_LONGEST_NOTE] for note in [*region.sources, *warnings]]
    targets = [
        {"within_hours": hours, "probability": probability}
        for hours in terms.within_hours
        for probability in terms.probabilities
    ]
    measure = _given(response_to=terms.response_to, clock=terms.clock or region.clock)
    people = [technician.model_dump(exclude_none=True) for technician in crew]
    if kind_name == "crew_comparison":
        fields = {"levels": targets, **measure, **_given(technicians=terms.technicians and people)}
    else:
        contracts = _name_contracts(sites, warnings)
        fields = {
            "contracts": [{"id": name, "targets": targets, **measure} for name in contracts],
            "technicians": people,
        }
    if kind_name == "assignment":
        fields["objective"] = "min_crew"
        if any(site.optional for site in sites):
            warnings.append("The smallest crew declines the sites that are marked optional.")
    elif kind_name != "crew_comparison":
        fields["assignments"] = _current_plan(sites)
    if travel["type"] == "none" and any(site.location for site in sites):
        warnings.append("Travel is not counted. Give `speed_kmh` or `travel_hours` to count it.")
    calendar = region.calendar and region.calendar.model_dump(mode="json")
    # A replay takes the calls as they came, whatever growth an exported plan was made for.
    factor = None if kind_name == "replay" else region.demand_factor
    call_types = [each.model_dump(exclude_none=True) for each in region.call_types or ()]
    request = {
        "notes": notes[:_MOST_NOTES],
        "sites": [site.model_dump(exclude_none=True) for site in sites],
        "travel": travel,
        **fields,
        **_given(history=region.history, calendar=calendar, demand_factor=factor),
        **_given(call_types=call_types or None),
    }
    return request, warnings


def _given(**fields: object) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def _name_contracts(sites: list[Site], warnings: list[str]) -> list[str]:
    """The sites' contracts. Where there are several, every site comes to name one."""
    contracts = list(dict.fromkeys(site.contract or "standard" for site in sites))
    if len(contracts) > 1:
        warnings.append(f"The contracts {listed(contracts, 5)} all get the same promise.")
        for site in sites:
            site.contract = site.contract or "standard"
    return contracts


def _current_plan(sites: list[Site]) -> list[dict[str, str]]:
    plan = [
        {"site": site.id, "technician": site.current_technician}
        for site in sites
        if site.current_technician
    ]
    if not plan:
        raise FileError(
            "No site has a technician, so there is no plan to check. Add an exported plan or a "
            "site table with a technician column, or name the log's column with `technician`."
        )
    return plan


def _made_up_crew(sites: list[Site]) -> list[Technician]:
    """Those whom the table names, and enough others, all with every skill."""
    named = list(
        dict.fromkeys(site.current_technician for site in sites if site.current_technician)
    )
    skills = sorted({skill for site in sites for skill in site.skills})
    pool = "tech"
    while pool in named or any(re.fullmatch(rf"{pool}-\d{{5,}}", name) for name in named):
        pool = f"new-{pool}"
    # An exported plan names members of the pool, and they should be the same people again.
    numbers = {
        name: int(found[1])
        for name in named
        if (found := re.fullmatch(rf"{pool}-([1-9]\d*)", name))
    }
    count = max(2, min(len(sites), MOST_MADE_UP), *numbers.values())
    counts: dict[str, int] = {}
    for name in (name for name in named if name not in numbers):
        # Only a member of an entry with a count can have an id longer than an entry's.
        if len(name) > _LONGEST_ID and (member := re.fullmatch(r"(.+)-([1-9]\d{0,5})", name)):
            counts[member[1]] = max(2, int(member[2]), counts.get(member[1], 0))
        else:
            counts[name] = 1
    people = [
        Technician.model_construct(id=name, count=counts[name], skills=skills) for name in counts
    ]
    return [*people, Technician.model_construct(id=pool, count=count, skills=skills)]


def _owners(sites: list[Site]) -> list[Technician]:
    names = dict.fromkeys(site.current_technician for site in sites if site.current_technician)
    if not names:
        raise FileError("No site has a technician. Say who shares the work with `technicians`.")
    skills = sorted({skill for site in sites for skill in site.skills})
    return [Technician.model_construct(id=name, skills=skills) for name in names]


def _listed_crew(source: Source[FileParameters], warnings: list[str]) -> TechnicianImport:
    with naming(source.name):
        table = import_technicians(source.data, source.parameters)
    warnings += [f"In {source.name}: {warning}" for warning in table.warnings]
    return table


def _listed_trips(
    source: Source[TravelTimeParameters], sites: list[Site], warnings: list[str]
) -> list[list[float]]:
    with naming(source.name):
        table = import_travel_times(source.data, source.parameters)
        warnings += [f"In {source.name}: {warning}" for warning in table.warnings]
        return travel_matrix(table, [site.id for site in sites])


def _forget_unknown_technicians(
    sites: list[Site], crew: list[Technician], leavers: Sequence[str], warnings: list[str]
) -> None:
    roster = Roster(crew)
    unknown = []
    for site in sites:
        owner = site.current_technician
        if owner and owner not in leavers and roster.why_not_a_person(owner):
            unknown.append(owner)
            site.current_technician = None
    if unknown:
        warnings.append(
            f"The current technician of {counted(len(unknown), 'site')} is not in the table of "
            f"technicians, and is ignored: {listed(list(dict.fromkeys(unknown)), 5)}. Have they "
            "left? Then name each with `leaver`, and the report hands their sites over."
        )


def _forget_commutes(crew: list[Technician], warnings: list[str]) -> None:
    if any(each.max_commute_hours is not None for each in crew):
        warnings.append("The limits on commutes are ignored. They need `speed_kmh`.")
    for technician in crew:
        technician.max_commute_hours = None


def _travel(terms: Terms, *, has_depots: bool) -> dict[str, Any]:
    if terms.travel_hours is not None:
        return {"type": "uniform", "hours": {"type": "fixed", "value": terms.travel_hours}}
    if terms.speed_kmh is None:
        return {"type": "none"}
    trips = terms.trips or ("round_trip" if has_depots else "site_to_site")
    return {"type": trips, "speed_kmh": terms.speed_kmh}

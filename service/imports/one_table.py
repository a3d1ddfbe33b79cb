"""A whole request from a site table and one promise: how many technicians does it take?"""

import re
from typing import Any

from service.imports.errors import FileError, counted, listed
from service.imports.parameters import FileParameters, SiteTableParameters
from service.imports.sites import import_sites
from service.imports.technicians import import_technicians
from solver_core.region.checks import Roster
from solver_core.region.models import Clock, Site, Technician

MOST_MADE_UP = 5000
_MOST_NOTES, _LONGEST_NOTE = 50, 500


def request_from_table(
    sites: bytes,
    *,
    within_hours: float,
    probability: float,
    response_to: Clock = "arrival",
    technicians: bytes | None = None,
    travel_hours: float | None = None,
    speed_kmh: float | None = None,
    parameters: SiteTableParameters | None = None,
) -> tuple[dict[str, Any], list[str]]:
    """An assignment request for the smallest crew, not yet validated, and warnings."""
    if travel_hours is not None and speed_kmh is not None:
        raise FileError("Give either `travel_hours` or `speed_kmh`, not both.")
    table = import_sites(sites, parameters)
    warnings = list(table.warnings)
    if technicians is None:
        crew = _made_up_crew(table.sites)
    else:
        crew = _listed_crew(technicians, parameters or FileParameters(), warnings)
        _forget_unknown_technicians(table.sites, crew, warnings)
    notes = [warning.replace("`", "")[:_LONGEST_NOTE] for warning in warnings[:_MOST_NOTES]]
    contracts = list(dict.fromkeys(site.contract or "standard" for site in table.sites))
    if len(contracts) > 1:
        warnings.append(f"The contracts {listed(contracts, 5)} all get the same promise.")
        for site in table.sites:
            site.contract = site.contract or "standard"
    if any(site.optional for site in table.sites):
        warnings.append("The smallest crew declines the sites that are marked optional.")
    for site in table.sites:
        site.offers = None
    if travel_hours is None and speed_kmh is None and any(site.location for site in table.sites):
        warnings.append("Travel is not counted. Give --speed-kmh or --travel-hours to count it.")
    target = {"within_hours": within_hours, "probability": probability}
    request = {
        "notes": notes,
        "objective": "min_crew",
        "contracts": [
            {"id": name, "targets": [target], "response_to": response_to} for name in contracts
        ],
        "sites": [site.model_dump(exclude_none=True) for site in table.sites],
        "technicians": [technician.model_dump(exclude_none=True) for technician in crew],
        "travel": _travel(crew, travel_hours, speed_kmh),
    }
    return request, warnings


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
    people = [
        Technician.model_construct(id=name, skills=skills) for name in named if name not in numbers
    ]
    return [*people, Technician.model_construct(id=pool, count=count, skills=skills)]


def _listed_crew(data: bytes, parameters: FileParameters, warnings: list[str]) -> list[Technician]:
    shared = FileParameters(encoding=parameters.encoding, decimal=parameters.decimal)
    try:
        table = import_technicians(data, shared)
    except FileError as error:
        detail = f"In the table of technicians: {error.detail}"
        raise FileError(detail, faults=error.faults) from None
    warnings += [f"In the table of technicians: {warning}" for warning in table.warnings]
    return table.technicians


def _forget_unknown_technicians(
    sites: list[Site], crew: list[Technician], warnings: list[str]
) -> None:
    roster = Roster(crew)
    unknown = []
    for site in sites:
        if site.current_technician and roster.why_not_a_person(site.current_technician):
            unknown.append(site.current_technician)
            site.current_technician = None
    if unknown:
        warnings.append(
            f"The current technician of {counted(len(unknown), 'site')} is not in the table of "
            f"technicians, and is ignored: {listed(list(dict.fromkeys(unknown)), 5)}."
        )


def _travel(
    crew: list[Technician], travel_hours: float | None, speed_kmh: float | None
) -> dict[str, Any]:
    if travel_hours is not None:
        return {"type": "uniform", "hours": {"type": "fixed", "value": travel_hours}}
    if speed_kmh is None:
        return {"type": "none"}
    has_bases = any(technician.base for technician in crew)
    return {"type": "round_trip" if has_bases else "site_to_site", "speed_kmh": speed_kmh}

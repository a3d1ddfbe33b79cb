"""The assignment request that a scenario makes of the base."""

from collections.abc import Collection, Iterator
from typing import Any

from pydantic import ValidationError

from solver_core.assignment.models import AssignmentRequest
from solver_core.region.checks import Roster, repeated_ids
from solver_core.region.demand_models import History
from solver_core.region.models import Site, SiteToSiteTravel, Technician, Travel
from solver_core.scenarios.scenario import Scenario
from solver_core.schema import Fault

_ADDED = {"sites": "add_sites", "technicians": "add_technicians", "pairs": "add_pairs"}


def variant_of(base: AssignmentRequest, scenario: Scenario) -> AssignmentRequest:
    """The scenario must have no faults."""
    return base.model_copy(update=_fields(base, scenario))


def scenario_faults(base: AssignmentRequest, scenario: Scenario) -> list[Fault]:
    """What keeps a scenario from making a sound request. Paths count from the scenario."""
    if faults := list(_reference_faults(base, scenario)):
        return faults
    fields = _fields(base, scenario)
    try:
        AssignmentRequest.model_validate(dict(base) | fields)
    except ValidationError as error:
        return [_traced(Fault(e["loc"], e["msg"]), scenario, fields) for e in error.errors()]
    return []


def available(request: AssignmentRequest) -> dict[str, Technician]:
    """Each person who has not left, with their entry."""
    left = set(request.leavers)
    entries = (each for each in request.technicians if each.id not in left)
    return {name: each for each in entries for name in each.member_ids() if name not in left}


def without_technicians(request: AssignmentRequest, names: Collection[str]) -> AssignmentRequest:
    """These entries and members become leavers, and no site requires them any more."""
    gone = {*names}
    for entry in request.technicians:
        if entry.id in gone or gone.issuperset(entry.member_ids()):
            gone.update([entry.id, *entry.member_ids()])
    pairs = [p for p in request.pairs if p.rule != "required" or p.technician not in gone]
    members = [name for each in request.technicians for name in each.member_ids() if name in gone]
    leavers = list(dict.fromkeys([*request.leavers, *members]))
    return request.model_copy(update={"leavers": leavers, "pairs": pairs})


def _fields(base: AssignmentRequest, scenario: Scenario) -> dict[str, Any]:
    if scenario.remove_technicians:
        base = without_technicians(base, scenario.remove_technicians)
    removed = set(scenario.remove_sites)
    contracts = {each.id: each for each in [*base.contracts, *scenario.contracts]}
    kept = [site for site in base.sites if site.id not in removed]
    if len(base.contracts) == 1 < len(contracts):
        kept = _under(kept, base.contracts[0].id)
    cover = scenario.cross_cover
    return {
        "name": scenario.name,
        "leavers": base.leavers,
        "demand_factor": base.demand_factor * scenario.demand_factor,
        "contracts": list(contracts.values()),
        "sites": [*kept, *_added_sites(base, scenario)],
        "technicians": [*base.technicians, *scenario.add_technicians],
        "pairs": [*(pair for pair in base.pairs if pair.site not in removed), *scenario.add_pairs],
        "travel": scenario.travel or _travel_without(base, removed),
        "history": _history_without(base.history, removed),
        "cross_cover": base.cross_cover if cover is None else cover if cover.budget else None,
        "max_moves": base.max_moves if scenario.max_moves is None else scenario.max_moves,
    }


def _added_sites(base: AssignmentRequest, scenario: Scenario) -> list[Site]:
    known = [each.id for each in base.contracts]
    choices = [each.id for each in scenario.contracts if each.id not in known] or known
    return _under(scenario.add_sites, choices[0]) if len(choices) == 1 else scenario.add_sites


def _under(sites: list[Site], contract: str) -> list[Site]:
    return [s if s.contract else s.model_copy(update={"contract": contract}) for s in sites]


def _travel_without(base: AssignmentRequest, removed: set[str]) -> Travel:
    travel = base.travel
    if not (removed and isinstance(travel, SiteToSiteTravel) and travel.matrix_hours):
        return travel
    kept = [index for index, site in enumerate(base.sites) if site.id not in removed]
    matrix = [[travel.matrix_hours[origin][goal] for goal in kept] for origin in kept]
    return travel.model_copy(update={"matrix_hours": matrix})


def _history_without(history: History | None, removed: set[str]) -> History | None:
    if history is None or not removed:
        return history
    calls = [call for call in history.calls if call["site"] not in removed]
    return history.model_copy(update={"calls": calls})


def _reference_faults(base: AssignmentRequest, scenario: Scenario) -> Iterator[Fault]:
    sites = {site.id for site in base.sites}
    roster = Roster(base.technicians)
    removed = set(scenario.remove_sites)
    for index, name in enumerate(scenario.remove_sites):
        if name not in sites:
            yield Fault(("remove_sites", index), f"the base has no site {name!r}")
    for index, site in enumerate(scenario.add_sites):
        if site.id in sites and site.id not in removed:
            yield Fault(("add_sites", index, "id"), f"the base already has a site {site.id!r}")
    for index, name in enumerate(scenario.remove_technicians):
        if roster.entry(name) is None:
            yield Fault(("remove_technicians", index), f"the base has no technician {name!r}")
    yield from repeated_ids("add_sites", (site.id for site in scenario.add_sites))
    yield from repeated_ids("contracts", (contract.id for contract in scenario.contracts))
    added = _added_sites(base, scenario)
    used = {each.id for each in base.contracts} | {site.contract for site in added}
    used.update(offer.contract for site in added for offer in site.offers or [])
    for index, contract in enumerate(scenario.contracts):
        if contract.id not in used:
            detail = "no site has this contract; to change one, give its id, such as "
            yield Fault(("contracts", index, "id"), f"{detail}{base.contracts[0].id!r}")
    if (
        scenario.remove_technicians
        and not scenario.add_technicians
        and not available(without_technicians(base, scenario.remove_technicians))
    ):
        yield Fault(("remove_technicians",), "this leaves no technician")
    if sites <= removed and not added:
        yield Fault(("remove_sites",), "this leaves no site")
    elif base.history and removed and all(call["site"] in removed for call in base.history.calls):
        yield Fault(("remove_sites",), "this leaves the history without a call")
    if added and scenario.travel is None and getattr(base.travel, "matrix_hours", None):
        detail = "the base's matrix_hours lacks the added sites; give one that has them last"
        yield Fault(("travel",), detail)
    if scenario.spare_technicians and base.objective not in ("min_crew", "min_crew_cost"):
        detail = f"{base.objective} does not size a crew; use min_crew or min_crew_cost"
        yield Fault(("spare_technicians",), detail)


def _traced(fault: Fault, scenario: Scenario, fields: dict[str, Any]) -> Fault:
    """A fault of the variant, at the place in the scenario that it comes from."""
    field, *rest = fault.path or ("",)
    if rest and isinstance(index := rest[0], int):
        if field in _ADDED:
            own = index - len(fields[str(field)]) + len(getattr(scenario, _ADDED[str(field)]))
            if own >= 0:
                return Fault((_ADDED[str(field)], own, *rest[1:]), fault.detail)
        if field == "contracts" and (contract := fields["contracts"][index]) in scenario.contracts:
            return Fault((field, scenario.contracts.index(contract), *rest[1:]), fault.detail)
        if field in ("sites", "technicians", "contracts"):
            rest[0] = repr(fields[str(field)][index].id)
    if field in scenario.model_fields_set and field != "contracts":
        return fault
    place = "/".join(map(str, [field, *rest]))
    return Fault((), f"with these changes, the base's {place} is at fault: {fault.detail}")

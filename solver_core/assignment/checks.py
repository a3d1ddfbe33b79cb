"""Faults of an assignment request whose region is sound in itself."""

from collections import Counter
from collections.abc import Iterator

from solver_core.region.checks import missing_contract_faults, round_trip_faults
from solver_core.region.distributions import Fixed, Lognormal
from solver_core.region.models import NoTravel, Region, Site, UniformTravel
from solver_core.schema import Fault

USE_EXACT = "use method 'exact'"


def assignment_faults(request: Region, *, by_offers: bool, by_bandwidth: bool) -> Iterator[Fault]:
    """What the objective, the travel model and the method need, and do not find."""
    if by_offers and not any(site.offers for site in request.sites):
        yield Fault(("objective",), "max_revenue needs `offers` at one site or more")
    yield from missing_contract_faults(
        request, (i for i, site in enumerate(request.sites) if not (by_offers and site.offers))
    )
    yield from round_trip_faults(request)
    if by_bandwidth:
        contracts = {site.id: _contract_ids(request, site, by_offers) for site in request.sites}
        yield from _demand_faults(request)
        yield from _work_faults(request)
        yield from _clock_faults(request, contracts)
        yield from _lognormal_faults(request, contracts)


def _demand_faults(request: Region) -> Iterator[Fault]:
    if request.basis != "steady":
        yield Fault(
            (request.basis,), f"method 'bandwidth' holds only for steady rates; {USE_EXACT}"
        )


def _work_faults(request: Region) -> Iterator[Fault]:
    """A contract's priority does no harm, since that method gives a patch one contract."""
    detail = f"method 'bandwidth' holds only for like calls in order of arrival; {USE_EXACT}"
    if request.call_types:
        yield Fault(("call_types",), detail)
    for index, site in enumerate(request.sites):
        if site.planned_work is not None and site.planned_work.visits_per_hour > 0:
            yield Fault(("sites", index, "planned_work"), detail)
        if site.return_visits is not None and site.return_visits.probability > 0:
            yield Fault(("sites", index, "return_visits"), detail)


def _contract_ids(request: Region, site: Site, by_offers: bool) -> set[str]:
    if by_offers and site.offers:
        return {offer.contract for offer in site.offers}
    return {site.contract or request.contracts[0].id}


def _travels(request: Region) -> bool:
    if isinstance(request.travel, UniformTravel) and request.travel.hours == Fixed(value=0):
        return any(pair.travel_hours not in (None, 0) for pair in request.pairs)
    return not isinstance(request.travel, NoTravel)


def _clock_faults(request: Region, contracts: dict[str, set[str]]) -> Iterator[Fault]:
    used = set().union(*contracts.values())
    beyond_the_wait = ("arrival", "completion") if _travels(request) else ("completion",)
    for index, contract in enumerate(request.contracts):
        if contract.id in used and contract.clock == "elapsed" and request.calendar is not None:
            detail = f"method 'bandwidth' counts only working hours; {USE_EXACT}"
            yield Fault(("contracts", index, "clock"), detail)
        if contract.id in used and contract.response_to in beyond_the_wait:
            yield Fault(
                ("contracts", index, "response_to"),
                f"method 'bandwidth' bounds only the wait until departure, not the time to "
                f"{contract.response_to}; {USE_EXACT}, or set response_to to 'departure'",
            )


def _lognormal_faults(request: Region, contracts: dict[str, set[str]]) -> Iterator[Fault]:
    """A limit on the mean needs only two moments, so only sites with targets are at fault."""
    with_targets = {contract.id for contract in request.contracts if contract.targets}
    sites = {site for site, names in contracts.items() if names & with_targets}
    entries = {technician.id for technician in request.technicians}
    own_times = Counter(
        pair.site for pair in request.pairs if pair.repair_hours and pair.technician in entries
    )
    detail = f"a lognormal time has no finite bandwidth; {USE_EXACT}"
    for index, site in enumerate(request.sites):
        if site.id in sites and own_times[site.id] < len(entries) and _heavy(site.repair_hours):
            yield Fault(("sites", index, "repair_hours"), detail)
    if sites and isinstance(request.travel, UniformTravel) and _heavy(request.travel.hours):
        yield Fault(("travel", "hours"), detail)
    for index, pair in enumerate(request.pairs):
        if pair.site in sites and pair.rule != "excluded":
            if _heavy(pair.repair_hours):
                yield Fault(("pairs", index, "repair_hours"), detail)
            if _heavy(pair.travel_hours):
                yield Fault(("pairs", index, "travel_hours"), detail)


def _heavy(hours: object) -> bool:
    return isinstance(hours, Lognormal) and hours.sd > 0

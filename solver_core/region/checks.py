"""Faults of a region that no single field shows: ids, references, and data that travel needs."""

from collections.abc import Iterable, Iterator, Sequence

from solver_core.region.demand_models import demand_faults
from solver_core.region.models import (
    Assignment,
    Region,
    RoundTripTravel,
    Site,
    SiteToSiteTravel,
    Technician,
)
from solver_core.region.work_checks import commute_faults, work_faults
from solver_core.schema import Fault


class Roster:
    """Finds the entry of `technicians` behind an id, without listing every member."""

    def __init__(self, technicians: Sequence[Technician]) -> None:
        self._technicians = technicians
        self.entries = {technician.id: entry for entry, technician in enumerate(technicians)}

    def numbered_entry(self, name: str) -> int | None:
        """The entry with a count that has a member of this name."""
        stem, _, number = name.rpartition("-")
        entry = self.entries.get(stem)
        if entry is None or not (number.isascii() and number.isdigit()) or number[0] == "0":
            return None
        count = self._technicians[entry].count
        return entry if count > 1 and int(number) <= count else None

    def entry(self, name: str) -> int | None:
        """The entry that has this id or a member of this name."""
        return self.entries.get(name, self.numbered_entry(name))

    def why_not_a_person(self, name: str) -> str | None:
        """None if the name is that of exactly one technician."""
        entry = self.entry(name)
        if entry is None:
            return f"unknown technician {name!r}"
        count = self._technicians[entry].count
        if name in self.entries and count > 1:
            return f"{name!r} stands for {count} technicians; name one, such as '{name}-1'"
        return None


def repeated_ids(field: str, ids: Iterable[str]) -> Iterator[Fault]:
    """A fault for each id of a list that stood in it before."""
    first: dict[str, int] = {}
    for index, name in enumerate(ids):
        if first.setdefault(name, index) != index:
            yield Fault((field, index, "id"), f"id {name!r} is also at {field}/{first[name]}")


def region_faults(region: Region) -> Iterator[Fault]:
    """The faults that matter to every kind of job."""
    roster = Roster(region.technicians)
    yield from repeated_ids("contracts", (contract.id for contract in region.contracts))
    yield from repeated_ids("sites", (site.id for site in region.sites))
    yield from repeated_ids("technicians", (technician.id for technician in region.technicians))
    for index, technician in enumerate(region.technicians):
        if (entry := roster.numbered_entry(technician.id)) is not None:
            detail = f"id {technician.id!r} is also a member of technicians/{entry}"
            yield Fault(("technicians", index, "id"), detail)
    yield from _site_faults(region, roster)
    yield from _pair_faults(region, roster)
    yield from demand_faults(region, [site.id for site in region.sites])
    yield from repeated_ids("call_types", (each.id for each in region.call_types))
    targets = (
        (("contracts", index, "targets", position), target)
        for index, contract in enumerate(region.contracts)
        for position, target in enumerate(contract.targets)
    )
    yield from work_faults(region, region.sites, targets)
    yield from commute_faults(region)
    if isinstance(region.travel, SiteToSiteTravel):
        yield from site_to_site_faults(region.sites, region.travel)


def _site_faults(region: Region, roster: Roster) -> Iterator[Fault]:
    contracts = {contract.id for contract in region.contracts}
    leavers = set(region.leavers)
    for index, site in enumerate(region.sites):
        if site.contract is not None and site.contract not in contracts:
            yield Fault(("sites", index, "contract"), f"unknown contract {site.contract!r}")
        offered = set()
        for position, offer in enumerate(site.offers or []):
            path = ("sites", index, "offers", position, "contract")
            if offer.contract not in contracts:
                yield Fault(path, f"unknown contract {offer.contract!r}")
            elif offer.contract in offered:
                yield Fault(path, f"contract {offer.contract!r} is offered twice")
            offered.add(offer.contract)
        owner = site.current_technician
        if owner and owner not in leavers and (why := roster.why_not_a_person(owner)):
            advice = "; if they have left, add them to leavers" * (roster.entry(owner) is None)
            yield Fault(("sites", index, "current_technician"), why + advice)


def _pair_faults(region: Region, roster: Roster) -> Iterator[Fault]:
    sites = {site.id for site in region.sites}
    first: dict[tuple[str, str], int] = {}
    required: dict[str, int] = {}
    for index, pair in enumerate(region.pairs):
        if pair.site not in sites:
            yield Fault(("pairs", index, "site"), f"unknown site {pair.site!r}")
        if pair.technician not in roster.entries and roster.entry(pair.technician) is None:
            yield Fault(("pairs", index, "technician"), f"unknown technician {pair.technician!r}")
        if (earlier := first.setdefault((pair.site, pair.technician), index)) != index:
            yield Fault(("pairs", index), f"this site and technician are also at pairs/{earlier}")
        elif pair.rule == "required" and (other := required.setdefault(pair.site, index)) != index:
            detail = f"pairs/{other} already requires a technician for site {pair.site!r}"
            yield Fault(("pairs", index, "rule"), detail)
        if pair.travel_hours is not None and region.travel.type in ("none", "site_to_site"):
            detail = "travel_hours applies only to uniform and round_trip travel"
            yield Fault(("pairs", index, "travel_hours"), detail)


def site_to_site_faults(sites: Sequence[Site], travel: SiteToSiteTravel) -> Iterator[Fault]:
    """Site-to-site travel needs a full matrix, or a speed and every site's location."""
    if travel.matrix_hours is None:
        if travel.speed_kmh is None:
            yield Fault(("travel", "speed_kmh"), "give a speed, or matrix_hours")
        for index, site in enumerate(sites):
            if site.location is None:
                detail = "site_to_site travel needs a location, or travel.matrix_hours"
                yield Fault(("sites", index, "location"), detail)
    elif len(travel.matrix_hours) != len(sites):
        detail = f"needs one row for each of the {len(sites)} sites, not {len(travel.matrix_hours)}"
        yield Fault(("travel", "matrix_hours"), detail)
    else:
        for index, row in enumerate(travel.matrix_hours):
            if len(row) != len(sites):
                detail = f"needs one time for each of the {len(sites)} sites, not {len(row)}"
                yield Fault(("travel", "matrix_hours", index), detail)


def missing_contract_faults(region: Region, sites: Iterable[int]) -> Iterator[Fault]:
    """Of these sites, those that must name a contract and do not."""
    if len(region.contracts) > 1:
        for index in sites:
            if region.sites[index].contract is None:
                yield Fault(("sites", index, "contract"), "there are several contracts; name one")


def round_trip_faults(
    region: Region, trips: Iterable[tuple[int, str]] | None = None
) -> Iterator[Fault]:
    """What is missing to time these round trips, each a site's index and a technician's id.

    By default the trips are all that skills and rules allow.
    """
    travel = region.travel
    if not isinstance(travel, RoundTripTravel):
        return
    roster = Roster(region.technicians)
    timed = {(pair.site, pair.technician) for pair in region.pairs if pair.travel_hours is not None}
    reported = set()
    for index, name in _doubtful_trips(region, travel) if trips is None else trips:
        site, entry = region.sites[index], roster.entry(name)
        if entry is None or {(site.id, name), (site.id, region.technicians[entry].id)} & timed:
            continue
        for path, value in (
            (("sites", index, "location"), site.location),
            (("technicians", entry, "base"), region.technicians[entry].base),
            (("travel", "speed_kmh"), travel.speed_kmh),
        ):
            if value is None and path not in reported:
                reported.add(path)
                detail = f"the round trip of {name!r} to site {site.id!r} needs this"
                yield Fault(path, f"{detail}, or a pair with travel_hours")


def _doubtful_trips(region: Region, travel: RoundTripTravel) -> Iterator[tuple[int, str]]:
    """The allowed trips for which coordinates give no time."""
    roster = Roster(region.technicians)
    rules = {(pair.site, pair.technician): pair.rule for pair in region.pairs if pair.rule}
    required = {site: name for (site, name), rule in rules.items() if rule == "required"}
    with_pairs = {roster.numbered_entry(pair.technician) for pair in region.pairs}
    everyone = [
        (technician, name, frozenset(technician.skills))
        for entry, technician in enumerate(region.technicians)
        for name in (technician.member_ids() if entry in with_pairs else [technician.id])
    ]
    baseless = [person for person in everyone if person[0].base is None]
    for index, site in enumerate(region.sites):
        if site.id in required and required[site.id] not in roster.entries:
            yield index, required[site.id]
            continue
        placed = site.location is not None and travel.speed_kmh is not None
        for technician, name, skills in baseless if placed else everyone:
            rule = rules.get((site.id, name), rules.get((site.id, technician.id)))
            open_to_them = required.get(site.id, technician.id) == technician.id
            if open_to_them and rule != "excluded" and skills.issuperset(site.skills):
                yield index, name


def plan_faults(region: Region, assignments: Sequence[Assignment]) -> Iterator[Fault]:
    """The faults of a given plan for a region that is sound in itself."""
    roster = Roster(region.technicians)
    sites = {site.id: index for index, site in enumerate(region.sites)}
    contracts = {contract.id for contract in region.contracts}
    first: dict[str, int] = {}
    for index, assignment in enumerate(assignments):
        path = ("assignments", index)
        if assignment.site not in sites:
            yield Fault((*path, "site"), f"unknown site {assignment.site!r}")
        elif (earlier := first.setdefault(assignment.site, index)) != index:
            detail = f"site {assignment.site!r} is also at assignments/{earlier}"
            yield Fault((*path, "site"), detail)
        if why := roster.why_not_a_person(assignment.technician):
            yield Fault((*path, "technician"), why)
        if assignment.contract is not None and assignment.contract not in contracts:
            yield Fault((*path, "contract"), f"unknown contract {assignment.contract!r}")
    known = [(sites[each.site], each) for each in assignments if each.site in sites]
    yield from missing_contract_faults(region, (i for i, each in known if each.contract is None))
    yield from round_trip_faults(region, ((i, each.technician) for i, each in known))

"""Whose sites go to whom: for good in a new plan, and call by call in a cross-cover team."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from service.imports.cells import list_text
from service.results.document import Section
from service.results.plans.tables import PlanTables
from service.results.table import Cell, Column, Row, Table
from solver_core.region.firm import Firm
from solver_core.region.models import Assignment, Region
from solver_core.simulation.models import Team


class Handover(NamedTuple):
    """The sites that one technician gives to another. None stands for nobody."""

    giver: str | None
    taker: str | None
    sites: list[str]


class Cover(NamedTuple):
    """A site of a team, its own technician, and the colleagues who may take its calls."""

    site: str
    technician: str
    colleagues: list[str]


def leavers_of(region: Region) -> set[str]:
    """Those who have left, with every member of an entry that has."""
    named = set(region.leavers)
    return named.union(*(each.member_ids() for each in region.technicians if each.id in named))


def handover_table(tables: PlanTables, assignments: Sequence[Assignment]) -> Table[Handover]:
    """Every site whose technician is not its current one. Empty if no site has a current one."""
    sites = tables.region.sites
    owners = {each.site: each.technician for each in assignments}
    passed: dict[tuple[str | None, str | None], list[str]] = {}
    if owners and any(site.current_technician for site in sites):
        for site in sites:
            if site.current_technician != owners.get(site.id):
                passed.setdefault((site.current_technician, owners.get(site.id)), []).append(
                    site.id
                )
    handovers = [Handover(*pair, ids) for pair, ids in passed.items()]
    handovers.sort(key=lambda each: (each.giver is None, each.giver or "", each.taker or ""))
    gone = leavers_of(tables.region)
    names = {site.id: site.name for site in sites}

    def person(technician: str | None, nobody: str) -> Cell:
        if technician is None:
            return Cell("Nobody", nobody)
        if technician in gone:
            return Cell(tables.technician_names.get(technician, technician), "has left")
        return tables.technician(technician)

    def values(handover: Handover) -> Iterator[Row]:
        pair = {"from_technician": handover.giver, "to_technician": handover.taker}
        yield from ({"site": site, "name": names[site], **pair} for site in handover.sites)

    columns: list[Column[Handover]] = [
        Column("From", lambda each: person(each.giver, "had no technician"), "name"),
        Column("To", lambda each: person(each.taker, "not served"), "name"),
        Column("Number", lambda each: f"{len(each.sites):,}"),
        Column("Sites", lambda each: tables.sites(each.sites), "prose"),
    ]
    return Table(handovers, columns, ("site", "name", "from_technician", "to_technician"), values)


def cover_table(
    tables: PlanTables, assignments: Sequence[Assignment], teams: Sequence[Team]
) -> Table[Cover]:
    """The sites of each team, with those colleagues whom skills, rules and commutes allow."""

    def values(cover: Cover) -> Iterator[Row]:
        yield cover._asdict() | {"colleagues": list_text(cover.colleagues)}

    def colleagues(cover: Cover) -> str:
        return tables.technicians(cover.colleagues) or "Nobody"

    columns: list[Column[Cover]] = [
        Column("Site", lambda each: tables.site(each.site), "name"),
        Column("Own technician", lambda each: tables.technician(each.technician), "name"),
        Column("May be covered by", colleagues, "name"),
    ]
    covers = list(_covers(Firm(tables.region), assignments, teams)) if teams else []
    return Table(covers, columns, Cover._fields, values)


def team_sections(teams: Table[int], cover: Table[Cover]) -> Iterator[Section]:
    """What a dispatcher needs to know of cross-cover, if there is any."""
    if teams.records:
        text = "Open calls are those waiting or in progress. Whoever is in no team works alone."
        yield Section("Teams and their rules", text, teams)
        text = "A colleague may cover a site if skills, exclusions and commutes allow it."
        yield Section("Who may cover which site", text, cover)


def _covers(
    firm: Firm, assignments: Sequence[Assignment], teams: Sequence[Team]
) -> Iterator[Cover]:
    patches: dict[str, list[Assignment]] = {}
    for each in assignments:
        patches.setdefault(each.technician, []).append(each)
    for team in teams:
        owned = [each for name in team.technicians for each in patches.get(name, [])]
        sites = np.array([firm.site_index[each.site] for each in owned], dtype=np.int64)
        members = np.array([firm.technician_index[name] for name in team.technicians])
        for each, allowed in zip(owned, firm.may_cover(sites, members), strict=True):
            able = [name for name, may in zip(team.technicians, allowed, strict=True) if may]
            yield Cover(each.site, each.technician, [n for n in able if n != each.technician])

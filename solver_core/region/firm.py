"""A region resolved to indices, and who may serve which site."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from solver_core.arrays import Bools, Floats, Ints
from solver_core.region.distances import great_circle_km, hours_per_km, in_radians
from solver_core.region.durations import duration_of
from solver_core.region.models import Assignment, Region

NOBODY = -1

PairField: TypeAlias = Literal["cost", "rule", "repair_hours", "travel_hours"]


class Patch(NamedTuple):
    """The sites that one technician owns, in input order, each with its contract."""

    technician: int
    sites: tuple[int, ...]
    contracts: tuple[int, ...]


def patches_of(owners: Ints, contracts: Ints) -> list[Patch]:
    """The patch of each technician who has sites, from each site's technician and contract."""
    owned = defaultdict(list)
    for site, technician in enumerate(owners.tolist()):
        owned[technician].append(site)
    return [
        Patch(technician, tuple(sites), tuple(contracts[sites].tolist()))
        for technician, sites in sorted(owned.items())
        if technician != NOBODY
    ]


class Firm:
    """Sites and contracts count in input order, and so do technicians once counts are expanded.

    What is asked of sites and technicians together comes with a row for each site.
    """

    def __init__(self, region: Region) -> None:
        self.region = region
        self.sites = region.sites
        self.contracts = region.contracts
        self.technician_ids = [name for each in region.technicians for name in each.member_ids()]
        self.technicians = [each for each in region.technicians for _ in range(each.count)]
        leavers = set(region.leavers)
        entries = zip(self.technician_ids, self.technicians, strict=True)
        self.has_left: Bools = np.array(
            [name in leavers or each.id in leavers for name, each in entries]
        )
        """By technician. Those who have left may serve no site."""
        self.site_index = {site.id: index for index, site in enumerate(self.sites)}
        self.technician_index = {name: index for index, name in enumerate(self.technician_ids)}
        self.contract_index = {contract.id: index for index, contract in enumerate(self.contracts)}
        self.rates: Floats = np.array([site.calls_per_hour for site in self.sites], dtype=float)
        self.rates *= region.demand_factor
        self.paired_ids = {pair.technician for pair in region.pairs}
        """The ids of the technicians and entries that a pair names."""
        self.required = {
            self.site_index[pair.site]: pair.technician
            for pair in region.pairs
            if pair.rule == "required"
        }

    @cached_property
    def site_contracts(self) -> Ints:
        """Each site's own contract; NOBODY for a site that has only offers."""
        default = 0 if len(self.contracts) == 1 else NOBODY
        named = [self.contract_index.get(site.contract or "", default) for site in self.sites]
        return np.array(named, dtype=np.int64)

    @cached_property
    def current_owners(self) -> Ints:
        """Each site's technician today; NOBODY if it has none, or that one has left."""
        names = (site.current_technician or "" for site in self.sites)
        owners = np.array([self.technician_index.get(name, NOBODY) for name in names], np.int64)
        return np.where(self.has_left[owners], NOBODY, owners)

    def members(self, name: str) -> range:
        """The technicians whom an id in a pair stands for."""
        if name in self.technician_index:
            return range(self.technician_index[name], self.technician_index[name] + 1)
        first = self.technician_index[f"{name}-1"]
        return range(first, first + self.technicians[first].count)

    def read_plan(self, assignments: Sequence[Assignment]) -> tuple[Ints, Ints]:
        """Each site's technician (NOBODY if it has none) and contract."""
        owners = np.full(len(self.sites), NOBODY, dtype=np.int64)
        contracts = self.site_contracts.copy()
        for assignment in assignments:
            site = self.site_index[assignment.site]
            owners[site] = self.technician_index[assignment.technician]
            if assignment.contract is not None:
                contracts[site] = self.contract_index[assignment.contract]
        return owners, contracts

    def pair_cells(
        self, field: PairField, sites: Ints, technicians: Ints
    ) -> Iterator[tuple[tuple[Ints, int], Ints]]:
        """The cells for which a pair gives this field, and those pairs' places in the request.

        A member's own pairs come after its entry's, so that they override them.
        """
        if not (by_name := self._pairs_with[field]):
            return
        rows = np.full(len(self.sites), NOBODY)
        rows[sites] = np.arange(len(sites))
        for column, index in enumerate(technicians.tolist()):
            for name in dict.fromkeys([self.technicians[index].id, self.technician_ids[index]]):
                if name in by_name:
                    paired_sites, pairs = by_name[name]
                    inside = rows[paired_sites] != NOBODY
                    yield (rows[paired_sites[inside]], column), pairs[inside]

    def pair_costs(self, sites: Ints, technicians: Ints) -> Floats:
        """The costs of these assignments under `min_cost`."""
        costs = np.zeros((len(sites), len(technicians)))
        for cells, pairs in self.pair_cells("cost", sites, technicians):
            costs[cells] = [self.region.pairs[pair].cost for pair in pairs]
        return costs

    def commute_hours(self, sites: Ints, technicians: Ints) -> Floats:
        """The mean trips from the technicians' bases to the sites; NaN where they are unknown."""
        places = in_radians([self.sites[site].location for site in sites])
        bases = in_radians([self.technicians[index].base for index in technicians])
        hours = great_circle_km(places, bases) * hours_per_km(self.region.travel)
        for cells, pairs in self.pair_cells("travel_hours", sites, technicians):
            given = (self.region.pairs[pair].travel_hours or 0.0 for pair in pairs)
            hours[cells] = [t if isinstance(t, float | int) else duration_of(t).mean for t in given]
        return hours

    def within_commute(self, sites: Ints, technicians: Ints) -> Bools:
        """Whether the sites lie within the technicians' `max_commute_hours`."""
        limits = np.array([self.technicians[j].max_commute_hours for j in technicians], dtype=float)
        if np.isnan(limits).all():
            return np.ones((len(sites), len(technicians)), dtype=bool)
        return np.asarray(~(self.commute_hours(sites, technicians) > limits * (1 + 1e-12)))

    def may_cover(self, sites: Ints, technicians: Ints) -> Bools:
        """Whether skills, exclusions and commutes let the technicians take the sites' calls."""
        allowed = np.ones((len(sites), len(technicians)), dtype=bool)
        for cells, pairs in self.pair_cells("rule", sites, technicians):
            allowed[cells] = [self.region.pairs[pair].rule != "excluded" for pair in pairs]
        skills = [frozenset(self.technicians[index].skills) for index in technicians]
        needs = [frozenset(self.sites[site].skills) for site in sites]
        skilled = {need: np.array([need <= each for each in skills]) for need in set(needs) if need}
        for row, need in enumerate(needs):
            if need:
                allowed[row] &= skilled[need]
        return allowed & self.within_commute(sites, technicians) & ~self.has_left[technicians]

    @cached_property
    def has_rules(self) -> bool:
        """Whether skills, pairs or commutes may keep anyone from a site."""
        return (
            bool(self._pairs_with["rule"])
            or any(site.skills for site in self.sites)
            or any(each.max_commute_hours is not None for each in self.region.technicians)
        )

    def may_own(self, sites: Ints, technicians: Ints) -> Bools:
        """As `may_cover`, where the site does not require someone else."""
        allowed = self.may_cover(sites, technicians)
        for row, site in enumerate(sites.tolist()):
            if site in self.required:
                wanted = self.members(self.required[site])
                allowed[row] &= (wanted.start <= technicians) & (technicians < wanted.stop)
        return allowed

    @cached_property
    def _pairs_with(self) -> dict[str, dict[str, Ints]]:
        """By field and technician's id: the sites of the pairs that give it, and those pairs."""
        found: dict[str, dict[str, list[tuple[int, int]]]] = defaultdict(lambda: defaultdict(list))
        for index, pair in enumerate(self.region.pairs):
            for field, value in pair:
                if value is not None and field not in ("site", "technician"):
                    found[field][pair.technician].append((self.site_index[pair.site], index))
        arrays = {
            field: {name: np.array(rows).T for name, rows in by_name.items()}
            for field, by_name in found.items()
        }
        return defaultdict(dict, arrays)

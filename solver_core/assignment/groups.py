"""Technicians in groups of interchangeable ones, and the sites that each group may own."""

from collections import defaultdict
from collections.abc import Hashable

import numpy as np

from solver_core.arrays import Bools, Floats, Ints
from solver_core.region.firm import Firm
from solver_core.region.models import Pair
from solver_core.schema import UnsolvableError

MOST_PAIRS = 20_000_000
"""Of a site and a group. Each takes about 100 bytes while a plan is made."""


class Groups:
    """Members of a group differ at most in the sites that they own today."""

    def __init__(self, firm: Firm, *, by_cost: bool) -> None:
        members: dict[Hashable, list[int]] = defaultdict(list)
        named = {name for _, name in firm.pairs}
        for index, each in enumerate(firm.technicians):
            own_name = firm.technician_ids[index]
            base = each.base if firm.travel.type == "round_trip" else None
            kind = (
                next((name for name in (own_name, each.id) if name in named), None),
                frozenset(each.skills),
                (each.repair_time_factor, each.max_utilization, each.max_sites),
                each.cost if by_cost else None,
                None if base is None else (base.lat, base.lon),
            )
            members[kind].append(index)
        if len(members) * len(firm.sites) > MOST_PAIRS:
            raise UnsolvableError(
                f"{len(firm.sites):,} sites and {len(members):,} different kinds of technician "
                f"make more than {MOST_PAIRS:,} pairs. Plan the region in parts, or let "
                "technicians share bases."
            )
        self.members = [np.array(each, dtype=np.int64) for each in members.values()]
        self.leaders: Ints = np.array([each[0] for each in self.members])
        self.counts: Ints = np.array([len(each) for each in self.members])
        self.of_technician: Ints = np.empty(len(firm.technicians), dtype=np.int64)
        for group, technicians in enumerate(self.members):
            self.of_technician[technicians] = group
        entries = [firm.technicians[leader] for leader in self.leaders]
        self.factors: Floats = np.array([each.repair_time_factor for each in entries], float)
        self.max_utilization: Floats = np.array([each.max_utilization or 1.0 for each in entries])
        limits = [len(firm.sites) if each.max_sites is None else each.max_sites for each in entries]
        self.max_sites: Ints = np.minimum(limits, len(firm.sites))
        self._firm = firm
        self._by_name = {
            name: np.unique(self.of_technician[firm.members(name)]).tolist() for name in named
        }
        self.required = {
            i: name for (i, name), pair in firm.pairs.items() if pair.rule == "required"
        }
        self.pairs = self._pairs()
        self.eligible = self._eligible()

    def __len__(self) -> int:
        return len(self.members)

    def _pairs(self) -> dict[tuple[int, int], Pair]:
        """The pair that applies, by site and group."""
        leaders = self.leaders.tolist()
        return {
            (site, group): self._firm.pair(site, leaders[group]) or pair
            for (site, name), pair in self._firm.pairs.items()
            for group in self._by_name[name]
        }

    def _eligible(self) -> Bools:
        firm = self._firm
        skills = [frozenset(firm.technicians[leader].skills) for leader in self.leaders]
        needs = [frozenset(site.skills) for site in firm.sites]
        skilled = {need: np.array([need <= each for each in skills]) for need in set(needs)}
        eligible: Bools = np.array([skilled[need] for need in needs]) & (self.max_sites > 0)
        for site, name in self.required.items():
            kept = eligible[site, self._by_name[name]]
            eligible[site] = False
            eligible[site, self._by_name[name]] = kept
        for (site, group), pair in self.pairs.items():
            if pair.rule == "excluded":
                eligible[site, group] = False
        return eligible

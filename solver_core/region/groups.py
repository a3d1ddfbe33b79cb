"""Technicians in groups of interchangeable ones, and the sites that each group may own."""

from collections import defaultdict
from collections.abc import Hashable

import numpy as np

from solver_core.arrays import Bools, Floats, Ints
from solver_core.region.jobs import JobTable
from solver_core.schema import UnsolvableError

MOST_PAIRS = 20_000_000
"""Of a site and a group. Each takes about 100 bytes while a plan is made."""


class Groups:
    """Members of a group differ at most in the sites that they own today."""

    def __init__(self, table: JobTable, *, by_cost: bool) -> None:
        firm = table.firm
        members: dict[tuple[Hashable, Hashable], list[int]] = defaultdict(list)
        for index, each in enumerate(firm.technicians):
            names = firm.technician_ids[index], each.id
            kind = (
                next((name for name in names if name in firm.paired_ids), None),
                frozenset(each.skills),
                (each.repair_time_factor, each.max_utilization, each.max_sites),
                bool(firm.has_left[index]),
                each.cost if by_cost else None,
            )
            members[kind, table.trips.start_of(index)].append(index)
        # Each stream beyond the first takes about half as much again.
        most = MOST_PAIRS if table.streams.is_plain else 2 * MOST_PAIRS // (1 + table.streams.count)
        if len(members) * len(firm.sites) > most:
            raise UnsolvableError(
                f"{len(firm.sites):,} sites and {len(members):,} different kinds of technician "
                f"make more than {most:,} pairs. Plan the region in parts, or let "
                "technicians share bases."
            )
        self.members = [np.array(each, dtype=np.int64) for each in members.values()]
        self.leaders: Ints = np.array([each[0] for each in self.members])
        numbers: dict[Hashable, int] = {}
        self.kinds: Ints = np.array([numbers.setdefault(kind, len(numbers)) for kind, _ in members])
        """Equal for groups that differ only in their bases and their limits on commuting."""
        self.counts: Ints = np.array([len(each) for each in self.members])
        self.of_technician: Ints = np.empty(len(firm.technicians), dtype=np.int64)
        for group, technicians in enumerate(self.members):
            self.of_technician[technicians] = group
        entries = [firm.technicians[leader] for leader in self.leaders]
        self.max_utilization: Floats = np.array([each.max_utilization or 1.0 for each in entries])
        limits = [len(firm.sites) if each.max_sites is None else each.max_sites for each in entries]
        self.max_sites: Ints = np.minimum(limits, len(firm.sites))
        may_own = firm.may_own(np.arange(len(firm.sites)), self.leaders)
        self.eligible: Bools = may_own & (self.max_sites > 0)

    def __len__(self) -> int:
        return len(self.members)

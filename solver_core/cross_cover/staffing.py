"""Changes of the crew: who can be spared, who could be had for less, and who must be added."""

import heapq
from collections.abc import Collection, Iterator

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.cross_cover.annealing import SERVICE
from solver_core.cross_cover.context import Context
from solver_core.cross_cover.loads import LoadTable, in_teams
from solver_core.cross_cover.team_plan import TeamPlan
from solver_core.region.firm import NOBODY

_SCARCITY = 3.0
"""How steeply the price of a technician's time rises with their pressure."""
_MOST_RESERVES = 500


class Insertion:
    """Sites being handed out to a crew. A share is infinite where it is not allowed."""

    def __init__(self, shares: Floats, slots: Ints, pressures: Floats, max_sites: Ints) -> None:
        self.shares = shares
        self.slots = slots
        self.pressures = pressures
        self.room = max_sites - np.bincount(slots[slots >= 0], minlength=len(shares))

    def place(self, sites: Ints) -> bool:
        """Give each site to whoever takes it most cheaply. If one finds nobody, nothing changes."""
        slots = self.slots.copy()
        pressures = self.pressures.copy()
        room = self.room.copy()
        choices = np.isfinite(self.shares[:, sites]).sum(axis=0)
        for site in sites[np.lexsort((-self.shares[:, sites].min(axis=0), choices))]:
            shares = self.shares[:, site]
            prices = np.log(shares + 1e-12) + _SCARCITY * (pressures + shares)
            slot = slots[site] = np.where(room > 0, prices, np.inf).argmin()
            if room[slot] <= 0 or np.isinf(shares[slot]):
                return False
            pressures[slot] += shares[slot]
            room[slot] -= 1
        self.slots = slots
        self.pressures = pressures
        self.room = room
        return True

    def loss_without(self, slot: int) -> float:
        """The capacity lost, in technicians, if the patch goes to the few next best."""
        sites = self.slots == slot
        takers = self.room > 0
        takers[slot] = False
        if not takers.any():
            return np.inf
        above = np.clip(self.pressures[takers] - self.pressures.mean(), -1, 1)
        prices = self.shares[np.ix_(takers, sites)] * np.exp(_SCARCITY * above)[:, None]
        best = np.sort(prices, axis=0)[:3]
        spread = np.where(np.isfinite(best), best, 1.5 * best[0]).mean(axis=0)
        return max(1 + float(spread.sum() - self.shares[slot, sites].sum()), 0.1)

    def dissolve(self, slot: int) -> bool:
        """Hand out the whole patch, if that can be done."""
        room = self.room[slot]
        self.room[slot] = 0
        if not (done := self.place(np.flatnonzero(self.slots == slot))):
            self.room[slot] = room
        return done


def without_spared(plan: TeamPlan, count: int, needed: Collection[int]) -> Ints:
    """The owners once up to `count` technicians have gone, those who cost most for their use."""
    loads = plan.loads
    costs = plan.context.costs[plan.crew]
    shares = np.where(loads.may_own, loads.shares * plan.corrections[:, SERVICE, None], np.inf)
    patches = _patches(plan, shares, plan.slots.copy())
    slots = [slot for slot, each in enumerate(plan.crew) if each not in needed and costs[slot] > 0]
    current = plan.context.firm.current_owners[plan.load_table.sites]
    settled = np.bincount(plan.slots_of(current) + 1, current != NOBODY, len(costs) + 1)
    spare_moves = plan.context.max_moves - settled[0]
    if np.isfinite(spare_moves):
        costs = costs / (
            1 + settled[1:]
        )  # Whoever has few sites today leaves more moves for others.
    queue = sorted((patches.loss_without(slot) / costs[slot], slot) for slot in slots)
    while queue and count:
        _, slot = heapq.heappop(queue)
        # Each departure makes the neighbours harder to spare, so the order is checked as it goes.
        loss = patches.loss_without(slot) / costs[slot]
        if queue and loss > queue[0][0]:
            heapq.heappush(queue, (loss, slot))
        elif settled[1 + slot] <= spare_moves and patches.dissolve(slot):
            spare_moves -= settled[1 + slot]
            count -= 1
    return plan.crew[patches.slots]


def with_cheaper_technician(plan: TeamPlan) -> Iterator[Ints]:
    """Owners where someone outside the crew takes over a patch for less, best saving first."""
    context = plan.context
    crew = plan.crew
    reserves = _reserves(context, crew)
    reserves = reserves[context.costs[reserves] < context.costs[crew].max()]
    if not len(reserves):
        return
    own = plan.load_table.alone(crew).shares
    theirs = plan.load_table.alone(reserves)
    pressures = plan.pressures().max(axis=1)
    swaps = {}
    for slot, technician in enumerate(crew):
        sites = plan.slots == slot
        ratios = theirs.shares[:, sites].sum(axis=1) / (own[slot, sites].sum() + 1e-12)
        extra = pressures[slot] * (ratios - 1)
        saved = context.costs[technician] - context.costs[reserves]
        able = theirs.may_own[:, sites].all(axis=1) & (context.max_sites[reserves] >= sites.sum())
        for index in np.flatnonzero(
            able & (saved > 0) & (extra < np.maximum(1 - pressures, 0).sum())
        ):
            kinds = context.firm.technicians[technician].id, index
            swaps[kinds] = (max(extra[index], 0) + 0.02) / saved[index], slot, reserves[index]
    for _, slot, reserve in sorted(swaps.values()):
        yield np.where(plan.slots == slot, reserve, crew[plan.slots])


def with_all_sites(context: Context, table: LoadTable, owners: Ints) -> Ints | None:
    """Owners for all of the table's sites, some of which have none yet; None if rules forbid it."""
    missing = np.flatnonzero(owners == NOBODY)
    if not len(missing):
        return owners
    crew = np.unique(owners[owners != NOBODY])
    crew = np.union1d(crew, _reserves(context, crew, members_each=len(missing)))
    slots = np.where(owners == NOBODY, -1, np.searchsorted(crew, owners))
    loads = table.alone(crew, slots)
    placed = np.flatnonzero(slots >= 0)
    pressures = np.bincount(slots[placed], loads.shares[slots[placed], placed], len(crew))
    shares = np.where(loads.may_own, loads.shares, np.inf)
    patches = Insertion(shares, slots, pressures.astype(float), context.max_sites[crew])
    return crew[patches.slots] if patches.place(missing) else None


def with_optional_sites(plan: TeamPlan, highest_pressure: float) -> Ints:
    """Owners for all the firm's sites, with the optional ones that fit, the lightest first."""
    context = plan.context
    owners = plan.owners
    optional = np.array([site.optional for site in context.firm.sites])
    if not optional.any():
        return owners
    table = LoadTable(context.jobs, np.arange(len(owners)), plan.load_table.contracts)
    loads = in_teams(
        table.alone(plan.crew, plan.slots_of(owners)), plan.teams, context.hand_over_limit
    )
    shares = np.where(loads.may_own, loads.shares * plan.corrections[:, SERVICE, None], np.inf)
    # Once the patches are levelled again, the room of the whole crew counts, not each member's.
    room = (highest_pressure - plan.pressures().max(axis=1)).sum()
    patches = _patches(plan, shares, plan.slots_of(owners))
    for site in sorted(np.flatnonzero(optional), key=lambda site: shares[:, site].min()):
        if shares[:, site].min() < min(room, 1) and patches.place(np.array([site])):
            owners[site] = plan.crew[patches.slots[site]]
            room -= shares[patches.slots[site], site]
    return owners


def _patches(plan: TeamPlan, shares: Floats, slots: Ints) -> Insertion:
    max_sites = plan.context.max_sites[plan.crew]
    return Insertion(shares, slots, plan.pressures().max(axis=1), max_sites)


def _reserves(context: Context, crew: Ints, members_each: int = 1) -> Ints:
    """Technicians outside the crew, the cheapest first, and only so many of one entry."""
    firm = context.firm
    taken = {*crew.tolist(), *np.flatnonzero(context.firm.has_left).tolist()}
    entries = (firm.members(each.id) for each in firm.region.technicians if each.max_sites != 0)
    free = [i for members in entries for i in [m for m in members if m not in taken][:members_each]]
    return np.array(sorted(free, key=lambda i: context.costs[i])[:_MOST_RESERVES], dtype=np.int64)

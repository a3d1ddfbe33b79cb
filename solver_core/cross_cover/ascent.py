"""Under `min_cost` and `max_revenue`, the room that teams make is spent on the objective.

Sites go to technicians who serve them for less, or get better paying contracts, or are taken on.
The changes that gain most for their load come first, as many as the forecast has room for.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solver_core.arrays import Floats
from solver_core.cross_cover.acceptance import AlphaSpending
from solver_core.cross_cover.annealing import SERVICE
from solver_core.cross_cover.attempt import Attempt
from solver_core.cross_cover.loads import LoadTable, in_teams
from solver_core.cross_cover.staffing import with_all_sites
from solver_core.cross_cover.team_plan import TeamPlan
from solver_core.region.firm import NOBODY

_HIGHEST_PRESSURE = 0.99
_MOST_FAILURES = 8


class _Change(NamedTuple):
    site: int
    owner: int
    """NOBODY for a site that is yet to be placed."""
    contract: int


def ascend(plan: TeamPlan, spending: AlphaSpending) -> Iterator[Attempt]:
    """Attempts that have passed, each with a better value. The plan must have been calibrated."""
    propose = _cheaper_owners if plan.context.objective == "min_cost" else _better_offers
    refused: set[_Change] = set()
    most = len(plan.context.firm.sites)
    failures = 0
    while failures < _MOST_FAILURES and (changes := propose(plan, refused)[:most]):
        changed = _with_changes(plan, changes)
        if changed is not None and (attempt := Attempt(changed, spending)).run():
            yield attempt
            plan = changed
            continue
        failures += 1
        most = max(len(changes) // 2, 1)
        if len(changes) == 1:
            refused.update(changes)


def _with_changes(plan: TeamPlan, changes: list[_Change]) -> TeamPlan | None:
    owners = plan.owners
    contracts = plan.load_table.contracts.copy()
    sites, new_owners, new_contracts = np.array(changes).T
    owners[sites] = new_owners
    contracts[sites] = new_contracts
    served = np.union1d(plan.load_table.sites, sites)
    table = LoadTable(plan.context.jobs, served, contracts)
    placed = with_all_sites(plan.context, table, owners[served])
    return None if placed is None else TeamPlan(plan.context, table, placed, plan.team_size, plan)


def _cheaper_owners(plan: TeamPlan, refused: set[_Change]) -> list[_Change]:
    """A move must fit into its new team, since levelling may make no site dearer."""
    sites = plan.load_table.sites
    costs = plan.context.firm.pair_costs(sites, plan.crew).T
    savings = (costs[plan.slots, np.arange(len(sites))] - costs) * plan.loads.may_own
    shares = plan.loads.shares * plan.corrections[:, SERVICE, None]
    pressures = plan.pressures().max(axis=1)
    room = plan.context.max_sites[plan.crew] - np.bincount(plan.slots)
    slots, places = np.nonzero(savings > 0)
    order = np.argsort(shares[slots, places] / savings[slots, places], kind="stable")
    changes: dict[int, _Change] = {}
    for slot, place in zip(slots[order].tolist(), places[order].tolist(), strict=True):
        site = int(sites[place])
        change = _Change(site, int(plan.crew[slot]), int(plan.load_table.contracts[site]))
        # Hand-overs spread about half of the new load over the team.
        fits = pressures[slot] + shares[slot, place] * 0.75 < _HIGHEST_PRESSURE and room[slot] > 0
        if fits and site not in changes and change not in refused:
            changes[site] = change
            pressures[slot] += shares[slot, place]
            pressures[plan.slots[place]] -= shares[plan.slots[place], place] * 0.5
            room[slot] -= 1
    return list(changes.values())


def _better_offers(plan: TeamPlan, refused: set[_Change]) -> list[_Change]:
    """The patches are levelled afterwards, so the room of the whole crew counts."""
    owners = plan.owners
    revenues = plan.context.revenues
    everywhere = np.arange(len(owners))
    is_served = owners != NOBODY
    earned = np.where(is_served, revenues[everywhere, plan.load_table.contracts], 0)
    gains = revenues - earned[:, None]
    shares = np.full(revenues.shape, np.inf)
    for contract in np.flatnonzero(np.isfinite(revenues).any(axis=0)):
        shares[:, contract] = _least_shares(plan, int(contract))
    used = np.where(is_served, shares[everywhere, plan.load_table.contracts], 0)
    sites, contracts = np.nonzero((gains > 0) & (shares < 1))
    extras = np.maximum(shares[sites, contracts] - used[sites], 1e-6)
    room = float((_HIGHEST_PRESSURE - plan.pressures().max(axis=1)).sum())
    changes: dict[int, _Change] = {}
    for each in np.argsort(extras / gains[sites, contracts], kind="stable"):
        site = int(sites[each])
        change = _Change(site, int(owners[site]), int(contracts[each]))
        if extras[each] < room and site not in changes and change not in refused:
            changes[site] = change
            room -= extras[each]
    return list(changes.values())


def _least_shares(plan: TeamPlan, contract: int) -> Floats:
    """For every site of the firm under this contract, with the technician who suits it best."""
    context = plan.context
    everywhere = np.arange(len(context.firm.sites))
    table = LoadTable(context.jobs, everywhere, np.full(len(everywhere), contract))
    alone = table.alone(plan.crew, plan.slots_of(plan.owners))
    loads = in_teams(alone, plan.teams, context.hand_over_limit)
    shares = np.where(loads.may_own, loads.shares * plan.corrections[:, SERVICE, None], np.inf)
    return np.asarray(shares.min(axis=0))

"""The random changes that the annealing tries."""

import numpy as np

from solver_core.arrays import Ints
from solver_core.assignment.local.tables import Structs, Tables
from solver_core.assignment.local.working_plan import END, WorkingPlan
from solver_core.compiled import inner
from solver_core.region.firm import NOBODY


@inner
def below(rng: np.random.Generator, count: int) -> int:
    """A whole number from 0 up to `count`; several times as quick as `integers`."""
    return int(rng.random() * count)


@inner
def set_step(steps: Structs, index: int, site: int, owner: int, contract: int) -> int:
    """Write a step, and give the number of steps so far."""
    steps[index]["site"], steps[index]["owner"], steps[index]["contract"] = site, owner, contract
    return index + 1


@inner
def propose(
    tables: Tables, working: WorkingPlan, troubled: Ints, rng: np.random.Generator
) -> tuple[int, int, int]:
    """Put a change into the plan's steps. Give their number, and the two owners they touch.

    Sites that are left out or in an overloaded patch are `troubled`, and get more of the tries.
    """
    places, patches, steps, rules = working.places, working.patches, working.steps, tables.rules[0]
    site = below(rng, len(places))
    if len(troubled) and rng.random() < 0.4:
        site = troubled[below(rng, len(troubled))]
    source, contract = places[site]["owner"], places[site]["contract"]
    partner, draw = END, rng.random()
    if draw < 0.02:
        target = NOBODY
    elif draw < 0.12 and rules["has_homes"] and tables.sites[site]["home"] != NOBODY:
        target = tables.sites[site]["home"]
    elif draw > 0.9 and rules["has_offers"]:
        target = source
    elif rng.random() < rules["nearby_chance"]:
        if len(tables.neighbours) and rng.random() < 0.95:
            partner = tables.neighbours[site, below(rng, tables.neighbours.shape[1])]
        else:
            partner = below(rng, len(places))
        target = places[partner]["owner"]
    else:
        rank = int(rng.random() ** 2 * tables.choices.shape[1])
        group = tables.groups[tables.choices[site, rank]]
        target = tables.members[group["first_member"] + below(rng, group["count"])]

    if rules["has_offers"] and (target == source or rng.random() < 0.2):
        contract = below(rng, len(tables.contracts))
    if target == source:
        if source == NOBODY or contract == places[site]["contract"]:
            return 0, source, NOBODY
        if rules["one_contract"] or rng.random() < 0.1:
            return _change_contracts(tables, working, source, contract), source, NOBODY
        return set_step(steps, 0, site, source, contract), source, NOBODY
    if source != NOBODY and target != NOBODY and rng.random() < 0.01:
        alike = patches[source]["group"] == patches[target]["group"] and not rules["has_homes"]
        count = 0 if alike else _trade_patches(places, patches, steps, source, target)
        return count, source, target

    if (
        (target == NOBODY and partner == END)
        or (target != NOBODY and patches[target]["size"] == 0)
        or rng.random() < 0.35
    ):
        partner = END
    elif partner == END or (target != NOBODY and rng.random() < 0.3):
        partner = patches[target]["first"]
        for _ in range(below(rng, patches[target]["size"])):
            partner = places[partner]["next"]
    if rules["one_contract"] and target != NOBODY and patches[target]["size"] > (partner != END):
        contract = places[patches[target]["first"]]["contract"]
    count = set_step(steps, 0, site, target, contract)
    if partner != END:
        contract = places[partner]["contract"]
        if rules["one_contract"] and source != NOBODY and patches[source]["size"] > 1:
            contract = places[site]["contract"]
        count = set_step(steps, count, partner, source, contract)
    return count, source, target


@inner
def _trade_patches(places: Structs, patches: Structs, steps: Structs, one: int, other: int) -> int:
    """Two technicians take over all of each other's sites."""
    count = 0
    for giver, taker in ((one, other), (other, one)):
        site = patches[giver]["first"]
        while site != END:
            count = set_step(steps, count, site, taker, places[site]["contract"])
            site = places[site]["next"]
    return count


@inner
def _change_contracts(tables: Tables, working: WorkingPlan, technician: int, contract: int) -> int:
    """A whole patch goes over to a contract. Where it must, it drops the sites that cannot."""
    count, site = 0, working.patches[technician]["first"]
    while site != END:
        if tables.offer_costs[site, contract] < np.inf:
            count = set_step(working.steps, count, site, technician, contract)
        elif tables.rules[0]["one_contract"]:
            kept = working.places[site]["contract"]
            count = set_step(working.steps, count, site, NOBODY, kept)
        site = working.places[site]["next"]
    return count

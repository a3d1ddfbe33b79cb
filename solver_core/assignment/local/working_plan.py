"""A plan under change: its patches as linked lists, with their sums kept up to date."""

import math
from typing import NamedTuple

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.assignment.local.pressure import Workspace, drive, pressure
from solver_core.assignment.local.tables import Entry, Structs, Tables, struct_type
from solver_core.assignment.problem import (
    CHANGES,
    DECLINED,
    MISSING,
    OBJECTIVE,
    STAGES,
    UNEVENNESS,
    Plan,
    Problem,
)
from solver_core.compiled import borrowed, compiled, inner
from solver_core.region.firm import NOBODY

MOVES, OVERLOADED = len(STAGES), len(STAGES) + 1
"""The entries that follow the stages in a working plan's objective vector."""
END = -1

_PLACE = struct_type("", "owner contract previous next")
_PATCH = struct_type("pressure limit penalty price weight load rate driving", "group first size")
_STEP = struct_type("", "site owner contract")


class WorkingPlan(NamedTuple):
    """One thread's plan. A patch may be over its limit here, at a penalty."""

    places: Structs
    """By site."""
    patches: Structs
    """By technician. Weight and load leave out site-to-site trips, of which `driving` holds
    Σ λ_i λ_j T_ij."""
    objectives: Floats
    steps: Structs
    """The change in hand: sites with their new owners and contracts. It touches two patches."""
    change: Floats
    """What the steps would add to the objective vector."""


def make_working_plan(problem: Problem, plan: Plan, limits: Floats) -> WorkingPlan:
    """A working plan that `settle` must see next."""
    places, patches = np.zeros(problem.site_count, _PLACE), np.zeros(len(limits), _PATCH)
    places["owner"], places["contract"] = plan.owners, plan.contracts
    patches["group"], patches["first"], patches["limit"] = problem.groups.of_technician, END, limits
    patches["price"] = 1
    objectives = np.append(problem.objectives(plan), [problem.moved(plan.owners).sum(), 0])
    steps = np.zeros(problem.site_count, _STEP)
    return WorkingPlan(places, patches, objectives, steps, np.zeros_like(objectives))


def plan_on(working: WorkingPlan) -> Plan:
    return Plan(working.places["owner"].copy(), working.places["contract"].copy())


@compiled
def settle(tables: Tables, working: WorkingPlan, workspace: Workspace) -> None:
    """Link the sites into their patches, and measure those."""
    for site in range(len(working.places)):
        owner, working.places[site]["owner"] = working.places[site]["owner"], NOBODY
        relink(tables, working, site, owner)
    working.objectives[UNEVENNESS] = 0
    for technician in range(len(working.patches)):
        patch = working.patches[technician]
        patch["pressure"] = measure(tables, working, workspace, technician)
        working.objectives[OVERLOADED] += patch["pressure"] > patch["limit"]
        working.objectives[UNEVENNESS] += utilization(patch) ** 2


@inner
def utilization(patch: Entry) -> float:
    return float(patch["load"] + driving_load(patch["driving"], patch["rate"]))


@inner
def driving_load(driving: float, rate: float) -> float:
    return driving / rate if rate > 1e-12 else 0.0


@inner
def measure(tables: Tables, working: WorkingPlan, workspace: Workspace, technician: int) -> float:
    """The pressure of a patch as it stands."""
    patch = working.patches[technician]
    site, count = patch["first"], patch["size"]
    for k in range(count):
        workspace.members[k]["site"] = site
        workspace.members[k]["contract"] = working.places[site]["contract"]
        site = working.places[site]["next"]
    load = max(utilization(patch), 0.0)
    return pressure(tables, workspace, count, patch["group"], load) if count else 0.0


@inner
def driving_with(sites: Structs, hours: Floats, places: Structs, first: int, site: int) -> float:
    """What a site adds to the `driving` of the other sites in the list that starts at `first`."""
    total = sites[site]["rate"] * drive(sites, hours, site, site)
    while first != END:
        if first != site:
            both_ways = drive(sites, hours, site, first) + drive(sites, hours, first, site)
            total += sites[first]["rate"] * both_ways
        first = places[first]["next"]
    return float(sites[site]["rate"] * total)


@inner
def relink(tables: Tables, working: WorkingPlan, site: int, owner: int) -> None:
    """Give a site another owner. Pressures and the objective vector are left as they are."""
    places, place = working.places, working.places[site]
    for technician, sign in ((place["owner"], -1), (owner, 1)):
        if technician == NOBODY:
            continue
        patch = working.patches[technician]
        if sign > 0:
            place["previous"], place["next"], patch["first"] = END, patch["first"], site
        elif place["previous"] == END:
            patch["first"] = place["next"]
        else:
            places[place["previous"]]["next"] = place["next"]
        if place["next"] != END:
            places[place["next"]]["previous"] = site if sign > 0 else place["previous"]
        pair = tables.pairs[site, patch["group"]]
        patch["size"] += sign
        patch["weight"] += sign * pair["weight"]
        patch["load"] += sign * pair["load"]
        if tables.rules[0]["roaming"]:
            driving = driving_with(tables.sites, tables.drive_hours, places, patch["first"], site)
            patch["driving"] += sign * driving
            patch["rate"] += sign * tables.sites[site]["rate"]
        if patch["size"] == 0:
            patch["weight"] = patch["load"] = patch["rate"] = patch["driving"] = 0.0
    place["owner"] = owner


@inner
def take_steps(tables: Tables, working: WorkingPlan, count: int) -> None:
    """Carry out the steps, and leave in their place the steps that undo them."""
    for k in range(count):
        step = working.steps[k]
        place = working.places[step["site"]]
        owner, contract = place["owner"], place["contract"]
        relink(tables, working, step["site"], step["owner"])
        place["contract"] = step["contract"]
        step["owner"], step["contract"] = owner, contract


@inner
def count_site(facts: Entry, owner: int, cost: float, sign: int, change: Floats) -> None:
    """Add to `change` what a site counts for with this owner, at this cost."""
    if owner == NOBODY:
        change[MISSING] += sign * facts["missing_cost"]
        change[DECLINED] += sign * facts["optional"]
        change[CHANGES] += sign * facts["optional"] * (facts["home"] != NOBODY)
    else:
        moved = facts["home"] != NOBODY and facts["home"] != owner
        change[OBJECTIVE] += sign * cost
        change[CHANGES] += sign * moved
        change[MOVES] += sign * moved


@compiled
def place_sites(
    tables: Tables,
    working: WorkingPlan,
    workspace: Workspace,
    sites: Ints,
    at_home: bool,
    cost_price: float,
) -> None:
    """Give each of these sites in turn to the most suitable technician who has room.

    The objective vector is not kept up, save for the moves.
    """
    tables = borrowed(tables)
    working = borrowed(working)
    workspace = borrowed(workspace)
    patches, scores = working.patches, np.empty(len(working.patches))
    for site in sites:
        home, contract = tables.sites[site]["home"], working.places[site]["contract"]
        may_move = not at_home and (
            home == NOBODY or working.objectives[MOVES] < tables.rules[0]["max_moves"]
        )
        scores[:] = math.inf
        for technician in range(len(patches)) if may_move else range(max(home, 0), home + 1):
            scores[technician] = _suitability(tables, working, site, technician, cost_price)
        for _ in range(8):
            technician = int(scores.argmin())
            if scores[technician] == math.inf:
                break
            patch = patches[technician]
            working.places[site]["contract"] = contract_in(tables, working, technician, contract)
            relink(tables, working, site, technician)
            found = measure(tables, working, workspace, technician)
            if found <= patch["limit"]:
                patch["pressure"] = found
                working.objectives[MOVES] += home != NOBODY and home != technician
                break
            relink(tables, working, site, NOBODY)
            working.places[site]["contract"] = contract
            _rule_out(patches, scores, technician)


@inner
def _rule_out(patches: Structs, scores: Floats, refused: int) -> None:
    """After a refusal, pass over the patches that are as full and as suitable."""
    score, fullness = scores[refused], patches[refused]["pressure"]
    for technician in range(len(patches)):
        idle = patches[technician]["size"] == 0 and patches[refused]["size"] > 0
        as_full = patches[technician]["pressure"] >= 0.9 * fullness
        if scores[technician] == score and as_full and not idle:
            scores[technician] = math.inf


@inner
def contract_in(tables: Tables, working: WorkingPlan, technician: int, wished: int) -> int:
    """The contract that a site gets on joining a patch."""
    first = working.patches[technician]["first"]
    bound = tables.rules[0]["one_contract"] and first != END
    return int(working.places[first]["contract"]) if bound else wished


@inner
def _suitability(
    tables: Tables, working: WorkingPlan, site: int, technician: int, cost_price: float
) -> float:
    """Lower is better; infinite if the site is not allowed there, or is not likely to fit."""
    patch = working.patches[technician]
    pair, group = tables.pairs[site, patch["group"]], tables.groups[patch["group"]]
    weight = pair["weight"]
    if patch["pressure"] * (patch["weight"] + weight) > patch["limit"] * patch["weight"]:
        return math.inf
    contract = contract_in(tables, working, technician, working.places[site]["contract"])
    is_barred = math.isinf(weight + tables.offer_costs[site, contract])
    if is_barred or patch["size"] >= group["max_sites"]:
        return math.inf
    if tables.rules[0]["roaming"] and patch["size"]:
        driving = driving_with(
            tables.sites, tables.drive_hours, working.places, patch["first"], site
        )
        weight += driving_load(driving, patch["rate"] + tables.sites[site]["rate"])
    # Someone new is called in only for a site that suits them clearly better.
    if patch["size"] == 0 and (group["crew_cost"] > 0 or tables.rules[0]["roaming"]):
        weight = 1.25 * weight + 1e-9
    if group["crew_cost"] > 0:
        return float(weight * group["crew_cost"] * cost_price)
    return float(weight + pair["cost"] * cost_price)

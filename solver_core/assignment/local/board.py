"""A plan under change: its patches as linked lists, with their sums kept up to date."""

import math
from typing import NamedTuple

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.assignment.local.inner import inner, variable
from solver_core.assignment.local.pressure import Bench, drive, pressure
from solver_core.assignment.local.tables import Entry, Records, Tables, record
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
from solver_core.compiled import compiled
from solver_core.region.firm import NOBODY

MOVES, OVERLOADED = len(STAGES), len(STAGES) + 1
"""The entries that follow the stages in a board's tally."""
END = -1

_PLACE = record("", "owner contract previous next")
_PATCH = record("pressure limit penalty price weight load rate driving", "group first size")
_STEP = record("", "site owner contract")


class Board(NamedTuple):
    """One thread's plan. A patch may be over its limit here, at a penalty."""

    places: Records
    """By site."""
    patches: Records
    """By technician. Weight and load leave out site-to-site trips, of which `driving` holds
    Σ λ_i λ_j T_ij."""
    tally: Floats
    steps: Records
    """The change in hand: sites with their new owners and contracts. It touches two patches."""
    change: Floats
    """What the steps would add to the tally."""


def make_board(problem: Problem, plan: Plan, limits: Floats) -> Board:
    """A board that `settle` must see next."""
    places, patches = np.zeros(problem.site_count, _PLACE), np.zeros(len(limits), _PATCH)
    places["owner"], places["contract"] = plan.owners, plan.contracts
    patches["group"], patches["first"], patches["limit"] = problem.groups.of_technician, END, limits
    patches["price"] = 1
    tally = np.append(problem.tally(plan), [problem.moved(plan.owners).sum(), 0])
    return Board(places, patches, tally, np.zeros(problem.site_count, _STEP), np.zeros_like(tally))


def plan_on(board: Board) -> Plan:
    return Plan(board.places["owner"].copy(), board.places["contract"].copy())


@compiled
def settle(tables: Tables, board: Board, bench: Bench) -> None:
    """Link the sites into their patches, and measure those."""
    for site in range(len(board.places)):
        owner, board.places[site]["owner"] = board.places[site]["owner"], NOBODY
        relink(tables, board, site, owner)
    board.tally[UNEVENNESS] = 0
    for technician in range(len(board.patches)):
        patch = board.patches[technician]
        patch["pressure"] = measure(tables, board, bench, technician)
        board.tally[OVERLOADED] += patch["pressure"] > patch["limit"]
        board.tally[UNEVENNESS] += utilization(patch) ** 2


@inner
def utilization(patch: Entry) -> float:
    return float(patch["load"] + driving_load(patch["driving"], patch["rate"]))


@inner
def driving_load(driving: float, rate: float) -> float:
    return driving / rate if rate > 1e-12 else 0.0


@inner
def measure(tables: Tables, board: Board, bench: Bench, technician: int) -> float:
    """The pressure of a patch as it stands."""
    patch = board.patches[technician]
    site, count = patch["first"], patch["size"]
    for k in range(count):
        bench.members[k]["site"] = site
        bench.members[k]["contract"] = board.places[site]["contract"]
        site = board.places[site]["next"]
    load = max(utilization(patch), 0.0)
    return pressure(tables, bench, count, patch["group"], load) if count else 0.0


@inner
def driving_with(sites: Records, hours: Floats, places: Records, first: int, site: int) -> float:
    """What a site adds to the `driving` of the other sites in the list that starts at `first`."""
    total = sites[site]["rate"] * drive(sites, hours, site, site)
    while first != END:
        if first != site:
            both_ways = drive(sites, hours, site, first) + drive(sites, hours, first, site)
            total += sites[first]["rate"] * both_ways
        first = places[first]["next"]
    return float(sites[site]["rate"] * total)


@inner
def relink(tables: Tables, board: Board, site: int, owner: int) -> None:
    """Give a site another owner. Pressures and the tally are left as they are."""
    places, place = board.places, board.places[site]
    for technician, sign in ((place["owner"], -1), (owner, 1)):
        if technician == NOBODY:
            continue
        patch = board.patches[technician]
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
def take_steps(tables: Tables, board: Board, count: int) -> None:
    """Carry out the steps, and leave in their place the steps that undo them."""
    for k in range(count):
        step = board.steps[k]
        place = board.places[step["site"]]
        owner, contract = place["owner"], place["contract"]
        relink(tables, board, step["site"], step["owner"])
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
    tables: Tables, board: Board, bench: Bench, sites: Ints, at_home: bool, cost_price: float
) -> None:
    """Give each of these sites in turn to the most suitable technician who has room.

    The tally is not kept up, save for the moves.
    """
    patches, scores = board.patches, np.empty(len(board.patches))
    for site in sites:
        home, contract = tables.sites[site]["home"], board.places[site]["contract"]
        may_move = not at_home and (
            home == NOBODY or board.tally[MOVES] < tables.rules[0]["max_moves"]
        )
        scores[:] = math.inf
        for technician in range(len(patches)) if may_move else range(max(home, 0), home + 1):
            scores[technician] = _suitability(tables, board, site, technician, cost_price)
        for _ in range(8):
            technician = int(scores.argmin())
            if scores[technician] == math.inf:
                break
            patch = patches[technician]
            board.places[site]["contract"] = contract_in(tables, board, technician, contract)
            relink(tables, board, site, technician)
            found = measure(tables, board, bench, technician)
            if found <= patch["limit"]:
                patch["pressure"] = found
                board.tally[MOVES] += home != NOBODY and home != technician
                break
            relink(tables, board, site, variable(NOBODY))
            board.places[site]["contract"] = contract
            _rule_out(patches, scores, technician)


@inner
def _rule_out(patches: Records, scores: Floats, refused: int) -> None:
    """After a refusal, pass over the patches that are as full and as suitable."""
    score, fullness = scores[refused], patches[refused]["pressure"]
    for technician in range(len(patches)):
        idle = patches[technician]["size"] == 0 and patches[refused]["size"] > 0
        as_full = patches[technician]["pressure"] >= 0.9 * fullness
        if scores[technician] == score and as_full and not idle:
            scores[technician] = math.inf


@inner
def contract_in(tables: Tables, board: Board, technician: int, wished: int) -> int:
    """The contract that a site gets on joining a patch."""
    first = board.patches[technician]["first"]
    bound = tables.rules[0]["one_contract"] and first != END
    return int(board.places[first]["contract"]) if bound else wished


@inner
def _suitability(
    tables: Tables, board: Board, site: int, technician: int, cost_price: float
) -> float:
    """Lower is better; infinite if the site is not allowed there, or is not likely to fit."""
    patch = board.patches[technician]
    pair, group = tables.pairs[site, patch["group"]], tables.groups[patch["group"]]
    weight = pair["weight"]
    if patch["pressure"] * (patch["weight"] + weight) > patch["limit"] * patch["weight"]:
        return math.inf
    contract = contract_in(tables, board, technician, board.places[site]["contract"])
    if patch["size"] >= group["max_sites"] or math.isinf(
        weight + tables.offer_costs[site, contract]
    ):
        return math.inf
    if tables.rules[0]["roaming"] and patch["size"]:
        driving = driving_with(tables.sites, tables.drive_hours, board.places, patch["first"], site)
        weight += driving_load(driving, patch["rate"] + tables.sites[site]["rate"])
    # Someone new is called in only for a site that suits them clearly better.
    if patch["size"] == 0 and (group["crew_cost"] > 0 or tables.rules[0]["roaming"]):
        weight = 1.25 * weight + 1e-9
    if group["crew_cost"] > 0:
        return float(weight * group["crew_cost"] * cost_price)
    return float(weight + pair["cost"] * cost_price)

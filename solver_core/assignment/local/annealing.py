"""Simulated annealing in which patches may be overloaded, at a penalty that grows while they are.

A change is first judged on an estimate: each patch's pressure is taken to grow with its weight.
Only the few changes that pass are measured, and then judged again on their true pressures.
"""

import math
from typing import NamedTuple

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.assignment.local.moves import propose
from solver_core.assignment.local.pressure import Workspace, drive
from solver_core.assignment.local.tables import BY_LATTICE, Entry, Structs, Tables, struct_type
from solver_core.assignment.local.working_plan import (
    MOVES,
    OVERLOADED,
    WorkingPlan,
    count_site,
    driving_load,
    driving_with,
    measure,
    take_steps,
    utilization,
)
from solver_core.assignment.parameters import PARAMETERS
from solver_core.assignment.problem import OBJECTIVE, ROUNDING, UNEVENNESS
from solver_core.compiled import borrowed, compiled, inner
from solver_core.region.firm import NOBODY

_SIDE = struct_type("weight load rate driving pressure old_load", "technician size")


class Schedule(NamedTuple):
    """What one run minimises, and how. Work is counted in changes estimated."""

    prices: Floats
    """Of each entry of the objective vector."""
    caps: Floats
    """No change takes an entry of the objective vector above its cap."""
    spread: float
    """The price of the sum of squared pressures. It shortens jobs, and makes spare capacity flow
    to where it is needed."""
    trade_price: float
    """The price of the objective when a whole patch changes hands."""
    least_penalty: float
    hot: float
    cold: float
    work: int
    enough: int
    """Stop on improving this stage or an earlier one; -1 for never."""
    levelling: float = 0.0
    """How fast the price of a patch's pressure follows its distance from the mean pressure."""
    penalty_growth: float = PARAMETERS.penalty_growth
    penalty_ramp: float = PARAMETERS.penalty_ramp


class Best(NamedTuple):
    """The objective vector to beat, and the plan that last beat it."""

    objectives: Floats
    owners: Ints
    contracts: Ints


def make_sides() -> Structs:
    """Room for the two patches that a change touches, as they would be after it."""
    return np.zeros(2, _SIDE)


@compiled
def anneal(
    tables: Tables,
    working: WorkingPlan,
    workspace: Workspace,
    sides: Structs,
    schedule: Schedule,
    best: Best,
    rng: np.random.Generator,
    done: int,
    pause: int,
) -> int:
    """Go on from `done` units of work to about `pause`, and say how far that is."""
    tables = borrowed(tables)
    working = borrowed(working)
    workspace = borrowed(workspace)
    sides = borrowed(sides)
    schedule = borrowed(schedule)
    troubled = np.empty(len(working.places), dtype=np.int64)
    period = 300 + 2 * (len(working.places) + len(working.patches))
    effort = 4 if tables.rules[0]["model"] == BY_LATTICE else 1
    while done < min(pause, schedule.work):
        part = done / schedule.work
        temperature = schedule.hot * (schedule.cold / schedule.hot) ** part
        growth = min(1.5, math.exp(schedule.penalty_growth * period / schedule.work))
        least = schedule.least_penalty * schedule.penalty_ramp ** (part**3)
        in_trouble = troubled[: _review(tables, working, growth, least, troubled)]
        _reprice(working.patches, schedule.levelling)
        end = done + period
        while done < end:
            done += 1
            count, sides[0]["technician"], sides[1]["technician"] = propose(
                tables, working, in_trouble, rng
            )
            if count == 0 or not _foresee(tables, working, sides, schedule.caps, count):
                continue
            threshold = -temperature * math.log(1 - rng.random())
            if _energy(working.patches, working.change, sides, schedule, count) > threshold:
                continue
            size = sides[0]["size"] + sides[1]["size"]
            done += effort * size + tables.rules[0]["roaming"] * size * size // 16
            if _try(tables, working, workspace, sides, schedule, count, threshold):
                improved = _keep_if_best(working, best)
                if improved <= schedule.enough:
                    return schedule.work
    return done


@inner
def _review(
    tables: Tables, working: WorkingPlan, growth: float, least: float, troubled: Ints
) -> int:
    """Adjust the penalties, and list the sites in trouble."""
    for patch in working.patches:
        factor = growth if patch["pressure"] > patch["limit"] else growth**-0.25
        patch["penalty"] = min(max(patch["penalty"] * factor, least), 1e5 * least)
    count = 0
    for site in range(len(working.places)):
        owner = working.places[site]["owner"]
        if owner == NOBODY:
            in_trouble = tables.sites[site]["missing_cost"] > 0
        else:
            in_trouble = working.patches[owner]["pressure"] > working.patches[owner]["limit"]
        troubled[count] = site
        count += in_trouble
    return count


@inner
def _reprice(patches: Structs, levelling: float) -> None:
    """Make capacity dearer in the fuller patches, so that work flows away from them."""
    total = crew = 0.0
    for patch in patches:
        total += min(patch["pressure"], 1.1)
        crew += patch["size"] > 0
    for patch in patches:
        if patch["size"] > 0:
            step = levelling * (min(patch["pressure"], 1.1) - total / crew)
            patch["price"] = min(max(patch["price"] + step, 0.5), 2.0)


@inner
def _foresee(
    tables: Tables, working: WorkingPlan, sides: Structs, caps: Floats, count: int
) -> bool:
    """Estimate the sides and the change of the objectives. False if a rule or a cap forbids it."""
    patches, change = working.patches, working.change
    change[:] = 0
    for side in sides:
        side["weight"] = side["load"] = side["rate"] = side["driving"] = side["size"] = 0
    new_terms = False
    for k in range(count):
        step = working.steps[k]
        site, place = step["site"], working.places[step["site"]]
        new_terms |= step["contract"] != place["contract"]
        for where, sign in ((place["owner"], -1), (step["owner"], 1)):
            cost = 0.0
            if where != NOBODY:
                pair = tables.pairs[site, patches[where]["group"]]
                contract = step["contract"] if sign > 0 else place["contract"]
                cost = pair["cost"] + tables.offer_costs[site, contract]
                if math.isinf(cost + pair["weight"]):
                    return False
                side = sides[0 if where == sides[0]["technician"] else 1]
                side["size"] += sign
                side["weight"] += sign * pair["weight"]
                side["load"] += sign * pair["load"]
            count_site(tables.sites[site], where, cost, sign, change)
    if tables.rules[0]["roaming"] and count <= 2:
        _foresee_driving(tables, working, sides, count)
    for side in sides:
        if side["technician"] != NOBODY:
            patch = patches[side["technician"]]
            group = tables.groups[patch["group"]]
            side["size"] += patch["size"]
            if side["size"] > group["max_sites"]:
                return False
            change[OBJECTIVE] += group["crew_cost"] * ((side["size"] > 0) - (patch["size"] > 0))
            _estimate(patch, side, tables.rules[0]["drive_weight"], new_terms or count > 2)
            change[UNEVENNESS] += side["load"] ** 2 - side["old_load"] ** 2
    for entry in range(MOVES + 1):
        if change[entry] > 0 and working.objectives[entry] + change[entry] > caps[entry]:
            return False
    return True


@inner
def _foresee_driving(tables: Tables, working: WorkingPlan, sides: Structs, count: int) -> None:
    sites, hours = tables.sites, tables.drive_hours
    for side in sides:
        if side["technician"] == NOBODY:
            continue
        first, signs = working.patches[side["technician"]]["first"], 1
        for k in range(count):
            site = working.steps[k]["site"]
            sign = int(working.steps[k]["owner"] == side["technician"])
            sign -= working.places[site]["owner"] == side["technician"]
            side["driving"] += sign * driving_with(sites, hours, working.places, first, site)
            side["rate"] += sign * sites[site]["rate"]
            signs *= sign
        if count == 2:
            one, other = working.steps[0]["site"], working.steps[1]["site"]
            between = drive(sites, hours, one, other) + drive(sites, hours, other, one)
            side["driving"] += signs * sites[one]["rate"] * sites[other]["rate"] * between


@inner
def _estimate(patch: Entry, side: Entry, drive_weight: float, unforeseeable: bool) -> None:
    """Turn a side's differences into its utilization and its likely pressure."""
    before = driving_load(patch["driving"], patch["rate"])
    after = driving_load(patch["driving"] + side["driving"], patch["rate"] + side["rate"])
    side["old_load"] = patch["load"] + before
    side["load"] += patch["load"] + after
    old_weight = patch["weight"] + drive_weight * before
    weight = patch["weight"] + side["weight"] + drive_weight * after
    if unforeseeable or old_weight < 1e-9 or patch["pressure"] > 2:
        side["pressure"] = min(side["load"], patch["pressure"])
    else:
        side["pressure"] = patch["pressure"] * weight / old_weight


@inner
def _energy(
    patches: Structs, change: Floats, sides: Structs, schedule: Schedule, count: int
) -> float:
    """What the change adds to all that is minimised."""
    energy = schedule.trade_price * change[OBJECTIVE] if count > 2 else 0.0
    for stage in range(UNEVENNESS + 1):
        energy += schedule.prices[stage] * change[stage]
    for side in sides:
        if side["technician"] != NOBODY:
            patch = patches[side["technician"]]
            before, after, limit = patch["pressure"], side["pressure"], patch["limit"]
            energy += schedule.spread * patch["price"] * (after**2 - before**2)
            energy += patch["penalty"] * (_overload(after, limit) - _overload(before, limit))
    return float(energy)


@inner
def _overload(pressure: float, limit: float) -> float:
    """The step at the limit lets a penalty remove even the slightest excess."""
    return pressure - limit + 0.002 if pressure > limit else 0.0


@inner
def _try(
    tables: Tables,
    working: WorkingPlan,
    workspace: Workspace,
    sides: Structs,
    schedule: Schedule,
    count: int,
    threshold: float,
) -> bool:
    """Make the change and measure it; take it back if it costs more than the threshold."""
    take_steps(tables, working, count)
    working.change[UNEVENNESS] = 0
    for side in sides:
        if side["technician"] != NOBODY:
            side["pressure"] = measure(tables, working, workspace, side["technician"])
            load = utilization(working.patches[side["technician"]])
            working.change[UNEVENNESS] += load**2 - side["old_load"] ** 2
    if _energy(working.patches, working.change, sides, schedule, count) > threshold:
        take_steps(tables, working, count)
        return False
    for side in sides:
        if side["technician"] != NOBODY:
            patch = working.patches[side["technician"]]
            working.change[OVERLOADED] += side["pressure"] > patch["limit"]
            working.change[OVERLOADED] -= patch["pressure"] > patch["limit"]
            patch["pressure"] = side["pressure"]
    for entry in range(len(working.objectives)):
        working.objectives[entry] += working.change[entry]
    return True


@inner
def _keep_if_best(working: WorkingPlan, best: Best) -> int:
    """The stage at which the plan beats the best, if it is feasible and does; else past all."""
    for stage in range(UNEVENNESS + 1 if working.objectives[OVERLOADED] == 0 else 0):
        # The working plan's sums have drifted by many roundings.
        drift = 1e3 * ROUNDING * abs(best.objectives[stage]) + 1e-9
        if working.objectives[stage] > best.objectives[stage] + drift:
            break
        if working.objectives[stage] < best.objectives[stage] - drift:
            for entry in range(UNEVENNESS + 1):
                best.objectives[entry] = working.objectives[entry]
            for site in range(len(working.places)):
                best.owners[site] = working.places[site]["owner"]
                best.contracts[site] = working.places[site]["contract"]
            return stage
    return UNEVENNESS + 1

"""The pressure of one patch, in a few microseconds.

The wait comes from the same spectra as in `queueing.waiting`, on one coarse lattice. That is good
to about 0.1% of the load, which steers a search; the evaluator has the last word.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver_core.arrays import Floats, Ints
from solver_core.assignment.local.lookup import blend, blend_trip, fact, trip_fact
from solver_core.assignment.local.priority_pressure import (
    LevelSpace,
    highest_growth,
    make_level_space,
)
from solver_core.assignment.local.tables import (
    ARRIVAL,
    BY_BANDWIDTH,
    BY_SHARES,
    CDF,
    COMPLETION,
    DEPARTURE,
    FIRST_LIMIT,
    MEAN,
    NODES,
    SECOND_MOMENT,
    Structs,
    Tables,
    struct_type,
)
from solver_core.compiled import borrowed, compiled, inner
from solver_core.queueing.lattice import CAPPED_MEAN, MASSES, TAIL

OUT_OF_REACH = 4.0
"""The pressure of a patch in which a contract fails even while the technician is idle."""

_SAFETY = 1.0005
_SAFETY_BY_PRIORITY = 1.001
_HIGHEST_LOAD = 0.9999
_MEMBER = struct_type("rate repair_at trip_at other_trip_at other_chance if_idle", "site contract")


class Workspace(NamedTuple):
    """One thread's working space. The patch to be measured is put into `members`."""

    members: Structs
    parts: Floats
    """The trip and the repair in hand, laid out like a row of the tables of spectra."""
    spectra: NDArray[np.complex128]
    """The same memory as `parts`."""
    sums: NDArray[np.complex128]
    extras: NDArray[np.complex128]
    levels: LevelSpace


def make_workspace(most_sites: int) -> Workspace:
    spectra = np.zeros((2, CDF + 1, NODES), dtype=complex)
    sums, extras = np.zeros((CDF, NODES), complex), np.zeros((most_sites, NODES), complex)
    parts = spectra.view(float).reshape(2, -1)
    return Workspace(
        np.zeros(most_sites, _MEMBER), parts, spectra, sums, extras, make_level_space()
    )


@inner
def drive(sites: Structs, drive_hours: Floats, origin: int, destination: int) -> float:
    """The mean trip between two sites."""
    if len(drive_hours):
        return float(drive_hours[origin, destination])
    a, b = sites[origin], sites[destination]
    return math.sqrt((a["x"] - b["x"]) ** 2 + (a["y"] - b["y"]) ** 2 + (a["z"] - b["z"]) ** 2)


@inner
def pressure(tables: Tables, workspace: Workspace, count: int, group: int, load: float) -> float:
    """Of the first `count` members, whose utilization is `load`.

    Another `load` scales all their call rates to it, and gives the pressure after that.
    """
    members, rules = workspace.members, tables.rules[0]
    highest = load / tables.groups[group]["max_utilization"]
    weight = inflated = 0.0
    for k in range(count):
        member = members[k]
        pair = tables.pairs[member["site"], group]
        member["rate"] = tables.sites[member["site"]]["rate"]
        member["repair_at"], member["trip_at"] = pair["repair_at"], pair["trip_at"]
        member["other_chance"] = 0.0
        inflation = tables.sites[member["site"]]["inflation"]
        weight += pair["weight"]
        inflated += pair["weight"] * inflation
    if rules["model"] == BY_SHARES:
        return float(max(highest, inflated))
    load *= inflated / weight if 0 < weight < math.inf else 1.0
    if rules["roaming"]:
        _summarise_trips(tables, members, count)
    if len(tables.streams.rates):
        tried = min(load, _HIGHEST_LOAD)
        growth = highest_growth(tables, workspace.levels, members[:count], group, tried)
        if growth <= 0:
            return OUT_OF_REACH + load
        most = min(tried * growth, 1.0) if tried > 0 else 1.0
        highest = max(highest, _SAFETY_BY_PRIORITY * load / most)
        return float(min(highest, OUT_OF_REACH * (1 + load)))
    own_load, by_means = _pressure_of_means(tables, members, count)
    scale = load / own_load if own_load > 0 else 1.0
    highest = max(highest, by_means * scale if by_means < math.inf else OUT_OF_REACH + load)
    for limit in range(tables.promises.shape[1]):
        promise = 0.0
        for k in range(count):
            promise = max(promise, tables.promises[members[k]["contract"], limit])
        if promise > 0 and rules["model"] == BY_BANDWIDTH:
            highest = max(highest, scale * _bandwidth(tables, members, count, limit, promise))
        elif promise > 0:
            most = _highest_load(
                tables, workspace, count, limit, min(load, _HIGHEST_LOAD), own_load
            )
            highest = max(highest, _SAFETY * load / most if most > 0 else OUT_OF_REACH + load)
    return float(min(highest, OUT_OF_REACH * (1 + load)))


def calibrate(
    tables: Tables, workspace: Workspace, sites: Ints, groups: Ints, contract: int
) -> Floats:
    """The share of each of these pairs under a contract, with the site on its own."""
    alone = np.array(sites).reshape(-1, 1)
    highest = highest_loads(tables, workspace, alone, np.full_like(alone, contract), groups)
    loads = tables.pairs["load"][sites, groups]
    return np.asarray(np.divide(loads, highest, np.full(len(sites), np.inf), where=highest > 0))


@compiled
def highest_loads(
    tables: Tables, workspace: Workspace, sites: Ints, contracts: Ints, groups: Ints
) -> Floats:
    """For patches of one size, a row each: the load of their mix that has a pressure of 1, or 0."""
    tables = borrowed(tables)
    workspace = borrowed(workspace)
    loads = np.empty(len(sites))
    for row in range(len(sites)):
        for k in range(sites.shape[1]):
            workspace.members[k]["site"] = sites[row, k]
            workspace.members[k]["contract"] = contracts[row, k]
        highest = 0.5
        found = 1.0
        for _ in range(6):
            found = pressure(tables, workspace, sites.shape[1], groups[row], highest)
            highest /= found
            if abs(found - 1) < 3e-3:
                break
        loads[row] = highest if found < OUT_OF_REACH else 0.0
    return loads


@inner
def _summarise_trips(tables: Tables, members: Structs, count: int) -> None:
    """Stand in for each site's mix of trips (3) by two trips with the same first three moments."""
    sites, drive_hours, means = tables.sites, tables.drive_hours, tables.trip_means
    total = 0.0
    for k in range(count):
        total += members[k]["rate"]
    for k in range(count):
        first = second = third = 0.0
        for origin in range(count):
            chance = members[origin]["rate"] / total if total > 0 else 1 / count
            hours = drive(sites, drive_hours, members[origin]["site"], members[k]["site"])
            first += chance * hours
            second += chance * hours**2
            third += chance * hours**3
        variance = max(second - first**2, 1e-12 * (1 + second))
        lean = (third - 3 * first * variance - first**3) / (2 * variance)
        reach = math.sqrt(lean**2 + variance)
        members[k]["trip_at"] = _position(means, first + lean - reach)
        members[k]["other_trip_at"] = _position(means, first + lean + reach)
        members[k]["other_chance"] = (reach - lean) / (2 * reach)


@inner
def _position(means: Floats, hours: float) -> float:
    """Among means that are 0 and then a geometric series."""
    if hours <= means[1]:
        return float(max(hours, 0.0) / means[1])
    row = min(1 + int(math.log(hours / means[1]) / math.log(means[2] / means[1])), len(means) - 2)
    return float(row + min((hours - means[row]) / (means[row + 1] - means[row]), 1.0))


@inner
def _pressure_of_means(tables: Tables, members: Structs, count: int) -> tuple[float, float]:
    """The load, and the left-hand side of (14) for the strictest limit on a mean."""
    trips, repairs, legs = tables.trip_facts, tables.repair_facts, tables.rules[0]["trips_per_job"]
    load, work, spare = 0.0, 0.0, math.inf
    for k in range(count):
        member, terms = members[k], tables.contracts[members[k]["contract"]]
        trip = trip_fact(trips, member, MEAN)
        repair = fact(repairs, member["repair_at"], MEAN)
        variance = legs * (trip_fact(trips, member, SECOND_MOMENT) - trip**2)
        variance += fact(repairs, member["repair_at"], SECOND_MOMENT) - repair**2
        load += member["rate"] * (legs * trip + repair)
        work += member["rate"] * ((legs * trip + repair) ** 2 + variance)
        extra = trip * (terms["clock"] != DEPARTURE) + repair * (terms["clock"] == COMPLETION)
        spare = min(spare, terms["max_mean_hours"] - extra)
    return load, load + work / (2 * spare) if spare > 0 else math.inf


@inner
def _bandwidth(tables: Tables, members: Structs, count: int, limit: int, theta: float) -> float:
    total = 0.0
    for k in range(count):
        job = fact(tables.repair_facts, members[k]["repair_at"], FIRST_LIMIT + limit)
        trip = trip_fact(tables.trip_facts, members[k], FIRST_LIMIT + limit)
        for _ in range(tables.rules[0]["trips_per_job"]):
            job = min(job + trip + theta * job * trip, 1e100)
        total += members[k]["rate"] * job
    return total


@inner
def _add_jobs(tables: Tables, workspace: Workspace, count: int, limit: int) -> None:
    """Sum the members' spectra by rate, and keep what each one's clock adds to the wait."""
    trips, repairs = tables.trip_spectra[limit], tables.repair_spectra[limit]
    trip, repair, sums, extras = (
        workspace.spectra[0],
        workspace.spectra[1],
        workspace.sums,
        workspace.extras,
    )
    trip_parts, repair_parts = workspace.parts[0, : 2 * CDF * NODES], workspace.parts[1]
    returns = tables.rules[0]["trips_per_job"] == 2
    sums[:] = 0
    for k in range(count):
        member = workspace.members[k]
        rate, clock = member["rate"], tables.contracts[member["contract"]]["clock"]
        blend_trip(trips, member, trip_parts)
        blend(repairs, member["repair_at"], 1.0, 0.0, repair_parts)
        for row in range(TAIL, CAPPED_MEAN + 1):
            for node in range(NODES):
                job = trip[row, node] + trip[MASSES, node] * repair[row, node]
                if returns:
                    job = trip[row, node] + trip[MASSES, node] * job
                sums[row, node] += complex(rate * job.real, rate * job.imag)
        member["if_idle"] = 1.0 if clock == DEPARTURE else 0.0
        if clock == ARRIVAL:
            member["if_idle"] = trip_fact(tables.trip_facts, member, FIRST_LIMIT + limit)
        for node in range(NODES):
            extras[k, node] = 1 if clock == DEPARTURE else trip[MASSES, node]
        if clock == COMPLETION:
            for node in range(NODES):
                member["if_idle"] += (
                    tables.readers[node] * extras[k, node] * repair[CDF, node]
                ).real
                extras[k, node] *= repair[MASSES, node]


@inner
def _highest_load(
    tables: Tables, workspace: Workspace, count: int, limit: int, load: float, own_load: float
) -> float:
    """The highest load that keeps the promises at one limit, estimated from the chances at `load`.

    The chance to be late through waiting is taken to vary as ρ exp(−κ(1 − ρ)), as it does for
    exponential jobs. Whether the result is above or below `load` does not depend on that.
    """
    _add_jobs(tables, workspace, count, limit)
    sums, scale = workspace.sums, load / own_load if own_load > 0 else 0.0
    for node in range(NODES):
        renewal = 1 - scale * sums[TAIL, node]
        reader = scale * tables.readers[node].real / (renewal.real**2 + renewal.imag**2)
        sums[MASSES, node] = reader * sums[CAPPED_MEAN, node] * renewal.conjugate()
    late, allowed = 0.0, 1.0
    for k in range(count):
        member = workspace.members[k]
        promise = tables.promises[member["contract"], limit]
        if promise == 0:
            continue
        if member["if_idle"] <= promise:
            return 0.0
        in_time = member["if_idle"]
        for node in range(NODES):
            in_time += (sums[MASSES, node] * workspace.extras[k, node]).real
        own_late = max(1 - (1 - load) * in_time / member["if_idle"], 1e-12)
        if own_late * allowed > late * (1 - promise / member["if_idle"]):
            late, allowed = own_late, 1 - promise / member["if_idle"]
    if scale == 0:
        return 1.0
    kappa, highest = max(math.log(load / late), 0.0) / (1 - load), load
    for _ in range(4):
        surplus = math.log(highest / allowed) - kappa * (1 - highest)
        highest = min(highest * math.exp(-surplus / (1 + kappa * highest)), 1.0)
    return highest

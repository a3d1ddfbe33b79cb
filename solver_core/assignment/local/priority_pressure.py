"""The pressure of a patch whose calls have priorities, or which has planned or return visits.

The waits are those of `queueing.passage`, on one coarse lattice. All streams grow together.
"""

import math
from typing import NamedTuple

import numpy as np

from solver_core.arrays import Floats
from solver_core.assignment.local.lookup import blend, blend_trip, fact, trip_fact
from solver_core.assignment.local.stream_tables import MOST_LEVELS
from solver_core.assignment.local.tables import (
    ARRIVAL,
    CDF,
    COMPLETION,
    DEPARTURE,
    FIRST_LIMIT,
    MEAN,
    NODES,
    SECOND_MOMENT,
    STEPS,
    Entry,
    Structs,
    Tables,
)
from solver_core.compiled import compiled, inner
from solver_core.queueing.lattice import CAPPED_MEAN, MASSES, TAIL, Spectrum
from solver_core.queueing.passage import Circle, make_circle, wait_of_class


class LevelSpace(NamedTuple):
    """One thread's working space. Most arrays have a row for each level of priority."""

    sums: Spectrum
    sum_parts: Floats
    """The same memory, as real and imaginary parts."""
    repairs: Spectrum
    """Summed by rate, as yet without their trip. These and `rates` are zero between patches."""
    repair_parts: Floats
    rates: Floats
    waits: Spectrum
    is_known: Floats
    """1 where `waits` has been worked out for the limit in hand."""
    scales: Floats
    loads_ahead: Floats
    """The load of the levels before each, and at the end that of all."""
    parts: Floats
    """The trip and the repair in hand, laid out like a row of the tables of spectra."""
    spectra: Spectrum
    """The same memory as `parts`."""
    circle: Circle


def make_level_space() -> LevelSpace:
    levels = MOST_LEVELS + 1
    spectra = np.zeros((2, CDF + 1, NODES), dtype=complex)
    sums, repairs = np.zeros((2, levels, CDF, NODES), complex)
    return LevelSpace(
        sums,
        sums.view(float).reshape(levels, -1),
        repairs,
        repairs.view(float).reshape(levels, -1),
        np.zeros(levels),
        np.zeros((levels, NODES), complex),
        np.zeros(levels),
        np.zeros(levels),
        np.zeros(levels + 1),
        spectra.view(float).reshape(2, -1),
        spectra,
        make_circle(STEPS),
    )


@compiled
def highest_growth(
    tables: Tables, space: LevelSpace, members: Structs, group: int, load: float
) -> float:
    """The factor by which the members' rates, once scaled to `load`, may grow; 0 if none will do.

    It is estimated from the service at `load`, but whether it is above or below 1 is not.
    """
    residual_hours, levels = _weigh_levels(tables, space, members, group, load)
    growth = math.inf
    for member in members:
        if tables.contracts[member["contract"]]["max_mean_hours"] < math.inf:
            growth = min(growth, _growth_by_mean(tables, space, member, group, residual_hours))
    columns = tables.streams.columns
    for limit in range(len(tables.streams.limit_hours)):
        is_summed = False
        for member in members:
            for target in range(columns.shape[1]):
                if columns[member["contract"], target] != limit:
                    continue
                if not is_summed:
                    _sum_jobs(tables, space, members, group, limit, levels)
                    is_summed = True
                own = _growth_by_target(tables, space, member, group, target, levels, growth)
                growth = min(growth, own)
    return growth


@inner
def _weigh_levels(
    tables: Tables, space: LevelSpace, members: Structs, group: int, load: float
) -> tuple[float, int]:
    """Set the scales and the loads. Give Σ λ E[S²] / 2, and the number of levels in use."""
    streams = tables.streams
    legs = tables.rules[0]["trips_per_job"]
    _clear(space.loads_ahead)
    own_load = work = 0.0
    levels = 1
    for member in members:
        site = member["site"]
        trip = trip_fact(tables.trip_facts, member, MEAN)
        trip_variance = trip_fact(tables.trip_facts, member, SECOND_MOMENT) - trip**2
        own_load += tables.pairs[site, group]["load"]
        own_load += member["rate"] * trip * tables.rules[0]["roaming"]
        for stream in range(streams.rates.shape[1]):
            position = streams.repair_at[site, stream, group]
            repair = fact(tables.repair_facts, position, MEAN)
            variance = fact(tables.repair_facts, position, SECOND_MOMENT) - repair**2
            job = legs * trip + repair
            level = streams.levels[member["contract"], stream]
            levels = max(levels, level + 1)
            space.loads_ahead[level + 1] += streams.rates[site, stream] * job
            work += streams.rates[site, stream] * (job**2 + variance + legs * trip_variance)
    for level in range(1, len(space.loads_ahead)):
        space.loads_ahead[level] += space.loads_ahead[level - 1]
    # Times between two rows of a table may add up to a little more than the pairs' loads.
    own_load = max(own_load, space.loads_ahead[-1])
    scale = load / own_load if own_load > 0 else 0.0
    for level in range(len(space.scales)):
        space.scales[level] = scale
        space.loads_ahead[level + 1] *= scale
    return scale * work / 2, levels


@inner
def _growth_by_mean(
    tables: Tables, space: LevelSpace, member: Entry, group: int, residual_hours: float
) -> float:
    """Cobham's mean wait is taken to grow as that of a single class with the same slope."""
    streams = tables.streams
    terms = tables.contracts[member["contract"]]
    spare = terms["max_mean_hours"]
    spare -= trip_fact(tables.trip_facts, member, MEAN) * (terms["clock"] != DEPARTURE)
    wait = slope = 0.0
    for kind in range(streams.shares.shape[1]):
        share = streams.shares[member["site"], kind]
        level = streams.levels[member["contract"], kind]
        before = 1 / (1 - space.loads_ahead[level])
        through = 1 / (1 - space.loads_ahead[level + 1])
        wait += share * residual_hours * before * through
        slope += share * residual_hours * before * through * (before + through - 1)
        if terms["clock"] == COMPLETION:
            position = streams.repair_at[member["site"], kind, group]
            spare -= share * fact(tables.repair_facts, position, MEAN)
    if spare <= 0:
        return 0.0
    return float(1 / (1 + wait / slope * (wait / spare - 1))) if wait > 0 else math.inf


@inner
def _sum_jobs(
    tables: Tables, space: LevelSpace, members: Structs, group: int, limit: int, levels: int
) -> None:
    """Sum the spectra of the members' jobs by level and rate, as `wait_of_class` takes them."""
    streams = tables.streams
    repairs = tables.repair_spectra[limit]
    for level in range(levels):
        space.is_known[level] = 0
        _clear(space.sum_parts[level])
    for k in range(len(members)):
        member = members[k]
        for stream in range(streams.rates.shape[1]):
            rate = streams.rates[member["site"], stream]
            level = streams.levels[member["contract"], stream]
            position = streams.repair_at[member["site"], stream, group]
            blend(repairs, position, rate, 1.0, space.repair_parts[level])
            space.rates[level] += rate
        # Members in a row that have the same trip, as all do in a district, take it together.
        following = members[min(k + 1, len(members) - 1)]
        is_last = k + 1 == len(members) or following["trip_at"] != member["trip_at"]
        if is_last or tables.rules[0]["roaming"]:
            blend_trip(tables.trip_spectra[limit], member, space.parts[0, : 2 * CDF * NODES])
            _add_with_trip(space, levels, tables.rules[0]["trips_per_job"] == 2)


@inner
def _add_with_trip(space: LevelSpace, levels: int, returns: bool) -> None:
    """Put the trip in hand before the repairs that have been summed, and move them to `sums`."""
    trip = space.spectra[0]
    for node in range(NODES if returns else 0):
        masses = trip[MASSES, node]
        trip[MASSES, node] *= masses
        trip[TAIL, node] *= 1 + masses
        trip[CAPPED_MEAN, node] *= 1 + masses
    for level in range(levels):
        rate = space.rates[level]
        sums = space.sums[level]
        repairs = space.repairs[level]
        for node in range(NODES if rate > 0 else 0):
            masses = trip[MASSES, node]
            sums[MASSES, node] += rate - masses * repairs[MASSES, node]
            for row in range(TAIL, CAPPED_MEAN + 1):
                own = complex(rate * trip[row, node].real, rate * trip[row, node].imag)
                sums[row, node] += own + masses * repairs[row, node]
        space.rates[level] = 0
        _clear(space.repair_parts[level])


@inner
def _clear(values: Floats) -> None:
    # A loop compiles much sooner than an assignment to a slice.
    for index in range(len(values)):
        values[index] = 0


@inner
def _growth_by_target(
    tables: Tables,
    space: LevelSpace,
    member: Entry,
    group: int,
    target: int,
    levels: int,
    to_beat: float,
) -> float:
    """Lateness through waiting is taken to vary as ρ exp(−κ (1 − ρ₊)), with ρ₊ as in `passage`."""
    streams = tables.streams
    contract = member["contract"]
    limit = streams.columns[contract, target]
    clock = tables.contracts[contract]["clock"]
    trip = space.spectra[0]
    repair = space.spectra[1]
    busy = space.loads_ahead[-1]
    blend_trip(tables.trip_spectra[limit], member, space.parts[0, : 2 * NODES])
    total = if_idle = after_waits = through = 0.0
    for kind in range(streams.shares.shape[1]):
        weight = streams.shares[member["site"], kind] * streams.applies[contract, target, kind]
        if weight == 0:
            continue
        level = streams.levels[contract, kind]
        wait = space.waits[level]
        if not space.is_known[level]:
            hours = streams.limit_hours[limit]
            wait_of_class(
                space.sums, space.scales[:levels], level, 1 - busy, hours, space.circle, wait
            )
            for node in range(NODES):
                wait[node] *= tables.readers[node]
            space.is_known[level] = 1
        total += weight
        through += weight * space.loads_ahead[level + 1]
        if clock == COMPLETION:
            position = streams.repair_at[member["site"], kind, group]
            blend(tables.repair_spectra[limit], position, weight, 0.0, space.parts[1])
            for node in range(NODES):
                if_idle += (tables.readers[node] * trip[MASSES, node] * repair[CDF, node]).real
                after_waits += (wait[node] * trip[MASSES, node] * repair[MASSES, node]).real
        elif clock == ARRIVAL:
            if_idle += weight * trip_fact(tables.trip_facts, member, FIRST_LIMIT + limit)
            for node in range(NODES):
                after_waits += weight * (wait[node] * trip[MASSES, node]).real
        else:
            if_idle += weight
            for node in range(NODES):
                after_waits += weight * wait[node].real
    if total == 0:
        return math.inf
    promised = total * streams.probabilities[contract, target]
    if if_idle <= promised:
        return 0.0
    if busy == 0:
        return math.inf
    late = min(max(busy - after_waits / if_idle, 1e-12), busy)
    surplus = math.log(late / (1 - promised / if_idle))
    steepness = math.log(busy / late) * through / (total - through)
    if surplus + math.log(to_beat) + steepness * (to_beat - 1) <= 0:
        return math.inf
    growth = 1.0
    for _ in range(4):
        excess = surplus + math.log(growth) + steepness * (growth - 1)
        growth *= math.exp(min(-excess / (1 + steepness * growth), 1.0))
    return growth

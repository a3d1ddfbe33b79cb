"""The compiled search that moves and swaps sites until the highest pressures are lowest.

A *pressure* is the factor by which call rates would have to fall for a limit to be just kept, so
a plan is feasible when none is above 1. Each technician has three: on the contracts, on the budget
and on utilization. Here they are forecast from loads, times a correction found by simulation.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from solver_core.arrays import Bools, Floats, Ints
from solver_core.compiled import compiled

SERVICE, HAND_OVERS, UTILIZATION = range(3)


class ForecastInputs(NamedTuple):
    """Technicians are listed team by team; a place in that list is a slot."""

    work: Floats
    """By slot and site, as are the next three."""
    second: Floats
    urgency: Floats
    may_own: Bools
    team_starts: Ints
    """By slot, as are the next four."""
    team_sizes: Ints
    max_sites: Ints
    corrections: Floats
    own_weights: Floats
    """How far service depends on a member's own load, as against the team's average."""
    likely_slots: Ints
    """By site, where it is most worth trying."""
    current_slots: Ints
    """By site, the slot of today's owner, or −1."""
    usual_length: float
    """E[S²] / E[S] over the whole region."""


class Cooling(NamedTuple):
    """The search lowers the sum of a high power of the pressures. Costs are in pressure."""

    steps: int
    level: float
    """The pressure at which a change counts in full. Lower ones count less, higher ones more."""
    squarings: int
    """The power is 2 to this."""
    temperature: float
    """It falls evenly to 0."""
    least_gain: float
    moved_site_cost: float
    spare_moves: float
    """How many more sites may leave today's owners. If negative, so many must return first."""


@compiled
def anneal(random: Generator, inputs: ForecastInputs, cooling: Cooling, slots: Ints) -> Floats:
    """Change `slots`, which places each site, and give the pressures by slot. No patch empties."""
    work, second, urgency, may_own, starts, sizes, max_sites = inputs[:7]
    corrections, own_weights, likely, current = inputs[7:11]
    crew_size, site_count = work.shape
    patches = np.empty((crew_size, max_sites.max() + 1), dtype=np.int64)
    counts = np.zeros(crew_size, dtype=np.int64)
    places = np.zeros(site_count, dtype=np.int64)
    # By slot: the sums of work and of second moments, and the highest urgency.
    sums = np.zeros((crew_size, 3))
    pressures = np.zeros((crew_size, 3))
    energies = np.zeros(crew_size)

    def contrast(first: float, other: float) -> float:
        return (first - other) / (first + other + 1e-9)

    def add(site: int, slot: int) -> None:
        slots[site], places[site] = slot, counts[slot]
        patches[slot, counts[slot]] = site
        counts[slot] += 1

    def remove(site: int, slot: int) -> None:
        counts[slot] -= 1
        last = patches[slot, counts[slot]]
        patches[slot, places[site]], places[last] = last, places[site]

    def exchange(slot: int, leaving: int, joining: int) -> None:
        """Update the sums alone. Either site may be −1."""
        if leaving >= 0:
            sums[slot, 0] -= work[slot, leaving]
            sums[slot, 1] -= second[slot, leaving]
            if urgency[slot, leaving] >= sums[slot, 2]:
                sums[slot, 2] = 0
                for place in range(counts[slot]):
                    if patches[slot, place] != leaving:
                        sums[slot, 2] = max(sums[slot, 2], urgency[slot, patches[slot, place]])
        if joining >= 0:
            sums[slot, 0] += work[slot, joining]
            sums[slot, 1] += second[slot, joining]
            sums[slot, 2] = max(sums[slot, 2], urgency[slot, joining])

    def team_energy(start: int) -> float:
        team_work = team_second = 1e-12
        for slot in range(start, start + sizes[start]):
            team_work += sums[slot, 0]
            team_second += sums[slot, 1]
        average, team_length, energy = team_work / sizes[start], team_second / team_work, 0.0
        for slot in range(start, start + sizes[start]):
            # Hand-overs even out loads, and rise steeply for whoever is busier than the rest. But
            # a wait is still mostly for the own technician's jobs, so their length counts more.
            above, weight = sums[slot, 0] - average, own_weights[slot]
            own_length = abs(sums[slot, 1]) / (abs(sums[slot, 0]) + 1e-9)
            longer = contrast(own_length, team_length)
            length = own_length * (1 + longer) ** 2
            # Even patches do slightly better, and the forecast is surest about them.
            uneven = longer**2 + contrast(sums[slot, 0], average) ** 2
            uneven += contrast(team_length, inputs.usual_length) ** 2 / 3
            service = (average + weight * above) * (1 + sums[slot, 2] * length)
            pressures[slot, SERVICE] = service * (1 + 0.4 * uneven)
            pressures[slot, HAND_OVERS] = max(average + 1.4 * above, average / 4)
            pressures[slot, UTILIZATION] = average + (0.7 + 0.3 * weight) * above
            for kind in range(3):
                pressures[slot, kind] *= corrections[slot, kind]
                relative = pressures[slot, kind] / cooling.level
                term = min(max(relative, 0.25), 4.0)  # Beyond, the power would leave the floats.
                for _ in range(cooling.squarings):
                    term *= term
                energy += term * max(relative / 4, 1.0)
        return energy / 2.0**cooling.squarings

    def pick(count: int) -> int:
        return int(random.random() * count)

    def settle() -> None:
        for slot in range(crew_size):
            if starts[slot] == slot:
                energies[slot] = team_energy(slot)

    for site in range(site_count):
        exchange(slots[site], -1, site)
        add(site, slots[site])
    settle()
    spare_moves = cooling.spare_moves
    for step in range(cooling.steps):
        site = pick(site_count)
        source = slots[site]
        target = likely[site, pick(likely.shape[1])] if step % 4 else pick(crew_size)
        if target == source or not may_own[target, site]:
            continue
        other, moved = -1, int(source == current[site]) - int(target == current[site])
        if step % 3 and counts[target] > 0:
            other = patches[target, pick(counts[target])]
            moved += int(target == current[other]) - int(source == current[other])
            if not may_own[source, other]:
                continue
        elif counts[source] == 1 or counts[target] >= max_sites[target]:
            continue
        if moved > max(spare_moves, 0):
            continue
        source_sums = sums[source, 0], sums[source, 1], sums[source, 2]
        target_sums = sums[target, 0], sums[target, 1], sums[target, 2]
        exchange(source, site, other)
        exchange(target, other, site)
        first, last = starts[source], starts[target]
        first_energy = last_energy = team_energy(first)
        rise = first_energy - energies[first]
        if last != first:
            last_energy = team_energy(last)
            rise += last_energy - energies[last]
        heat = cooling.temperature * (1 - step / cooling.steps) * random.standard_exponential()
        cost = rise + cooling.least_gain + moved * cooling.moved_site_cost
        if cost < heat or (spare_moves < 0 and moved < 0):
            spare_moves -= moved
            energies[first], energies[last] = first_energy, last_energy
            remove(site, source)
            if other >= 0:
                remove(other, target)
                add(other, source)
            add(site, target)
        else:
            sums[source, 0], sums[source, 1], sums[source, 2] = source_sums
            sums[target, 0], sums[target, 1], sums[target, 2] = target_sums
    settle()
    return pressures

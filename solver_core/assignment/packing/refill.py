"""Doing without one technician: their sites wait in a pool until the others have absorbed them.

Each step takes two patches, one of them with room to spare, and refills one after the other as
fully as their sites and the pool allow. That gathers the spare room in few patches, until a site
from the pool fits. A step that leaves a little more in the pool is sometimes accepted too.
"""

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.assignment.knapsack import WORK, fill
from solver_core.assignment.solution import CAPACITY
from solver_core.compiled import compiled


@compiled
def _lightest(loads: Floats, crew: int, choosiness: float, rng: np.random.Generator) -> int:
    """The lightest patch of a random sample, which holds up to this share of the crew."""
    lightest = int(rng.random() * crew)
    for _ in range(int(rng.random() * choosiness * crew)):
        rival = int(rng.random() * crew)
        lightest = rival if loads[rival] < loads[lightest] else lightest
    return lightest


@compiled
def refill(
    shares: Floats,
    owners: Ints,
    crew: int,
    work: int,
    rng: np.random.Generator,
    states: Floats,
    masks: Ints,
) -> bool:
    """Move sites until none has `crew`, the pool, as its owner, or the work is done."""
    count = len(shares)
    # Each patch, and the pool, is a linked list.
    first, following, loads = np.full(crew + 1, -1), np.full(count, -1), np.zeros(crew + 1)
    for site in range(count):
        following[site], first[owners[site]] = first[owners[site]], site
        loads[owners[site]] += shares[site]
    items, places, left = np.full(count, -1), np.full(count, -1), np.full(count, -1)
    ratios, sizes, values = np.zeros(count), np.zeros(count), np.zeros(count)
    chosen = np.zeros(count, dtype=np.bool_)
    # No one setting suits all regions, so each call draws its own.
    choosiness, noise = 0.15 * rng.random(), 0.02 * rng.random() ** 2
    setback = 0.2 * shares[int(rng.random() * count)] * rng.random() ** 2
    masks[WORK] = 0
    while first[crew] >= 0 and masks[WORK] < work:
        one, other = (
            _lightest(loads, crew, choosiness / 2, rng),
            _lightest(loads, crew, choosiness, rng),
        )
        masks[WORK] += 20 + crew // 20
        if one == other:
            continue
        size = 0
        for patch in (one, other, crew):
            site = first[patch]
            while site >= 0:
                ratio, place = 1 + noise * (rng.random() + 5 * shares[site]), size
                while place and ratios[place - 1] < ratio:
                    ratios[place], items[place] = ratios[place - 1], items[place - 1]
                    place -= 1
                ratios[place], items[place] = ratio, site
                masks[WORK] += 2 + (size - place) // 4
                site, size = following[site], size + 1
        for index in range(size):
            places[index] = crew
        packed, before = 0.0, loads[one] + loads[other]
        for patch in (one, other):
            listed = 0
            for index in range(size):
                if places[index] == crew:
                    left[listed], sizes[listed] = index, shares[items[index]]
                    values[listed] = sizes[listed] * ratios[index]
                    listed += 1
            fill(values, sizes, listed, CAPACITY, 0.0, chosen, states, masks)
            for index in range(listed):
                if chosen[index]:
                    places[left[index]] = patch
                    packed += sizes[index]
        if packed < before - setback * rng.random() ** 4 - 1e-12:
            continue
        for patch in (one, other, crew):
            first[patch], loads[patch] = -1, 0.0
        for index in range(size):
            site, patch = items[index], places[index]
            owners[site], following[site], first[patch] = patch, first[patch], site
            loads[patch] += shares[site]
    return bool(first[crew] < 0)

"""The Lagrangian bound: put a price on each site, and let each technician pick sites alone.

For any prices u, no plan costs less than Σ u_i − Σ_j (j's best knapsack at profits u_i − c_ij).
"""

from typing import NamedTuple

import numpy as np

from solver_core.arrays import Bools, Floats, Ints
from solver_core.assignment.knapsack import WORK, fill
from solver_core.compiled import borrowed, compiled, inner

_MOST_WORK = 40_000_000
"""A few tenths of a second, so that callers can watch the clock."""


class Pairs(NamedTuple):
    """The pairs that a plan may use, grouped by technician."""

    starts: Ints
    """Where each technician's pairs begin, and where the last ones end."""
    sites: Ints
    costs: Floats
    shares: Floats
    rooms: Floats
    """By technician."""


class Node(NamedTuple):
    """What is left of a problem after some decisions."""

    starts: Ints
    pairs: Ints
    """The undecided pairs by technician, kept nearly in falling order of profit per share."""
    rooms: Floats
    choices: Ints
    """How many pairs each site has left. With one, the site is decided."""
    taken: Bools
    """By pair: whether the last knapsacks hold it."""
    usage: Floats
    """By pair: a running mean of `taken`, which tends to the solution of the relaxation."""


class Scratch(NamedTuple):
    """Memory for the knapsacks."""

    profits: Floats
    shares: Floats
    ratios: Floats
    chosen: Bools
    states: Floats
    masks: Ints


@inner
def list_items(table: Pairs, node: Node, technician: int, prices: Floats, scratch: Scratch) -> int:
    """Sort the technician's pairs, list the profitable ones, and give their number."""
    first, pairs, ratios = node.starts[technician], node.pairs, scratch.ratios
    count = 0
    scratch.masks[WORK] += 2
    for index in range(node.starts[technician + 1] - first):
        pair = pairs[first + index]
        ratio = max(prices[table.sites[pair]] - table.costs[pair], 0.0) / table.shares[pair]
        count += ratio > 0
        place = index
        while place and ratios[place - 1] < ratio:
            ratios[place], pairs[first + place] = ratios[place - 1], pairs[first + place - 1]
            place -= 1
        ratios[place], pairs[first + place] = ratio, pair
        scratch.masks[WORK] += 2 + (index - place) // 8
    for index in range(count):
        pair = pairs[first + index]
        scratch.shares[index] = table.shares[pair]
        scratch.profits[index] = prices[table.sites[pair]] - table.costs[pair]
    return count


@compiled
def relax(table: Pairs, node: Node, prices: Floats, missing: Floats, scratch: Scratch) -> float:
    """The bound on the undecided sites. `missing` gets 1 less the times that each was picked."""
    bound = 0.0
    for site in range(len(prices)):
        missing[site] = node.choices[site] > 1
        bound += missing[site] * prices[site]
    for technician in range(len(node.rooms)):
        count = list_items(table, node, technician, prices, scratch)
        profits, shares, _, chosen, states, masks = scratch
        bound -= fill(profits, shares, count, node.rooms[technician], 0.0, chosen, states, masks)
        first = node.starts[technician]
        for index in range(node.starts[technician + 1] - first):
            pair = node.pairs[first + index]
            node.taken[pair] = index < count and chosen[index]
            missing[table.sites[pair]] -= node.taken[pair]
    return bound


@compiled
def ascend(
    table: Pairs,
    node: Node,
    prices: Floats,
    enough: float,
    reach: float,
    rounds: int,
    scratch: Scratch,
) -> tuple[float, bool]:
    """Raise the bound by deflected subgradient steps, each aimed `reach` higher, until `enough`.

    Leaves the best prices. Also says whether the knapsacks, in `node.taken`, form a plan.
    """
    table = borrowed(table)
    node = borrowed(node)
    scratch = borrowed(scratch)
    trial, missing, direction = prices.copy(), np.zeros(len(prices)), np.zeros(len(prices))
    best, stalled = -np.inf, 0
    most_work = scratch.masks[WORK] + _MOST_WORK
    for turn in range(rounds):
        bound = relax(table, node, trial, missing, scratch)
        stalled += 1
        if bound > best:
            reach *= 1.1 if turn else 1.0
            best, stalled = bound, 0
            for site in range(len(prices)):
                prices[site] = trial[site]
        if best > enough or scratch.masks[WORK] > most_work:
            break
        weight = max(1 / (turn + 1), min(0.1, 5 / rounds))
        for index in range(node.starts[-1]):
            pair = node.pairs[index]
            node.usage[pair] += weight * (node.taken[pair] - node.usage[pair])
        faults, length = 0.0, 1e-9
        for site in range(len(prices)):
            faults += missing[site] ** 2
            direction[site] = missing[site] + 0.7 * direction[site]
            length += direction[site] ** 2
        if faults == 0:
            for site in range(len(prices)):
                prices[site] = trial[site]
            return bound, True
        if stalled > 3 + rounds / 50:
            reach, stalled = reach * 0.6, 0
        step = (best + reach - bound) / max(length, faults)
        for site in range(len(prices)):
            trial[site] += step * direction[site]
    return best, False


@compiled
def price_pairs(
    table: Pairs, node: Node, prices: Floats, gap: float, rises: Floats, scratch: Scratch
) -> None:
    """By pair, at least how far the bound rises if a plan uses it. Past `gap` it is not refined."""
    profits, shares, _, chosen, states, masks = scratch
    leaving, most_work = np.zeros(len(prices)), masks[WORK] + _MOST_WORK
    for technician in range(len(node.rooms)):
        count = list_items(table, node, technician, prices, scratch)
        first, room = node.starts[technician], node.rooms[technician]
        best = fill(profits, shares, count, room, 0.0, chosen, states, masks)
        size = node.starts[technician + 1] - first
        for index in range(size):
            node.taken[node.pairs[first + index]] = index < count and chosen[index]
        for index in range(size):
            pair = node.pairs[first + index]
            site = table.sites[pair]
            profit, share = prices[site] - table.costs[pair], table.shares[pair]
            scratch.masks[WORK] += 2 + count // 4
            if scratch.masks[WORK] > most_work:
                rises[pair] = 0.0
                continue
            if index < count:  # The pair leaves the list, as an item that brings nothing.
                shares[index], profits[index] = 1e-200, 1e-200 * profit / share
            if node.taken[pair]:
                rise = best - fill(profits, shares, count, room, best - gap, chosen, states, masks)
                leaving[site] += rise
                rises[pair] = -rise
            else:
                floor, left = best - gap - profit, room - share
                rises[pair] = (
                    best - profit - fill(profits, shares, count, left, floor, chosen, states, masks)
                )
            if index < count:
                shares[index], profits[index] = share, profit
    for index in range(node.starts[-1]):
        pair = node.pairs[index]
        rises[pair] += leaving[table.sites[pair]]

"""The best choice of disjoint patches for a few sites, by recursion over subsets of them.

It needs no solver, and so has no tolerances and takes milliseconds.
"""

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.assignment.problem import ROUNDING

MOST_SITES = 10


def best_partition(
    masks: Ints,
    seats: Ints,
    contributions: Floats,
    moves: Ints,
    seat_counts: Ints,
    left_out: Floats,
    most_moves: int | None,
) -> Ints:
    """The columns to use. Each has its sites as bits, a seat, objectives and a number of moves.

    `left_out` has a row for each site: what it adds if no column holds it. A state is a set of
    sites that are served and, if moves are limited, the number of moves that this took.
    """
    site_count = len(left_out)
    subsets = np.arange(1 << site_count)
    layers = 1 if most_moves is None else most_moves + 1
    steps = masks + (moves << site_count) * (most_moves is not None)
    best = np.zeros((layers << site_count, contributions.shape[1]))
    reached = np.zeros(1, dtype=np.int64)
    history = []
    for seat in np.unique(seats).tolist():
        own = np.flatnonzero(seats == seat)
        for _ in range(min(seat_counts[seat], site_count)):
            rows, columns = np.nonzero(reached[:, None] & masks[own] == 0)
            states = reached[rows] + steps[own[columns]]
            within = states < len(best)
            origins = np.concatenate([reached, reached[rows[within]]])
            added = np.concatenate([np.full(len(reached), -1), own[columns[within]]])
            states = np.concatenate([reached, states[within]])
            winners = _least_by_state(states, origins, best, added, contributions)
            changed = winners[added[winners] >= 0]
            if not len(changed):
                break
            best[states[changed]] = best[origins[changed]] + contributions[added[changed]]
            history.append(
                dict(zip(states[changed].tolist(), added[changed].tolist(), strict=True))
            )
            reached = states[winners]
    unserved = (subsets[:, None] >> np.arange(site_count) & 1 == 0) @ left_out
    ends = _least_by_state(0 * reached, reached, best, reached % len(subsets), unserved)
    state, chosen = int(reached[ends[0]]), []
    for last_columns in reversed(history):
        if state in last_columns:
            chosen.append(last_columns[state])
            state -= int(steps[chosen[-1]])
    return np.array(chosen, dtype=np.int64)


def _least_by_state(
    states: Ints, origins: Ints, best: Floats, added: Ints, contributions: Floats
) -> Ints:
    """For each state, the first candidate with the least objectives. -1 adds nothing."""
    candidates = np.arange(len(states))
    for stage in range(best.shape[1]):
        extra = np.append(contributions[:, stage], 0)
        if extra.any() or best[:, stage].any():
            values = best[origins[candidates], stage] + extra[added[candidates]]
            least = np.full(len(best), np.inf)
            np.minimum.at(least, states[candidates], values)
            spare = ROUNDING / 10 * np.abs(values) + 1e-13
            candidates = candidates[values <= least[states[candidates]] + spare]
    return candidates[np.unique(states[candidates], return_index=True)[1]]

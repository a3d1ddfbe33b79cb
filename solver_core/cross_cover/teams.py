"""Who teams up with whom: those who can do most of each other's work at little extra cooling."""

import math
from collections.abc import Sequence

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.cross_cover.context import Teammates
from solver_core.cross_cover.loads import Loads

_BONUS_FOR_STAYING = 0.02
"""Between equal choices teams stay as they are, so that what was learnt about them still holds."""
_USELESS = 0.05
_PASSES = 4


def form_teams(
    crew: Ints, slots: Ints, alone: Loads, team_size: int, earlier: Sequence[Teammates]
) -> list[Teammates]:
    """Split the crew into teams and lone technicians. `slots` places each site in the crew."""
    fit = _fit(len(crew), slots, alone)
    affinity = fit.copy()
    place = {technician: slot for slot, technician in enumerate(crew.tolist())}
    for team in earlier:
        kept = [place[each] for each in team if each in place]
        affinity[np.ix_(kept, kept)] += _BONUS_FOR_STAYING
    np.fill_diagonal(affinity, 0)
    labels = _greedy_teams(affinity, team_size)
    _swap_members(affinity, labels)
    teams: list[Teammates] = []
    for label in np.unique(labels):
        members = np.flatnonzero(labels == label)
        useful = fit[np.ix_(members, members)].max(axis=1) > _USELESS
        if useful.any():
            teams.append(tuple(crew[members[useful]].tolist()))
        teams += [(each,) for each in crew[members[~useful]].tolist()]
    return sorted(teams)


def _fit(crew_size: int, slots: Ints, alone: Loads) -> Floats:
    """For each two technicians, from 0 to 1, how well they cover each other's patches."""
    own = alone.shares[slots, np.arange(len(slots))] + 1e-12
    ease = np.minimum(own / (alone.shares + 1e-12), 1) ** 2 * alone.may_cover
    covered = np.array([np.bincount(slots, own * row, crew_size) for row in ease])
    covered = covered / np.maximum(np.bincount(slots, own, crew_size), 1e-12)
    fit: Floats = (covered + covered.T) / 2
    np.fill_diagonal(fit, 0)
    return fit


def _greedy_teams(affinity: Floats, team_size: int) -> Ints:
    """Teams of even sizes, since each further member adds less. The best matches go first."""
    labels = np.full(len(affinity), -1)
    sizes = map(len, np.array_split(labels, math.ceil(len(affinity) / team_size)))
    for label, size in enumerate(sizes):
        free = np.flatnonzero(labels < 0)
        labels[free[affinity[np.ix_(free, free)].max(axis=1).argmax()]] = label
        for _ in range(size - 1):
            wanted = np.where(labels < 0, affinity[labels == label].sum(axis=0), -1)
            labels[wanted.argmax()] = label
    return labels


def _swap_members(affinity: Floats, labels: Ints) -> None:
    everyone = np.arange(len(labels))
    towards = affinity @ (labels[:, None] == np.arange(labels.max() + 1))
    for member in np.tile(everyone, _PASSES):
        home = labels[member]
        at_home = towards[everyone, labels]
        gains = towards[member, labels] + towards[:, home] - 2 * affinity[member]
        gains = np.where(labels == home, 0, gains - at_home - at_home[member])
        if gains[other := gains.argmax()] > 1e-9:
            change = affinity[:, other] - affinity[:, member]
            towards[:, home] += change
            towards[:, labels[other]] -= change
            labels[member] = labels[other]
            labels[other] = home

"""The finite set of queue lengths on which policies are computed."""

from typing import NamedTuple

import numpy as np

from solver_core.arrays import Bools, Ints


class Truncation(NamedTuple):
    """Limits on each technician's open calls, and on their sum."""

    limits: tuple[int, ...]
    total: int

    def count_states(self) -> float:
        """How many states there are, without listing them."""
        by_total = np.zeros(self.total + 1)
        by_total[0] = 1
        for limit in self.limits:
            by_total = by_total.cumsum()
            by_total[limit + 1 :] -= by_total[: -limit - 1].copy()
        return float(by_total.sum())


class StateSpace:
    """The states within a truncation, in lexicographic order. Arrays are [technician, state]."""

    def __init__(self, truncation: Truncation) -> None:
        self.truncation = truncation
        self.counts = _list_states(truncation)
        self.totals: Ints = self.counts.sum(axis=0)
        self.size = len(self.totals)
        self._shape = tuple(limit + 1 for limit in truncation.limits)
        self._keys = np.ravel_multi_index(tuple(self.counts), self._shape)

    def index(self, counts: Ints) -> Ints:
        """The positions of states that lie in the state space."""
        keys = np.ravel_multi_index(tuple(counts), self._shape)
        return np.asarray(np.searchsorted(self._keys, keys))

    def has_room(self) -> Bools:
        """Whether the technician can be given one more call."""
        limits = np.array(self.truncation.limits)[:, None]
        room: Bools = (self.counts < limits) & (self.totals < self.truncation.total)
        return room

    def neighbours(self) -> tuple[Ints, Ints]:
        """The states with one call more and one fewer; the state itself where there is none."""
        above = np.tile(np.arange(self.size), (len(self.counts), 1))
        below = above.copy()
        for technician, room in enumerate(self.has_room()):
            # Adding a call keeps the order of states, and reaches just those where it is open.
            busy = np.flatnonzero(self.counts[technician])
            above[technician, room] = busy
            below[technician, busy] = np.flatnonzero(room)
        return above, below


def _list_states(truncation: Truncation) -> Ints:
    counts = np.zeros((0, 1), dtype=np.int64)
    for limit in truncation.limits:
        choices = np.minimum(limit, truncation.total - counts.sum(axis=0)) + 1
        own = np.arange(choices.sum()) - np.repeat(choices.cumsum() - choices, choices)
        counts = np.vstack([np.repeat(counts, choices, axis=1), own])
    return counts

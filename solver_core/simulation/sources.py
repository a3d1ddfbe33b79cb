"""Where the kernel's calls come from."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from solver_core.arrays import Floats, Ints
from solver_core.compiled import compiled
from solver_core.simulation.intervals import BATCHES
from solver_core.simulation.state import EXTRA_GAPS, Calls

WARM_UP_BATCHES = 2

_LONGEST_GAP_HOURS = 1e30


def poisson_calls(
    rates: Floats, batch_calls: int, stretch_calls: int, random: Generator, controls: Floats
) -> Iterator[Calls]:
    """A warm-up and then `BATCHES` batches, in stretches that overwrite each other."""
    shares = np.cumsum(rates if rates.any() else np.ones(len(rates)))
    shares /= shares[-1]
    cells = 2 ** (3 + len(rates).bit_length())
    guide = np.searchsorted(shares, np.arange(cells) / cells, side="right")
    gap_hours = 1 / max(rates.sum(), 1 / _LONGEST_GAP_HOURS)
    total = (WARM_UP_BATCHES + BATCHES) * batch_calls
    now = 0.0
    size = min(stretch_calls, total)
    room = np.empty(size), np.empty(size, np.int64), np.empty(size, np.int64)
    for done in range(0, total, size):
        calls = Calls._make(each[: total - done] for each in room)
        now = _draw(random, shares, guide, now, done, batch_calls, calls, controls)
        calls.moments[:] *= gap_hours
        yield calls


@compiled
def _draw(
    random: Generator,
    shares: Floats,
    guide: Ints,
    now: float,
    done: int,
    batch_calls: int,
    calls: Calls,
    controls: Floats,
) -> float:
    """Fill in calls at a rate of 1. `guide` says where to start looking in cumulative `shares`."""
    moments, sites, batches = calls
    batch = done // batch_calls
    for call in range(len(moments)):
        batch += done + call == (batch + 1) * batch_calls
        gap = random.standard_exponential()
        controls[batch, EXTRA_GAPS] += gap - 1
        now += gap
        share = random.random()
        site = guide[int(share * len(guide))]
        while shares[site] <= share:
            site += 1
        moments[call] = now
        sites[call] = site
        batches[call] = batch
    return now

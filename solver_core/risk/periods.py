"""The chance of a missed period, from a client's calls in many simulated stretches of time.

Late calls come in runs, so they are counted by stretch and never drawn one by one. A stretch is a
period or a part of one. Parts that are far longer than the queue's memory are independent, and
summing them in many orders gives more periods than were simulated.
"""

import numpy as np
from numpy.random import Generator

from solver_core.arrays import Bools, Floats

SLIDES = 4
"""Periods that are simulated whole begin at this many moments within each."""
_DRAWS_OF_A_PART = 5


def miss_probability(
    counts: Floats, promises: Floats, parts: int, means: Floats | None, random: Generator
) -> float:
    """`counts` are by stretch, then calls or late calls, and then target.

    A period is `parts` stretches, a power of 2; if that is 1, it is SLIDES stretches. `means` are
    the true means of a period's counts, if they are known.
    """
    if parts == 1:
        counts = sum((np.roll(counts, -n, axis=0) for n in range(1, SLIDES)), start=counts)
    weights = _weights(counts.reshape(len(counts), -1), None if means is None else means / parts)
    excess = counts[:, 1] - (1 - promises) * counts[:, 0]
    if parts == 1:
        return float(weights @ _is_missed(excess))
    draws = _DRAWS_OF_A_PART * len(counts)
    evenly = (np.arange(draws) + 0.5) / draws
    # In order of excess, so that drawing at even steps keeps its mean.
    order = np.argsort(excess[:, 0], kind="stable")
    excess = excess[order[np.searchsorted(np.cumsum(weights[order]), evenly)]]
    for _ in range(parts.bit_length() - 1):
        excess = excess + excess[random.permutation(len(excess))]
    return float(_is_missed(excess).mean())


def _is_missed(excess: Floats) -> Bools:
    """Nine of ten calls keep a promise of 90%, however the product was rounded."""
    return np.asarray((excess > 1e-7).any(axis=1))


def _weights(counts: Floats, means: Floats | None) -> Floats:
    """The nearest to equal weights under which the counts have their true means.

    This is the method of control variates. It takes the luck of the mean out of the sample.
    """
    weights = np.ones(len(counts))
    if means is not None:
        centred = counts - counts.mean(axis=0)
        inverse = np.linalg.pinv(centred.T @ centred / len(counts), 1e-9, hermitian=True)
        weights = np.maximum(1 + centred @ (inverse @ (means.ravel() - counts.mean(axis=0))), 0)
    return np.asarray(weights / weights.sum())

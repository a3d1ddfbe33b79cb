"""Shares from counts, where sites with few calls borrow from the region.

A site with n calls gets its own shares with the weight n / (n + k) and the region's with the rest.
That is the posterior mean if sites' true shares follow a Dirichlet distribution of concentration k.
k comes from how far Pearson's statistic exceeds what chance gives, and has the bounds that it has
for repair times.
"""

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.estimation.repairs import FEW_REPAIRS, MOST_BORROWED_REPAIRS


def estimate_mixes(counts: Ints) -> Floats:
    """Each site's shares, from its row of counts by kind. Some count must be above 0."""
    region = counts.sum(axis=0) / counts.sum()
    borrowed = _borrowed_calls(counts)
    mixes: Floats = (counts + borrowed * region) / (counts.sum(axis=1, keepdims=True) + borrowed)
    return mixes


def estimate_chances(events: Ints, calls: Ints) -> Floats:
    """Each site's events per call, at most 1. Some site must have a call."""
    capped = np.minimum(events, calls)
    borrowed = _borrowed_calls(np.column_stack([capped, calls - capped]))
    region = events.sum() / calls.sum()
    chances: Floats = np.minimum((events + borrowed * region) / (calls + borrowed), 1)
    return chances


def _borrowed_calls(counts: Ints) -> float:
    counts = counts[counts.sum(axis=1) > 0][:, counts.sum(axis=0) > 0]
    site_count, kind_count = counts.shape
    calls = counts.sum(axis=1)
    total = calls.sum()
    if kind_count < 2 or not 1 < site_count < total:
        return MOST_BORROWED_REPAIRS
    expected = np.outer(calls, counts.sum(axis=0) / total)
    pearson = ((counts - expected) ** 2 / expected).sum()
    excess = pearson / (kind_count - 1) - (site_count - 1)
    # The correlation between two calls of one site, which is 1 / (k + 1).
    correlation = excess / (total - calls @ calls / total - (site_count - 1))
    if correlation <= 0:
        return MOST_BORROWED_REPAIRS
    return float(np.clip(1 / correlation - 1, FEW_REPAIRS - 1, MOST_BORROWED_REPAIRS))

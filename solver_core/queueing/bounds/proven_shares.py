"""Shares that no patch in time can exceed, whatever its mix of jobs.

On the lattice of `ladder`, let φ be the ψ of a typical mix that just misses. A job's *weight* at
node n is what it adds to the recursion there, applied to φ, over φ(n). With w(n) the sum of a
patch's weights, its chance to be late exceeds the typical mix's by

    Σ_n V(n) (w(n) − 1),    V(n) = φ(n) · (X ∗ U)(limit − n),

where X is the extra time and U the renewal measure of the patch's ladder heights. So if each job's
share is at most the mean of its weights under V, a patch whose shares sum to 1 misses.

V depends on the patch, but is never negative, so the least weight is a share. Given that, V can be
enclosed, since U grows with the heights' masses. That gives larger shares, and those a closer V.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import toeplitz

from solver_core.arrays import Floats
from solver_core.queueing.bounds.ladder import Ladder

_SLICES = 10
_ROUNDS = 2
_SAMPLED_JOBS = 50


def proven_shares(
    ladder: Ladder, tails: Floats, typical: Floats, extras: Sequence[Floats], chance: float
) -> Floats | None:
    """For one call an hour of each job, which has a row of `tails`. None if nothing is proven.

    They hold for the patches in which some site's clock counts at least the `extras`.
    """
    critical = ladder.just_missing(typical, extras, chance)
    if critical is None or (late := ladder.late(critical)).min() < 1e-9:
        return None
    heights = -np.diff(tails)
    weights = (tails[:, 1:] + heights @ np.triu(toeplitz(late))) / late
    shares: Floats = np.maximum(weights.min(axis=1), 0)
    works = shares > 0
    if not works.any() or heights[~works].any():
        return shares
    heights = heights[works]
    weights = weights[works]

    def influence(masses: Floats) -> Floats:
        return late * ladder.renewals(masses, extras)[..., ::-1]

    typical_influence = influence(-np.diff(critical))
    highest = weights @ typical_influence / typical_influence.sum()
    for _ in range(_ROUNDS):
        least, most = _enclosures(heights, shares[works], highest)
        if not ladder.can_renew(most):
            break
        means = _least_means(weights, highest, influence(least), influence(most))
        shares[works] = np.maximum(shares[works], np.minimum(means, highest))
    return shares


def _enclosures(heights: Floats, *shares: Floats) -> tuple[Floats, Floats]:
    """Pairs of bounds, one of which holds the masses of any mix whose shares sum to 1.

    That is so for all shares between those given. The mixes are sliced along the direction in which
    they differ most.
    """
    corners = np.concatenate([heights / each[:, None] for each in shares])
    sample = corners[:: 1 + len(corners) // _SAMPLED_JOBS]
    axis = np.linalg.svd(sample - sample.mean(axis=0), full_matrices=False)[2][0]
    places = corners @ axis
    rests = corners - np.outer(places, axis)
    edges = np.outer(np.linspace(places.min(), places.max(), _SLICES + 1), axis)
    least = np.minimum(edges[:-1], edges[1:]) + rests.min(axis=0)
    most = np.maximum(edges[:-1], edges[1:]) + rests.max(axis=0)
    return np.maximum(least, corners.min(axis=0)), np.minimum(most, corners.max(axis=0))


def _least_means(weights: Floats, guesses: Floats, least: Floats, most: Floats) -> Floats:
    """For each row of weights, at most its mean under any measure between a pair of bounds."""
    middle = (least + most) / 2
    spread = (most - least) / 2

    def shortfalls(means: Floats) -> Floats:
        above = weights - means[:, None]
        return np.asarray(above @ middle.T - abs(above) @ spread.T)

    guesses = guesses + (shortfalls(guesses) / middle.sum(axis=1)).min(axis=1)
    masses = np.maximum(least.sum(axis=1), 1e-300)
    return np.asarray(guesses + (np.minimum(shortfalls(guesses), 0) / masses).min(axis=1))

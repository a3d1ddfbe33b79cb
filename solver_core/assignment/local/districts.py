"""Compact patches of equal work, for technicians who drive from site to site.

Moving single sites rounds off a patch only slowly. Here the map is cut in halves again and again,
and Lloyd's method then draws each patch around its centre, with a price that evens out the work.
"""

import numpy as np
from scipy.spatial import KDTree

from solver_core.arrays import Floats, Ints

_ROUNDS = 12
_PRICINGS = 12
_CENTRES = 5


def districts(places: Floats, shares: Floats, count: int) -> Ints:
    """The number of each site's patch, of `count` whose shares have about the same sum."""
    shares = shares + 1e-9
    patches = _halved(places, shares, count)
    sites = np.arange(len(places))
    prices = np.zeros(count)
    centres = np.tile(places[0], (count, 1))
    for _ in range(_ROUNDS):
        work = np.bincount(patches, shares, count)
        sums = np.column_stack([np.bincount(patches, shares * each, count) for each in places.T])
        np.divide(sums, work[:, None], out=centres, where=work[:, None] > 0)
        ranks = list(range(1, min(_CENTRES, count) + 1))
        distances, nearest = map(np.asarray, KDTree(centres).query(places, ranks))
        squares = distances**2
        own = ((places - centres[patches]) ** 2).sum(axis=1)
        areas = np.bincount(patches, shares * own, count) / np.maximum(work, 1e-300)
        for step in np.geomspace(0.6, 0.2, _PRICINGS).tolist():
            patches = nearest[sites, (squares + prices[nearest]).argmin(axis=1)]
            excess = np.bincount(patches, shares, count) * count / shares.sum() - 1
            prices += step * areas * np.clip(excess, -0.5, 0.5)
    return patches


def _halved(places: Floats, shares: Floats, count: int) -> Ints:
    """Each cut is across the direction in which the sites are spread the most."""
    patches = np.zeros(len(places), dtype=np.int64)
    parts = [(np.arange(len(places)), 0, count)]
    while parts:
        sites, first, count = parts.pop()
        patches[sites] = first
        if count > 1 and len(sites) > 1:
            sites = sites[
                np.argsort(places[sites, places[sites].var(axis=0).argmax()], kind="stable")
            ]
            sums = np.cumsum(shares[sites]) - shares[sites] / 2
            half = count // 2
            cut = np.searchsorted(sums, shares[sites].sum() * half / count)
            parts += [(sites[:cut], first, half), (sites[cut:], first + half, count - half)]
    return patches

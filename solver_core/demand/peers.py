"""Sites whose histories could as well have been each other's.

A search that sees only the recorded calls groups sites whose calls happened not to collide. If
peers swap their histories, the region keeps its busy days and each history keeps its bursts, but
that luck is gone.
"""

from collections.abc import Iterator

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.demand.recorded import RecordedCalls

_MOST_PEERS = 16
_WIDEST_RATIO = 1.35
"""Of the numbers of calls of two peers."""
_BURST_HOURS = 2.0
_HOURS_FOR_ONE_BURST = 2.0
"""Sites this far apart are as unlike as one whose calls come singly and one with 1 in a burst."""


def reshuffles(
    recorded: RecordedCalls, places: Floats, count: int, random: np.random.Generator
) -> Ints:
    """A row for each of so many permutations: for each site, the peer whose history it gets.

    Peers call about as often, are about as given to bursts, and lie near each other if `places`
    are known, since storms are local.
    """
    traits = np.log1p(calls_in_a_burst(recorded))[:, None] * _HOURS_FOR_ONE_BURST
    traits = np.hstack([traits, places]) if places.size else traits
    donors = np.empty((count, len(traits)), dtype=np.int64)
    for peers in _split(random.permutation(len(traits)), recorded.counts, traits):
        donors[:, peers] = random.permuted(np.tile(peers, (count, 1)), axis=1)
    return donors


def calls_in_a_burst(recorded: RecordedCalls) -> Floats:
    """By site, how many of its calls come shortly before a call of its own, beyond chance."""
    calls, sites = recorded.of_sites(np.arange(len(recorded.counts)))
    apart = recorded.moments[calls] + sites * (recorded.period_hours + 2 * _BURST_HOURS)
    before = np.arange(len(calls)) - np.searchsorted(apart, apart - _BURST_HOURS)
    pairs = np.bincount(sites, before, len(recorded.counts))
    by_chance = recorded.counts**2 * (_BURST_HOURS / recorded.period_hours)
    excess = pairs - by_chance - 2 * np.sqrt(by_chance)
    return np.asarray(np.maximum(excess, 0) / np.maximum(recorded.counts, 1))


def _split(sites: Ints, counts: Ints, traits: Floats) -> Iterator[Ints]:
    """Halve by the number of calls until that is alike, and then by the trait that differs most."""
    own = counts[sites]
    spreads = np.ptp(traits[sites], axis=0)
    if own.max() > _WIDEST_RATIO * own.min():
        is_lower = own <= np.sqrt(own.min() * own.max())
    elif spreads[0] > _HOURS_FOR_ONE_BURST / 2:
        is_lower = traits[sites, 0] <= traits[sites, 0].min() + spreads[0] / 2
    elif len(sites) > _MOST_PEERS:
        ranks = np.argsort(np.argsort(traits[sites, spreads.argmax()], kind="stable"))
        is_lower = ranks < len(sites) // 2
    else:
        yield sites
        return
    yield from _split(sites[is_lower], counts, traits)
    yield from _split(sites[~is_lower], counts, traits)

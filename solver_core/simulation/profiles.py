"""Which of a group's sites get the same service, and which probes measure it.

Rows share a probe if all that routing and their clock depend on is the same. Sites share a
*profile* if they have the same contract, and the same probes in the same mix.
"""

import math

import numpy as np

from solver_core.arrays import Bools, Floats, Ints
from solver_core.region.streams import Streams
from solver_core.simulation.state import COUNTED, LEFT_TO_ON_CALL, NO_PROBE, Probes
from solver_core.simulation.work import Rows

_TURNS_IN_A_ROUND = 6
"""Successive calls find much the same queues, so sending a probe more often would add little."""
_MOST_PROBES_PER_CALL = 32
_SHARE_THAT_SUFFICES = 1 / 8


class Profiles:
    """Puts a site's figures together from those of its types of call."""

    def __init__(
        self, rows: Rows, streams: Streams, sites: Ints, contracts: Ints, *, has_history: bool
    ) -> None:
        shares = streams.shares[sites]
        is_probed = np.zeros((len(sites), streams.count), dtype=bool)
        is_probed[:, : streams.type_count] = shares > 0
        self.probes = _probes(rows, np.flatnonzero(is_probed), has_history)
        by_type = self.probes.of_row.reshape(len(sites), -1)[:, : streams.type_count]
        self.of_site = _numbered(np.column_stack([contracts, by_type, shares]))
        self.sites: Ints = np.unique(self.of_site, return_index=True)[1]
        """One for each profile."""
        self._probes = by_type[self.sites]
        self.shares: Floats = shares[self.sites, None, :]
        """The weights of the types in a figure over all calls."""
        targets = rows.clocks.limits_hours.shape[1]
        weights = streams.target_weights(sites[self.sites], contracts[self.sites])
        self.target_weights: Floats = weights[:, :targets]

    def sums(self, totals: Floats, first: int, weights: Floats) -> tuple[Floats, Floats]:
        """Sums and counts by batch, profile and figure, from the probes' columns from `first` on.

        `weights` are by profile, figure and type. The counts are scaled to the number of calls
        that would measure the mix as precisely. They are 0 if one of its types was never probed.
        """
        sent = (totals[..., COUNTED] + totals[..., LEFT_TO_ON_CALL]).sum(axis=0)[self._probes]
        scales = weights / np.maximum(sent, 1)[:, None, :]
        scales /= np.maximum((scales * weights).sum(axis=2, keepdims=True), 1e-300)
        scales *= ~((weights > 0) & (sent == 0)[:, None, :]).any(axis=2, keepdims=True)
        sums, counts = np.zeros((2, len(totals), *weights.shape[:2]))
        for probes, scale in zip(self._probes.T, np.moveaxis(scales, 2, 0), strict=True):
            sums += totals[:, probes, first : first + weights.shape[1]] * scale
            counts += totals[:, probes, COUNTED, None] * scale
        return sums, counts

    def are_void(self, totals: Floats) -> Bools:
        """By profile and target: whether no call falls under it that the day's crew keeps."""
        counted, left = totals[..., [COUNTED, LEFT_TO_ON_CALL]].sum(axis=0).T
        stays = ((counted > 0) | (left == 0))[self._probes]
        return np.asarray((self.target_weights * stays[:, None, :]).sum(axis=2) == 0)


def _probes(rows: Rows, probed: Ints, has_history: bool) -> Probes:
    """Poisson calls all see the same queues. In a history each patch has its own busy hours."""
    work = rows.work
    legs = rows.clocks.legs
    counted = (np.arange(2) < legs[:, None])[:, None, :]
    times = np.hstack([work.laws * counted, work.scales * counted]).reshape(len(legs), -1)
    place = np.where((len(work.site_trip_hours) > 0) & (legs > 0), work.sites, -1)
    traits = [work.owners, work.priorities, work.on_call, work.eligible, place, times, *rows.clocks]
    probed = probed[np.argsort(work.owners[probed], kind="stable")]
    of_row = np.full(len(legs), NO_PROBE)
    of_row[probed] = _numbered(np.column_stack(traits)[probed])
    leaders = probed[np.unique(of_row[probed], return_index=True)[1]]
    ranges = work.owners * has_history
    firsts = np.searchsorted(ranges[leaders], np.arange(ranges.max() + 2))
    longest = int(np.diff(firsts).max())
    rates = np.bincount(of_row[probed], rows.rates[probed])
    are_frequent = not has_history and bool(rates.min() > _SHARE_THAT_SUFFICES * rates.sum())
    per_call = min(math.ceil(longest / _TURNS_IN_A_ROUND), _MOST_PROBES_PER_CALL)
    return Probes(leaders, of_row, firsts, ranges, per_call, longest == 1 or are_frequent)


def _numbered(table: Floats) -> Ints:
    """Equal rows get one number, in order of first appearance."""
    numbers: dict[bytes, int] = {}
    return np.array([numbers.setdefault(row.tobytes(), len(numbers)) for row in table])

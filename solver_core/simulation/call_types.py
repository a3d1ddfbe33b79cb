"""The types of a history's calls: as recorded where they are, and drawn where they are not."""

import numpy as np
from numpy.random import Generator

from solver_core.arrays import Floats, Ints
from solver_core.demand.resampling import ResampledHistory
from solver_core.region.jobs import JobTable

UNKNOWN = -1


class RecordedTypes:
    """As with rates, the sites' mixes say how many calls a type has, and the history says when."""

    def __init__(self, table: JobTable, history: ResampledHistory) -> None:
        assert table.firm.region.history is not None
        streams = table.streams
        calls = table.firm.region.history.calls
        self._shares = streams.shares
        self._sites = history.recorded.sites
        self.of_call: Ints = np.full(len(calls), UNKNOWN)
        """In the order of the recorded calls."""
        if streams.type_count > 1:
            names = (calls[row].get("call_type") or "" for row in history.recorded.rows.tolist())
            self.of_call = np.array([streams.type_index.get(name, UNKNOWN) for name in names])
        known = self.of_call != UNKNOWN
        seen = np.bincount(self.of_call[known], minlength=streams.type_count)
        due = streams.shares[self._sites[known]].sum(axis=0)
        self._kept = np.minimum(due / np.maximum(seen, 1), 1)
        self._lacking = np.maximum(due - seen, 0) / np.maximum(due, 1e-300)

    def replayed(self, seed: int) -> Ints:
        """As a replay with this seed has them: each call's own, or one from its site's mix."""
        return self._filled(self.of_call, self._sites, np.random.default_rng([seed, 0, 1]))

    def fitted(self, calls: Ints, sites: Ints, random: Generator) -> Ints:
        """For recorded calls, or UNKNOWN for added ones, which these sites now make.

        A type of which the region recorded more than its share gives calls to those that lack some.
        """
        types = np.where(calls == UNKNOWN, UNKNOWN, self.of_call[calls])
        changed = (types != UNKNOWN) & (random.random(len(types)) >= self._kept[types])
        weights = self._shares[sites[changed]] * (self._lacking + 1e-12)
        types[changed] = _drawn(weights, random)
        return self._filled(types, sites, random)

    def _filled(self, types: Ints, sites: Ints, random: Generator) -> Ints:
        """Each UNKNOWN is drawn from its site's mix."""
        shares = self._shares
        unknown = types == UNKNOWN
        filled = types.copy()
        filled[unknown] = 0 if shares.shape[1] == 1 else _drawn(shares[sites[unknown]], random)
        return filled


def _drawn(weights: Floats, random: Generator) -> Ints:
    sums = np.cumsum(weights, axis=1)
    return np.asarray((sums <= random.random((len(sums), 1)) * sums[:, -1:]).sum(axis=1))

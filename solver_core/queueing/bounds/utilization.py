"""The relaxation that asks only whether a technician has the time for a patch's work."""

from collections.abc import Iterator

import numpy as np

from solver_core.arrays import Floats
from solver_core.queueing.protocol import PatchList, Relaxation
from solver_core.queueing.verdict import CAPACITY
from solver_core.region.options import Options

_PATCHES_PER_BLOCK = 4096


class UtilizationLimit(Relaxation):
    """It holds in any order of service, provided that no offer changes that order."""

    is_tight = False
    is_separable = True

    def __init__(self, options: Options, *, is_monotone: bool) -> None:
        self._options = options
        self._shares = options.loads / options.groups.max_utilization
        self.is_monotone = is_monotone

    def rows(self, contract: int) -> Floats:
        return np.asarray(np.where(self._options.allowed, self._shares, np.inf)[None])

    def patches(self, group: int) -> Iterator[PatchList]:
        options = self._options
        best_paying = options.offer_costs.argmin(axis=1)
        candidates = np.flatnonzero(options.allowed[:, group])
        sites = candidates[:, None]
        while len(sites) and sites.shape[1] <= options.groups.max_sites[group]:
            margins = CAPACITY - self._shares[sites, group].sum(axis=1)
            sites = sites[margins >= 0]
            margins = margins[margins >= 0]
            for start in range(0, len(sites), _PATCHES_PER_BLOCK):
                block = slice(start, start + _PATCHES_PER_BLOCK)
                yield PatchList(group, sites[block], best_paying[sites[block]], margins[block])
            rows, added = np.nonzero(sites[:, -1:] < candidates)
            sites = np.column_stack([sites[rows], candidates[added]])

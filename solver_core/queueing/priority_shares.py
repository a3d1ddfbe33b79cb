"""The part of a technician that a site uses, if calls have priorities or there are visits."""

import math
from collections.abc import Hashable
from threading import Lock

import numpy as np

from solver_core.queueing.curves import kept_lattices
from solver_core.queueing.ranked_service import highest_factor, serve_by_rank
from solver_core.queueing.ranked_work import RankedWork
from solver_core.region.firm import Patch
from solver_core.region.jobs import JobTable


class PriorityShares:
    """A site's load over the highest load of the same mix that its technician could carry alone.

    Calls and visits grow together. Sites with like jobs in a like mix are worked out only once.
    """

    def __init__(self, table: JobTable) -> None:
        self._table = table
        self._lattices = kept_lattices()
        self._lock = Lock()
        self._highest_loads: dict[Hashable, float] = {}

    def of(self, patch: Patch) -> list[float]:
        """For each site. Infinite where no load is low enough."""
        whole = RankedWork.of(self._table, patch)
        with self._lock:
            return [self._share(whole.alone(position)) for position in range(len(patch.sites))]

    def _share(self, work: RankedWork) -> float:
        if work.load == 0:
            is_met = serve_by_rank(work, self._lattices, verdict_only=True).verdict.met[0]
            return 0.0 if is_met else math.inf
        kind = (
            work.contracts[0].id,
            tuple((job.trip.key, job.repair.key) for job in work.jobs[0]),
            np.concatenate([work.rates / work.rates.sum(), work.shares], axis=1).round(9).tobytes(),
            work.levels.tobytes(),
        )
        if kind not in self._highest_loads:
            factor = highest_factor(work, self._lattices, work.as_given > 0)
            self._highest_loads[kind] = factor * work.load
        highest = self._highest_loads[kind]
        return work.load / highest if highest > 0 else math.inf

"""A history as arrays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.region.demand_models import History
from solver_core.region.firm import Firm


@dataclass(frozen=True, eq=False)
class RecordedCalls:
    """The calls in the order in which they came. Moments are hours since the history began."""

    period_hours: float
    moments: Floats
    sites: Ints
    repair_hours: Floats
    """NaN where none is recorded."""
    rows: Ints
    """Each call's place in the request."""
    counts: Ints
    """By site."""

    @classmethod
    def of(cls, history: History, firm: Firm) -> "RecordedCalls":
        origin = history.start.timestamp()
        moments = (
            np.array([call["opened_at"].timestamp() for call in history.calls]) - origin
        ) / 3600
        sites = np.array([firm.site_index[call["site"]] for call in history.calls], dtype=np.int64)
        rows = np.argsort(moments, kind="stable")
        repairs = np.array([call.get("repair_hours") for call in history.calls], dtype=float)
        counts = np.bincount(sites, minlength=len(firm.sites))
        period_hours = (history.end.timestamp() - origin) / 3600
        return cls(period_hours, moments[rows], sites[rows], repairs[rows], rows, counts)

    def of_sites(self, sites: Ints) -> tuple[Ints, Ints]:
        """The calls of each of these sites in turn, and each call's place among the sites."""
        counts = self.counts[sites]
        places = np.repeat(np.arange(len(sites)), counts)
        order, starts = self._by_site
        shifts = starts[sites] - (np.cumsum(counts) - counts)
        return order[np.arange(len(places)) + shifts[places]], places

    @cached_property
    def _by_site(self) -> tuple[Ints, Ints]:
        return np.argsort(self.sites, kind="stable"), np.cumsum(self.counts) - self.counts

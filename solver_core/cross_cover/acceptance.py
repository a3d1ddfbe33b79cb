"""Whether a team keeps every promise, by a simulation that the search has not seen.

A search that tries again after a failure would in the end pass a bad team by chance. So each site
has one allowance of risk for the whole search, that of the lower end of a 95% interval. Every test
spends a part, fixed before it is run, and must pass by a margin that wide. However many tests there
are, a promise that does not hold is passed with a chance of at most 2.5%.
"""

import numpy as np

from solver_core.arrays import Ints
from solver_core.cross_cover.context import Context
from solver_core.simulation.intervals import RISK
from solver_core.simulation.measurement import Measurement

_EASY_PART = 0.04
_HARD_PART = 0.4


class AlphaSpending:
    """Keeps the risk that each site has left, as sequential tests do."""

    def __init__(self, site_count: int) -> None:
        self._left = np.full(site_count, RISK)

    def next_risk(self, sites: Ints, *, easy: bool) -> float:
        """The risk for a test of these sites. One with a wide margin needs little."""
        return float(self._left[sites].min()) * (_EASY_PART if easy else _HARD_PART)

    def spend(self, sites: Ints, risk: float) -> None:
        self._left[sites] -= risk


def passes(measured: Measurement, risk: float, context: Context) -> bool:
    """Whether contracts, each site's budget and `max_utilization` are all shown to hold.

    On a history that means beyond the noise of the simulation, not for any other weeks.
    """
    measured = measured.by_runs or measured
    group = measured.group
    handed_over = measured.handed_over.interval(risk)[1][group.profile_covered]
    return bool(
        measured.verdict(risk).met.all()
        and (handed_over <= context.hand_over_limit).all()
        and (
            measured.utilization.interval(risk)[1] <= context.max_utilizations[group.technicians]
        ).all()
    )

"""How far the crowding of calls in a history may be from that of the weeks to come."""

import math

import numpy as np

from solver_core.demand.recorded import RecordedCalls
from solver_core.region.demand_models import HOURS_A_WEEK

_CROWDING_HOURS = 8.0
_LEAST_PARTS = 4


def swing(recorded: RecordedCalls) -> float:
    """The relative standard error of the history's crowding, beyond what Poisson calls show.

    A call's crowding is the number of calls in the hours before it. The error comes from how the
    mean of that differs between weeks, or between equal parts of a history of a few weeks.
    """
    moments = recorded.moments
    crowding = np.arange(len(moments)) - np.searchsorted(moments, moments - _CROWDING_HOURS)
    count = max(round(recorded.period_hours / HOURS_A_WEEK), _LEAST_PARTS)
    parts = np.minimum(moments * (count / recorded.period_hours), count - 1).astype(np.int64)
    if not (total := int(crowding.sum())):
        return 0.0
    residuals = np.bincount(parts, crowding - crowding.mean(), count)
    variance = float(residuals @ residuals) * count / (count - 1) / total**2
    # Twice Poisson's variance, so that chance in the estimate seldom passes for a swing.
    by_chance = 2 * (1 / len(moments) + 1 / total)
    return math.sqrt(max(variance - by_chance, 0.0))

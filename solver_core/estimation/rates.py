"""Call rates from counts.

The interval is Garwood's: its ends are the Poisson means under which the count seen is just in a
2.5% tail. It covers the true rate at least 95% of the time, also for a count of 1.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv

from solver_core.arrays import Floats, Ints

QUIET_SITE_CALLS = 0.5
"""The mean of a Poisson count after seeing none, under Jeffreys' prior."""
QUIET_SHARE = 0.02
"""The log has counted the region's calls, so guesses for quiet sites may add only this share."""


class Rates(NamedTuple):
    """Calls per hour, with the ends of 95% intervals."""

    calls_per_hour: Floats
    low: Floats
    high: Floats


def estimate_rates(calls: Ints, hours: float | Floats) -> Rates:
    """The rates behind these counts of calls, over the same hours or each over its own."""
    low = np.where(calls > 0, gammaincinv(np.maximum(calls, 1), 0.025), 0.0)
    high = gammaincinv(calls + 1.0, 0.975)
    return Rates(*np.array([calls, low, high], dtype=float) / hours)


def quiet_site_calls(region_calls: int, quiet_sites: int) -> float:
    """The calls to reckon with at each site that had none while the region had these."""
    return min(QUIET_SITE_CALLS, QUIET_SHARE * region_calls / max(quiet_sites, 1))

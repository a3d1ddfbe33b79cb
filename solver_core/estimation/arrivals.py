"""Checks of the models' premise that calls come at random at a steady rate.

In a large log every trifle is significant, and in a small one chance makes large swings. So each
check reports only what is both: beyond chance at the level `CHANCE`, and large enough to matter.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc, chdtrc, pdtrc

from solver_core.arrays import Floats, Ints

CHANCE = 1e-4
LEAST_SWING = 0.15
"""The coefficient of variation of the true rate, from which on it counts as unsteady."""


class Peak(NamedTuple):
    """The busiest part of a cycle, and its rate over the mean rate."""

    part: int
    ratio: float


class Excess(NamedTuple):
    """The share of calls that do something, and the share that would by chance."""

    observed: float
    expected: float


def find_peak(calls: Ints, hours: Floats) -> Peak | None:
    """Compare the parts of a cycle, such as the hours of the day, each observed for some hours."""
    parts = np.flatnonzero(hours > 0)
    counts = calls[parts]
    expected = counts.sum() * hours[parts] / hours.sum()
    if _dispersion(counts, expected, len(parts) - 1) is None:
        return None
    busiest = int(np.argmax((counts - expected) / np.sqrt(expected)))
    return Peak(int(parts[busiest]), float(counts[busiest] / expected[busiest]))


def find_busy_days(calls: Ints, hours: Floats) -> float | None:
    """The variance of consecutive days' counts over Poisson's, beyond the weekly pattern."""
    days = np.flatnonzero(hours > 0)
    weekdays = days % 7
    weekday_calls = np.bincount(weekdays, calls[days], 7)
    expected = hours[days] * weekday_calls[weekdays] / np.bincount(weekdays, hours[days])[weekdays]
    some = expected > 0
    freedom = int(some.sum()) - np.count_nonzero(weekday_calls)
    dispersion = _dispersion(calls[days][some], expected[some], int(freedom))
    return dispersion if dispersion is not None and dispersion > 1.5 else None


def _dispersion(counts: Ints, expected: Floats, freedom: int) -> float | None:
    """Pearson's statistic over its mean, if the counts are clearly not Poisson."""
    total = counts.sum()
    if freedom < 1 or total < 20:
        return None
    statistic = float(((counts - expected) ** 2 / expected).sum())
    # Small expected counts widen the statistic; a scaled chi-square matches its variance.
    scale = 1 + float((1 / expected).sum()) / (2 * freedom)
    beyond_chance = chdtrc(freedom / scale, statistic / scale) < CHANCE
    large = statistic - freedom > LEAST_SWING**2 * total
    return statistic / freedom if beyond_chance and large else None


def find_quick_repeats(sites: Ints, times: Floats, hours: float, step: float) -> Excess | None:
    """Calls that follow another at the same site within the shortest twentieth of chance gaps.

    The times lie within the hours observed, and were recorded to `step` hours.
    """
    share = 0.05
    order = np.lexsort((times, sites))
    sites, gaps = sites[order], np.diff(times[order])
    # A gap between n uniform times exceeds x with probability (1 − x / hours)^n.
    short = -hours * np.expm1(np.log1p(-share) / np.bincount(sites)[sites[1:]])
    telling = (sites[1:] == sites[:-1]) & (short > 2 * step)
    count, quick = int(telling.sum()), int((gaps < short)[telling].sum())
    if quick > 2 * share * count and bdtrc(quick - 1, count, share) < CHANCE:
        return Excess(quick / count, share)
    return None


def find_equal_times(times: Floats, hours: float, step: float) -> Excess | None:
    """Calls at the very time of an earlier one, beyond what recording to `step` hours explains."""
    count, slots = len(times), max(hours / step, 2)
    equal = count - len(np.unique(times))
    expected = max(count + slots * float(np.expm1(count * np.log1p(-1 / slots))), 1e-9)
    if equal >= 5 and equal - expected > 0.05 * count and pdtrc(equal - 1, expected) < CHANCE:
        return Excess(equal / count, expected / count)
    return None

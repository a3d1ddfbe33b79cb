"""A call rate that changes in steps, and how one is estimated from recorded calls."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solver_core.arrays import Floats
from solver_core.demand.timeline import Timeline
from solver_core.region.demand_models import HOURS_A_WEEK


@dataclass(frozen=True, eq=False)
class Intensity:
    """Between two neighbouring edges, calls come at random in proportion to a weight."""

    edges_hours: Floats
    weights: Floats
    """Per hour."""

    @cached_property
    def cumulative(self) -> Floats:
        """The share of the period's calls that come before each edge."""
        totals = np.append(0, np.cumsum(self.weights * np.diff(self.edges_hours)))
        return np.asarray(totals / totals[-1])

    def moments(self, shares: Floats) -> Floats:
        """The moments before which these shares of the period's calls come."""
        return np.asarray(np.interp(shares, self.cumulative, self.edges_hours))


def in_working_hours(timeline: Timeline) -> Intensity:
    """Steady while technicians work, and nothing otherwise."""
    spans = np.column_stack([timeline.opens, timeline.closes]).ravel()
    edges = np.concatenate([[0], spans, [timeline.period_hours]])
    return Intensity(edges, np.resize([0.0, 1.0], len(edges) - 1))


def by_hour_of_week(timeline: Timeline, weekly_profile: list[float]) -> Intensity:
    """The same in every week, with or without a holiday."""
    edges = np.arange(timeline.period_hours + 1, dtype=float)
    return Intensity(edges, np.resize(np.array(weekly_profile, dtype=float), len(edges) - 1))


def behind_calls(moments: Floats, period_hours: float) -> Intensity:
    """The likeliest rate in each hour of a history, at which further calls would have come.

    The rate is a product of factors for the hour of the week, the week, the day, the part of the
    day and the hour. Each is its posterior mean under a gamma prior whose variance is what the
    counts show beyond Poisson's. So storms and seasons are kept, but a chance cluster is not.
    """
    edges = np.append(np.arange(math.ceil(period_hours), dtype=float), period_hours)
    counts = np.histogram(moments, edges)[0].astype(float)
    expected = np.diff(edges) * (len(moments) / period_hours)
    hours = np.arange(len(counts))
    levels = hours % 24, hours % HOURS_A_WEEK, hours // HOURS_A_WEEK, hours // 24, hours // 4, hours
    for cells in levels:
        seen = np.bincount(cells, counts)
        due = np.bincount(cells, expected)
        variance = max(float(((seen - due) ** 2 - seen).sum() / (due**2).sum()), 0.0)
        expected *= ((1 + variance * seen) / (1 + variance * due))[cells]
    return Intensity(edges, expected / np.diff(edges))

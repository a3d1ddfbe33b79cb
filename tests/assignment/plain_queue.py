"""Whether an M/G/1 queue keeps its contracts, by plain means that share nothing with the planner.

By Pollaczek and Khinchine, P(W ≤ x) = (1 − ρ) Σ_n R*ⁿ(x), where R has the density Σ λ P(S > x).
Every time is spread over the two nearest points of a grid, keeping its mean, and the grid is
refined until its error is far too small to change the verdict.
"""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np
from scipy import signal, special

CELLS = (128, 256, 1024, 4096, 16384)


class Time(NamedTuple):
    """A random time: two moments, E[min(X, x)], and E[exp(θX)]."""

    mean: float
    second_moment: float
    capped: Any
    growth: Any

    @classmethod
    def of(cls, distribution, factor=1):
        match distribution.type:
            case "fixed":
                return cls.of_trips([factor * distribution.value], [1], 0)
            case "empirical":
                samples = factor * np.array(distribution.samples)
                return cls.of_trips(samples, np.ones(len(samples)), 0)
            case "exponential":
                return cls.of_trips([factor * distribution.mean], [1], 1)
            case "gamma":
                cv = distribution.sd / distribution.mean
                return cls.of_trips([factor * distribution.mean], [1], cv)
            case "uniform":
                return cls._uniform(factor * distribution.min, factor * distribution.max)
        return cls._lognormal(factor * distribution.mean, factor * distribution.sd)

    @classmethod
    def of_trips(cls, means, weights, cv):
        """One of several times, by weight: each is gamma, or fixed if `cv` is 0."""
        means, chances = np.array(means, float), np.array(weights) / np.sum(weights)

        def capped_one(mean, hours):
            if cv == 0 or mean == 0:
                return np.minimum(mean, hours)
            shape = cv**-2
            scaled = hours * shape / mean
            below = mean * special.gammainc(shape + 1, scaled)
            return below + hours * special.gammaincc(shape, scaled)

        def capped(hours):
            return chances @ [capped_one(mean, hours) for mean in means]

        def growth(theta):
            if cv == 0:
                return chances @ np.exp(theta * means)
            room = 1 - theta * means * cv**2
            return chances @ room ** -(cv**-2) if room.min() > 0 else math.inf

        return cls(chances @ means, chances @ means**2 * (1 + cv**2), capped, growth)

    @classmethod
    def _uniform(cls, low, high):
        def capped(hours):
            return np.minimum(hours, high) - (hours.clip(low, high) - low) ** 2 / (2 * (high - low))

        return cls(
            (low + high) / 2,
            (low**2 + low * high + high**2) / 3,
            capped,
            lambda theta: (math.exp(theta * high) - math.exp(theta * low)) / (theta * (high - low)),
        )

    @classmethod
    def _lognormal(cls, mean, sd):
        sigma = math.sqrt(math.log1p((sd / mean) ** 2))

        def capped(hours):
            z = np.log(hours / mean + 1e-300) / sigma
            return mean * special.ndtr(z - sigma / 2) + hours * special.ndtr(-z - sigma / 2)

        return cls(mean, mean**2 + sd**2, capped, lambda theta: math.inf)


class Call(NamedTuple):
    """A site's calls: the independent times of their job, and those that its clock counts."""

    rate: float
    job: list[Time]
    counted: list[Time]
    contract: Any

    @property
    def load(self):
        return self.rate * sum(time.mean for time in self.job)

    @property
    def second_moment(self):
        variance = sum(time.second_moment - time.mean**2 for time in self.job)
        return variance + sum(time.mean for time in self.job) ** 2


def keeps_contracts(calls):
    """The verdict of the method `exact`."""
    if not keeps_means(calls):
        return False
    limits = {target.within_hours for call in calls for target in call.contract.targets}
    return all(keeps_targets(calls, hours) for hours in sorted(limits))


def fits_by_bandwidth(calls):
    """The verdict of the method `bandwidth`, by (10) and (11), for a clock that counts the wait."""
    contract = calls[0].contract
    assert contract.response_to == "departure"
    if any(call.contract is not contract for call in calls) or not keeps_means(calls):
        return False
    return all(
        sum(
            call.rate * (math.prod(time.growth(theta) for time in call.job) - 1)
            for call in calls
            if call.rate
        )
        <= theta
        for theta in (-math.log(1 - x.probability) / x.within_hours for x in contract.targets)
    )


def keeps_means(calls):
    idle = 1 - sum(call.load for call in calls)
    if idle <= 0:
        return False
    wait = sum(call.rate * call.second_moment for call in calls) / (2 * idle)
    return all(
        wait + sum(time.mean for time in call.counted) <= (call.contract.max_mean_hours or math.inf)
        for call in calls
    )


def keeps_targets(calls, hours):
    promised = [
        max((x.probability for x in call.contract.targets if x.within_hours == hours), default=0)
        for call in calls
    ]
    grids = (chances_in_time(calls, hours, cells) for cells in CELLS)
    for coarse, fine in itertools.pairwise(grids):
        margins, doubt = fine - promised, 5 * abs(fine - coarse) + 1e-9
        if (margins > doubt).all() or (margins < -doubt).any():
            return bool((margins > 0).all())
    raise AssertionError("The patch is too near its limit to be judged.")


def chances_in_time(calls, hours, cells):
    """For each call, the chance of a response within the hours."""
    step, idle = hours / cells, 1 - sum(call.load for call in calls)
    grid, impulse = step * np.arange(cells + 2), signal.unit_impulse(cells + 1)

    def masses(times):
        total = impulse
        for time in times:
            beyond = np.diff(time.capped(grid)) / step
            total = np.convolve(total, -np.diff(beyond, prepend=1))[: cells + 1]
        return total

    # Each cell's part of R goes in halves to its two ends, and half of the last point is in time.
    by_cell = step * sum(call.rate * (1 - masses(call.job).cumsum()) for call in calls)
    residual = np.convolve(by_cell, [0.5, 0.5])[:-1]
    wait = signal.lfilter([idle], impulse - residual, impulse)
    within = (wait.cumsum() - wait / 2)[::-1]
    return np.array([masses(call.counted) @ within for call in calls])

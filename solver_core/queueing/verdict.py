"""The one verdict: is a contract kept, and by what margin?

Every measure ends here: exact figures as they are, a relaxation's hopeful ones, and a simulation's
estimates or the unfavourable ends of their intervals.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solver_core.arrays import Bools, Floats, Ints
from solver_core.region.models import Contract

TOLERANCE = 1e-9
"""A capacity or a promised probability holds up to this."""
CAPACITY = 1 + 2 * TOLERANCE
"""What a linear model lets a technician's shares add up to, so that it admits all that holds."""
TIE = 1 + 1e-12
"""Limits in hours are wider by this, so that 0.1 + 0.2 hours is within 0.3."""


class Verdict(NamedTuple):
    """How sites fare against their contracts."""

    targets_met: Bools
    """By site and target."""
    met: Bools
    """By site: whether every target and the limit on the mean are kept."""
    margins: Floats
    """By site: the least part that is unused of the late calls allowed, or of the mean's limit.
    It is negative where a contract is missed."""

    def of(self, sites: slice) -> "Verdict":
        return Verdict(self.targets_met[sites], self.met[sites], self.margins[sites])


@dataclass(frozen=True)
class Promises:
    """Contracts as arrays, a row each. Rows are padded with targets that promise nothing."""

    within_hours: Floats
    probabilities: Floats
    max_mean_hours: Floats

    @classmethod
    def of(cls, contracts: Sequence[Contract]) -> "Promises":
        shape = len(contracts), max((len(each.targets) for each in contracts), default=0)
        within = np.full(shape, np.inf)
        probabilities = np.zeros(shape)
        for row, contract in enumerate(contracts):
            for column, target in enumerate(contract.targets):
                within[row, column] = target.within_hours
                probabilities[row, column] = target.probability
        means = np.array([each.max_mean_hours or np.inf for each in contracts])
        return cls(within * TIE, probabilities, means * TIE)

    def take(self, rows: Ints) -> "Promises":
        return Promises(
            self.within_hours[rows], self.probabilities[rows], self.max_mean_hours[rows]
        )

    def judge(self, in_time: Floats, mean_response_hours: Floats, is_stable: Bools) -> Verdict:
        """From each site's shares of calls in time, by target. A growing queue keeps nothing."""
        spare = in_time - self.probabilities
        targets_met = (spare >= -TOLERANCE) & is_stable[..., None]
        met = targets_met.all(axis=-1) & (mean_response_hours <= self.max_mean_hours) & is_stable
        by_target = np.where(self.probabilities > 0, spare / (1 - self.probabilities), 1)
        by_mean = 1 - np.minimum(mean_response_hours, 1e100) / self.max_mean_hours
        margins = np.minimum(by_target.min(axis=-1, initial=1), by_mean)
        return Verdict(targets_met, met, np.where(is_stable, margins, -np.inf))


def is_within(load: Floats | float, capacity: Floats | float) -> Bools:
    """Whether loads or sums of shares keep their limits."""
    return np.asarray(load <= capacity * (1 + TOLERANCE))


def level_against(contract: Contract, in_time: Floats, mean_response_hours: float) -> str:
    """A site's service in words, rounded against it, so that a missed promise never looks met."""
    levels = [
        f"{math.floor(1000 * achieved) / 10:g}% within {target.within_hours:g} h "
        f"(promised {100 * target.probability:g}%)"
        for target, achieved in zip(contract.targets, in_time, strict=False)
    ]
    if contract.max_mean_hours is not None:
        mean = math.ceil(100 * mean_response_hours - 1e-9) / 100
        levels.append(f"a mean of {mean:g} h (limit {contract.max_mean_hours:g} h)")
    return " and ".join(levels)

"""Times as sums of independent parts, and the job that one call makes."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from solver_core.arrays import Floats
from solver_core.region.distributions import (
    Distribution,
    Empirical,
    Uniform,
)
from solver_core.region.laws import Atoms, Gammas, Law, LognormalLaw, UniformLaw, tabulated
from solver_core.region.models import ResponseTo

NO_SPREAD = 1e-9
"""A time whose standard deviation is below this share of its mean counts as fixed."""

_MOST_ATOMS = 100_000


@dataclass(frozen=True, eq=False)
class Duration:
    """A fixed time plus independent random parts. `a + b` is the sum of independent times."""

    fixed: float = 0.0
    parts: tuple[Law, ...] = ()

    def __add__(self, other: "Duration") -> "Duration":
        return Duration(self.fixed + other.fixed, self.parts + other.parts)

    @cached_property
    def key(self) -> Hashable:
        """Equal for equal durations, so that work on them can be shared."""
        return self.fixed, *(part.key for part in self.parts)

    @cached_property
    def mean(self) -> float:
        return self.fixed + sum(part.moments[0] for part in self.parts)

    @cached_property
    def second_moment(self) -> float:
        return self.mean**2 + sum(part.moments[1] - part.moments[0] ** 2 for part in self.parts)

    @cached_property
    def atoms(self) -> Atoms | None:
        """The values of a duration that has finitely many, unless they are too many to list."""
        values, weights = np.array([self.fixed]), np.ones(1)
        for part in self.parts:
            if not isinstance(part, Atoms) or len(values) * len(part.values) > _MOST_ATOMS:
                return None
            values = np.add.outer(values, part.values).ravel()
            weights = np.outer(weights, part.weights).ravel()
        return Atoms.merged(values, weights) if self.parts else Atoms(values, weights)

    def cumulant(self, theta: float) -> tuple[float, float]:
        """log E[exp(θX)] and its derivative, for θ > 0. Infinite where they diverge."""
        value, slope = theta * self.fixed, self.fixed
        for part in self.parts:
            part_value, part_slope = part.cumulant(theta)
            value, slope = value + part_value, slope + part_slope
        return value, slope


INSTANT = Duration()


@dataclass(frozen=True, eq=False)
class Job:
    """What one call asks of a technician: a trip, a repair, and perhaps a like trip back."""

    trip: Duration
    repair: Duration
    returns: bool

    @cached_property
    def service(self) -> Duration:
        """The paper's S: the whole time for which the call occupies the technician."""
        return self.trip + self.repair + (self.trip if self.returns else INSTANT)

    def after_departure(self, clock: ResponseTo) -> Duration:
        """What the response clock counts on top of the wait."""
        if clock == "departure":
            return INSTANT
        return self.trip if clock == "arrival" else self.trip + self.repair


class Family(IntEnum):
    """The kinds of law, each of which has its own formulas."""

    FIXED = 0
    GAMMA = 1
    LOGNORMAL = 2
    UNIFORM = 3
    RECORDED = 4


def shape_of(distribution: Distribution) -> tuple[Family, float, float]:
    """The family, the mean, and the standard deviation over the mean."""
    if distribution.type == "fixed":
        return Family.FIXED, distribution.value, 0.0
    if distribution.type == "exponential":
        return Family.GAMMA, distribution.mean, 1.0
    if distribution.type == "empirical":
        samples = np.array(distribution.samples, dtype=float)
        if samples.min() == samples.max() or samples.max() < 1e-100:
            return Family.FIXED, float(samples[0]), 0.0
        return Family.RECORDED, float(samples.mean()), float(samples.std() / samples.mean())
    if distribution.type == "uniform":
        low = distribution.min
        high = distribution.max
        if high - low <= NO_SPREAD * high + 1e-100:
            return Family.FIXED, high, 0.0
        return Family.UNIFORM, (low + high) / 2, (high - low) / (high + low) / math.sqrt(3)
    spread = distribution.sd / distribution.mean
    if spread < NO_SPREAD:
        return Family.FIXED, distribution.mean, 0.0
    family = Family.GAMMA if distribution.type == "gamma" else Family.LOGNORMAL
    return family, distribution.mean, spread


def duration_of(distribution: Distribution, factor: float = 1.0) -> Duration:
    """The time that a distribution describes, multiplied by a factor."""
    if isinstance(distribution, Empirical):
        samples = factor * np.array(distribution.samples, dtype=float)
        return trip_of(samples, np.ones_like(samples), cv=0)
    family, mean, spread = shape_of(distribution)
    mean *= factor
    if family == Family.FIXED or mean < 1e-100:
        return Duration(mean)
    if isinstance(distribution, Uniform):
        return Duration(parts=(UniformLaw(factor * distribution.min, factor * distribution.max),))
    if family == Family.GAMMA:
        return Duration(parts=(Gammas(spread**-2, np.array([mean]), np.ones(1)),))
    return Duration(parts=(LognormalLaw(mean, mean * spread),))


def tabulate(times: Sequence[Duration], hours: Floats) -> Floats:
    """P(X ≤ x), E[min(X, x)] and E[min(X, x)²], each with a row for every trip or repair X."""
    fixed = np.array([each.fixed for each in times])[:, None]
    capped = np.minimum(fixed, hours)
    found = np.array([fixed <= hours, capped, capped**2])
    random = [row for row, each in enumerate(times) if each.parts]
    found[:, random] = tabulated([times[row].parts[0] for row in random], hours)
    return found


def trip_of(means: Floats, weights: Floats, cv: float) -> Duration:
    """One of several times, chosen by weight: each gamma if `cv` is above 0, else fixed."""
    # Times this short would only overflow the rates that are formed from them.
    means = np.where(means < 1e-100, 0.0, means)
    atoms = Atoms(means, np.ones(1)) if len(means) == 1 else Atoms.merged(means, weights)
    if cv >= NO_SPREAD and atoms.values[-1] > 0:
        return Duration(parts=(Gammas(cv**-2, atoms.values, atoms.weights),))
    return Duration(float(atoms.values[0])) if len(atoms.values) == 1 else Duration(parts=(atoms,))

"""Probability laws of a single time, with the closed forms that queueing needs."""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammainc, gammainccinv, ndtr

from solver_core.arrays import Floats

_DIVERGES = math.inf, math.inf


class Law(ABC):
    """The law of a time X ≥ 0."""

    @cached_property
    def key(self) -> Hashable:
        """Equal for equal laws, so that work on them can be shared."""
        values = (getattr(self, name) for name in type(self).__annotations__)
        return type(self), *(v.tobytes() if isinstance(v, np.ndarray) else v for v in values)

    @property
    @abstractmethod
    def moments(self) -> tuple[float, float]:
        """E[X] and E[X²]."""

    @abstractmethod
    def cdf(self, hours: Floats) -> Floats:
        """P(X ≤ x) for x ≥ 0."""

    @abstractmethod
    def capped_moments(self, hours: Floats) -> tuple[Floats, Floats]:
        """E[min(X, x)] and E[min(X, x)²] for x ≥ 0.

        Unlike integrals of either tail, these keep their digits far above and far below the mean.
        """

    @abstractmethod
    def cumulant(self, theta: float) -> tuple[float, float]:
        """log E[exp(θX)] and its derivative, for θ > 0. Infinite where they diverge."""


@dataclass(frozen=True, eq=False)
class Atoms(Law):
    """Finitely many values, in ascending order."""

    values: Floats
    weights: Floats

    @classmethod
    def merged(cls, values: Floats, weights: Floats) -> "Atoms":
        """From values in any order, which may repeat."""
        distinct, position = np.unique(values, return_inverse=True)
        total = np.bincount(position, weights)
        return cls(distinct[total > 0], total[total > 0] / total.sum())

    @cached_property
    def moments(self) -> tuple[float, float]:
        return float(self.weights @ self.values), float(self.weights @ self.values**2)

    @cached_property
    def _sums(self) -> Floats:
        """Row k holds E[X^k; X ≤ x] for x below the first value, and from each value on."""
        terms = self.weights * self.values ** np.arange(3)[:, None]
        sums = np.concatenate([np.zeros((3, 1)), terms.cumsum(axis=1)], axis=1)
        sums[0, -1] = 1
        return sums

    def cdf(self, hours: Floats) -> Floats:
        return np.take(self._sums[0], np.searchsorted(self.values, hours, side="right"))

    def capped_moments(self, hours: Floats) -> tuple[Floats, Floats]:
        below, first, second = self._sums[:, np.searchsorted(self.values, hours, side="right")]
        return first + hours * (1 - below), second + hours**2 * (1 - below)

    def cumulant(self, theta: float) -> tuple[float, float]:
        return _mixed_cumulant(self.weights, theta * self.values, self.values)


@dataclass(frozen=True, eq=False)
class Gammas(Law):
    """A mixture of gamma laws of one shape. A mean of 0 stands for no time at all."""

    shape: float
    means: Floats
    weights: Floats

    @cached_property
    def moments(self) -> tuple[float, float]:
        spread = 1 + 1 / self.shape
        return float(self.weights @ self.means), float(self.weights @ self.means**2) * spread

    @cached_property
    def _positive(self) -> tuple[Floats, Floats]:
        return self.means[self.means > 0], self.weights[self.means > 0]

    def cdf(self, hours: Floats) -> Floats:
        beyond = np.zeros_like(hours)
        for mean, weight in zip(*self._positive, strict=True):
            beyond += weight * (1 - gammainc(self.shape, hours * (self.shape / mean)))
        return 1 - beyond

    def capped_moments(self, hours: Floats) -> tuple[Floats, Floats]:
        shape, spread = self.shape, 1 + 1 / self.shape
        if len(self.means) == 1 and (mean := float(self.means[0])):
            lower, middle, upper = _regularised_gammas(shape, hours * (shape / mean))
            capped = hours * (1 - lower)
            return mean * middle + capped, mean * mean * spread * upper + hours * capped
        negligible = gammainccinv(shape + 2, 1e-17)
        first, second = np.zeros_like(hours), np.zeros_like(hours)
        all_means, all_weights = self._positive
        block = max(1, 2**18 // len(hours))
        for start in range(0, len(all_means), block):
            means = all_means[start : start + block, None]
            scaled = hours * (shape / means)
            below = np.ones((3, *scaled.shape))
            near = scaled < negligible
            below[:, near] = _regularised_gammas(shape, scaled[near])
            weights = all_weights[start : start + block]
            first += weights @ (means * below[1] + hours * (1 - below[0]))
            second += weights @ (means**2 * spread * below[2] + hours**2 * (1 - below[0]))
        return first, second

    def cumulant(self, theta: float) -> tuple[float, float]:
        if len(self.means) == 1:  # The usual case, ten times as fast without arrays.
            mean = float(self.means[0])
            used = mean * theta / self.shape
            return (-self.shape * math.log1p(-used), mean / (1 - used)) if used < 1 else _DIVERGES
        pressure = self.means * (theta / self.shape)
        if pressure.max() >= 1:
            return _DIVERGES
        logs = -self.shape * np.log1p(-pressure)
        return _mixed_cumulant(self.weights, logs, self.means / (1 - pressure))


@dataclass(frozen=True)
class LognormalLaw(Law):
    """By the mean and standard deviation of the time itself."""

    mean: float
    sd: float

    @property
    def moments(self) -> tuple[float, float]:
        return self.mean, self.mean**2 + self.sd**2

    @property
    def sigma(self) -> float:
        """The standard deviation of the logarithm."""
        return math.sqrt(math.log1p((self.sd / self.mean) ** 2))

    def cdf(self, hours: Floats) -> Floats:
        return ndtr(_score(self.mean, self.sigma, hours))

    def capped_moments(self, hours: Floats) -> tuple[Floats, Floats]:
        return _lognormal_figures(self.mean, self.sigma, hours)[1:]

    def cumulant(self, theta: float) -> tuple[float, float]:
        return _DIVERGES


@dataclass(frozen=True)
class UniformLaw(Law):
    """Even between two limits."""

    low: float
    high: float

    @property
    def moments(self) -> tuple[float, float]:
        low, high = self.low, self.high
        return (low + high) / 2, (low * low + low * high + high * high) / 3

    def cdf(self, hours: Floats) -> Floats:
        return np.clip((hours - self.low) / (self.high - self.low), 0, 1)

    def capped_moments(self, hours: Floats) -> tuple[Floats, Floats]:
        below, low, top = self.cdf(hours), self.low, np.clip(hours, self.low, self.high)
        return (
            below * (low + top) / 2 + (1 - below) * hours,
            below * (low * low + low * top + top * top) / 3 + (1 - below) * hours**2,
        )

    def cumulant(self, theta: float) -> tuple[float, float]:
        middle, half = (self.low + self.high) / 2, (self.high - self.low) / 2
        u = theta * half  # E[exp(θX)] = exp(θ · middle) · sinh(u) / u
        if u < 1e-3:
            return theta * middle + u * u / 6 - u**4 / 180, middle + half * u / 3
        log_ratio = u + math.log(-math.expm1(-2 * u) / (2 * u))
        return theta * middle + log_ratio, middle + half * (1 / math.tanh(u) - 1 / u)


def tabulated(laws: Sequence[Law], hours: Floats) -> Floats:
    """The `cdf` and the two `capped_moments`, each with a row for every law.

    Regions have thousands of lognormal or gamma laws, so those are worked out together.
    """
    found = np.empty((3, len(laws), len(hours)))
    lognormals = {}
    gammas = {}
    for row, law in enumerate(laws):
        if isinstance(law, LognormalLaw):
            lognormals[row] = law.mean, law.sigma
        elif isinstance(law, Gammas) and len(law.means) == 1 and law.means[0] > 0:
            gammas[row] = law.means[0], law.shape
        else:
            found[:, row] = law.cdf(hours), *law.capped_moments(hours)
    for figures, rows in ((_lognormal_figures, lognormals), (_gamma_figures, gammas)):
        if rows:
            means, others = np.array(list(rows.values())).T[:, :, None]
            found[:, list(rows)] = figures(means, others, hours)
    return found


def _score(mean: Floats | float, sigma: Floats | float, hours: Floats) -> Floats:
    return np.asarray(np.log(np.maximum(hours / mean, 1e-300)) / sigma + sigma / 2)


def _lognormal_figures(
    mean: Floats | float, sigma: Floats | float, hours: Floats
) -> tuple[Floats, Floats, Floats]:
    score = _score(mean, sigma, hours)
    beyond = ndtr(-score)
    first = mean * ndtr(score - sigma) + hours * beyond
    second = mean**2 * np.exp(sigma**2) * ndtr(score - 2 * sigma) + hours**2 * beyond
    return 1 - beyond, first, second


def _gamma_figures(mean: Floats, shape: Floats, hours: Floats) -> tuple[Floats, Floats, Floats]:
    below, middle, upper = (gammainc(shape + k, hours * (shape / mean)) for k in range(3))
    first = mean * middle + hours * (1 - below)
    return below, first, mean**2 * (1 + 1 / shape) * upper + hours**2 * (1 - below)


def _regularised_gammas(shape: float, scaled: Floats) -> list[Floats]:
    """P(a, x), P(a + 1, x) and P(a + 2, x)."""
    if shape > 100:  # The recurrence below is three times as fast, but would lose digits here.
        return [np.asarray(gammainc(shape + k, scaled), float) for k in range(3)]
    scaled = np.minimum(scaled, 700)  # All three are 1 from here on.
    term = scaled**shape * np.exp(-scaled) / math.gamma(shape + 1)
    last = np.asarray(gammainc(shape + 2, scaled), float)
    middle = last + term * scaled / (shape + 1)
    return [middle + term, middle, last]


def _mixed_cumulant(weights: Floats, logs: Floats, slopes: Floats) -> tuple[float, float]:
    """The cumulant of a mixture, and its derivative, from those of its parts."""
    top = float(logs.max())
    tilted = weights * np.exp(logs - top)
    total = float(tilted.sum())
    value = math.log1p(weights @ np.expm1(logs)) if top < 1 else top + math.log(total)
    return value, float(tilted @ slopes) / total

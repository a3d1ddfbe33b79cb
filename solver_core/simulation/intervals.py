"""Confidence intervals by batch means.

Successive calls are correlated, but long batches of them are nearly independent. Every figure is a
ratio of two sums, and its error comes from how that ratio varies between batches.

Much of that variation comes from quantities whose mean is known: a batch had more calls or longer
jobs than usual. Regression on these control variates takes that out of the share of calls in time.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import stdtrit

from solver_core.arrays import Bools, Floats

BATCHES = 32
RISK = 0.025
"""The chance that the truth lies beyond one given end of a 95% interval."""

_FEW_BATCHES = 8
_CONTROLS = 2
_LEAST_EVENTS_FOR_REGRESSION = 20
"""In every batch. Smaller counts are too far from normal."""


@cache
def errors_for(risk: float, batches: int = BATCHES) -> float:
    """How many standard errors leave this risk on one side."""
    return -float(stdtrit(min(batches - 1, BATCHES - 1 - _CONTROLS), risk))


@dataclass(frozen=True)
class Mean:
    """Estimates of means that cannot be negative."""

    value: Floats
    error: Floats
    batches: int

    @classmethod
    def of(cls, sums: Floats, counts: Floats) -> "Mean":
        """From sums and counts whose first axis is the batch. With no count the mean is 0."""
        total = np.maximum(counts.sum(axis=0), 1e-300)
        value = sums.sum(axis=0) / total
        squares = ((sums - value * counts) ** 2).sum(axis=0)
        return cls(value, np.sqrt(squares * len(sums) / (len(sums) - 1)) / total, len(sums))

    def plus(self, known: Floats) -> "Mean":
        return Mean(np.maximum(self.value + known, 0), self.error, self.batches)

    def or_higher(self, other: "Mean") -> "Mean":
        """Place by place, the higher of two estimates."""
        chosen = np.where(
            other.value > self.value, (other.value, other.error), (self.value, self.error)
        )
        return Mean(chosen[0], chosen[1], self.batches)

    def interval(self, risk: float = RISK) -> tuple[Floats, Floats]:
        """Even on the log scale, since a run that misses rare long queues comes out low."""
        errors = errors_for(risk, self.batches)
        factor = np.exp(errors * self.error / np.maximum(self.value, 1e-300))
        return self.value / factor, self.value * factor


@dataclass(frozen=True)
class Proportion:
    """Estimates of probabilities, each as good as one from so many independent trials."""

    value: Floats
    trials: Floats
    batches: int

    @classmethod
    def of(
        cls,
        hits: Floats,
        counts: Floats,
        run_length: float,
        controls: Floats | None = None,
        distinct: Floats | float = np.inf,
    ) -> "Proportion":
        """From hits and counts by batch, which were taken at no more than `distinct` moments.

        If hardly any batch saw one of the outcomes, the batches say little about the error. Then
        outcomes are taken to come in runs of `run_length` at least.
        """
        mean = Mean.of(hits, counts)
        value = mean.value
        error = mean.error
        total = counts.sum(axis=0)
        if controls is not None:
            plenty = np.minimum(hits, counts - hits).min(axis=0) >= _LEAST_EVENTS_FOR_REGRESSION
            regressed = _regressed(value, hits - value * counts, total, controls)
            plenty &= (regressed[0] > 0) & (regressed[0] < 1)
            value, error = np.where(plenty, regressed, (value, error))
        trials = value * (1 - value) / np.maximum(error**2, 1e-300)
        seen = np.minimum((hits > 0).sum(axis=0), (hits < counts).sum(axis=0))
        most = np.minimum(total, distinct)
        most = np.where(seen < min(_FEW_BATCHES, len(hits) / 2), most / run_length, most)
        trials = np.where(trials > 0, np.minimum(trials, most), most)
        return cls(value, np.maximum(trials, 1), len(hits))

    def certain_where(self, where: Bools) -> "Proportion":
        """With a value of 1 and no error in these places."""
        return self._or(Proportion(1 + 0 * self.value, 1e30 + self.trials, self.batches), where)

    def or_higher(self, other: "Proportion") -> "Proportion":
        """Place by place, the higher of two estimates."""
        return self._or(other, other.value > self.value)

    def or_lower(self, other: "Proportion") -> "Proportion":
        return self._or(other, other.value < self.value)

    def _or(self, other: "Proportion", where: Bools) -> "Proportion":
        chosen = np.where(where, (other.value, other.trials), (self.value, self.trials))
        return Proportion(chosen[0], chosen[1], self.batches)

    @property
    def error(self) -> Floats:
        return np.sqrt(self.value * (1 - self.value) / self.trials)

    def interval(self, risk: float = RISK) -> tuple[Floats, Floats]:
        """Wilson's interval, which keeps a width at 0 and 1."""
        pull = errors_for(risk, self.batches) ** 2 / self.trials
        centre = (self.value + pull / 2) / (1 + pull)
        half = np.sqrt(pull * self.value * (1 - self.value) + pull**2 / 4) / (1 + pull)
        return np.clip(centre - half, 0, self.value), np.clip(centre + half, self.value, 1)


def _regressed(
    value: Floats, residuals: Floats, total: Floats, controls: Floats
) -> tuple[Floats, Floats]:
    """A ratio and its standard error, from the intercept of its batches' regression on controls."""
    spread = controls.std(axis=0)
    varies = spread > 1e-6 * np.abs(controls).max(axis=0)  # With fixed times only rounding is left.
    design = np.column_stack([np.ones(BATCHES), controls[:, varies] / spread[varies]])
    weights = np.linalg.pinv(design)
    flat = residuals.reshape(BATCHES, -1)
    fit = weights @ flat
    variance = ((flat - design @ fit) ** 2).sum(axis=0) / (BATCHES - design.shape[1])
    error = np.sqrt(variance * (weights[0] @ weights[0]))
    per_batch = np.maximum(total, 1) / BATCHES
    return value + fit[0].reshape(value.shape) / per_batch, error.reshape(value.shape) / per_batch

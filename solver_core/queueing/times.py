"""Many trips or repairs at once, as arrays: their moments, cumulants and Laplace transforms."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solver_core.arrays import Bools, Floats, Ints
from solver_core.queueing.contour import Contour
from solver_core.queueing.lattice import Spectrum
from solver_core.region.durations import Family
from solver_core.region.jobs import JobTable

_CHOICES_AT_ONCE = 4_096


@dataclass(frozen=True, eq=False)
class Times:
    """Each row is a draw from one of the table's laws, times a scale that is chosen by weight.

    Only a trip from site to site has more than one choice. Its law is fixed or gamma.
    """

    table: JobTable
    laws: Ints
    counts: Ints
    """The number of choices of each row, which lie in a run in `scales` and `weights`."""
    scales: Floats
    weights: Floats

    @classmethod
    def scaled(cls, table: JobTable, laws: Ints, scales: Floats) -> "Times":
        """Times that have one scale each."""
        return cls(table, laws, np.ones_like(laws), scales, np.ones(len(laws)))

    def take(self, rows: Ints) -> "Times":
        """These rows, which must be distinct and in order."""
        if len(rows) == len(self.laws):
            return self
        counts = self.counts[rows]
        shifts = self._starts[rows] - (np.cumsum(counts) - counts)
        chosen = np.repeat(shifts, counts) + np.arange(counts.sum())
        return Times(self.table, self.laws[rows], counts, self.scales[chosen], self.weights[chosen])

    @cached_property
    def mean(self) -> Floats:
        return self._mixed(self._means)

    @cached_property
    def variance(self) -> Floats:
        unit_squares = self.table.variances[self.laws] + self.table.means[self.laws] ** 2
        return np.maximum(unit_squares * self._mixed(self.scales**2) - self.mean**2, 0)

    @cached_property
    def families(self) -> Ints:
        return np.where(self.mean > 0, self.table.families[self.laws], Family.FIXED)

    @property
    def are_listed(self) -> Bools:
        """Whether each row has finitely many values, and `within` holds for it."""
        return np.asarray(self.families == Family.FIXED)

    def within(self, limit_hours: float, added_hours: Floats) -> Floats:
        """The chance that each listed time is within the limit when these hours are added."""
        return self._mixed(self._means + np.repeat(added_hours, self.counts) <= limit_hours)

    def transforms(self, contour: Contour) -> Spectrum:
        """E[exp(−sX)] along the contour. NaN for recorded times, which have a kink at each."""
        found = np.full((len(self.laws), contour.terms), np.nan, dtype=complex)
        formulas = {
            Family.FIXED: lambda means, _: contour.of_fixed(means),
            Family.GAMMA: contour.of_gamma,
            Family.LOGNORMAL: contour.of_lognormal,
            Family.UNIFORM: contour.of_uniform,
        }
        for family, rows, part in self._by_family():
            if family in formulas:
                values = formulas[family](part._means, part._spreads)
                if len(values) > len(rows):
                    values *= part.weights[:, None]
                    values = np.add.reduceat(values.T, part._starts, axis=1).T
                found[rows] = values
        return found

    def cumulants(self, thetas: Floats) -> tuple[Floats, Floats]:
        """log E[exp(θX)] and its derivative, for a θ > 0 a row. Infinite where they diverge."""
        found = np.full((2, len(self.laws)), np.inf)
        for family, rows, part in self._by_family():
            if family in (Family.FIXED, Family.GAMMA):
                found[:, rows] = part._gamma_cumulants(thetas[rows])
            elif family != Family.LOGNORMAL:
                times = map(self.table.duration, part.laws.tolist(), part.scales.tolist())
                pairs = zip(times, thetas[rows].tolist(), strict=True)
                found.T[rows] = [time.cumulant(theta) for time, theta in pairs]
        return found[0], found[1]

    def _gamma_cumulants(self, thetas: Floats) -> tuple[Floats, Floats]:
        """A fixed time is a gamma time without spread."""
        logs = np.repeat(thetas, self.counts) * self._means
        used = logs * self._spreads**2
        diverges = np.logical_or.reduceat(used >= 1, self._starts)
        used = np.where(used >= 1, 0.0, used)
        logs = logs * np.divide(-np.log1p(-used), used, out=np.ones_like(used), where=used > 0)
        slopes = self._means / (1 - used)
        if len(logs) > len(thetas):
            top = np.maximum.reduceat(logs, self._starts)
            tilted = np.exp(logs - np.repeat(top, self.counts))
            total = self._mixed(tilted)
            slopes = self._mixed(tilted * slopes) / total
            small = np.log1p(self._mixed(np.expm1(np.minimum(logs, 1))))
            logs = np.where(top < 1, small, top + np.log(total))
        return np.where(diverges, math.inf, logs), np.where(diverges, math.inf, slopes)

    def _by_family(self) -> Iterator[tuple[Family, Ints, "Times"]]:
        for rows in self._blocks:
            yield Family(self.families[rows[0]]), rows, self.take(rows)

    @cached_property
    def _blocks(self) -> list[Ints]:
        """Rows of one family, with few enough choices for their transforms to stay in the cache."""
        blocks = self.families * len(self.scales) + self._starts // _CHOICES_AT_ONCE
        return [np.flatnonzero(blocks == block) for block in np.unique(blocks)]

    @cached_property
    def _starts(self) -> Ints:
        return np.cumsum(self.counts) - self.counts

    @cached_property
    def _means(self) -> Floats:
        means = np.repeat(self.table.means[self.laws], self.counts) * self.scales
        # Shorter times would only overflow the rates that are formed from them.
        return np.where(means < 1e-100, 0.0, means)

    @cached_property
    def _spreads(self) -> Floats:
        """Each choice's standard deviation over its mean."""
        return np.repeat(self.table.spreads[self.laws], self.counts)

    def _mixed(self, values: Floats | Bools) -> Floats:
        return np.add.reduceat(self.weights * values, self._starts)

"""A queue that is provably no slower than the real one.

The wait of an M/G/1 queue is the sum of a random number of ladder heights, and their measure has
the tail Σ λ_i E[(S_i − x)⁺]. Lowering that tail anywhere shortens the wait in distribution. Here
trips are replaced by their means, which lowers it by Jensen's inequality, and heights are rounded
down to a lattice. On the lattice ψ(n) = P(wait > n) obeys exactly

    ψ(n) = tail(n + 1) + Σ_j (tail(j) − tail(j + 1)) ψ(n − j).

A promise that this queue misses is missed in truth.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import solve_triangular, toeplitz

from solver_core.arrays import Floats
from solver_core.queueing.lattice import Lattice, Spectrum
from solver_core.region.durations import Duration, tabulate

MARGIN = 3e-5
"""A chance must be missed by this much, so that the evaluator, good to 1e-5, would agree."""


class Ladder:
    """The lattice for one response limit."""

    def __init__(self, limit_hours: float, steps: int) -> None:
        self._steps, self._step = steps, limit_hours / steps
        self._lattice = Lattice(limit_hours, steps)
        self._running_sum = self._lattice.transform(np.ones(steps + 1))

    def excess(self, repairs: Sequence[Duration]) -> Floats:
        """E[(R − x)⁺] at the nodes and two more, a row for each repair R."""
        hours = np.arange(self._steps + 3, dtype=float) * self._step
        capped = tabulate(repairs, hours)[1]
        means = np.array([each.mean for each in repairs])
        return np.asarray(np.maximum(means[:, None] - capped, 0))

    def tails(self, excess: Floats, travel_hours: Floats) -> Floats:
        """At most E[(R + travel − x)⁺] at the nodes and one more, for each row of `excess`."""
        whole, part = np.divmod(travel_hours[:, None] / self._step, 1)
        nodes = np.arange(self._steps + 3) - whole
        shifted = np.take_along_axis(excess, np.maximum(nodes, 0).astype(np.int64), axis=1)
        shifted += np.maximum(-nodes, 0) * self._step
        # The function is convex, so a chord that is continued to the left stays below it.
        tails: Floats = shifted[:, :-1] + part * (shifted[:, :-1] - shifted[:, 1:])
        return tails

    def rounded_down(self, durations: Sequence[Duration]) -> Floats:
        """P(X ≤ node) after rounding down, a row for each trip or repair X."""
        hours = np.arange(1, self._steps + 2, dtype=float) * self._step
        return np.asarray(tabulate(durations, hours)[0])

    def chances(self, tails: Floats, extras: Sequence[Floats]) -> Floats:
        """At least the chance to be in time, by patch and site.

        `tails` has a row for each patch, whose load must be below 1. The clock also counts the
        independent `extras`, which are `rounded_down` by patch and site.
        """
        transform = self._lattice.transform
        waits = (1 - tails[:, :1]) * self._running_sum / (1 - transform(-np.diff(tails)))
        return self._lattice.at_limit(waits[:, None, :] * self._spectrum(extras))

    def just_missing(self, tails: Floats, extras: Sequence[Floats], chance: float) -> Floats | None:
        """These tails at the least load that misses the chance, or None if no load does."""
        mix = tails / tails[0]
        heights = self._lattice.transform(-np.diff(mix))
        in_time = self._running_sum * self._spectrum(extras)
        low, high = 0.0, 1.0
        for _ in range(24):
            load = (low + high) / 2
            reached = (1 - load) * self._lattice.at_limit(in_time / (1 - load * heights))
            if reached < chance - MARGIN:
                high = load
            else:
                low = load
        return high * mix if high < 1 else None

    def late(self, tails: Floats) -> Floats:
        """ψ at the nodes."""
        system = np.eye(self._steps + 1) - toeplitz(-np.diff(tails))
        return np.asarray(solve_triangular(system, tails[1:], lower=True, check_finite=False))

    def can_renew(self, heights: Floats) -> bool:
        """Whether `renewals` is right for all of these masses. With more, its series diverges."""
        return bool((self._lattice.transform(heights)[..., 0].real < 0.9).all())

    def renewals(self, heights: Floats, extras: Sequence[Floats]) -> Floats:
        """By node, the mass of the extras plus any number of heights with these masses."""
        spectra = self._spectrum(extras) / (1 - self._lattice.transform(heights))
        return np.maximum(self._lattice.sequences(spectra), 0)

    def _spectrum(self, extras: Sequence[Floats]) -> Spectrum:
        """Of the masses of their sum."""
        total = np.ones(self._steps + 1, dtype=complex)
        for extra in extras:
            total = total * self._lattice.transform(np.diff(extra, prepend=0))
        return total

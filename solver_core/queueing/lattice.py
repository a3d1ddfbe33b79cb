"""Durations on an even grid from 0 to a response limit, in a form where sums are products.

A duration X becomes three sequences over the nodes x_j, with h_j the hat function at x_j:

    masses       E[h_j(X)]               X split between its neighbouring nodes
    tail         ∫ h_j(y) P(X > y) dy    the weights of the M/G/1 kernel
    capped_mean  E[min(X, x_j)]

The first two keep the total and the mean of what they stand for however coarse the grid is, which
is why a limit may be thousands of job lengths. Sequences are held as their generating functions on
a circle inside the unit disc; the damping keeps wrap-around below `ALIASING`.
"""

from collections.abc import Hashable, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from solver_core.arrays import Floats
from solver_core.queueing.verdict import TIE
from solver_core.region.durations import Duration, tabulate
from solver_core.region.laws import Atoms, Law

Spectrum: TypeAlias = NDArray[np.complex128]

ALIASING = 1e-9
MASSES, TAIL, CAPPED_MEAN = range(3)

_CACHED_NODES = 2**18
_NO_TIME = Atoms(np.zeros(1), np.ones(1))


class Lattice:
    """A grid of `steps` equal steps up to `limit_hours`."""

    def __init__(self, limit_hours: float, steps: int) -> None:
        self.limit_hours, self.steps = limit_hours, steps
        self._step = limit_hours / steps
        self._edges = (np.arange(steps + 2) * self._step).astype(np.float64)
        self.nodes = self._edges[:-1]
        self._damping = ALIASING ** (np.arange(steps + 1) / (2 * steps))
        self._last = np.where(np.arange(steps + 1) % 2, -1.0, 1.0) / (steps * self._damping[-1])
        self._last[[0, -1]] /= 2
        self._known: dict[Hashable, Spectrum] = {}

    def transform(self, sequences: Floats) -> Spectrum:
        """The spectra of sequences over the nodes."""
        return np.fft.rfft(sequences * self._damping, 2 * self.steps)

    def sequences(self, spectra: Spectrum) -> Floats:
        """The values at all nodes of the sequences that have these spectra."""
        return np.asarray(np.fft.irfft(spectra)[..., : self.steps + 1] / self._damping)

    def at_limit(self, spectra: Spectrum) -> Floats:
        """The value at the last node of the sequences that have these spectra."""
        values: Floats = np.einsum("...k,k->...", spectra.real, self._last)
        return values

    def spectra(self, duration: Duration) -> Spectrum:
        """Rows MASSES, TAIL and CAPPED_MEAN."""
        # The fixed time shifts one part exactly, where a part of its own would be rounded.
        *others, last = duration.parts or (_NO_TIME,)
        total = self._part(last, duration.fixed)
        for law in others:
            part = self._part(law, 0.0)
            total = part[MASSES] * total
            total[TAIL:] += part[TAIL:]
        return total

    def all_spectra(self, times: Sequence[Duration]) -> Spectrum:
        """For trips or repairs: the rows of `spectra`, and a fourth for P(X ≤ node)."""
        chances, first, second = tabulate(times, self._edges)
        sequences = np.concatenate([self._from_moments(first, second), chances[None, :, :-1]])
        return self.transform(sequences.swapaxes(0, 1))

    def within_limit(self, duration: Duration) -> float:
        """P(X ≤ limit) for at most two parts: exact, unless both are continuous."""
        left = self.limit_hours * TIE - duration.fixed
        if left < 0 or not duration.parts:
            return float(left >= 0)
        if len(duration.parts) == 1:
            return float(duration.parts[0].cdf(np.array([left]))[0])
        first, second = sorted(duration.parts, key=lambda law: not isinstance(law, Atoms))
        if isinstance(first, Atoms):
            fits = first.values <= left
            return float(first.weights[fits] @ second.cdf(left - first.values[fits]))
        masses = self._part(first, duration.fixed)[MASSES]
        return float(self.at_limit(masses * self.transform(second.cdf(self.nodes))))

    def within_nodes(self, duration: Duration) -> Floats:
        """P(X ≤ x) at every node: exact for one part, and for two blurred over a step."""
        left = self.nodes * TIE - duration.fixed
        if len(duration.parts) > 1:
            masses = self.sequences(self.spectra(duration)[MASSES])
            return np.asarray(np.cumsum(masses) - masses / 2)
        chances = duration.parts[0].cdf(np.maximum(left, 0)) if duration.parts else 1.0
        return np.where(left >= 0, chances, 0.0)

    def _part(self, law: Law, shift: float) -> Spectrum:
        key = law.key, shift
        if key not in self._known:
            if len(self._known) * self.steps > _CACHED_NODES:
                del self._known[next(iter(self._known))]
            self._known[key] = self.transform(self._sequences(law, shift))
        return self._known[key]

    def _sequences(self, law: Law, shift: float) -> Floats:
        """The three sequences of shift + X."""
        certain = np.minimum(self._edges, shift)
        first, second = law.capped_moments(self._edges - certain)
        return self._from_moments(certain + first, certain * (certain + 2 * first) + second)

    def _from_moments(self, first: Floats, second: Floats) -> Floats:
        """The three sequences, from capped moments whose last axis runs over the edges."""
        area = np.diff(first)  # of P(X > y) over each cell
        right = (np.diff(second) / 2 - self.nodes * area) / self._step
        sequences = np.array([-area / self._step, area - right, first[..., :-1]])
        sequences[MASSES, ..., 0] += 1
        sequences[MASSES, ..., 1:] += area[..., :-1] / self._step
        sequences[TAIL, ..., 1:] += right[..., :-1]
        return sequences

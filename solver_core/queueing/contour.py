"""Laplace transforms at a few dozen points, and the way back to a value at a response limit.

By the trapezoid rule on Bromwich's integral, a function with the transform F has at t the value

    exp(A/2) / t · Σ' (−1)^k Re F((A/2 + iπk) / t),

to within exp(−A) of its largest. The first term counts half. The series is ended with Euler's
binomial weights, as by Abate and Whitt (1995). That converges fast if the function is smooth near
t, whatever jumps it has further off. Ending it sooner shows how far it has converged. The modulus
of the difference is taken, since the real part alone can be small by chance.
"""

import math
from functools import cache

import numpy as np
from scipy.special import bdtrc, ndtr

from solver_core.arrays import Floats
from solver_core.queueing.lattice import ALIASING, Spectrum

_HALF_A = -math.log(ALIASING) / 2
_PLAIN_PART = 0.2
"""Of the terms, those that count in full. The more that fade out, the less a far jump shows."""
_SHORTER_SERIES = 0.75


class Contour:
    """The `terms` points s for one limit. Transforms have a row for each time."""

    def __init__(self, limit_hours: float, terms: int) -> None:
        self.limit_hours = limit_hours
        self.terms = terms
        self.points: Spectrum = _unit_points(terms) / limit_hours
        self._weights = _euler_weights(terms, terms) / limit_hours
        shorter = _euler_weights(terms, int(_SHORTER_SERIES * terms)) / limit_hours
        self._last_weights = self._weights - shorter

    def at_limit(self, transforms: Spectrum) -> Floats:
        """The values at the limit of the functions that have these transforms."""
        values: Floats = np.einsum("...k,k->...", transforms.real, self._weights)
        return values

    def error(self, transforms: Spectrum) -> Floats:
        """About the most by which those values are off, for functions between 0 and 1."""
        last = [
            np.einsum("...k,k->...", part, self._last_weights)
            for part in (transforms.real, transforms.imag)
        ]
        return np.asarray(np.hypot(*last) + ALIASING)

    def of_fixed(self, hours: Floats) -> Spectrum:
        """exp(−sx), as a geometric series along the contour."""
        series = np.empty((self.terms, len(hours)), dtype=complex)
        series[0] = np.exp(-self.points[0].real * hours)
        ratios = np.exp(-1j * math.pi / self.limit_hours * hours)
        for term in range(1, self.terms):  # Several times as quick as `cumprod`.
            np.multiply(series[term - 1], ratios, out=series[term])
        return series.T

    def of_gamma(self, means: Floats, spreads: Floats) -> Spectrum:
        """(1 + s · scale)^−shape, in real arithmetic, which keeps its digits at a large shape."""
        scales = (means * spreads**2)[:, None]
        real = scales * self.points[0].real
        imaginary = scales * self.points.imag
        shapes = spreads[:, None] ** -2.0
        logs = np.empty(imaginary.shape, dtype=complex)
        logs.real = -shapes / 2 * np.log1p(real * (2 + real) + imaginary**2)
        logs.imag = -shapes * np.arctan(imaginary / (1 + real))
        return np.exp(logs, out=logs)

    def of_uniform(self, means: Floats, spreads: Floats) -> Spectrum:
        half_widths = math.sqrt(3) * spreads * means
        across = 2 * half_widths[:, None] * self.points
        return self.of_fixed(np.maximum(means - half_widths, 0)) * -np.expm1(-across) / across

    def of_lognormal(self, means: Floats, spreads: Floats) -> Spectrum:
        """By quadrature on nodes that all laws share. NaN for a law that they do not resolve."""
        logs, factors, step = _quadrature(self.terms)
        sigmas = np.sqrt(np.log1p(spreads**2))[:, None]
        centres = np.log(means / self.limit_hours)[:, None] - sigmas**2 / 2
        scores = (logs - centres) / sigmas
        densities = np.exp(-0.5 * np.minimum(scores**2, 400)) / sigmas
        # Unlike a product of matrices, this rounds a row in the same way in any company.
        found = np.einsum("nj,kj->nk", densities, factors, order="C").view(complex)
        is_resolved = (sigmas[:, 0] > 1.2 * step) & (ndtr(scores[:, 0]) < ALIASING / 10)
        found[~is_resolved] = np.nan
        return np.asarray(found)


def _unit_points(terms: int) -> Spectrum:
    return np.asarray(_HALF_A + 1j * math.pi * np.arange(terms))


@cache
def _euler_weights(terms: int, used: int) -> Floats:
    """The factor on each term of a series that ends after `used` of them, for a limit of 1."""
    plain = int(_PLAIN_PART * used)
    fading = used - 1 - plain
    weights = np.zeros(terms)
    weights[: plain + 1] = 1
    weights[plain + 1 : used] = bdtrc(np.arange(fading), fading, 0.5)
    weights[0] /= 2
    weights[1::2] *= -1
    return weights * math.exp(_HALF_A)


@cache
def _quadrature(terms: int) -> tuple[Floats, Floats, float]:
    """The logarithms of the nodes, what a normal density is multiplied by, and the largest step.

    The nodes are a geometric series near 0, and evenly spaced where the transform oscillates. They
    end at twice the limit, since longer times have no bearing on the value there.
    """
    step = 8 / terms
    even = np.arange(-10, 24, step)
    nodes = np.log1p(np.exp(even)) / 12
    widths = step / 12 / (1 + np.exp(-even))
    factors = np.exp(-nodes[:, None] * _unit_points(terms))
    factors *= (widths / nodes / math.sqrt(2 * math.pi))[:, None]
    return np.log(nodes), np.ascontiguousarray(factors.view(float).T), step

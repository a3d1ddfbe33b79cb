"""The wait of one priority class in an M/G/1 queue where the job in hand is always finished.

A call finds the work V that it must wait for: the rest of the job in hand, and the waiting jobs of
its own class and of the classes ahead. With ρ the load, V has the distribution (1 − ρ) + F, where

    F = (1 − ρ) c₊ + c₋ + k₊ ∗ F,    c(x) = Σ λ E[min(S, x)],    k(y) = Σ λ P(S > y),

and the sums run over its own class and those ahead (+), or over those behind (−). Classes ahead go
on bringing work, X(t) by time t, so the wait ends when t − X(t) first reaches V. By Takács's ballot
theorem, with g = F + k_ahead ∗ g,

    P(W ≤ t) = (1 − ρ) + E[(1 − X(t) / t) g(t − X(t)); X(t) < t].

On a `Lattice`, F is linear between the nodes and the jobs ahead are split between the two nearest.
The error falls with the square of the step, and the time grows with the square of their number.
"""

import math
from typing import NamedTuple

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.compiled import compiled, inner
from solver_core.queueing.lattice import ALIASING, CAPPED_MEAN, MASSES, TAIL, Spectrum

_REAL, _IMAGINARY, _RATIO_REAL, _RATIO_IMAGINARY, _VALUES = range(5)


class Circle(NamedTuple):
    """The points at which a lattice's spectra are taken, and one thread's space to work on them."""

    points: Spectrum
    weights: Floats
    """Of the points, in the sum that turns a spectrum back into a sequence."""
    ahead: Spectrum
    scratch: Floats


def make_circle(steps: int) -> Circle:
    """For a lattice of this many steps, whatever its limit."""
    points = ALIASING ** (1 / (2 * steps)) * np.exp(-1j * np.pi * np.arange(steps + 1) / steps)
    weights = np.full(steps + 1, 1 / steps)
    weights[[0, -1]] /= 2
    return Circle(points, weights, np.zeros(steps + 1, complex), np.zeros((_VALUES + 1, steps + 1)))


def warm_up() -> None:
    """Compile the kernels, or load them from the cache."""
    sums = np.zeros((1, 3, 2), complex)
    waits_within(sums, np.ones(1), 1.0, 1.0, make_circle(1), np.zeros(1, np.int64), sums[0])
    wait_of_class(sums, np.ones(1), 0, 1.0, 1.0, make_circle(1), np.zeros(2, complex))


@compiled
def wait_of_class(
    sums: Spectrum,
    scales: Floats,
    level: int,
    idle: float,
    limit_hours: float,
    circle: Circle,
    wait: Spectrum,
) -> None:
    """Fill `wait` with the spectrum of P(0 < W ≤ t) for the class at this level of `sums`.

    The levels are in order of service. Each holds Σ λ (1 − MASSES), Σ λ TAIL and Σ λ CAPPED_MEAN of
    its jobs, and its rates are multiplied by its scale. `idle` is 1 − ρ.
    """
    points = circle.points
    ahead = circle.ahead
    scratch = circle.scratch
    for node in range(len(points)):
        arrivals = kernel = source = 0j
        for other in range(len(scales)):
            scale = scales[other]
            if other < level:
                arrivals += scale * sums[other, MASSES, node]
            if other <= level:
                kernel += scale * sums[other, TAIL, node]
                scale *= idle
            source += scale * sums[other, CAPPED_MEAN, node]
        ahead[node] = arrivals
        wait[node] = source * _inverse(1 - kernel)
    if ahead[0].real <= 0:
        return
    step_hours = limit_hours / (len(points) - 1)
    for node in range(len(points)):
        point = points[node]
        # k_ahead is that of the split jobs, so that the theorem holds for them exactly.
        kernel = ahead[node] * (step_hours / 2) * (1 + point) * _inverse(1 - point)
        _set_term(
            scratch, node, circle.weights[node] * wait[node] * _inverse(1 - kernel), _inverse(point)
        )
    _sum_powers(scratch)
    for node in range(len(points)):
        scratch[_VALUES, node] *= node
    _transform(scratch, points, wait)
    for node in range(len(points)):
        decay = math.exp(-step_hours * ahead[node].real)
        angle = -step_hours * ahead[node].imag
        ratio = complex(decay * math.cos(angle), decay * math.sin(angle)) * _inverse(points[node])
        _set_term(scratch, node, circle.weights[node] * wait[node], ratio)
    _sum_powers(scratch)
    scratch[_VALUES, 0] = 0
    for node in range(1, len(points)):
        scratch[_VALUES, node] /= node
    _transform(scratch, points, wait)


@compiled
def waits_within(
    sums: Spectrum,
    scales: Floats,
    idle: float,
    limit_hours: float,
    circle: Circle,
    levels: Ints,
    extras: Spectrum,
) -> Floats:
    """For calls in order of level, P(W > 0 and W + extra ≤ limit), from the extras' MASSES."""
    chances = np.zeros(len(levels))
    wait = np.empty(len(circle.points), np.complex128)
    for call in range(len(levels)):
        if call == 0 or levels[call] != levels[call - 1]:
            wait_of_class(sums, scales, levels[call], idle, limit_hours, circle, wait)
            for node in range(len(wait)):
                wait[node] *= circle.weights[node] * (1 - 2 * (node % 2)) / math.sqrt(ALIASING)
        for node in range(len(wait)):
            chances[call] += (wait[node] * extras[call, node]).real
    return chances


@inner
def _inverse(value: complex) -> complex:
    size = 1 / (value.real**2 + value.imag**2)
    return complex(value.real * size, -value.imag * size)


@inner
def _set_term(scratch: Floats, node: int, first: complex, ratio: complex) -> None:
    # Real and imaginary parts lie apart, so that the loops over them are vectorised.
    scratch[_REAL, node] = first.real
    scratch[_IMAGINARY, node] = first.imag
    scratch[_RATIO_REAL, node] = ratio.real
    scratch[_RATIO_IMAGINARY, node] = ratio.imag


@inner
def _sum_powers(scratch: Floats) -> None:
    """The value at node j becomes the real part of Σ first · ratio^j."""
    for power in range(scratch.shape[1]):
        total = 0.0
        for node in range(scratch.shape[1]):
            total += scratch[_REAL, node]
        scratch[_VALUES, power] = total
        # This also keeps terms that have died away from turning into slow subnormal numbers.
        _multiply_and_add(scratch, 1e-200)


@inner
def _transform(scratch: Floats, points: Spectrum, spectrum: Spectrum) -> None:
    """The spectrum of the values, by Horner's rule."""
    for node in range(len(points)):
        _set_term(scratch, node, 0j, points[node])
    for power in range(len(points) - 1, -1, -1):
        _multiply_and_add(scratch, scratch[_VALUES, power])
    for node in range(len(points)):
        spectrum[node] = complex(scratch[_REAL, node], scratch[_IMAGINARY, node])


@inner
def _multiply_and_add(scratch: Floats, addend: float) -> None:
    real = scratch[_REAL]
    imaginary = scratch[_IMAGINARY]
    ratio_real = scratch[_RATIO_REAL]
    ratio_imaginary = scratch[_RATIO_IMAGINARY]
    for node in range(len(real)):
        old = real[node]
        real[node] = old * ratio_real[node] - imaginary[node] * ratio_imaginary[node] + addend
        imaginary[node] = old * ratio_imaginary[node] + imaginary[node] * ratio_real[node]

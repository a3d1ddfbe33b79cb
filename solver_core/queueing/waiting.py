"""The exact distribution of the response time in an M/G/1 queue, for any times at all.

The wait has the distribution F = (1 − ρ) + G, where G is continuous and solves

    G(x) = (1 − ρ) Σ λ_i E[min(S_i, x)] + ∫₀ˣ G(x − y) k(y) dy,    k(y) = Σ λ_i P(S_i > y).

G is taken as linear between the nodes of a lattice and everything else is integrated exactly. The
lattice is refined until three in a row agree, as they stand or after Richardson's extrapolation.
Their nodes do not nest, so a kink that hides near a node of one lattice shows on the next. The
error is below 1e-5, and typically 1e-7.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.fft import next_fast_len

from solver_core.arrays import Bools, Floats, Ints
from solver_core.queueing.lattice import ALIASING, CAPPED_MEAN, MASSES, TAIL, Lattice, Spectrum
from solver_core.region.durations import Duration
from solver_core.region.laws import Atoms
from solver_core.schema import UnsolvableError

STEPS = [next_fast_len(int(72 * 2.07**level)) for level in range(15)]
"""Up to two million."""

FULL_LOAD = 1 - 1e-12
"""Ten loads of 0.1 count as 1, whichever way they were rounded."""

_AGREEMENT = 3e-6
_LAST_LEVEL_FOR_LOADS = 10
_BATCH_NODES = 2**16


@dataclass(frozen=True, eq=False)
class Queue:
    """Poisson calls of several kinds, served in order of arrival by one technician."""

    rates: Sequence[float]
    services: Sequence[Duration]

    @cached_property
    def load(self) -> float:
        """ρ, the share of time at work."""
        return math.fsum(rate * service.mean for rate, service in self.calls)

    @cached_property
    def calls(self) -> list[tuple[float, Duration]]:
        """The distinct service times that bring work, each with its total rate."""
        rates: dict[Hashable, float] = defaultdict(float)
        for rate, service in zip(self.rates, self.services, strict=True):
            rates[service.key] += rate
        services = {service.key: service for service in self.services}
        return [(rate, services[key]) for key, rate in rates.items() if rate * services[key].mean]

    @cached_property
    def atoms(self) -> tuple[float, Atoms] | None:
        """The rate and the law of the jobs whose lengths can be listed, if there are any."""
        listed = [(rate, each.atoms) for rate, each in self.calls if each.atoms is not None]
        if not listed:
            return None
        values = np.concatenate([atoms.values for _, atoms in listed])
        rates = np.concatenate([rate * atoms.weights for rate, atoms in listed])
        return float(rates.sum()), Atoms.merged(values, rates)

    @property
    def overloaded(self) -> bool:
        return self.load >= FULL_LOAD

    @cached_property
    def residual_hours(self) -> float:
        """The mean time left of a job in progress."""
        work = math.fsum(rate * service.second_moment for rate, service in self.calls)
        return work / (2 * self.load) if self.calls else 0.0

    @property
    def mean_wait_hours(self) -> float | None:
        """Pollaczek and Khinchine's formula (4). None if overloaded."""
        return None if self.overloaded else self.load * self.residual_hours / (1 - self.load)


class Question(NamedTuple):
    """How often is the wait in this queue, plus an independent extra time, within the limit?"""

    queue: Queue
    extra: Duration
    limit_hours: float
    probability: float


class Answers(NamedTuple):
    """One entry per question."""

    achieved: Floats
    highest_load: Floats
    """The load of the same mix at which just `probability` is achieved; 0 if none is low enough."""


def answer(questions: Sequence[Question], *, find_loads: bool) -> Answers:
    """Answer many questions at once. Neighbours in the list share the work on their durations."""
    answers = Answers(np.zeros(len(questions)), np.zeros(len(questions)))
    by_limit = defaultdict(list)
    for index, question in enumerate(questions):
        by_limit[question.limit_hours].append(index)
    for indices in by_limit.values():
        part = _refine([questions[index] for index in indices], find_loads)
        answers.achieved[indices], answers.highest_load[indices] = part
    return answers


class _Extrapolation:
    """Values on ever finer lattices, each kept as it stands once it has settled."""

    def __init__(self, wanted: Bools) -> None:
        self.open = wanted
        self.latest = np.full(len(wanted), np.nan)
        self.change = np.full(len(wanted), np.nan)
        self.values = np.zeros(len(wanted))

    def add(self, level: int, rows: Ints, values: Floats, tolerance: Floats | float) -> None:
        change, before = values - self.latest[rows], self.change[rows]
        self.latest[rows], self.change[rows] = values, change
        if level == 0:
            return
        better = np.clip(values + change / ((STEPS[level] / STEPS[level - 1]) ** 2 - 1), 0, 1)
        still = (abs(change) <= tolerance) & (abs(before) <= 5 * tolerance)
        regular = abs(better - self.values[rows]) <= tolerance / 6
        regular &= (abs(change) <= 10 * tolerance) & (level > 1)
        self.values[rows] = np.where(self.open[rows], better, self.values[rows])
        self.open[rows] &= ~(still | regular)


def _refine(questions: Sequence[Question], find_loads: bool) -> Answers:
    loads = np.array([min(question.queue.load, 1) for question in questions])
    promised = np.array([question.probability for question in questions])
    achieved = _Extrapolation(np.array([not question.queue.overloaded for question in questions]))
    highest = _Extrapolation(np.full(len(questions), find_loads))
    for level, steps in enumerate(STEPS):
        highest.open &= level <= _LAST_LEVEL_FOR_LOADS
        pending = np.flatnonzero(achieved.open | highest.open)
        if not len(pending):
            break
        lattice = Lattice(questions[0].limit_hours, steps)
        size = max(1, _BATCH_NODES // steps)
        for start in range(0, len(pending), size):
            rows = pending[start : start + size]
            curves = _curves(lattice, [questions[row] for row in rows])
            achieved.add(level, rows, curves.at(loads[rows])[0], _AGREEMENT)
            if highest.open[rows].any():
                guess = np.nan_to_num(highest.latest[rows], nan=0.5)
                roots, slopes = curves.solve(promised[rows], guess)
                blur = ALIASING / np.maximum(abs(slopes), 1e-9)
                highest.add(level, rows, roots, _AGREEMENT * np.maximum(roots, 0.05) + blur)
    if (abs(achieved.change[achieved.open]) > 1e-5).any():
        raise UnsolvableError(
            f"The chance of a response within {questions[0].limit_hours:g} hours cannot be "
            "computed to 1e-5: the times of one patch differ in scale a million-fold. "
            "Check their units."
        )
    return Answers(achieved.values, highest.values)


@dataclass(frozen=True)
class Curves:
    """Chances to be in time as functions of the load, from spectra or transforms, a row each."""

    at_limit: Callable[[Spectrum], Floats]
    kernel: Spectrum
    """Of k, at a load of 1."""
    source: Spectrum
    """Of the first term of G at that load, delayed by the extra time."""
    if_idle: Floats
    correction: Floats | float

    def waiting(self, loads: Floats) -> Spectrum:
        """The spectra of G, delayed by the extra time, over ρ (1 − ρ)."""
        return self.source / (1 - loads[:, None] * self.kernel)

    def at(self, loads: Floats) -> tuple[Floats, Floats]:
        """The chances and their derivatives."""
        renewal = np.reciprocal(1 - loads[:, None] * self.kernel)
        waiting = self.source * renewal
        total = self.if_idle + loads * (self.at_limit(waiting) + self.correction)
        growth = self.at_limit(waiting * renewal) + self.correction
        return (1 - loads) * total, (1 - loads) * growth - total

    def solve(self, chances: Floats, guess: Floats) -> tuple[Floats, Floats]:
        """The loads with these chances, by Newton's method kept in a bracket; and the slopes.

        A row stops by itself, so that its answer does not depend on the others.
        """
        low = np.zeros_like(guess)
        high = np.where(self.if_idle > chances, 1.0, 0.0)
        loads = np.minimum(guess, high)
        last_slopes = np.zeros_like(guess)
        is_open = np.ones(len(guess), dtype=bool)
        for _ in range(100):
            values, slopes = self.at(loads)
            low = np.where(values >= chances, loads, low)
            high = np.where(values >= chances, high, loads)
            newton = loads - (values - chances) / np.minimum(slopes, -1e-300)
            inside = (low <= newton) & (newton <= high)
            before = loads
            loads = np.where(is_open, np.where(inside, newton, (low + high) / 2), loads)
            last_slopes = np.where(is_open, slopes, last_slopes)
            # A Newton step squares the error, so the next one would be negligible.
            enough = np.where(inside, 1e-5, 1e-9) * np.minimum(loads, 1 - loads) + 1e-12
            is_open &= (abs(loads - before) > enough) & ~np.isnan(values)
            if not is_open.any():
                break
        return loads, last_slopes


def _curves(lattice: Lattice, questions: Sequence[Question]) -> Curves:
    shape = len(questions), lattice.steps + 1
    kernel = np.empty(shape, dtype=complex)
    source = np.empty(shape, dtype=complex)
    if_idle = np.empty(len(questions))
    correction = np.zeros(len(questions))
    mixes: dict[Queue, Spectrum] = {}
    extras: dict[Hashable, tuple[Spectrum, float]] = {}
    for row, (queue, extra, _, _) in enumerate(questions):
        if queue not in mixes:
            mixes[queue] = np.zeros((3, shape[1]), dtype=complex)
            for rate, service in queue.calls:
                spectra = rate / queue.load * lattice.spectra(service)
                mixes[queue][:2] += spectra[TAIL:]
                if service.atoms is not None:
                    mixes[queue][2] += spectra[CAPPED_MEAN]
        if extra.key not in extras:
            extras[extra.key] = lattice.spectra(extra)[MASSES], lattice.within_limit(extra)
        masses, if_idle[row] = extras[extra.key]
        kernel[row], capped_mean, kinked = mixes[queue]
        source[row] = capped_mean * masses
        if queue.atoms is not None and extra.atoms is not None:
            # Jobs of fixed length put kinks in the first term of G, and a fixed extra time may
            # land on one. That part is summed exactly, since a lattice would blur it.
            left = np.maximum(lattice.limit_hours - extra.atoms.values, 0)
            rate, jobs = queue.atoms
            exact = rate / queue.load * (extra.atoms.weights @ jobs.capped_moments(left)[0])
            correction[row] = exact - lattice.at_limit(kinked * masses)
    return Curves(lattice.at_limit, kernel, source, if_idle, correction)

"""The shares of a technician's calls that are in time, on one lattice, as the rates vary."""

from collections.abc import Callable, Hashable
from functools import lru_cache

import numpy as np

from solver_core.arrays import Floats
from solver_core.queueing.lattice import MASSES, Lattice, Spectrum
from solver_core.queueing.passage import make_circle, wait_of_class, waits_within
from solver_core.queueing.ranked_work import RankedWork
from solver_core.region.durations import Duration

_KEPT_LATTICES = 32
_KEPT_NODES = 2**15


class KeptLattice:
    """A lattice that remembers whole durations, most of which recur. It is for one thread."""

    def __init__(self, limit_hours: float, steps: int) -> None:
        self.limit_hours = limit_hours
        self.steps = steps
        self.circle = make_circle(steps)
        self._lattice = Lattice(limit_hours, steps)
        self._jobs: dict[Hashable, Spectrum] = {}
        self._extras: dict[Hashable, tuple[Spectrum, float]] = {}

    def job(self, service: Duration) -> Spectrum:
        """What one such job an hour adds to the sums of `wait_of_class`."""
        if (spectra := self._jobs.get(service.key)) is None:
            self._make_room()
            spectra = self._jobs[service.key] = self._lattice.spectra(service).copy()
            spectra[MASSES] = 1 - spectra[MASSES]
        return spectra

    def extra(self, time: Duration) -> tuple[Spectrum, float]:
        """Its MASSES, and its chance to be within the limit."""
        if (known := self._extras.get(time.key)) is None:
            self._make_room()
            known = self._lattice.spectra(time)[MASSES], self._lattice.within_limit(time)
            self._extras[time.key] = known
        return known

    def at_nodes(self, delayed: Spectrum, extras: list[Duration], idle: float) -> Floats:
        """P(wait + extra ≤ x), from the spectra of its part in which the wait is above 0."""
        if_idle = np.array([self._lattice.within_nodes(each) for each in extras])
        return np.asarray(self._lattice.sequences(delayed) + idle * if_idle)

    def _make_room(self) -> None:
        if (len(self._jobs) + len(self._extras)) * self.steps > _KEPT_NODES:
            self._jobs.clear()
            self._extras.clear()
            self._lattice = Lattice(self.limit_hours, self.steps)


Lattices = Callable[[float, int], KeptLattice]


def kept_lattices() -> Lattices:
    """Gives the lattice of a limit and a number of steps, and keeps those used last."""
    return lru_cache(_KEPT_LATTICES)(KeptLattice)


class Curve:
    """The shares in time for the targets at the lattice's limit."""

    def __init__(self, work: RankedWork, lattice: KeptLattice, limit_hours: float = 0) -> None:
        """With `limit_hours` it is for the targets at that limit, and only for `distributions`."""
        self._calls = work.calls_by_limit[limit_hours or lattice.limit_hours]
        self._lattice = lattice
        self._loads = work.loads[:-1]
        rates, services = work.services
        jobs = np.array([lattice.job(each) for each in services], dtype=complex)
        sums = rates @ jobs.view(float).reshape(len(services), 6 * (lattice.steps + 1))
        self._sums = sums.view(complex).reshape(len(rates), 3, -1)
        masses, chances = zip(*map(lattice.extra, self._calls.extras), strict=True)
        self._masses = np.array(masses)
        self._if_idle = np.array(chances)
        self.places = self._calls.places

    def in_time(self, scales: Floats) -> Floats:
        """For each of `places`. The load must be below 1."""
        scales = scales[:-1]
        idle = 1 - float(scales @ self._loads)
        lattice = self._lattice
        levels = self._calls.levels
        chances = idle * self._if_idle + waits_within(
            self._sums, scales, idle, lattice.limit_hours, lattice.circle, levels, self._masses
        )
        weighted = self._calls.weights * chances[self._calls.kinds]
        return np.asarray(np.bincount(self._calls.targets, weighted), float)

    def distributions(self) -> Floats:
        """For each of `places`, the share in time if the limit were at each node."""
        calls = self._calls
        lattice = self._lattice
        idle = 1 - float(self._loads.sum())
        scales = np.ones(len(self._loads))
        waits = np.zeros((len(scales), lattice.steps + 1), dtype=complex)
        for level in np.unique(calls.levels).tolist():
            wait = waits[level]
            wait_of_class(
                self._sums, scales, level, idle, lattice.limit_hours, lattice.circle, wait
            )
        chances = lattice.at_nodes(waits[calls.levels] * self._masses, calls.extras, idle)
        found = np.zeros((len(self.places), lattice.steps + 1))
        np.add.at(found, calls.targets, calls.weights[:, None] * chances[calls.kinds])
        return found

"""Runs of a history in which each site has as many calls as its rate says.

Rates say how many calls come, and the history says when. A site with more recorded calls than its
rate allows has them thinned at random. One with fewer gets further calls at the moments when the
region was calling.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.demand.intensity import Intensity, behind_calls
from solver_core.demand.peers import reshuffles
from solver_core.demand.recorded import RecordedCalls

_RESHUFFLES = 128
_MOST_DISTINCT_CALLS = 40_000
"""Further runs repeat earlier ones. With other repair times they cost less, and tell as much."""
_ROUNDING = 1e-3
"""A rate that is this close to what the history shows was taken from it."""


class Runs(NamedTuple):
    """Runs through the history, one after another. Within each, calls are in order of time."""

    moments: Floats
    places: Ints
    """Of each call's site, among the sites asked for."""
    lengths: Ints
    """The number of calls in each run."""
    calls: Ints
    """Which recorded call each one is, or −1 if it was added."""


class ResampledHistory:
    """Any thread may draw from it."""

    def __init__(self, recorded: RecordedCalls, expected_calls: Floats, places: Floats) -> None:
        """`expected_calls` is by site, for one run. `places` are as `Trips` has them."""
        self.recorded = recorded
        self.expected_calls = expected_calls
        self._places = places

    def draw(
        self, sites: Ints, runs: int, random: np.random.Generator, *, reshuffled: bool = False
    ) -> Runs:
        """At a cost in proportion to the calls drawn. `reshuffled` lets peers swap histories."""
        wanted = self.expected_calls[sites]
        is_as_recorded = np.allclose(wanted, self.recorded.counts[sites], _ROUNDING, 0)
        distinct = min(runs, 1 + int(_MOST_DISTINCT_CALLS / max(float(wanted.sum()), 1)))
        if reshuffled:
            first = random.integers(_RESHUFFLES)
            donors = self._donors[np.ix_((first + np.arange(distinct)) % _RESHUFFLES, sites)]
        else:
            donors = np.tile(sites, (1 if is_as_recorded else distinct, 1))
        moments, cells, calls = self._fit(donors.ravel(), np.tile(wanted, len(donors)), random)
        run, places = np.divmod(cells, len(sites))
        order = np.argsort(moments + run * (self.recorded.period_hours + 1))
        lengths = np.resize(np.bincount(run, minlength=len(donors)), runs)
        order = np.resize(order, lengths.sum())
        return Runs(moments[order], places[order], lengths, calls[order])

    def _fit(
        self, donors: Ints, wanted: Floats, random: np.random.Generator
    ) -> tuple[Floats, Ints, Ints]:
        """The donors' calls, thinned or filled in to the wanted numbers: when, whose and which."""
        calls, cells = self.recorded.of_sites(donors)
        moments = self.recorded.moments[calls]
        counts = self.recorded.counts[donors]
        lacking = np.where(np.isclose(wanted, counts, _ROUNDING, 0), 0, wanted - counts)
        if (lacking < 0).any():
            dropped = np.maximum(-lacking, 0) / np.maximum(counts, 1)
            kept = random.random(len(cells)) >= dropped[cells]
            moments = moments[kept]
            cells = cells[kept]
            calls = calls[kept]
        if (lacking > 0).any():
            added = np.repeat(np.arange(len(donors)), random.poisson(np.maximum(lacking, 0)))
            moments = np.append(moments, self._intensity.moments(random.random(len(added))))
            cells = np.append(cells, added)
            calls = np.append(calls, np.full(len(added), -1))
        return moments, cells, calls

    @cached_property
    def _intensity(self) -> Intensity:
        return behind_calls(self.recorded.moments, self.recorded.period_hours)

    @cached_property
    def _donors(self) -> Ints:
        return reshuffles(self.recorded, self._places, _RESHUFFLES, np.random.default_rng(0))

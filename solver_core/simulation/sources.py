"""Where the kernel's calls come from: a Poisson process, or repetitions of a history."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from solver_core.arrays import Floats, Ints
from solver_core.compiled import compiled
from solver_core.demand.resampling import ResampledHistory, Runs
from solver_core.region.demand_models import HOURS_A_WEEK
from solver_core.schema import UnsolvableError
from solver_core.simulation.group import Group
from solver_core.simulation.intervals import BATCHES
from solver_core.simulation.state import END_OF_CALLS, EXTRA_GAPS, Calls

WARM_UP_BATCHES = 2

_POISSON_STRETCH_CALLS = 16_384
"""Enough to hide the cost of entering the kernel, and few enough to stay in the cache."""
_HISTORY_STRETCH_CALLS = 131_072
_LONGEST_GAP_HOURS = 1e30
_LONGEST_GAP_IN_A_CALENDAR_HOURS = 1e5
"""Longer gaps would round the time of day away, and calls this rare hardly ever meet."""
_MOST_FOR_WEEKS = 50e6
"""Calls. Only rates that swamp a thousand technicians need more to fill the batches' weeks."""
_MOST_CALLS_IN_A_RUN = 5_000_000
_LEAST_BATCHES = 6
_PROBES_OF_A_QUIET_PATCH = 16


class PoissonSource:
    """Calls at random, steadily or by the demand's intensity: a warm-up, and then the batches."""

    def __init__(self, group: Group, calls: int) -> None:
        """Where the rate varies, a batch spans a week at least, and all span whole periods."""
        self._demand = demand = group.simulator.demand
        shares = np.cumsum(group.rates if group.rates.any() else np.ones(len(group.rates)))
        self._shares = shares / shares[-1]
        cells = 2 ** (3 + len(shares).bit_length())
        self._guide = np.searchsorted(self._shares, np.arange(cells) / cells, side="right")
        total: float = max(calls, BATCHES * len(group.probes.sites) / group.probes.per_call)
        self._gap_hours = 1 / max(group.calls_per_hour, 1 / _LONGEST_GAP_HOURS)
        period_hours = demand.timeline.period_hours
        self._calls_a_period = max(
            group.calls_per_hour * demand.working_hours,
            period_hours / _LONGEST_GAP_IN_A_CALENDAR_HOURS,
        )
        if not demand.is_plain:
            periods = max(total / self._calls_a_period, BATCHES * HOURS_A_WEEK / period_hours)
            total = min(math.ceil(periods) * self._calls_a_period, max(2 * total, _MOST_FOR_WEEKS))
        self._batch_calls = math.ceil(total / BATCHES)

    def stretches(self, random: Generator, controls: Floats) -> Iterator[Calls]:
        """Each overwrites the last. `controls` gets the batches' EXTRA_GAPS."""
        total = (WARM_UP_BATCHES + BATCHES) * self._batch_calls
        size = min(_POISSON_STRETCH_CALLS, total)
        room = Calls(np.empty(size), np.empty(size, np.int64), np.empty(size, np.int64))
        now = 0.0
        for done in range(0, total, size):
            calls = room.part(0, total - done)
            now = _draw(
                random, self._shares, self._guide, now, done, self._batch_calls, calls, controls
            )
            self._to_hours(calls.moments)
            yield calls

    def _to_hours(self, moments: Floats) -> None:
        if self._demand.is_plain:
            moments *= self._gap_hours
            return
        moments /= self._calls_a_period
        periods = np.floor(moments)
        within = self._demand.intensity.moments(moments - periods)
        moments[:] = periods * self._demand.timeline.period_hours + within


class HistorySource:
    """Runs through the history, each from empty queues. A call's batch is that of its week.

    A history of few weeks is cut into days, and one of few days into equal parts.
    """

    def __init__(self, group: Group, history: ResampledHistory, *, reshuffled: bool) -> None:
        self._group = group
        self._history = history
        self._reshuffled = reshuffled
        self._unit_hours, self._units = _units_of(history.recorded.period_hours)
        self.batches = min(self._units, BATCHES)
        expected = np.bincount(group.owners, history.expected_calls[group.sites])
        if expected.sum() > _MOST_CALLS_IN_A_RUN:
            raise UnsolvableError(
                f"Over the history's period, the rates of sites that share technicians come to "
                f"{expected.sum():.3g} calls; {_MOST_CALLS_IN_A_RUN:,} can be simulated. Check "
                "that rates are per hour, and demand_factor."
            )
        owners, first_sites = np.unique(group.owners, return_index=True)
        self._quiet_sites = first_sites[expected[owners] < 1]
        """One for each patch that is probed when the region called, for want of its own calls."""
        self._run_calls = expected.sum() + _PROBES_OF_A_QUIET_PATCH * len(self._quiet_sites)
        self.distinct_calls: Floats = np.where(
            expected < 1, len(history.recorded.moments), expected
        )
        """By owner, the moments on which a figure rests however many runs there are."""

    def runs_for(self, calls: float) -> int:
        """Enough for so many calls, and for the profiles to take their turns at each moment."""
        probes = self._group.probes
        rounds = np.diff(probes.firsts).max() / probes.per_call
        return math.ceil(max(calls / self._run_calls, rounds if self._run_calls < 1000 else 1))

    def stretches(self, random: Generator, runs: int) -> Iterator[Calls]:
        """Each is made of whole runs."""
        together = math.ceil(_HISTORY_STRETCH_CALLS / self._run_calls)
        for done in range(0, runs, together):
            count = min(together, runs - done)
            drawn = self._history.draw(
                self._group.sites, count, random, reshuffled=self._reshuffled
            )
            if len(self._quiet_sites):
                drawn = self._with_quiet_patches(drawn, random)
            yield _in_batches(drawn, self._unit_hours, self._units, self.batches)

    def _with_quiet_patches(self, drawn: Runs, random: Generator) -> Runs:
        each_run = np.repeat(~self._quiet_sites, _PROBES_OF_A_QUIET_PATCH)
        runs = np.arange(len(drawn.lengths))
        added = random.choice(self._history.recorded.moments, len(each_run) * len(runs))
        moments = np.r_[added, drawn.moments]
        places = np.r_[np.tile(each_run, len(runs)), drawn.places]
        run_of_call = np.r_[np.repeat(runs, len(each_run)), np.repeat(runs, drawn.lengths)]
        order = np.lexsort((moments, run_of_call))
        return Runs(moments[order], places[order], drawn.lengths + len(each_run))


def _units_of(period_hours: float) -> tuple[float, int]:
    """The length and the number of the weeks, days or equal parts into which a history is cut."""
    lengths = (unit for unit in (HOURS_A_WEEK, 24) if (period_hours + 1) // unit >= _LEAST_BATCHES)
    unit_hours = float(next(lengths, period_hours / _LEAST_BATCHES))
    return unit_hours, max(round(period_hours / unit_hours), _LEAST_BATCHES)


def batches_of_history(moments: Floats, period_hours: float) -> tuple[Ints, int]:
    """The batch of each of a history's calls, and how many batches there are."""
    unit_hours, units = _units_of(period_hours)
    count = min(units, BATCHES)
    run = Runs(moments, np.zeros(len(moments), np.int64), np.array([len(moments)]))
    return _in_batches(run, unit_hours, units, count).batches[:-1], count


@compiled
def _in_batches(runs: Runs, unit_hours: float, units: int, batches: int) -> Calls:
    size = len(runs.moments) + len(runs.lengths)
    moments = np.full(size, END_OF_CALLS)
    sites = np.zeros(size, np.int64)
    batch_of_call = np.zeros(size, np.int64)
    batch_of_unit = np.minimum(np.arange(units + 2) * batches // units, batches - 1)
    first = 0
    for run, length in enumerate(runs.lengths):
        for call in range(first, first + length):
            moments[call + run] = runs.moments[call]
            sites[call + run] = runs.places[call]
            batch_of_call[call + run] = batch_of_unit[int(runs.moments[call] / unit_hours)]
        first += length
    return Calls(moments, sites, batch_of_call, np.empty(0))


@compiled
def _draw(
    random: Generator,
    shares: Floats,
    guide: Ints,
    now: float,
    done: int,
    batch_calls: int,
    calls: Calls,
    controls: Floats,
) -> float:
    """Fill in calls at a rate of 1. `guide` says where to start looking in cumulative `shares`."""
    moments, sites, batches, _ = calls
    batch = done // batch_calls
    for call in range(len(moments)):
        batch += done + call == (batch + 1) * batch_calls
        gap = random.standard_exponential()
        controls[batch, EXTRA_GAPS] += gap - 1
        now += gap
        share = random.random()
        site = guide[int(share * len(guide))]
        while shares[site] <= share:
            site += 1
        moments[call] = now
        sites[call] = site
        batches[call] = batch
    return now

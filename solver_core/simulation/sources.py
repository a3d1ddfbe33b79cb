"""Where the kernel's calls come from: a Poisson process, or repetitions of a history."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from solver_core.arrays import Floats, Ints
from solver_core.compiled import compiled
from solver_core.demand.demand import Demand
from solver_core.demand.resampling import ResampledHistory
from solver_core.region.demand_models import HOURS_A_WEEK
from solver_core.schema import UnsolvableError
from solver_core.simulation.group import Group
from solver_core.simulation.intervals import BATCHES
from solver_core.simulation.state import END_OF_CALLS, EXTRA_GAPS, NO_PROBE, Calls

WARM_UP_BATCHES = 2

_POISSON_STRETCH_CALLS = 16_384
"""Enough to hide the cost of entering the kernel, and few enough to stay in the cache."""
_HISTORY_STRETCH_CALLS = 131_072
_QUIETEST_RATE = 1e-30
_LONGEST_GAP_IN_A_CALENDAR_HOURS = 1e5
"""Longer gaps would round the time of day away, and calls this rare hardly ever meet."""
_MOST_FOR_WEEKS = 50e6
"""Calls. Only rates that swamp a thousand technicians need more to fill the batches' weeks."""
_MOST_CALLS_IN_A_RUN = 5_000_000
_LEAST_BATCHES = 6
_PROBES_OF_A_QUIET_PATCH = 16
_LEAST_CALLS_OF_THE_LAST_PRIORITY = 8


class PoissonSource:
    """Calls at random, steadily or by the demand's intensity: a warm-up, and then the batches."""

    def __init__(self, group: Group, calls: int) -> None:
        """Where the rate varies, a batch spans a week at least, and all span whole periods."""
        self._demand = demand = group.simulator.demand
        rates = group.rows.call_rates
        if not group.rows.rates.any():
            rates = np.where(group.probes.of_row == NO_PROBE, 0, _QUIETEST_RATE)
        self._rows = np.append(np.arange(len(rates)), ~0)
        shares = np.cumsum(np.append(rates, _rate_of_bare_probes(group)))
        rate = float(shares[-1])
        self._shares = shares / rate
        cells = 2 ** (3 + len(shares).bit_length())
        self._guide = np.searchsorted(self._shares, np.arange(cells) / cells, side="right")
        total: float = max(calls, BATCHES * len(group.probes.rows) / group.probes.per_call)
        self._gap_hours = 1 / max(rate, _QUIETEST_RATE)
        period_hours = demand.timeline.period_hours
        self._calls_a_period = max(
            rate * demand.working_hours,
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
            if self._shares[-2] < 1:
                calls.rows[:] = self._rows[calls.rows]
            self._to_hours(calls.moments)
            yield calls

    def _to_hours(self, moments: Floats) -> None:
        if self._demand.is_plain:
            moments *= self._gap_hours
        else:
            moments[:] = _on_the_timeline(self._demand, moments / self._calls_a_period)


def _rate_of_bare_probes(group: Group) -> float:
    """Of moments for probes alone, where calls are far rarer than visits or nearly all urgent."""
    calls = group.calls_per_hour
    visits = float(group.rows.rates.sum()) - calls
    is_starved = _last_priority_rates(group).sum() < calls / 10
    return max(visits - calls if visits > 2 * calls else 0, calls / 4 * is_starved)


def _last_priority_rates(group: Group) -> Floats:
    """By owner, the rate of the calls with which all of the group's probes can go."""
    priorities = group.work.priorities
    last = priorities[group.probes.rows].max()
    return group.rows.by_member(np.ones(len(priorities)), group.rows.is_call & (priorities >= last))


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
        hours = group.simulator.demand.working_hours
        jobs = expected.sum() + group.rows.visits.rates.sum() * hours
        if jobs > _MOST_CALLS_IN_A_RUN:
            raise UnsolvableError(
                f"Over the history's period, the rates of sites that share technicians come to "
                f"{jobs:.3g} jobs; {_MOST_CALLS_IN_A_RUN:,} can be simulated. Check that rates are "
                "per hour, and demand_factor."
            )
        owners, first_rows = np.unique(group.work.owners, return_index=True)
        is_quiet = expected < 1
        if group.work.priorities.any():
            is_quiet |= (
                _last_priority_rates(group)[: len(expected)] * hours
                < _LEAST_CALLS_OF_THE_LAST_PRIORITY
            )
        self._quiet_rows = first_rows[is_quiet[owners]]
        """One for each patch that is probed when the region called, for want of its own calls."""
        self._run_calls = expected.sum() + _PROBES_OF_A_QUIET_PATCH * len(self._quiet_rows)
        self._run_calls = max(self._run_calls, jobs / 2)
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
        streams = self._group.simulator.jobs.streams
        together = math.ceil(_HISTORY_STRETCH_CALLS / self._run_calls)
        for done in range(0, runs, together):
            count = min(together, runs - done)
            drawn = self._history.draw(
                self._group.sites, count, random, reshuffled=self._reshuffled
            )
            rows = drawn.places * streams.count
            if streams.type_count > 1:
                types = self._group.simulator.recorded_types
                rows += types.fitted(drawn.calls, self._group.sites[drawn.places], random)
            runs_of_calls = drawn.moments, rows, drawn.lengths
            if len(self._quiet_rows):
                runs_of_calls = self._with_quiet_patches(*runs_of_calls, random)
            yield _in_batches(*runs_of_calls, self._unit_hours, self._units, self.batches)

    def _with_quiet_patches(
        self, moments: Floats, rows: Ints, lengths: Ints, random: Generator
    ) -> tuple[Floats, Ints, Ints]:
        each_run = np.repeat(~self._quiet_rows, _PROBES_OF_A_QUIET_PATCH)
        runs = np.arange(len(lengths))
        added = random.choice(self._history.recorded.moments, len(each_run) * len(runs))
        moments = np.r_[added, moments]
        rows = np.r_[np.tile(each_run, len(runs)), rows]
        run_of_call = np.r_[np.repeat(runs, len(each_run)), np.repeat(runs, lengths)]
        order = np.lexsort((moments, run_of_call))
        return moments[order], rows[order], lengths + len(each_run)


def whole_periods(
    group: Group, count: int, random: Generator, *, reshuffled: bool = False
) -> Calls:
    """So many runs through the history, or else one run through so many periods of the timeline.

    Unlike the sources' batches, they cover the same moments for every group of a region.
    """
    demand = group.simulator.demand
    if demand.history is not None:
        source = HistorySource(group, demand.history, reshuffled=reshuffled)
        stretches = source.stretches(random, count)
        calls = Calls._make(np.concatenate(each) for each in zip(*stretches, strict=True))
        return calls._replace(batches=0 * calls.batches)
    counts = random.poisson(group.rows.call_rates * (demand.working_hours * count))
    rows = random.permutation(np.repeat(np.arange(len(counts)), counts))
    moments = _on_the_timeline(demand, np.sort(random.random(len(rows))) * count)
    return Calls(
        np.append(moments, END_OF_CALLS), np.append(rows, 0), np.zeros(len(rows) + 1, np.int64)
    )


def _on_the_timeline(demand: Demand, periods: Floats) -> Floats:
    """The moments by which the calls of so many periods have come."""
    whole = np.floor(periods)
    return whole * demand.timeline.period_hours + demand.intensity.moments(periods - whole)


def _units_of(period_hours: float) -> tuple[float, int]:
    """The length and the number of the weeks, days or equal parts into which a history is cut."""
    lengths = (unit for unit in (HOURS_A_WEEK, 24) if (period_hours + 1) // unit >= _LEAST_BATCHES)
    unit_hours = float(next(lengths, period_hours / _LEAST_BATCHES))
    return unit_hours, max(round(period_hours / unit_hours), _LEAST_BATCHES)


def batches_of_history(moments: Floats, period_hours: float) -> tuple[Ints, int]:
    """The batch of each of a history's calls, and how many batches there are."""
    unit_hours, units = _units_of(period_hours)
    count = min(units, BATCHES)
    run = moments, np.zeros(len(moments), np.int64), np.array([len(moments)])
    return _in_batches(*run, unit_hours, units, count).batches[:-1], count


@compiled
def _in_batches(
    moments: Floats, rows: Ints, lengths: Ints, unit_hours: float, units: int, batches: int
) -> Calls:
    """Runs of these lengths, each followed by END_OF_CALLS."""
    size = len(moments) + len(lengths)
    calls = Calls(
        np.full(size, END_OF_CALLS), np.zeros(size, np.int64), np.zeros(size, np.int64), np.empty(0)
    )
    batch_of_unit = np.minimum(np.arange(units + 2) * batches // units, batches - 1)
    first = 0
    for run, length in enumerate(lengths):
        for call in range(first, first + length):
            calls.moments[call + run] = moments[call]
            calls.rows[call + run] = rows[call]
            calls.batches[call + run] = batch_of_unit[int(moments[call] / unit_hours)]
        first += length
    return calls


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
    moments, rows, batches, _ = calls
    batch = done // batch_calls
    for call in range(len(moments)):
        batch += done + call == (batch + 1) * batch_calls
        gap = random.standard_exponential()
        controls[batch, EXTRA_GAPS] += gap - 1
        now += gap
        share = random.random()
        row = guide[int(share * len(guide))]
        while shares[row] <= share:
            row += 1
        moments[call] = now
        rows[call] = row
        batches[call] = batch
    return now

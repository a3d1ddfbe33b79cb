"""The rule of `team_rules` found by simulation, for teams whose exact model is too large.

The chain is uniformised, so every step is an arrival or a possible end of a job, and shows the
state at a random moment. All thresholds meet the same random numbers.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from solver_core.arrays import Floats, Ints
from solver_core.compiled import compiled
from solver_core.flexibility.parallel_queues import CostRates, Measures, ParallelQueues

_BATCHES = 32
_ERRORS_IN_AN_INTERVAL = 2.04
"""Student's t for 95%, at that many batches."""
_STEPS = 10_000_000, 100_000_000
_STEPS_FOR_EACH_MEMORY = 400_000
"""A queue at load ρ forgets its past in about 1 / (1 − ρ)² steps."""
_LEAST_MEMORIES = 20_000
"""Below this, which is a load of 98.6%, the figures would be off by a fifth or more."""
_HIGHEST_THRESHOLD = 256
_LONGEST_QUEUE_IN_TIME = 100_000
_CALLS, _WAITING, _ARRIVALS, _LATE, _HANDED_OVER = range(5)


class SimulatedRule(NamedTuple):
    """A threshold (None for never), its measures, and how far those may be off."""

    longer_by: int | None
    measures: Measures
    error: float
    """Half of the 95% interval of the mean wait, as a part of it."""
    most_handed_over: float
    """The high end of that interval for the share of calls that are handed over."""


class SimulatedRules:
    """The thresholds of one team at one load. Each is simulated once, for all budgets."""

    def __init__(self, queues: ParallelQueues, checkpoint: Callable[[], None]) -> None:
        self._queues = queues
        self._checkpoint = checkpoint
        self._memory = 1 / (1 - queues.utilization) ** 2
        self._known: dict[int, SimulatedRule] = {}

    def best(self, budget: float, cost_rates: CostRates) -> SimulatedRule | None:
        """None if the load is too high to simulate, or no rule in the budget is stable."""
        if self._memory * _LEAST_MEMORIES > _STEPS[1]:
            return None
        dedicated = self._queues.dedicated()
        never = None if dedicated is None else SimulatedRule(None, dedicated, 0.0, 0.0)
        too_low = 0
        enough = 1
        while self._rule(enough).most_handed_over > budget:
            if enough >= _HIGHEST_THRESHOLD:
                return never
            too_low = enough
            enough *= 2
        while enough - too_low > 1:
            middle = (too_low + enough) // 2
            if self._rule(middle).most_handed_over > budget:
                too_low = middle
            else:
                enough = middle

        def cost(rule: SimulatedRule) -> float:
            return cost_rates.cost(rule.measures)

        # A higher threshold can be better, if it spares a slow technician or keeps one queue short.
        while enough < _HIGHEST_THRESHOLD and cost(self._rule(enough + 1)) < cost(
            self._rule(enough)
        ):
            enough += 1
        found = self._rule(enough)
        return never if never is not None and cost(never) <= cost(found) else found

    def _rule(self, longer_by: int) -> SimulatedRule:
        if longer_by not in self._known:
            self._known[longer_by] = self._simulate(longer_by)
        return self._known[longer_by]

    def _simulate(self, longer_by: int) -> SimulatedRule:
        queues = self._queues
        order = np.argsort(-queues.service_rates, kind="stable")
        rates = np.r_[queues.call_rates[order], queues.service_rates[order]]
        ahead = np.arange(_LONGEST_QUEUE_IN_TIME if self._is_limit_long() else 1000)
        lateness = np.array([queues.lateness(technician, ahead) for technician in order])
        steps = int(np.clip(_STEPS_FOR_EACH_MEMORY * self._memory, *_STEPS)) // _BATCHES
        random = np.random.Generator(np.random.SFC64(0))
        counts = np.zeros(queues.size, np.int64)
        totals = np.zeros((1 + _BATCHES, _HANDED_OVER + 1))
        for batch in totals:
            self._checkpoint()
            _walk(random, np.cumsum(rates) / rates.sum(), lateness, longer_by, steps, counts, batch)
        totals = totals[1:]
        totals[:, :_ARRIVALS] /= steps
        totals[:, _LATE:] /= np.maximum(totals[:, _ARRIVALS, None], 1)
        means = totals.mean(axis=0).tolist()
        margins = _ERRORS_IN_AN_INTERVAL * totals.std(axis=0, ddof=1) / np.sqrt(_BATCHES)
        rate = queues.calls_per_hour
        spare = means[_HANDED_OVER] * rate - queues.shed_per_hour
        return SimulatedRule(
            longer_by,
            Measures(means[_CALLS], means[_WAITING], means[_LATE] * rate, spare),
            float(margins[_WAITING] / max(means[_WAITING], 1e-300)),
            float(means[_HANDED_OVER] + margins[_HANDED_OVER]),
        )

    def _is_limit_long(self) -> bool:
        """Whether a call may be in time behind hundreds of others."""
        return bool(self._queues.service_rates.max() * self._queues.response_limit_hours > 500)


def warm_up() -> None:
    """Compile the kernel, or load it from the cache."""
    random = np.random.Generator(np.random.SFC64(0))
    _walk(random, np.ones(2), np.zeros((1, 1)), 1, 0, np.zeros(1, np.int64), np.zeros(5))


@compiled
def _walk(
    random: Generator,
    events: Floats,
    lateness: Floats,
    longer_by: int,
    steps: int,
    counts: Ints,
    totals: Floats,
) -> None:
    """`events` are the cumulative chances of each arrival and then of each end, quickest first."""
    size = len(counts)
    calls = counts.sum()
    busy = np.count_nonzero(counts)
    for _ in range(steps):
        totals[_CALLS] += calls
        totals[_WAITING] += calls - busy
        drawn = random.random()
        event = 0
        for place in range(2 * size - 1):
            event += drawn >= events[place]
        if event >= size:
            has_job = counts[event - size] > 0
            counts[event - size] -= has_job
            calls -= has_job
            busy -= has_job and counts[event - size] == 0
            continue
        shortest = counts.argmin()
        taker = shortest if counts[event] - counts[shortest] >= longer_by else event
        totals[_ARRIVALS] += 1
        totals[_LATE] += lateness[taker, min(counts[taker], lateness.shape[1] - 1)]
        totals[_HANDED_OVER] += taker != event
        busy += counts[taker] == 0
        counts[taker] += 1
        calls += 1

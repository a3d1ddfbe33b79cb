"""The simulation of one group: a source's calls go through the kernel, and become a measurement."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from solver_core.arrays import Floats
from solver_core.budget import Budget
from solver_core.simulation.group import Group
from solver_core.simulation.intervals import BATCHES
from solver_core.simulation.kernel import serve_calls
from solver_core.simulation.measurement import Measurement, measurement_of
from solver_core.simulation.sources import WARM_UP_BATCHES, HistorySource, PoissonSource
from solver_core.simulation.state import (
    END_OF_CALLS,
    ON_CALL,
    CallRecords,
    Calls,
    Routing,
    Run,
    Totals,
)

_STEPS_BETWEEN_CHECKS = 10_000_000
_LEAST_BATCHES_OF_RUNS = 8
_CALLS_IN_A_BATCH_OF_RUNS = 8000


def measure(
    group: Group,
    routing: Routing,
    calls: int,
    seed: Sequence[int],
    budget: Budget,
    *,
    reshuffled: bool = False,
    by_runs: bool = False,
    own_calls: bool = False,
) -> Measurement:
    """Simulate at least about this many calls, in memory that does not depend on their number.

    A pool is a group of one technician, of whom there are `routing.members`. The calls count as the
    budget's work, and `StoppedError` is raised once it is over.

    The keywords matter only on a history. With `reshuffled`, peers swap their calls. The other two
    ask for the measurement's `by_runs` and `own_in_time`.
    """
    random = np.random.Generator(np.random.SFC64(seed))
    if (history := group.simulator.demand.history) is not None:
        source = HistorySource(group, history, reshuffled=reshuffled)
        return _on_history(group, routing, source, calls, random, budget, by_runs, own_calls)
    run = group.new_run(routing, WARM_UP_BATCHES + BATCHES)
    for stretch in PoissonSource(group, calls).stretches(random, run.totals.controls):
        _serve(random, run, stretch, budget)
    counted = Totals._make(each[WARM_UP_BATCHES:] for each in run.totals)
    return measurement_of(group, routing, counted)


def _on_history(
    group: Group,
    routing: Routing,
    source: HistorySource,
    calls: int,
    random: Generator,
    budget: Budget,
    by_runs: bool,
    own_calls: bool,
) -> Measurement:
    run = group.new_run(routing, source.batches)
    runs = source.runs_for(calls)
    parts = min(runs, calls // _CALLS_IN_A_BATCH_OF_RUNS, BATCHES)
    parts = max(parts, _LEAST_BATCHES_OF_RUNS) if by_runs else 1
    own = np.zeros((2, len(group.sites), run.clocks.limits_hours.shape[1]))
    so_far = []
    for _ in range(parts):
        for stretch in source.stretches(random, math.ceil(runs / parts)):
            if own_calls:
                own += _serve_and_count(random, run, stretch, budget)
            else:
                _serve(random, run, stretch, budget)
        so_far.append([each.sum(axis=0) for each in run.totals])
    measured = measurement_of(group, routing, run.totals, source.distinct_calls)
    if by_runs:
        totals = Totals._make(
            np.diff(each, axis=0, prepend=0) for each in zip(*so_far, strict=True)
        )
        measured = replace(measured, by_runs=measurement_of(group, routing, totals))
    if own_calls:
        measured = replace(measured, own_in_time=own[1] / np.where(own[0] > 0, own[0], np.nan))
    return measured


def _serve(random: Generator, run: Run, calls: Calls, budget: Budget) -> None:
    size = 1 + _STEPS_BETWEEN_CHECKS // (run.probes.per_call * (16 + run.routing.members))
    for start in range(0, len(calls.moments), size):
        budget.raise_if_over()
        serve_calls(random, run, calls.part(start, start + size))
    budget.spend(len(calls.moments))


def _serve_and_count(random: Generator, run: Run, calls: Calls, budget: Budget) -> Floats:
    """By site and target: the calls that fall under it, and then those of them in time."""
    budget.raise_if_over()
    records = CallRecords.blank(len(calls.moments))
    serve_calls(random, run._replace(records=records), calls)
    budget.spend(len(calls.moments))
    is_call = (calls.moments != END_OF_CALLS) & (calls.rows >= 0)
    rows = calls.rows[is_call]
    sites = run.work.sites
    counts = np.zeros((2, sites[-1] + 1, run.clocks.limits_hours.shape[1]))
    for target, limits in enumerate(run.clocks.limits_hours[rows].T):
        in_time = records.response_hours[is_call] <= limits
        counted = np.isfinite(limits) & ~(in_time & (records.takers[is_call] == ON_CALL))
        for each, chosen in zip(counts, (counted, counted & in_time), strict=True):
            each[:, target] = np.bincount(sites[rows], chosen, len(each))
    return counts

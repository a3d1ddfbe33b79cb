"""A group's calls over a long time, with whether each was late."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from solver_core.arrays import Bools, Floats, Ints
from solver_core.simulation.group import Group
from solver_core.simulation.replay import records_of
from solver_core.simulation.sources import whole_periods
from solver_core.simulation.state import END_OF_CALLS, ON_CALL, Calls, Routing

_JOBS_AT_ONCE = 200_000
"""Each such stretch starts from empty queues, which is lost in its length."""


class Outcomes(NamedTuple):
    """Calls in the order in which they came."""

    hours: Floats
    """Elapsed since the simulation began. They are the same hours for every group."""
    places: Ints
    """Among the group's sites."""
    is_counted: Bools
    """By call and target, as is `is_late`."""
    is_late: Bools


def outcomes_of(
    group: Group,
    routing: Routing,
    hours: float,
    on_call_in_time: float,
    random: Generator,
    *,
    reshuffled: bool,
) -> Iterator[Outcomes]:
    """For at least so many elapsed hours. A history is run through again and again.

    A call that goes to the on-call crew while there is still time is in time by the given chance.
    """
    demand = group.simulator.demand
    cycle_hours = demand.cycle_hours
    cycles = hours / cycle_hours
    jobs = max(float(group.rows.rates.sum()) * demand.working_hours, 1e-9)
    step = _JOBS_AT_ONCE / jobs
    if not demand.is_plain:
        cycles = math.ceil(cycles)
        step = math.ceil(step)
    for done in np.arange(0, cycles, step).tolist():
        count = min(step, cycles - done)
        if demand.is_plain:
            calls = _steady_calls(group, count * demand.working_hours, random)
            moments = calls.moments * (cycle_hours / demand.working_hours)
        else:
            calls = whole_periods(group, int(count), random, reshuffled=reshuffled)
            moments = calls.moments + cycle_hours * np.cumsum(calls.moments == END_OF_CALLS)
        records = records_of(group.new_run(routing, batches=1), calls, random)
        kept = np.flatnonzero((calls.moments != END_OF_CALLS) & (calls.rows >= 0))
        rows = calls.rows[kept]
        limits = group.rows.clocks.limits_hours[rows]
        is_counted = np.isfinite(limits)
        is_late = records.response_hours[kept, None] > limits
        passed = np.flatnonzero(records.takers[kept] == ON_CALL)
        is_late[passed] |= is_counted[passed] & (random.random((len(passed), 1)) > on_call_in_time)
        places = group.work.sites[rows]
        yield Outcomes(moments[kept] + done * cycle_hours, places, is_counted, is_late)


def _steady_calls(group: Group, working_hours: float, random: Generator) -> Calls:
    counts = random.poisson(group.rows.call_rates * working_hours)
    rows = random.permutation(np.repeat(np.arange(len(counts)), counts))
    moments = np.cumsum(random.standard_exponential(len(rows) + 1))
    moments *= working_hours / moments[-1]
    moments[-1] = END_OF_CALLS
    return Calls(moments, np.append(rows, 0), np.zeros(len(moments), np.int64))

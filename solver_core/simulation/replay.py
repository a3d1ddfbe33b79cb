"""Calls taken exactly as they came, with what became of each."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from solver_core.arrays import Floats, Ints
from solver_core.simulation.group import Group
from solver_core.simulation.kernel import serve_calls
from solver_core.simulation.state import (
    END_OF_CALLS,
    OVERTIME_HOURS,
    CallRecords,
    Calls,
    Routing,
    Run,
)


class Replayed(NamedTuple):
    """The outcome of one replay of a group's calls."""

    records: CallRecords
    overtime_hours: Floats
    """By member, for calls and visits together."""


def recorded_calls_of(group: Group) -> tuple[Ints, Ints]:
    """The history's calls at the group's sites as they came, and each one's place among those."""
    history = group.simulator.demand.history
    assert history is not None
    calls, places = history.recorded.of_sites(group.sites)
    order = np.argsort(calls)
    return calls[order], places[order]


def replay_calls(
    group: Group,
    routing: Routing,
    moments: Floats,
    places: Ints,
    repair_hours: Floats,
    random: Generator,
    types: Ints | int = 0,
) -> Replayed:
    """Serve calls from empty queues. Moments are hours on the demand's timeline, in order.

    `places` index the group's sites, and the takers its technicians. A repair of NaN hours is drawn
    for whoever takes the call; any other lasts as long whoever does.
    """
    streams = group.simulator.jobs.streams
    calls = Calls(
        np.append(moments, END_OF_CALLS),
        np.append(places * streams.count + types, 0),
        np.zeros(len(moments) + 1, np.int64),
        np.append(repair_hours, np.nan),
    )
    run = group.new_run(routing, batches=1)
    records = CallRecords._make(each[:-1] for each in records_of(run, calls, random))
    return Replayed(records, run.totals.members[0, :, OVERTIME_HOURS])


def records_of(run: Run, calls: Calls, random: Generator) -> CallRecords:
    """Serve a stretch without probes."""
    records = CallRecords.blank(len(calls.moments))
    serve_calls(
        random, run._replace(probes=run.probes._replace(per_call=0), records=records), calls
    )
    return records

"""Calls taken exactly as they came, with what became of each."""

import numpy as np
from numpy.random import Generator

from solver_core.arrays import Floats, Ints
from solver_core.simulation.group import Group
from solver_core.simulation.kernel import serve_calls
from solver_core.simulation.state import END_OF_CALLS, Calls, Routing, Visits


def replay_calls(
    group: Group,
    routing: Routing,
    moments: Floats,
    places: Ints,
    repair_hours: Floats,
    random: Generator,
) -> Visits:
    """Serve calls from empty queues. Moments are hours on the demand's timeline, in order.

    `places` index the group's sites, and the takers its technicians. A repair of NaN hours is drawn
    for whoever takes the call; any other lasts as long whoever does.
    """
    count = len(moments)
    calls = Calls(
        np.append(moments, END_OF_CALLS),
        np.append(places, 0).astype(np.int64),
        np.zeros(count + 1, np.int64),
        np.append(repair_hours, np.nan),
    )
    run = group.new_run(routing, batches=1)._replace(
        probes=group.probes._replace(per_call=0), visits=Visits.blank(count)
    )
    serve_calls(random, run, calls)
    return run.visits

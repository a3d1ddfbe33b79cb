"""What became of each call: in the replay, by steady rates, and by the firm's own record."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.demand.recorded import RecordedCalls
from solver_core.evaluation import evaluate
from solver_core.progress import OnProgress
from solver_core.queueing.models import OnCallCrew
from solver_core.queueing.verdict import Promises
from solver_core.region.firm import NOBODY
from solver_core.replay.draws import Draws
from solver_core.replay.models import ReplayRequest, ReplayResult
from solver_core.simulation.group import Simulator
from solver_core.simulation.models import SimulationRequest
from solver_core.simulation.run import groups_of, simulate
from solver_core.simulation.shifts import INSTANT_HOURS

_STEADY_CALLS_EACH = 100_000


@dataclass(frozen=True)
class Outcomes:
    """By call, in the order in which they came. NaN is for what is unknown or does not apply."""

    recorded: RecordedCalls
    types: Ints
    owners: Ints
    takers: Ints
    """NOBODY also for the on-call crew."""
    promised: Floats
    response_hours: Floats
    in_time: Floats
    steady: Floats
    arrivals: Floats
    """As recorded, on the timeline."""
    actual_response_hours: Floats
    actual_in_time: Floats
    overtime_hours: Floats
    """By technician."""
    on_call: OnCallCrew | None
    draws: int


def outcomes_of(
    request: ReplayRequest, simulator: Simulator, progress: OnProgress[ReplayResult] | None
) -> Outcomes:
    """Replay the calls as often as it takes for drawn times to average out."""
    firm = simulator.firm
    assert simulator.demand.history is not None
    recorded = simulator.demand.history.recorded
    owners, contracts = firm.read_plan(request.assignments)
    repair_hours = recorded.repair_hours
    streams = simulator.jobs.streams
    types = simulator.recorded_types.replayed(request.seed)
    is_served = owners[recorded.sites] != NOBODY
    # A last column, which applies to all and promises nothing, is for calls under no target.
    applies = np.pad(streams.applies, ((0, 0), (0, 1), (0, 0)), constant_values=True)
    targets = applies.argmax(axis=1)[contracts[recorded.sites], types]
    promises = Promises.of(firm.contracts)
    limits, promised = (
        np.pad(each, ((0, 0), (0, 1)))[contracts[recorded.sites], targets]
        for each in (promises.within_hours + INSTANT_HOURS, promises.probabilities)
    )
    promised[(promised == 0) | ~is_served] = np.nan
    groups = [
        (group := simulator.group(members, owners, contracts), group.routing(rule))
        for members, rule in groups_of(firm, request.teams, owners).items()
    ]
    draws = Draws(groups, types, repair_hours, limits, request.seed)
    on_call = draws.run(progress)
    moments = [call.get("arrived_at") for call in request.history.calls]
    arrivals = np.array([each and each.timestamp() for each in moments], dtype=float)
    arrivals = (arrivals[recorded.rows] - simulator.demand.timeline.origin) / 3600
    actual = _actual_responses(request, simulator, contracts, arrivals, repair_hours, draws.takers)
    actual[~is_served] = np.nan
    crew_size = sum(len(group.technicians) for group, _ in groups)
    return Outcomes(
        recorded=recorded,
        types=types,
        owners=owners[recorded.sites],
        takers=draws.takers,
        promised=promised,
        response_hours=np.where(is_served, draws.response_hours, np.nan),
        in_time=draws.in_time + 0 * promised,
        steady=_by_steady_rates(request, crew_size, applies.shape[1])[recorded.sites, targets]
        + 0 * promised,
        arrivals=arrivals,
        actual_response_hours=actual,
        actual_in_time=np.where(np.isnan(actual + promised), np.nan, actual <= limits),
        overtime_hours=draws.overtime_hours,
        on_call=on_call,
        draws=draws.count,
    )


def _actual_responses(
    request: ReplayRequest,
    simulator: Simulator,
    contracts: Ints,
    arrivals: Floats,
    repair_hours: Floats,
    takers: Ints,
) -> Floats:
    """On each contract's clock. The arrival stands in for the departure, which no history has."""
    assert simulator.demand.history is not None
    recorded = simulator.demand.history.recorded
    terms = [
        (each.clock == "working", each.response_to == "completion") for each in request.contracts
    ]
    is_working, is_to_completion = np.array(terms)[contracts[recorded.sites]].T
    hours = arrivals - recorded.moments
    if request.calendar is not None:
        origin = simulator.demand.timeline.origin
        spans = origin + 3600 * recorded.moments, origin + 3600 * arrivals
        hours = np.where(
            is_working & (takers != NOBODY), request.calendar.working().hours_between(*spans), hours
        )
    return np.where(is_to_completion, hours + repair_hours, hours)


def _by_steady_rates(request: ReplayRequest, crew_size: int, targets: int) -> Floats:
    """By site and target, the share in time if the request had no history."""
    fields: dict[str, Any] = dict(request, history=None, calls=_STEADY_CALLS_EACH * crew_size)
    steady = SimulationRequest.model_construct(**fields)
    sites = (simulate(steady) if request.teams else evaluate(steady)).sites
    places = {site.id: place for place, site in enumerate(request.sites)}
    achieved = np.full((len(places), targets), np.nan)
    for site in sites:
        achieved[places[site.id], : len(site.targets)] = [each.achieved for each in site.targets]
    return achieved

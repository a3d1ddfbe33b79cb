"""What became of each call: in the replay, by steady rates, and by the firm's own record."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.budget import Budget
from solver_core.demand.recorded import RecordedCalls
from solver_core.evaluation import evaluate
from solver_core.progress import OnProgress, Progress
from solver_core.queueing.verdict import Promises
from solver_core.region.firm import NOBODY
from solver_core.replay.models import ReplayRequest, ReplayResult
from solver_core.simulation.group import Simulator
from solver_core.simulation.models import HandOverRule, SimulationRequest
from solver_core.simulation.replay import replay_calls
from solver_core.simulation.run import groups_of, simulate
from solver_core.simulation.threads import on_all_cores

_CALLS_IN_ALL_DRAWS = 400_000
_MOST_DRAWS = 200
_STEADY_CALLS_EACH = 100_000


@dataclass(frozen=True)
class Outcomes:
    """By call, in the order in which they came. NaN is for what is unknown or does not apply."""

    recorded: RecordedCalls
    owners: Ints
    takers: Ints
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
    draws: int


def outcomes_of(
    request: ReplayRequest, simulator: Simulator, progress: OnProgress[ReplayResult] | None
) -> Outcomes:
    """Replay the calls as often as it takes for drawn times to average out."""
    firm = simulator.firm
    assert simulator.demand.history is not None
    recorded = simulator.demand.history.recorded
    owners, contracts = firm.read_plan(request.assignments)
    calls = [request.history.calls[row] for row in recorded.rows.tolist()]
    repair_hours = np.array([call.get("repair_hours") for call in calls], dtype=float)
    promises = Promises.of(firm.contracts)
    is_served = owners[recorded.sites] != NOBODY
    limits, promised = (
        np.column_stack([each, np.zeros(len(each))])[contracts[recorded.sites], 0]
        for each in (promises.within_hours, promises.probabilities)
    )
    promised[(promised == 0) | ~is_served] = np.nan
    draws = int(np.clip(_CALLS_IN_ALL_DRAWS // len(calls), 1, _MOST_DRAWS))
    takers = np.full(len(calls), NOBODY)
    responses = np.where(is_served, 0.0, np.nan)
    in_time = 0 * promised
    overtime = np.zeros(len(firm.technicians))
    budget = Budget()

    def run(team: tuple[tuple[int, ...], HandOverRule | None]) -> None:
        group = simulator.group(team[0], owners, contracts)
        rows, places = recorded.of_sites(group.sites)
        order = np.argsort(rows)
        rows = rows[order]
        given = recorded.moments[rows], places[order], repair_hours[rows]
        random = np.random.Generator(np.random.SFC64([request.seed, team[0][0]]))
        for draw in range(draws if len(rows) else 0):
            budget.raise_if_stopped()
            visits = replay_calls(group, group.routing(team[1]), *given, random)
            responses[rows] += visits.response_hours
            in_time[rows] += visits.response_hours <= limits[rows]
            overtime[group.technicians] += np.bincount(
                visits.takers, visits.overtime_hours, len(group.technicians)
            )
            if draw == 0:
                takers[rows] = group.technicians[visits.takers]
        budget.spend(len(rows))

    def report() -> None:
        if progress is not None:
            progress(Progress(0.5 * budget.work / len(calls), "Replaying the calls"))

    groups = groups_of(firm, request.teams, owners)
    on_all_cores(run, groups.items(), report, budget)
    moments = [call.get("arrived_at") for call in calls]
    arrivals = np.array([each and each.timestamp() for each in moments], dtype=float)
    arrivals = (arrivals - simulator.demand.timeline.origin) / 3600
    actual = _actual_responses(request, simulator, contracts, arrivals, repair_hours)
    actual[~is_served] = np.nan
    return Outcomes(
        recorded=recorded,
        owners=owners[recorded.sites],
        takers=takers,
        promised=promised,
        response_hours=responses / draws,
        in_time=in_time / draws,
        steady=_by_steady_rates(request, sum(map(len, groups)))[recorded.sites],
        arrivals=arrivals,
        actual_response_hours=actual,
        # Recorded times are good to a microsecond, which is far more than the limits' own tie.
        actual_in_time=np.where(np.isnan(actual + promised), np.nan, actual <= limits + 1e-9),
        overtime_hours=overtime / draws,
        draws=draws,
    )


def _actual_responses(
    request: ReplayRequest,
    simulator: Simulator,
    contracts: Ints,
    arrivals: Floats,
    repair_hours: Floats,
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
        hours = np.where(is_working, request.calendar.working().hours_between(*spans), hours)
    return np.where(is_to_completion, hours + repair_hours, hours)


def _by_steady_rates(request: ReplayRequest, crew_size: int) -> Floats:
    """By site, the share within its first target if the request had no history."""
    fields: dict[str, Any] = dict(request, history=None, calls=_STEADY_CALLS_EACH * crew_size)
    steady = SimulationRequest.model_construct(**fields)
    sites = (simulate(steady) if request.teams else evaluate(steady)).sites
    achieved = {site.id: site.targets[0].achieved for site in sites if site.targets}
    return np.array([achieved.get(site.id, np.nan) for site in request.sites])

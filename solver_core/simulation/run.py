"""The simulation of a given plan."""

import numpy as np

from solver_core.arrays import Ints
from solver_core.budget import Budget
from solver_core.progress import OnProgress, Progress
from solver_core.region.firm import NOBODY, Firm
from solver_core.region.jobs import JobTable
from solver_core.simulation.engine import measure
from solver_core.simulation.evaluation import evaluate_measurements, measured_team
from solver_core.simulation.group import Simulator
from solver_core.simulation.intervals import BATCHES
from solver_core.simulation.measurement import Measurement
from solver_core.simulation.models import HandOverRule, SimulationRequest, SimulationResult, Team
from solver_core.simulation.sources import WARM_UP_BATCHES
from solver_core.simulation.threads import on_all_cores

_LEAST_CALLS_EACH = 10_000
_DEFAULT_CALLS_EACH = 500_000
_MOST_DEFAULT_CALLS = 200_000_000


def simulate(
    request: SimulationRequest, progress: OnProgress[SimulationResult] | None = None
) -> SimulationResult:
    """Measure the service that a plan and its teams give, with 95% intervals."""
    firm = Firm(request)
    simulator = Simulator(JobTable(firm))
    owners, contracts = firm.read_plan(request.assignments)
    groups = groups_of(firm, request.teams, owners)
    crew_size = sum(len(members) for members in groups)
    calls = request.calls or min(_DEFAULT_CALLS_EACH * crew_size, _MOST_DEFAULT_CALLS)
    calls = max(calls, _LEAST_CALLS_EACH * crew_size)
    warm_up_batches = WARM_UP_BATCHES if request.history is None else 0
    budget = Budget()

    def run(members: tuple[int, ...]) -> Measurement:
        group = simulator.group(members, owners, contracts)
        share = -(-calls * len(members) // crew_size)
        seed = [request.seed, members[0]]
        return measure(group, group.routing(groups[members]), share, seed, budget, own_calls=True)

    def report() -> None:
        if progress is not None:
            done = int(budget.work) * BATCHES // (BATCHES + warm_up_batches)
            progress(Progress(min(done / calls, 1.0), f"Simulated {done:,} of {calls:,} calls"))

    measured = dict(zip(groups, on_all_cores(run, groups, report, budget), strict=True))
    counted = sum(measurement.calls for measurement in measured.values())
    return SimulationResult(
        **dict(
            evaluate_measurements(firm, owners, contracts, list(measured.values()), request.seed)
        ),
        calls=counted,
        warm_up_calls=counted // BATCHES * warm_up_batches,
        seed=request.seed,
        teams=[
            measured_team(
                team.technicians, team.rule, measured.get(_members(firm, team.technicians))
            )
            for team in request.teams
        ],
    )


def _members(firm: Firm, names: list[str]) -> tuple[int, ...]:
    return tuple(firm.technician_index[name] for name in names)


def groups_of(
    firm: Firm, listed: list[Team], owners: Ints
) -> dict[tuple[int, ...], HandOverRule | None]:
    """The teams and lone technicians who have sites, each with its rule."""
    teams = {_members(firm, team.technicians): team.rule for team in listed}
    with_sites = set(np.unique(owners).tolist()) - {NOBODY}
    alone = with_sites.difference(*teams)
    return {
        **{members: rule for members, rule in teams.items() if with_sites.intersection(members)},
        **{(technician,): None for technician in sorted(alone)},
    }

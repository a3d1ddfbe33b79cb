"""The entry for simulations: the service that a plan gives, and then its clients' risks."""

from solver_core.progress import OnProgress
from solver_core.risk.clients import add_risks
from solver_core.simulation import run
from solver_core.simulation.models import SimulationRequest, SimulationResult


def simulate(
    request: SimulationRequest, progress: OnProgress[SimulationResult] | None = None
) -> SimulationResult:
    """Measure the service that a plan and its teams give, with 95% intervals."""
    result = run.simulate(request, progress)
    return (
        add_risks(request, result, request.teams, request.seed) if request.has_reviews else result
    )

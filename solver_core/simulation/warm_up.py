"""Compiles the simulator, or loads it from the cache, ahead of a search with a time limit."""

from collections.abc import Callable
from functools import cache

from solver_core.budget import Budget
from solver_core.queueing.models import EvaluationRequest
from solver_core.region.firm import Firm
from solver_core.region.jobs import JobTable
from solver_core.simulation.engine import measure
from solver_core.simulation.group import Simulator
from solver_core.simulation.threads import on_all_cores


@cache
def warm_up() -> None:
    """Run each kernel once on a tiny region."""
    region = {
        "contracts": [{"id": "any", "targets": [{"within_hours": 4, "probability": 0.9}]}],
        "sites": [{"id": "a", "calls_per_hour": 1, "repair_hours": {"type": "fixed", "value": 0}}],
        "technicians": [{"id": "t"}],
        "assignments": [{"site": "a", "technician": "t"}],
    }
    start = "2000-01-01T00:00:00Z"
    calls = [{"site": "a", "opened_at": start}]
    for history in (None, {"from": start, "to": "2000-01-02T00:00:00Z", "calls": calls}):
        request = EvaluationRequest.model_validate(region | {"history": history})
        firm = Firm(request)
        group = Simulator(JobTable(firm)).group([0], *firm.read_plan(request.assignments))
        measure(group, group.routing(None), 100, [0], Budget())


def await_kernels(say: Callable[[str], None]) -> None:
    """Warm up, and say so if that takes long. No plan that needs simulation can be made before."""
    waiting = Budget(1)

    def report() -> None:
        if waiting.is_over():
            say("Compiling the simulator, which is needed once after installing")

    on_all_cores(lambda _: warm_up(), [None], report, waiting)

"""The entry for evaluations, and the choice of the queue model that suits a request."""

from solver_core.demand.demand import Demand
from solver_core.progress import OnProgress
from solver_core.queueing.models import EvaluationRequest, EvaluationResult
from solver_core.queueing.protocol import QueueModel
from solver_core.queueing.steady import BandwidthQueues, ExactQueues
from solver_core.region.firm import Firm
from solver_core.region.jobs import JobTable


def steady_model(table: JobTable) -> QueueModel:
    """The exact model of the region's work, if its calls came at steady rates."""
    if table.streams.is_plain:
        return ExactQueues(table)
    # Imported here, so that plain figures do not wait for its compiled code to load.
    from solver_core.queueing.priorities import PriorityQueues

    return PriorityQueues(table)


def queue_model(table: JobTable, seed: int, method: str | None = None) -> QueueModel:
    """The model whose assumptions the region makes. A search names its `method`."""
    model = steady_model(table)
    if not (demand := Demand(table)).is_plain:
        # Imported here, so that exact figures do not wait for the simulator to load.
        from solver_core.simulation.queues import SimulatedQueues

        model = SimulatedQueues(table, demand, model, seed, is_search=method is not None)
    return BandwidthQueues(table, evaluator=model) if method == "bandwidth" else model


def evaluate(
    request: EvaluationRequest, progress: OnProgress[EvaluationResult] | None = None
) -> EvaluationResult:
    """Give the load of every technician and the service of every site under a plan."""
    firm = Firm(request)
    model = queue_model(JobTable(firm), request.seed)
    result = model.evaluate(*firm.read_plan(request.assignments), progress)
    if not request.has_reviews:
        return result
    # Imported here for the same reason as the simulated queues.
    from solver_core.risk.clients import add_risks

    return add_risks(request, result, [], request.seed)
